# The paper's Algorithm 1: a portfolio without a proof.
_target_: solvers.Alg1
settings: ${scip.settings}
parameters: ${scip.parameters}
cuts: null  # null leaves it to the settings
