"""Runs VaR methods over a grid of instances, and turns the results into statistics."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from orchestrator.errors import InputError
from orchestrator.version import __version__

if TYPE_CHECKING:
    from orchestrator.report.statistics import cross_check, speedup_pairs, speedups
    from orchestrator.report.traces import at_gap, primal_integrals
    from orchestrator.store import load_results

__all__ = [
    "InputError",
    "__version__",
    "at_gap",
    "cross_check",
    "load_results",
    "primal_integrals",
    "speedup_pairs",
    "speedups",
]
_MODULES = {"load_results": "store", "at_gap": "report.traces", "primal_integrals": "report.traces"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that workers start without pandas.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _MODULES.get(name, "report.statistics")
    return getattr(import_module(f"{__name__}.{module}"), name)
