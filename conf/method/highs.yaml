# The paper's full MILP in HiGHS; needs highspy.
_target_: solvers.Highs
gap: null  # null takes the gap of the sweep
