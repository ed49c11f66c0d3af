# @package _global_
# Chance-constrained programs from the literature: set dataset.path to their folder.
dataset:
  name: public

grid: {assets: null, scenarios: null, targets: null}

methods: [milp_strong, tight]
baseline: [milp_strong, gurobi_strong]
gap: 0.0001
time_limit: 600
