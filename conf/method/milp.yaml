# The paper's full MILP in SCIP.
_target_: solvers.Milp
gap: null  # null takes the gap of the sweep
cuts: true
