# The minimum-CVaR portfolio.
_target_: solvers.Cvar
