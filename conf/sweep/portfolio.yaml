# @package _global_
# One portfolio from your own file, printed and written as CSV.
defaults:
  - override /dataset: file

mode: portfolio
executor: inline
threads: null  # all cores

grid:
  assets: null
  scenarios: null
  alpha: [0.01]
  targets: null

methods: [tight]
time_limit: 60
