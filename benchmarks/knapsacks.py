"""Jiang and Xie's chance-constrained knapsacks, and the MILP that their field would run on them.

Its big Ms are those of Song, Luedtke and Küçükyavuz. Finding them takes every pair of rows,
which is why the package's own MILPs do without.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.desks import Arguments
from solvers import Mean, VaR
from solvers.baselines.full_milp import FullMilp
from solvers.baselines.gurobi import Gurobi
from solvers.lp.full_model import FullModel
from solvers.model.arrays import Floats, dense
from solvers.model.standard_form import StandardForm
from solvers.paper.milp import Milp

Knapsack = tuple[Floats, Floats, Floats]  # profits, capacities, sizes by scenario, row and item

_big_ms: dict[tuple[bytes, float], Floats] = {}


def published(folder: Path) -> Iterator[tuple[str, Knapsack]]:
    if (path := folder / "joint_knapsacks.npz").exists():
        with np.load(path) as file:
            for name in sorted({key.partition("/")[0] for key in file if "-500-" in key}):
                yield f"Joint knapsack {name}", tuple(file[f"{name}/{key}"] for key in "cbA")
    if (path := folder / "knapsacks.npz").exists():
        with np.load(path) as file:
            each = zip(file["c"], file["b"][:, None], file["A"][:, :, None], strict=True)
            for number, knapsack in enumerate(each, 1):
                yield f"Single knapsack {number}", knapsack


def stated(knapsack: Knapsack, alpha: float) -> Arguments:
    profits, capacities, sizes = (own.astype(float) for own in knapsack)
    scenarios, rows, items = sizes.shape
    overflow = VaR(
        -sizes.reshape(-1, items),
        alpha,
        relative_to=-np.tile(capacities, scenarios),
        worst_of=np.repeat(np.arange(scenarios), rows),
    )
    return {
        "maximize": Mean(profits),
        "subject_to": overflow <= 0,
        "total_weight": None,
        "gap": 1e-4,
    }


def quantile_big_ms(form: StandardForm) -> Floats:
    """A row's load is at most its highest under any scenario that is kept, and most are."""
    (limit,), risk = form.limits_in_force, form.risks[1]
    sizes, capacities = -dense(risk.table) * form.region.upper, -risk.offsets - limit.floor
    loads = []
    for row in sizes:
        order = np.argsort(-row / np.maximum(sizes, 1e-300), axis=1)
        sorted_sizes = np.take_along_axis(sizes, order, axis=1)
        room = capacities[:, None] - (sorted_sizes.cumsum(axis=1) - sorted_sizes)
        packed = np.clip(room / np.maximum(sorted_sizes, 1e-300), 0, 1)
        loads.append(risk.quantile_of(risk.by_scenario((row[order] * packed).sum(axis=1))))
    return np.array(loads) - capacities


class _WithQuantiles(FullMilp):
    def model(self, form: StandardForm) -> FullModel:
        """The Ms are kept, so that a second solve of a problem does not count their time."""
        key = dense(form.risks[1].table).tobytes(), form.risks[1].alpha
        if key not in _big_ms:
            _big_ms[key] = quantile_big_ms(form)
        model, rows = FullModel(form), np.flatnonzero(_big_ms[key] > 0)
        model.add_var(1, rows, np.maximum(_big_ms[key][rows], 1e-3))
        return model


@dataclass(frozen=True)
class QuantileGurobi(_WithQuantiles, Gurobi):
    pass


@dataclass(frozen=True)
class QuantileScip(_WithQuantiles, Milp):
    pass
