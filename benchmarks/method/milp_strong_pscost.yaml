# milp_strong with plain pseudo-cost branching: faster on easy instances, far slower on hard ones.
_target_: solvers.Milp
gap: null
strong: true
settings: lean
parameters:
  branching/pscost/priority: 100000
