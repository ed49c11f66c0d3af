# @package _global_
# Where a 99.5% VaR is proved to 1%, by assets and scenarios.
grid:
  assets: [4, 6, 8, 10, 12, 20]
  scenarios: [10000, 50000, 200000, 1000000]
  alpha: [0.005]
  targets: null

methods: [tight]
time_limit: 30
