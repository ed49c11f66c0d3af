"""Minimum Value-at-Risk portfolios over return scenarios, with proved bounds."""

from solvers.alg1 import Alg1
from solvers.alg12 import Alg12
from solvers.api import maximize_return, minimize_var
from solvers.baselines.gurobi import Gurobi
from solvers.budget import Budget
from solvers.checks import ProblemError, ProblemWarning
from solvers.constraints import Group, Linear
from solvers.cvar import Cvar
from solvers.highs import Highs
from solvers.larsen import Larsen1, Larsen2
from solvers.method import Method, Outcome
from solvers.milp import Milp
from solvers.problem import Problem
from solvers.result import Result, Status
from solvers.risk import value_at_risk
from solvers.tight import Tight

__all__ = [
    "Alg1",
    "Alg12",
    "Budget",
    "Cvar",
    "Group",
    "Gurobi",
    "Highs",
    "Larsen1",
    "Larsen2",
    "Linear",
    "Method",
    "Milp",
    "Outcome",
    "Problem",
    "ProblemError",
    "ProblemWarning",
    "Result",
    "Status",
    "Tight",
    "maximize_return",
    "minimize_var",
    "value_at_risk",
]
