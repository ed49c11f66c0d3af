# The MILP with a big M for each scenario, in SCIP.
_target_: solvers.Milp
gap: null  # null takes the gap of the sweep
strong: true
settings: ${scip.settings}
parameters: ${scip.parameters}
cuts: null  # null leaves it to the settings
