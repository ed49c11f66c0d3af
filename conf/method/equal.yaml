# Equal weights, or the nearest that the constraints allow.
_target_: solvers.Equal
