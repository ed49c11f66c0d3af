"""Minimum Value-at-Risk portfolios over return scenarios, with proved bounds."""

from importlib import import_module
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
    __all__ = sorted(name for names in _MODULES.values() for name in names)

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"solvers.{module}"), name)
        raise AttributeError(f"module 'solvers' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
