# @package _global_
grid:
  assets: [6]
  scenarios: [150]
  alpha: [0.03]
  targets: 12
methods: [faulty]
