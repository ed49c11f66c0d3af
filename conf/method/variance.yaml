# The minimum-variance portfolio.
_target_: solvers.Variance
