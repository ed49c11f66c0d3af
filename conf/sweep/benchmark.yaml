# @package _global_
# Every proving method to the same guarantee, and alg1 for the quality of its portfolios.
grid:
  assets: [30, 50, 70, 90]
  scenarios: [1000, 1500, 2000]
  alpha: [0.01]
  targets: 6

methods: [milp, milp_strong, highs, highs_strong, alg1, alg12, tight]
# Of those that run, the fastest on each instance.
baseline: [milp, milp_strong, highs, highs_strong, gurobi, gurobi_strong]
gap: 0.01
time_limit: 600
