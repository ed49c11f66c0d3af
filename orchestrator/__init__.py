"""Runs VaR methods over a grid of instances, and turns the results into statistics."""

from importlib import import_module
from typing import TYPE_CHECKING

from orchestrator.errors import InputError as InputError
from orchestrator.version import __version__ as __version__

if TYPE_CHECKING:
    from orchestrator.report.statistics import (
        cross_check as cross_check,
        speedup_pairs as speedup_pairs,
        speedups as speedups,
    )
    from orchestrator.report.traces import at_gap as at_gap, primal_integrals as primal_integrals
    from orchestrator.store.reading import load_results as load_results
else:
    # Each name is loaded on first use, so that workers start without pandas.
    _MODULES = {
        "report.statistics": ("cross_check", "speedup_pairs", "speedups"),
        "report.traces": ("at_gap", "primal_integrals"),
        "store.reading": ("load_results",),
    }
    __all__ = ["InputError", "__version__", *(name for own in _MODULES.values() for name in own)]

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"orchestrator.{module}"), name)
        raise AttributeError(f"module 'orchestrator' has no attribute {name!r}")
