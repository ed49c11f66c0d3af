"""Speed-ups and cross-checks, from a frame of results."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from orchestrator.errors import InputError
from orchestrator.store.schema import SCHEMA

REFUTED = "refuted"
"""Never stored: it replaces the status of a row whose claim the cross-check refutes."""
TRIAL = ["instance_id", "repeat"]
_RESAMPLES = 2000
# A bootstrap of fewer is too narrow: of two, it holds the true mean only half of the time.
_ENOUGH_TO_RESAMPLE = 30
_REQUIRED = ("instance_id", "method", "status", "seconds")


def speedup_pairs(results: pd.DataFrame, baseline: str | Sequence[str] = "milp") -> pd.DataFrame:
    """One row for each method and instance that the baseline ran too, with their time `ratio`.

    Each repeat is paired with the baseline's repeat of that number.
    Of several baselines, the fastest counts. `kind` says what the ratio is:
    `exact`; a `lower_bound` if the baseline timed out; an `upper_bound` if the method did.
    There is no ratio if both did (`undecided`), if a heuristic meets a proof (`no_proof`), if
    `cross_check` refutes any claim of the method (`refuted`), or if either failed or found the
    instance infeasible (`other`). A refuted run of the baseline counts as failed.

    `counted_seconds` is the method's time in the figures of `speedups`: the baseline's if
    neither finished, and the time limit if only the method failed. Where it is empty, the pair is
    no part of them.

    `results` needs the columns `instance_id`, `method`, `status` and `seconds`.
    """
    names = [baseline] if isinstance(baseline, str) else list(baseline)
    rows = mark_refuted(_with_optional(results))
    if rows.duplicated([*TRIAL, "method"]).any():
        raise InputError(
            "a method has several rows for one instance, from different parameters: "
            "use load_results(..., latest=True), or filter on parameters, requested_gap or run."
        )
    is_heuristic = rows.method.isin(heuristics(rows))
    rows = rows.assign(
        heuristic=is_heuristic,
        finished=(rows.status == "certified") | (is_heuristic & (rows.status == "feasible")),
        timed_out=rows.status == "time_limit",
    )
    is_baseline = rows.method.isin(names)
    base = rows[is_baseline].assign(unusable=~(rows.finished | rows.timed_out))
    base = base.sort_values(["unusable", "seconds"]).drop_duplicates(TRIAL)
    shared = ["method", "status", "seconds", "cpu_model", "requested_gap"]
    shared += ["heuristic", "finished", "timed_out"]
    base = base[[*TRIAL, *shared]].rename(columns={name: f"baseline_{name}" for name in shared})
    pairs = rows.loc[~is_baseline, [*TRIAL, *shared, "time_limit"]].merge(base, on=TRIAL)

    ratio_kinds = {
        "exact": pairs.baseline_finished & pairs.finished,
        "lower_bound": pairs.baseline_timed_out & pairs.finished,
        "upper_bound": pairs.baseline_finished & pairs.timed_out,
    }
    kinds = {
        REFUTED: pairs.method.isin(refuted_methods(rows)),
        "no_proof": pairs.heuristic & ~pairs.baseline_heuristic,
        **ratio_kinds,
        "undecided": pairs.baseline_timed_out & pairs.timed_out,
    }
    pairs["kind"] = np.select(list(kinds.values()), list(kinds), "other")
    pairs["ratio"] = (pairs.baseline_seconds / pairs.seconds).where(pairs.kind.isin(ratio_kinds))
    known = pairs.cpu_model.notna() & pairs.baseline_cpu_model.notna()
    pairs["different_cpus"] = known & (pairs.cpu_model != pairs.baseline_cpu_model)
    pairs["counted_seconds"] = _counted_seconds(pairs)
    helpers = pairs.filter(regex="(heuristic|finished|timed_out|time_limit)$").columns
    return pairs.drop(columns=helpers).reset_index(drop=True)


def _counted_seconds(pairs: pd.DataFrame) -> pd.Series:
    """Unfinished runs count too: leaving them out would flatter the method."""
    seconds = pairs.seconds.astype(float)
    seconds = seconds.where(pairs.finished | pairs.timed_out, np.fmax(seconds, pairs.time_limit))
    seconds = seconds.mask(pairs.baseline_timed_out & ~pairs.finished, pairs.baseline_seconds)
    comparable = ~pairs.kind.isin((REFUTED, "no_proof")) & (pairs.status != "infeasible")
    return seconds.where(comparable & (pairs.baseline_finished | pairs.baseline_timed_out))


def speedups(
    results: pd.DataFrame, baseline: str | Sequence[str] = "milp", shift: float = 1.0
) -> pd.DataFrame:
    """Each method's speed-up over the baseline, one row a method.

    A run that did not finish counts at its time limit, and `kind` says what that makes of the
    means, the median and the 95% interval: `exact`; a `lower_bound` if only the baseline has such
    runs; an `upper_bound` if only the method has; `capped`, which is no bound, if both have; and
    `refuted`, without figures, if `cross_check` refutes the method. Beside them stand the number of
    `pairs` that count, and that of each kind of `speedup_pairs`. `shift` is in seconds.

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
    return _beaten(results).reset_index(drop=True)


def mark_refuted(results: pd.DataFrame) -> pd.DataFrame:
    """The rows that `cross_check` lists get the status `refuted`, and lose their proved gap."""
    rows = results.reset_index(drop=True)
    wrong = rows.index.isin(_beaten(rows).index)
    gap = {"gap": rows.gap.mask(wrong)} if "gap" in rows else {}
    return rows.assign(status=rows.status.mask(wrong, REFUTED), **gap)


def refuted_methods(marked: pd.DataFrame) -> list[str]:
    """One false proof leaves no ground to trust a method's others."""
    return list(marked.method[marked.status == REFUTED].unique())


