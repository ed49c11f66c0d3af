# @package _global_
# 97.5% and 95% VaR on two and four years of stocks, with no return target.
grid:
  assets: [30, 50, 100]
  scenarios: [500, 1000]
  alpha: [0.025, 0.05]
  targets: null

methods: [tight]
threads: 2
time_limit: 60
