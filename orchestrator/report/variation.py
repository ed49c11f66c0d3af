"""How much each method varies, across the repeats of an instance and the draws of a size."""

import numpy as np
import pandas as pd

from orchestrator.report.statistics import has_goals
from orchestrator.report.study import SIZE, Study
from orchestrator.report.tables import Table, levels_of
from orchestrator.store.statuses import TIMED


def variation_table(study: Study) -> Table:
    rows = study.rows[study.rows.status.isin(TIMED)]
    runs = rows.assign(log=np.log(rows.seconds), place=_places(study.rows))
    like = ["run", *SIZE, "objective", "place"]
    draws = runs.groupby(["method", *like, "draw"], as_index=False)[["log", "unfinished"]].mean()
    frame = pd.concat([_spread(runs, ["instance_id"], "repeats"), _spread(draws, like, "draws")])
    frame = frame.sort_values("method", key=lambda own: own.map(study.methods.index), kind="stable")
    caption = (
        "A group is one instance in all its orders, or one size and target in all its draws. Its "
        "factor is the slowest time over the fastest; where some runs timed out it is too low, and "
        "where all did the group is left out."
    )
    return Table(
        "variation", frame, "How much each method varies", caption, tallies=("with time-outs",)
    )


def _places(rows: pd.DataFrame) -> pd.Series:
    """Targets and caps differ by draw, so they are matched by their rank."""
    levels = rows.min_return.fillna(rows.max_var).fillna(0)
    levels = levels.mask(has_goals(rows), levels_of(rows).factorize()[0])
    return levels.groupby([rows[key] for key in ("run", *SIZE, "objective", "draw")]).rank("dense")


def _spread(runs: pd.DataFrame, keys: list[str], across: str) -> pd.DataFrame:
    groups = runs.groupby(["method", *keys])
    factors = np.exp(groups.log.max() - groups.log.min())
    each = pd.DataFrame({"factor": factors, "timed_out": groups.unfinished.mean()})
    each = each[(groups.size() > 1) & (each.timed_out < 1)]
    by_method = each.groupby("method")
    columns = {
        "across": across,
        "groups": by_method.size(),
        "median factor": by_method.factor.median(),
        "largest factor": by_method.factor.max(),
        "with time-outs": (each.timed_out > 0).groupby("method").sum(),
    }
    return pd.DataFrame(columns).reset_index()
