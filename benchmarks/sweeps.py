"""The sweeps behind the manual's figures, by the folder that each writes to."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks import inputs


class Sweep(NamedTuple):
    """`words` are its overrides. One that is `alone` runs on Ray, and gets all the cores."""

    words: str
    returns: Callable[[Path], pd.DataFrame] | None  # None for the published instances
    alone: bool = False


def _long(returns: Callable[[Path], pd.DataFrame], words: str = "", huge: bool = False) -> Sweep:
    """On a huge table the MILP must be stopped from outside, which takes Ray."""
    return Sweep(f"+sweep=long {words}" + " memory_limit_mb=9000" * huge, returns, huge)


def _history(columns: list[int] | range, days: int) -> Sweep:
    """As published, though it has falls that look like splits, such as Apple's in 2000."""
    return _long(partial(inputs.long_history, columns, days), "dataset.accept=split")


def _simulated(assets: int, scenarios: int, alpha: float) -> Sweep:
    return _long(partial(inputs.simulated, assets, scenarios), f"grid.alpha={alpha}", huge=True)


_SHORTS = "constraints.lower=-0.1 grid.alpha=0.01"
_HEDGING = "constraints.lower=-1 constraints.total_weight=null constraints.bounds={book_pnl:[1,1]}"
_SLOWER = "methods=[milp,milp_strong,highs,highs_strong,gurobi,gurobi_strong,alg12,tight]"
MANDATES = ("names", "minimum", "long_short", "neutral", "turnover", "costs", "half_life", "index")

PERFORMANCE = {
    "lead": Sweep("+sweep=lead", inputs.panel, alone=True),
    "desk": Sweep("+sweep=desk", inputs.stocks, alone=True),
    "reach": Sweep("+sweep=reach", partial(inputs.simulated, 20, 1_000_000), alone=True),
    "slower": Sweep(f"+sweep=benchmark grid.pick=3 time_limit=10 {_SLOWER}", inputs.panel),
    "shorts": Sweep(
        f"+sweep=benchmark grid.pick=3 time_limit=20 methods=[tight] {_SHORTS}", inputs.panel
    ),
    "public": Sweep("+sweep=public methods=[gurobi_strong,tight] time_limit=10", None),
    **{
        f"mandates/{own}": Sweep(f"+sweep=mandates +mandate={own}", inputs.stocks)
        for own in MANDATES
    },
    "long/stocks_5x8312": _history([0, 5, 9, 12, 19], 8312),
    "long/stocks_6x8312": _history(range(1, 17, 3), 8312),
    "long/stocks_8x8312": _history([0, 3, 5, 7, 9, 12, 15, 19], 8312),
    "long/simulated_4x100k": _simulated(4, 100_000, 0.05),
    "long/simulated_6x100k": _simulated(6, 100_000, 0.05),
    "long/simulated_8x100k": _simulated(8, 100_000, 0.005),
    "long/funds": _long(inputs.funds),
    "long/stocks_20x2500": _history(range(20), 2500),
    "long/stocks_20x8312": _history(range(20), 8312),
    "long/simulated_15x50k": _simulated(15, 50_000, 0.005),
    "long/simulated_10x1m": _simulated(10, 1_000_000, 0.005),
    "long/stocks_100x1000": _long(inputs.stocks, "grid.assets=100 grid.scenarios=1000"),
    "long/shorts_70x1500": _long(inputs.panel, f"grid.assets=70 grid.scenarios=1500 {_SHORTS}"),
    "long/shorts_90x2000": _long(inputs.panel, f"grid.assets=90 grid.scenarios=2000 {_SHORTS}"),
    "long/asset_classes": _long(inputs.asset_classes),
    "long/credit": _long(inputs.credit, "grid.alpha=0.005", huge=True),
    "long/catastrophes": _long(inputs.catastrophes, "grid.alpha=0.005"),
    "long/hedges": _long(inputs.hedges, f"grid.alpha=0.01 {_HEDGING}"),
}

_HEURISTICS = "methods=[alg1,larsen1,larsen2,tight] method.tight.gap=1e-6 time_limit=120"
_GUARANTEES = "grid.pick=3 methods=[milp,alg12,tight] time_limit=300"
PAPER = {
    "table1": Sweep(f"+sweep=paper {_HEURISTICS}", inputs.panel, alone=True),
    "table2": Sweep(f"+sweep=paper {_GUARANTEES}", inputs.panel, alone=True),
}
