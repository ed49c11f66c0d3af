# @package _global_
# The experiment of Babat, Vera and Zuluaga, with `tight` beside their five methods.
defaults:
  - override /dataset: french

grid:
  assets: [30, 50, 70, 90]
  scenarios: [1000, 1500, 2000, 2500, 3000, 3500]
  alpha: [0.01]
  targets: 6

methods: [milp, alg1, alg12, larsen1, larsen2, tight]
method:
  milp:
    gap: 0.0  # to optimality, as in the paper
time_limit: 3600
