# @package _global_
# Fit on a window, hold for some rows, move on: what each method does out of sample.
mode: backtest

dataset:  # sizes of the synthetic market only
  assets: 20
  rows: 1500

grid:
  assets: null
  scenarios: null
  alpha: [0.01]
  targets: null

methods: [tight, resampled, cvar, variance, equal]
time_limit: 30
