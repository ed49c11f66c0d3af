name: default
mode: sweep
output_dir: out
dry_run: false
dataset:
  name: synthetic
  path: null
  start: null
  end: null
  gaps: assets
  kind: null
  table: null
  column: null
  date_order: null
  decimal: null
  encoding: null
  header: null
  url: null
  directory: datasets
  seed: 0
  assets: 100
  rows: 3600
grid:
  assets:
  - 5
  scenarios:
  - 100
  alpha:
  - 0.03
  targets: 2
  pick: null
  min_return: null
  caps: null
  max_var: null
constraints:
  lower: 0.0
  upper: 0.45
  bounds: null
  groups:
  - assets:
    - synthetic 3
    lower: 0.1
    upper: null
    name: ''
  - assets:
    - synthetic 1
    - synthetic 2
    lower: null
    upper: 0.4
    name: ''
  linear: []
expected_returns: null
holdout: 0.0
methods:
- tight
method:
  tight:
    _target_: solvers.Tight
    gap: null
    starts: 6
    kicks: 6
    seed: 0
baseline: null
gap: 0.01
time_limit: 30.0
executor: inline
workers: null
grace: 30.0
memory_limit_mb: null
retries: 2
ray:
  address: null
