# @package _global_
# Tasks that do no work, to measure the orchestrator itself.
grid:
  assets: [30]
  scenarios: [100]
  targets: 2000

methods: [trivial]
method:
  trivial: {_target_: variants.Trivial}
