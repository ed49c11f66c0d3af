"""Minimum Value-at-Risk portfolios over return scenarios, with proved bounds."""

import ast
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from solvers.api import (
        Settings as Settings,
        maximize_return as maximize_return,
        minimize_var as minimize_var,
        optimize as optimize,
        value_at_risk as value_at_risk,
    )
    from solvers.audit import audit_certificate as audit_certificate
    from solvers.baselines.cvar import Cvar as Cvar
    from solvers.baselines.gurobi import Gurobi as Gurobi
    from solvers.baselines.highs import Highs as Highs
    from solvers.baselines.quadratic import Equal as Equal, Variance as Variance
    from solvers.certificate.check import verify_certificate as verify_certificate
    from solvers.certificate.claim import Claim as Claim
    from solvers.certificate.file import CertificateError as CertificateError
    from solvers.constraints.keywords import WeightOptions as WeightOptions
    from solvers.constraints.linear import Group as Group, Linear as Linear
    from solvers.measures.terms import Cost as Cost, CVaR as CVaR, Mean as Mean, VaR as VaR
    from solvers.model.budget import Budget as Budget
    from solvers.model.checks import ProblemError as ProblemError, ProblemWarning as ProblemWarning
    from solvers.model.method import Method as Method, Outcome as Outcome
    from solvers.model.problem import Problem as Problem
    from solvers.model.result import Result as Result, Status as Status
    from solvers.paper.alg1 import Alg1 as Alg1
    from solvers.paper.alg12 import Alg12 as Alg12
    from solvers.paper.larsen import Larsen1 as Larsen1, Larsen2 as Larsen2
    from solvers.paper.milp import Milp as Milp
    from solvers.resampling.resampled import Resampled as Resampled
    from solvers.tight import Tight as Tight
else:
    # Each name above is loaded on first use, so that checking a certificate needs no solver.
    _MODULES = {
        alias.asname: node.module
        for node in ast.walk(ast.parse(Path(__file__).read_bytes()))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.asname
    }
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'solvers' has no attribute {name!r}")
        return getattr(import_module(_MODULES[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
