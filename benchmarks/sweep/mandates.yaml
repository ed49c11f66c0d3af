# @package _global_
# `tight` against the two fastest MILPs, on stocks. Add one of the mandates: +mandate=turnover.
grid:
  assets: [30, 100]
  scenarios: [1000]
  alpha: [0.01]
  targets: null

methods: [milp_strong, gurobi_strong, tight]
baseline: [milp_strong, gurobi_strong]
time_limit: 30
