# The MILP with a big M for each scenario, in Gurobi; needs gurobipy.
_target_: solvers.Gurobi
gap: null  # null takes the gap of the sweep
strong: true
settings: lean
