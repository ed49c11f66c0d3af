# Every key is described in docs/configuration.md; orchestrator/config/schema.py has the types.
defaults:
  - schema
  - dataset: synthetic
  - _self_

name: default
output_dir: outputs/${name}

grid:
  assets: [8, 15]
  scenarios: [100, 200]
  alpha: [0.01]
  targets: 2

methods: [milp, alg12, tight]
gap: 0.01
time_limit: 30
