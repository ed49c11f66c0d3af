"""How much each method varies, across the repeats of an instance and the draws of a size."""

import numpy as np
import pandas as pd

from orchestrator.report.statistics import objective_values
from orchestrator.report.study import SIZE, Study
from orchestrator.report.tables import Table
from orchestrator.store.statuses import TIMED


def variation_table(study: Study) -> Table:
    rows = study.rows[study.rows.status.isin(TIMED)]
    runs = rows.assign(
        log=np.log(rows.seconds), value=objective_values(rows), place=_places(study.rows)
    )
    like = ["run", *SIZE, "objective", "place"]
    draws = runs.groupby(["method", *like, "draw"], as_index=False)[["log", "unfinished"]].mean()
    across_repeats = _spread(runs, ["instance_id"], "repeats")
    frame = pd.concat([across_repeats, _spread(draws.assign(value=np.nan), like, "draws")])
    rank = frame.method.map({name: at for at, name in enumerate(study.methods)})
    caption = (
        "A group is one instance in all its orders, or one size and target in all its draws. Its "
        "factor is the slowest time over the fastest; where some runs timed out it is too low, and "
        "where all did the group is left out. Across repeats, the range is how far the "
        "objective differed."
    )
    frame = frame.iloc[np.argsort(rank.to_numpy(), kind="stable")].reset_index(drop=True)
    return Table("variation", "How much each method varies", caption, frame)


def _places(rows: pd.DataFrame) -> pd.Series:
    """Targets and caps differ by draw, so they are matched by their rank."""
    levels = rows.min_return.fillna(rows.max_var).fillna(0)
    return levels.groupby([rows[key] for key in ("run", *SIZE, "objective", "draw")]).rank("dense")


def _spread(runs: pd.DataFrame, keys: list[str], across: str) -> pd.DataFrame:
    groups = runs.groupby(["method", *keys])
    each = pd.DataFrame(
        {
            "size": groups.size(),
            "factor": np.exp(groups.log.max() - groups.log.min()),
            "timed_out": groups.unfinished.mean(),
            "range": 100 * (groups.value.max() - groups.value.min()) / groups.value.max().abs(),
        }
    )
    each = each[(each["size"] > 1) & (each.timed_out < 1)]
    by_method = each.groupby("method")
    columns = {
        "across": across,
        "groups": by_method.size(),
        "median factor": by_method.factor.median(),
        "largest factor": by_method.factor.max(),
        "with time-outs": (each.timed_out > 0).groupby("method").sum(),
        "widest range %": by_method["range"].max().round(4),
    }
    return pd.DataFrame(columns).reset_index()
