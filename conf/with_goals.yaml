# Laid over config.yaml where objective or limits is set: one instance, of all the data.
grid:
  assets: null
  scenarios: null
  targets: null

methods: [tight]
