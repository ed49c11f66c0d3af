# The paper's full MILP in SCIP.
_target_: solvers.Milp
gap: null  # null takes the gap of the sweep
settings: ${scip.settings}
parameters: ${scip.parameters}
cuts: null  # null leaves it to the settings
