"""Minimum Value-at-Risk portfolios over return scenarios, with proved bounds."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Alg1",
    "Alg12",
    "Budget",
    "CVaR",
    "CertificateError",
    "Claim",
    "Cost",
    "Cvar",
    "Equal",
    "Group",
    "Gurobi",
    "Highs",
    "Larsen1",
    "Larsen2",
    "Linear",
    "Mean",
    "Method",
    "Milp",
    "Outcome",
    "Problem",
    "ProblemError",
    "ProblemWarning",
    "Resampled",
    "Result",
    "Settings",
    "Status",
    "Tight",
    "VaR",
    "Variance",
    "WeightOptions",
    "audit_certificate",
    "maximize_return",
    "minimize_var",
    "optimize",
    "value_at_risk",
    "verify_certificate",
]

if TYPE_CHECKING:
    from solvers.api import Settings, maximize_return, minimize_var, optimize, value_at_risk
    from solvers.audit import audit_certificate
    from solvers.baselines.cvar import Cvar
    from solvers.baselines.gurobi import Gurobi
    from solvers.baselines.highs import Highs
    from solvers.baselines.quadratic import Equal, Variance
    from solvers.certificate.check import verify_certificate
    from solvers.certificate.claim import Claim
    from solvers.certificate.file import CertificateError
    from solvers.constraints.keywords import WeightOptions
    from solvers.constraints.linear import Group, Linear
    from solvers.measures.terms import Cost, CVaR, Mean, VaR
    from solvers.model.budget import Budget
    from solvers.model.checks import ProblemError, ProblemWarning
    from solvers.model.method import Method, Outcome
    from solvers.model.problem import Problem
    from solvers.model.result import Result, Status
    from solvers.paper.alg1 import Alg1
    from solvers.paper.alg12 import Alg12
    from solvers.paper.larsen import Larsen1, Larsen2
    from solvers.paper.milp import Milp
    from solvers.resampling.resampled import Resampled
    from solvers.tight import Tight
else:
    # Each name is loaded on first use, so that checking a certificate needs no solver.
    _MODULES = {
        "api": ("Settings", "maximize_return", "minimize_var", "optimize", "value_at_risk"),
        "audit": ("audit_certificate",),
        "baselines.cvar": ("Cvar",),
        "baselines.gurobi": ("Gurobi",),
        "baselines.highs": ("Highs",),
        "baselines.quadratic": ("Equal", "Variance"),
        "certificate.check": ("verify_certificate",),
        "certificate.claim": ("Claim",),
        "certificate.file": ("CertificateError",),
        "constraints.keywords": ("WeightOptions",),
        "constraints.linear": ("Group", "Linear"),
        "measures.terms": ("CVaR", "Cost", "Mean", "VaR"),
        "model.budget": ("Budget",),
        "model.checks": ("ProblemError", "ProblemWarning"),
        "model.method": ("Method", "Outcome"),
        "model.problem": ("Problem",),
        "model.result": ("Result", "Status"),
        "paper.alg1": ("Alg1",),
        "paper.alg12": ("Alg12",),
        "paper.larsen": ("Larsen1", "Larsen2"),
        "paper.milp": ("Milp",),
        "resampling.resampled": ("Resampled",),
        "tight": ("Tight",),
    }

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"solvers.{module}"), name)
        raise AttributeError(f"module 'solvers' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
