# The paper's Algorithm 1: a portfolio without a proof.
_target_: solvers.Alg1
cuts: true
