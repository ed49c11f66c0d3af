"""Minimum Value-at-Risk portfolios over return scenarios, with proved bounds."""

from importlib import import_module
from typing import TYPE_CHECKING

# Each name is loaded on first use, so that checking a certificate needs no solver.
_MODULES = {
    "alg1": ("Alg1",),
    "alg12": ("Alg12",),
    "api": ("maximize_return", "minimize_var"),
    "baselines.gurobi": ("Gurobi",),
    "baselines.quadratic": ("Equal", "Variance"),
    "budget": ("Budget",),
    "certificate.check": ("verify_certificate",),
    "certificate.claim": ("Claim",),
    "certificate.file": ("CertificateError",),
    "checks": ("ProblemError", "ProblemWarning"),
    "constraints": ("Group", "Linear"),
    "cvar": ("Cvar",),
    "highs": ("Highs",),
    "larsen": ("Larsen1", "Larsen2"),
    "method": ("Method", "Outcome"),
    "milp": ("Milp",),
    "problem": ("Problem",),
    "resampling.resampled": ("Resampled",),
    "result": ("Result", "Status"),
    "risk": ("value_at_risk",),
    "tight": ("Tight",),
}

__all__ = [
    "Alg1",
    "Alg12",
    "Budget",
    "CertificateError",
    "Claim",
    "Cvar",
    "Equal",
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
    "Resampled",
    "Result",
    "Status",
    "Tight",
    "Variance",
    "maximize_return",
    "minimize_var",
    "value_at_risk",
    "verify_certificate",
]

if TYPE_CHECKING:
    from solvers.alg1 import Alg1
    from solvers.alg12 import Alg12
    from solvers.api import maximize_return, minimize_var
    from solvers.baselines.gurobi import Gurobi
    from solvers.baselines.quadratic import Equal, Variance
    from solvers.budget import Budget
    from solvers.certificate.check import verify_certificate
    from solvers.certificate.claim import Claim
    from solvers.certificate.file import CertificateError
    from solvers.checks import ProblemError, ProblemWarning
    from solvers.constraints import Group, Linear
    from solvers.cvar import Cvar
    from solvers.highs import Highs
    from solvers.larsen import Larsen1, Larsen2
    from solvers.method import Method, Outcome
    from solvers.milp import Milp
    from solvers.problem import Problem
    from solvers.resampling.resampled import Resampled
    from solvers.result import Result, Status
    from solvers.risk import value_at_risk
    from solvers.tight import Tight
else:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"solvers.{module}"), name)
        raise AttributeError(f"module 'solvers' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
