"""Parts of a mandate that several modes need: the holdings, the rows' odds and the doubts."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from orchestrator.config.schema import Config
from orchestrator.console.terminal import say
from orchestrator.data.holdings import read_holdings
from orchestrator.data.panel import Panel
from solvers.constraints.total_weight import TotalWeight
from solvers.inputs.return_doubts import doubt_index, doubt_returns
from solvers.inputs.tables import Scenarios
from solvers.model.arrays import Floats
from solvers.model.checks import Accept, ProblemError, checked_number


def doubt_data(config: Config, data: Panel, accept: Accept) -> None:
    """As the Python call would."""
    if data.french or data.kind == "synthetic":
        return
    if not data.is_sparse:
        is_dated = isinstance(data.frame.index, pd.DatetimeIndex)
        scenarios = Scenarios(
            data.frame.to_numpy(), tuple(data.names), labelled=True, dated=is_dated
        )
        doubt_returns(scenarios, accept, any(cap <= 0 for cap in config.grid.max_var or ()))
    doubt_index([name for name in data.names if name not in config.series], accept)


def previous_weights(config: Config, assets: Sequence[str]) -> dict[str, float] | None:
    """Those that are not zero, by name. The user is told how a file of them was read."""
    weights = config.constraints.previous
    if weights is None:
        return None
    if config.constraints.previous_file is not None:
        total, notes = TotalWeight.of(config.constraints.total_weight), list[str]()
        weights = read_holdings(weights, assets, total.is_of_shares, notes)
        say("\n".join(notes))
    return {name: weight for name, weight in weights.items() if weight}


def without_holdings(
    previous: Mapping[str, float], gone: Collection[str], turnover: float | None
) -> tuple[dict[str, float], float | None]:
    """The weights that are left, and the limit on turnover, which spares reinvesting the rest."""
    freed = math.fsum(abs(weight) for name, weight in previous.items() if name in gone)
    left = {name: weight for name, weight in previous.items() if name not in gone}
    return left, None if turnover is None else turnover + freed


def decaying_odds(half_life: float | None, rows: int) -> Floats | None:
    """The last row is the likeliest. NumPy's power rounds by CPU type, and task ids would too."""
    if half_life is None:
        return None
    if checked_number("half_life", half_life) < 1:
        raise ProblemError(f"half_life is in rows, and must be at least 1, not {half_life:g}.")
    return np.array([math.pow(0.5, age / half_life) for age in range(rows - 1, -1, -1)])
