# The paper's full MILP in Gurobi; needs gurobipy.
_target_: solvers.Gurobi
gap: null  # null takes the gap of the sweep
settings: lean
