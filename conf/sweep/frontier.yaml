# @package _global_
# Lowest VaR against the return target, and highest return against the VaR cap.
grid:
  assets: null
  scenarios: null
  alpha: [0.01]
  targets: 20
  caps: 20

methods: [tight, cvar]
gap: 0.001
time_limit: 60
