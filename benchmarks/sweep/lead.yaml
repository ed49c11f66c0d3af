# @package _global_
# `tight` on the paper's 24 sizes, against the four fastest baselines.
grid:
  assets: [30, 50, 70, 90]
  scenarios: [1000, 1500, 2000, 2500, 3000, 3500]
  alpha: [0.01]
  targets: 6
  pick: [3]
  draws: 3

methods: [milp_strong, milp_strong_pscost, gurobi_strong, alg12, tight]
baseline: [milp_strong, milp_strong_pscost, gurobi_strong, alg12]
gap: 0.01
time_limit: 20
