# @package _global_
# Lowest VaR against the return target, and highest return against the VaR cap.
dataset:  # sizes of the synthetic market only
  assets: 30
  rows: 1000

grid:
  assets: null
  scenarios: null
  alpha: [0.01]
  targets: 20
  caps: 20

methods: [tight, cvar]
gap: 0.001
time_limit: 60
