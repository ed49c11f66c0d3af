# @package _global_
# The backtest behind the manual's table: two years of rows, held for a quarter.
defaults:
  - backtest
  - _self_

backtest: {window: 500, step: 63}
grid:
  alpha: [0.01, 0.05]
time_limit: 10
