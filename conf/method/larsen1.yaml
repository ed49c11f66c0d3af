# Iterated CVaR over the scenarios that may still be discarded.
_target_: solvers.Larsen1
xi: 0.5
