"""Speed-ups and cross-checks, from a frame of results."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from orchestrator.errors import InputError

PAIR_KINDS = ("exact", "lower_bound", "upper_bound", "undecided", "no_proof", "other")
TRIAL = ["instance_id", "repeat"]
_RESAMPLES = 2000
# A bootstrap of fewer is too narrow: of two, it holds the true mean only half of the time.
_ENOUGH_TO_RESAMPLE = 30
_OPTIONAL = (
    "cpu_model",
    "requested_gap",
    "bound",
    "return_bound",
    "tolerance",
    "expected_return",
    "repeat",
)


def speedup_pairs(results: pd.DataFrame, baseline: str | Sequence[str] = "milp") -> pd.DataFrame:
    """One row for each method and instance that the baseline ran too, with their time `ratio`.

    Each repeat is paired with the baseline's repeat of that number.
    Of several baselines, the fastest counts. `kind` says what the ratio is:
    `exact`; a `lower_bound` if the baseline timed out; an `upper_bound` if the method did.
    There is no ratio if both did (`undecided`), if a heuristic meets a proof (`no_proof`), or if
    either failed or found the instance infeasible (`other`).

    `results` needs the columns `instance_id`, `method`, `status` and `seconds`.
    """
    names = [baseline] if isinstance(baseline, str) else list(baseline)
    rows = _with_optional(results)
    if rows.duplicated([*TRIAL, "method"]).any():
        raise InputError(
            "a method has several rows for one instance, from different parameters: "
            "use load_results(..., latest=True), or filter on parameters, requested_gap or run."
        )
    guessing = rows.method.isin(heuristics(rows))
    rows = rows.assign(
        heuristic=guessing,
        finished=(rows.status == "certified") | (guessing & (rows.status == "feasible")),
        timed_out=rows.status == "time_limit",
    )
    is_baseline = rows.method.isin(names)
    base = rows[is_baseline].assign(unusable=~(rows.finished | rows.timed_out))
    base = base.sort_values(["unusable", "seconds"]).drop_duplicates(TRIAL)
    shared = ["method", "status", "seconds", "cpu_model", "requested_gap"]
    shared += ["heuristic", "finished", "timed_out"]
    base = base[[*TRIAL, *shared]].rename(columns={name: f"baseline_{name}" for name in shared})
    pairs = rows.loc[~is_baseline, [*TRIAL, *shared]].merge(base, on=TRIAL)

    conditions = {
        "no_proof": pairs.heuristic & ~pairs.baseline_heuristic,
        "exact": pairs.baseline_finished & pairs.finished,
        "lower_bound": pairs.baseline_timed_out & pairs.finished,
        "upper_bound": pairs.baseline_finished & pairs.timed_out,
        "undecided": pairs.baseline_timed_out & pairs.timed_out,
    }
    pairs["kind"] = np.select(list(conditions.values()), list(conditions), "other")
    has_ratio = pairs.kind.isin(PAIR_KINDS[:3])
    pairs["ratio"] = (pairs.baseline_seconds / pairs.seconds).where(has_ratio)
    known = pairs.cpu_model.notna() & pairs.baseline_cpu_model.notna()
    pairs["different_cpus"] = known & (pairs.cpu_model != pairs.baseline_cpu_model)
    helpers = pairs.filter(regex="(heuristic|finished|timed_out)$").columns
    pairs["repeat"] = pairs.pop("repeat")  # last, so that the other columns keep their places
    return pairs.drop(columns=helpers).reset_index(drop=True)


def speedups(
    results: pd.DataFrame, baseline: str | Sequence[str] = "milp", shift: float = 1.0
) -> pd.DataFrame:
    """Each method's speed-up over the baseline, one row a method.

    The means, the median and the 95% interval are over the `pairs` in which both
    finished. The other kinds of `speedup_pairs` are counted beside them, and
    `geometric_mean_at_least` takes in the lower bounds. `shift` is in seconds.

    The repeats of an instance are averaged first, so each of the `instances` counts once. The
    interval is from a bootstrap of those or, for fewer than thirty, from Student's t.
    """
    label = baseline if isinstance(baseline, str) else " or ".join(baseline)
    pairs = speedup_pairs(results, baseline)
    rows = [
        {"method": method, "baseline": label, **_summary(own, shift)}
        for method, own in pairs.groupby("method", sort=False)
    ]
    return pd.DataFrame(rows, columns=["method", "baseline", *_summary(pairs.iloc[:0], shift)])


def cross_check(results: pd.DataFrame) -> pd.DataFrame:
    """Every claim that a portfolio for the same instance refutes. It should be empty."""
    rows = _with_optional(results)
    capped = rows.get("objective", pd.Series("", rows.index)) == "max_return"
    # With the mean negated, lower is better in both formulations.
    rows = rows.assign(
        sign=np.where(capped, -1.0, 1.0),
        value=rows.value_at_risk.where(~capped, -rows.expected_return),
        claim=rows.bound.where(~capped, -rows.return_bound).mask(
            rows.status == "infeasible", np.inf
        ),
    )
    best = rows.dropna(subset="value").sort_values("value").drop_duplicates("instance_id")
    best = best.set_index("instance_id")[["method", "value", "tolerance"]].add_prefix("best_")
    rows = rows.join(best, "instance_id", how="inner")
    allowance = rows.best_tolerance.fillna(0) + 1e-6 * rows.best_value.abs()
    wrong = rows[rows.best_value < rows.claim - allowance]
    return pd.DataFrame(
        {
            "instance_id": wrong.instance_id,
            "method": wrong.method,
            "status": wrong.status,
            "bound": (wrong.claim * wrong.sign).where(wrong.status != "infeasible"),
            "beaten_by": wrong.best_method,
            "value": wrong.best_value * wrong.sign,
        }
    ).reset_index(drop=True)


def heuristics(results: pd.DataFrame) -> list[str]:
    """The methods that have finished without ever proving a bound."""
    rows = _with_optional(results)
    proving = rows.method[
        (rows.status == "certified") | rows.bound.notna() | rows.return_bound.notna()
    ]
    finished = rows.method[rows.status == "feasible"]
    return list(finished[~finished.isin(proving.unique())].unique())


def objective_values(rows: pd.DataFrame) -> pd.Series:
    """The VaR or, under a cap, the mean."""
    return rows.value_at_risk.where(rows.objective == "min_var", rows.expected_return).astype(float)


def _with_optional(results: pd.DataFrame) -> pd.DataFrame:
    missing = {name: np.nan for name in _OPTIONAL if name not in results}
    rows = results.reset_index(drop=True).assign(**missing)
    return rows.assign(repeat=rows["repeat"].fillna(0).astype(int))


def _summary(pairs: pd.DataFrame, shift: float) -> dict[str, float]:
    exact, counts = pairs[pairs.kind == "exact"], pairs.kind.value_counts()
    ratios = _by_instance(exact, exact.ratio)
    with_bounds = pairs[pairs.kind.isin(PAIR_KINDS[:2])]
    # A pair in which the method timed out could pull the true mean anywhere below.
    if counts.get("upper_bound", 0) or counts.get("undecided", 0):
        with_bounds = with_bounds.iloc[:0]
    bounded = _by_instance(with_bounds, with_bounds.ratio)
    low, high = _interval(ratios)
    at_least = _interval(bounded) if len(with_bounds) != len(exact) else (low, high)
    own_time, baseline_time = (
        _geometric_mean(_by_instance(exact, exact[column] + shift)) - shift
        for column in ("seconds", "baseline_seconds")
    )
    return {
        "pairs": len(exact),
        "arithmetic_mean": exact.groupby("instance_id").ratio.mean().mean(),
        "geometric_mean": _geometric_mean(ratios),
        "interval_low": low,
        "interval_high": high,
        "median": ratios.median() if len(exact) else np.nan,
        "shifted_seconds": own_time,
        "baseline_shifted_seconds": baseline_time,
        "shifted_ratio": baseline_time / own_time if own_time else np.nan,
        "lower_bounds": int(counts.get("lower_bound", 0)),
        "geometric_mean_at_least": _geometric_mean(bounded),
        "upper_bounds": int(counts.get("upper_bound", 0)),
        **{kind: int(counts.get(kind, 0)) for kind in PAIR_KINDS[3:]},
        "different_cpus": int((pairs.different_cpus & pairs.ratio.notna()).sum()),
        "gap": pairs.requested_gap.max(),
        "baseline_gap": pairs.baseline_requested_gap.max(),
        "instances": len(ratios),
        "at_least_low": at_least[0],
        "at_least_high": at_least[1],
    }


def _by_instance(pairs: pd.DataFrame, values: pd.Series) -> pd.Series:
    """The geometric mean over each instance's repeats."""
    return np.exp(np.log(values.astype(float)).groupby(pairs.instance_id).mean())


def _geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


def _interval(ratios: pd.Series) -> tuple[float, float]:
    if len(ratios) < 2:
        return np.nan, np.nan
    # Sorted and seeded: the same rows give the same interval in any order.
    logs, random = np.sort(np.log(ratios.to_numpy())), np.random.default_rng(0)
    if len(logs) < _ENOUGH_TO_RESAMPLE:
        reach = stdtrit(len(logs) - 1, 0.975) * logs.std(ddof=1) / np.sqrt(len(logs))
        return float(np.exp(logs.mean() - reach)), float(np.exp(logs.mean() + reach))
    means = [random.choice(logs, len(logs)).mean() for _ in range(_RESAMPLES)]
    low, high = np.exp(np.quantile(means, [0.025, 0.975]))
    return float(low), float(high)
