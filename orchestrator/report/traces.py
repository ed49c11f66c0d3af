"""What the traces say: how early each run had a good portfolio, and a given gap."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from orchestrator.errors import InputError
from orchestrator.report.statistics import (
    has_goals,
    heuristics,
    mark_refuted,
    refuted_methods,
    signs,
)
from orchestrator.store.schema import SCHEMA
from orchestrator.store.statuses import FAILED
from solvers.model.arrays import Floats

_KEPT_AT_A_GAP = [
    *("instance_id", "method", "dataset", "assets", "scenarios", "alpha", "draw", "repeat"),
    *("run", "cpu_model"),
]


def at_gap(results: pd.DataFrame, gap: float) -> pd.DataFrame:
    """When each run first proved this gap, in the form that `speedups` takes.

    A run that did is `certified`, with the `seconds` until then. One that did not has the status
    `time_limit`, or that of its failure, and all its seconds. Methods that prove nothing or that
    `cross_check` refutes are left out, as are rows stored without a trace.
    """
    if not 0 <= gap < 1:
        raise InputError(f"a gap is a share from 0 up to 1, such as 0.05 for 5%, not {gap:g}.")
    rows = traced(results)
    points = points_of(rows)
    allowed = np.maximum(gap * points.value.abs(), rows.tolerance.to_numpy(float)[points.row])
    first = points[points.value - points.bound <= allowed].groupby("row").seconds.min()
    first = first.reindex(rows.index)
    missed = rows.status.where(rows.status.isin(FAILED), "time_limit")
    outcome = rows.filter(_KEPT_AT_A_GAP).assign(
        status=missed.mask(first.notna(), "certified"),
        seconds=first.fillna(rows.seconds),
        requested_gap=gap,
        time_limit=rows.time_limit,
    )
    unproved = [*heuristics(rows), *refuted_methods(mark_refuted(results))]
    return outcome[~rows.method.isin(unproved)].reset_index(drop=True)


def primal_integrals(results: pd.DataFrame) -> pd.DataFrame:
    """For each run, the area under its primal gap up to the instance's time limit, in seconds.

    The primal gap is Berthold's: the distance to the instance's best value over the larger of the
    two in size, and one without a portfolio or across zero. A run that has ended keeps its last.
    `horizon` is the lowest limit at which any run of the instance timed out, or else the highest.
    """
    rows = traced(results)
    limits = rows.time_limit.where(rows.status == "time_limit").groupby(rows.instance_id)
    highest = rows.groupby("instance_id").time_limit.transform("max")
    horizon = limits.transform("min").fillna(highest)
    points = points_of(rows)
    time_left = (horizon.to_numpy(float)[points.row] - points.seconds).clip(lower=0)
    saved = (_decreases(points, points.primal_gap) * time_left).groupby(points.row).sum()
    area = (horizon - saved.reindex(rows.index, fill_value=0)).clip(lower=0)
    return rows.filter(_KEPT_AT_A_GAP).assign(horizon=horizon, primal_integral=area)


def mean_gap(points: pd.DataFrame, runs: int, times: Floats) -> Floats:
    """The mean proved gap of `runs` runs, at each of the times. Every run's gap starts at one."""
    decreases = _decreases(points, points.proved_gap).groupby(points.seconds).sum().cumsum()
    so_far = np.append(0.0, decreases)[np.searchsorted(decreases.index, times, side="right")]
    return np.asarray(np.clip(1 - so_far / runs, 0, 1))


def traced(results: pd.DataFrame) -> pd.DataFrame:
    """The runs with a trace, and those that failed or were killed and so found nothing."""
    if "trace" not in results:
        raise InputError("these results lack the column trace: read them with load_results.")
    values = results.value_at_risk.mask(has_goals(results), results.get("objective_value", np.nan))
    found_nothing = values.isna() & results.trace.notna().any()
    known = (results.status != "infeasible") & (results.trace.notna() | found_nothing)
    return results[known].reset_index(drop=True)


def points_of(rows: pd.DataFrame) -> pd.DataFrame:
    """All points, with the position of their `row`. A maximised objective is negated.

    `proved_gap` and `primal_gap` are at most one, which also stands for none.
    """
    traces = pa.array(rows.trace.tolist(), SCHEMA.field("trace").type, from_pandas=True)
    row = pc.list_parent_indices(traces).to_numpy()
    seconds, value, bound = (
        column.to_numpy(zero_copy_only=False) for column in traces.flatten().flatten()
    )
    sign = signs(rows).to_numpy()[row]
    points = pd.DataFrame(
        {"row": row, "seconds": seconds, "value": sign * value, "bound": sign * bound}
    )
    best = points.value.groupby(rows.instance_id.to_numpy()[row]).transform("min")
    tolerance = rows.tolerance.to_numpy(float)[row]

    def share(distance: pd.Series, size: pd.Series) -> pd.Series:
        return (distance / size).mask(distance <= tolerance, 0.0).fillna(1.0).clip(upper=1.0)

    return points.assign(
        proved_gap=share(points.value - points.bound, points.value.abs()),
        primal_gap=share(points.value - best, np.maximum(points.value.abs(), best.abs())),
    )


def _decreases(points: pd.DataFrame, gaps: pd.Series) -> pd.Series:
    return gaps.groupby(points.row).shift(fill_value=1.0) - gaps
