# Iterated CVaR over the tail whose mean loss is nearest the VaR.
_target_: solvers.Larsen2
xi: 0.5
