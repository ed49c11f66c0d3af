# The paper's Algorithms 1 and 2: a portfolio and its proof.
_target_: solvers.Alg12
gap: null  # null takes the gap of the sweep
beta: 0.1
settings: ${scip.settings}
parameters: ${scip.parameters}
cuts: null  # null leaves it to the settings
