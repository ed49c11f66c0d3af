# @package _global_
# What each ingredient of tight is worth.
grid:
  assets: [30, 50, 70, 90]
  scenarios: [1500, 2500, 3500]
  targets: 6
  pick: [3]

methods: [tight, no_fractional, no_tree_cuts, no_pool, no_screening, no_core, no_tree_search, no_restarts]
baseline: [tight]
method:
  no_fractional: {_target_: variants.Without, ingredient: fractional}
  no_tree_cuts: {_target_: variants.Without, ingredient: tree_cuts}
  no_pool: {_target_: variants.Without, ingredient: pool}
  no_screening: {_target_: variants.Without, ingredient: screening}
  no_core: {_target_: variants.Without, ingredient: core}
  no_tree_search: {_target_: variants.Without, ingredient: tree_search}
  no_restarts: {_target_: solvers.Tight, starts: 1, kicks: 0}
