# @package _global_
# One table with a long tail, beside what is used on such tables today.
grid: {assets: null, scenarios: null, alpha: [0.05], targets: null}

methods: [milp_strong, tight, cvar]
baseline: [milp_strong]
certificates: true
time_limit: 30
grace: 10
