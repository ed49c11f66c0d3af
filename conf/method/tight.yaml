# Local search, then a tree over packings of conflicts.
_target_: solvers.Tight
gap: null  # null takes the gap of the sweep
starts: 6
kicks: 6
seed: 0
