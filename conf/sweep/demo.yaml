# @package _global_
# The paper's finding and ours, within a minute: all three methods to 1%, on the smallest sizes that show it.
grid:
  assets: [30]
  scenarios: [1000, 1200]
  alpha: [0.01]
  targets: 1
  draws: 3

methods: [milp, alg12, tight]
gap: 0.01
time_limit: 20
