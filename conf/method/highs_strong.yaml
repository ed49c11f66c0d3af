# The MILP with a big M for each scenario, in HiGHS; needs highspy.
_target_: solvers.Highs
gap: null  # null takes the gap of the sweep
strong: true