def _beaten(results: pd.DataFrame) -> pd.DataFrame:
    """The rows of `cross_check`, by their position in the results."""
    rows = _with_optional(results)
    sign = signs(rows)
    claims = rows.bound.where(rows.objective != "max_return", rows.return_bound)
    rows = rows.assign(
        sign=sign,
        value=sign * objective_values(rows),
        claim=(sign * claims).mask(rows.status == "infeasible", np.inf),
    )
    best = rows.dropna(subset="value").sort_values("value").drop_duplicates("instance_id")
    best = best.set_index("instance_id")[["method", "value", "tolerance"]].add_prefix("best_")
    rows = rows.join(best, "instance_id", how="inner")
    allowance = rows.best_tolerance.fillna(0) + 1e-6 * rows.best_value.abs()
    wrong = rows[rows.best_value < rows.claim - allowance]
    return wrong[["instance_id", "method", "status"]].assign(
        bound=(wrong.claim * wrong.sign).where(wrong.status != "infeasible"),
        beaten_by=wrong.best_method,
        value=wrong.best_value * wrong.sign,
    )


def heuristics(results: pd.DataFrame) -> list[str]:
    """The methods that have finished without ever proving a bound."""
    rows = _with_optional(results)
    proving = rows.method[
        rows.status.isin(("certified", REFUTED)) | rows.bound.notna() | rows.return_bound.notna()
    ]
    finished = rows.method[rows.status.isin(("feasible", "not_found"))]
    return list(finished[~finished.isin(proving.unique())].unique())


def objective_values(rows: pd.DataFrame) -> pd.Series:
    """The VaR or, under a cap, the mean; or else the objective that the config states."""
    values = rows.value_at_risk.where(rows.objective != "max_return", rows.expected_return)
    return values.mask(has_goals(rows), rows.get("objective_value", np.nan)).astype(float)


def has_goals(rows: pd.DataFrame) -> pd.Series:
    return rows.objective.isin(("minimize", "maximize"))


def signs(rows: pd.DataFrame) -> pd.Series:
    """Times these, a lower objective is always the better."""
    return 1.0 - 2 * rows.objective.isin(("max_return", "maximize"))


def _with_optional(results: pd.DataFrame) -> pd.DataFrame:
    missing = {name: np.nan for name in SCHEMA.names if name not in (*results, *_REQUIRED)}
    rows = results.reset_index(drop=True).assign(**missing)
    return rows.assign(repeat=rows["repeat"].fillna(0).astype(int))


def _summary(pairs: pd.DataFrame, shift: float) -> dict[str, object]:
    counts, counted = pairs.kind.value_counts(), pairs.dropna(subset="counted_seconds")
    if not (counted.kind.eq("lower_bound") | counted.baseline_status.ne("time_limit")).any():
        counted = counted.iloc[:0]  # neither finished anything
    return {
        "kind": REFUTED if REFUTED in counts else _kind_of_means(counted),
        **_means(counted, shift),
        "exact_pairs": int(counts.get("exact", 0)),
        "lower_bounds": int(counts.get("lower_bound", 0)),
        "upper_bounds": int(counts.get("upper_bound", 0)),
        **{name: int(counts.get(name, 0)) for name in ("undecided", "no_proof", "other")},
        "different_cpus": int((pairs.different_cpus & pairs.ratio.notna()).sum()),
        "gap": pairs.requested_gap.max(),
        "baseline_gap": pairs.baseline_requested_gap.max(),
        "instances": counted.instance_id.nunique(),
    }


def _kind_of_means(counted: pd.DataFrame) -> str:
    baseline_unfinished = (counted.baseline_status == "time_limit").any()
    method_unfinished = not counted.kind.isin(("exact", "lower_bound")).all()
    if baseline_unfinished:
        return "capped" if method_unfinished else "lower_bound"
    if method_unfinished:
        return "upper_bound"
    return "exact" if len(counted) else ""


def _means(pairs: pd.DataFrame, shift: float) -> dict[str, float]:
    own, baseline = pairs.counted_seconds, pairs.baseline_seconds.astype(float)
    each = pd.DataFrame({"ratio": baseline / own, "own": own + shift, "baseline": baseline + shift})
    logs = np.log(each).groupby(pairs.instance_id).mean()
    means = np.exp(logs.mean())
    own_time, baseline_time = means.own - shift, means.baseline - shift
    low, high = _interval(logs.ratio)
    return {
        "pairs": len(pairs),
        "arithmetic_mean": each.ratio.groupby(pairs.instance_id).mean().mean(),
        "geometric_mean": means.ratio,
        "interval_low": low,
        "interval_high": high,
        "median": np.exp(logs.ratio).median() if len(pairs) else np.nan,
        "shifted_seconds": own_time,
        "baseline_shifted_seconds": baseline_time,
        "shifted_ratio": baseline_time / own_time if own_time else np.nan,
    }


def _interval(log_ratios: pd.Series) -> tuple[float, float]:
    if len(log_ratios) < 2:
        return np.nan, np.nan
    # Sorted and seeded: the same rows give the same interval in any order.
    logs, random = np.sort(log_ratios), np.random.default_rng(0)
    if len(logs) < _ENOUGH_TO_RESAMPLE:
        reach = stdtrit(len(logs) - 1, 0.975) * logs.std(ddof=1) / np.sqrt(len(logs))
        return float(np.exp(logs.mean() - reach)), float(np.exp(logs.mean() + reach))
    means = [random.choice(logs, len(logs)).mean() for _ in range(_RESAMPLES)]
    low, high = np.exp(np.quantile(means, [0.025, 0.975]))
    return float(low), float(high)
