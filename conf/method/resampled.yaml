# The mean of tight's portfolios on bootstrap samples. It proves nothing.
_target_: solvers.Resampled
samples: 10
seed: 0
proofs: false
