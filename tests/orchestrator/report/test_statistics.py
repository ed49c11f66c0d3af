import pandas as pd
import pytest

from orchestrator import InputError, cross_check, speedup_pairs, speedups
from orchestrator.report.paper import published_table_2


def results(*rows, more=()):
    return pd.DataFrame(rows, columns=["instance_id", "method", "status", "seconds", *more])


def test_the_papers_times_give_the_papers_means():
    table = published_table_2().reset_index()
    rows = [
        (at, method, row[f"paper_{method}_status"], row[f"paper_{method}_seconds"])
        for method in ("milp", "alg12")
        for at, row in table.iterrows()
    ]
    every = speedups(results(*rows)).iloc[0]
    assert (every.exact_pairs, every.lower_bounds, every.undecided) == (39, 2, 3)
    assert (every.pairs, every.kind) == (44, "capped")
    stats = speedups(results(*rows).query("status != 'time_limit'")).iloc[0]
    assert (round(stats.arithmetic_mean, 2), round(stats.geometric_mean, 2)) == (14.03, 8.69)
    assert stats.interval_low < stats.geometric_mean < stats.interval_high


@pytest.mark.parametrize(
    ("baseline", "method", "kind"),
    [
        ("certified", "certified", "exact"),
        ("time_limit", "certified", "lower_bound"),
        ("certified", "time_limit", "upper_bound"),
        ("time_limit", "time_limit", "undecided"),
        ("certified", "feasible", "no_proof"),
        ("error", "certified", "other"),
    ],
)
def test_each_pair_says_what_its_ratio_is(baseline, method, kind):
    pair = speedup_pairs(results((1, "milp", baseline, 8.0), (1, "x", method, 2.0))).iloc[0]
    assert pair.kind == kind
    assert pair.ratio == 4 if kind.endswith(("exact", "bound")) else pd.isna(pair.ratio)


def test_several_baselines_count_by_the_fastest_and_other_cpus_are_flagged():
    frame = results(
        *[(1, "a", "certified", 7.0, "p"), (1, "b", "time_limit", 99.0, "p")],
        *[(2, "a", "error", 0.1, "p"), (2, "b", "certified", 31.0, "q")],
        *[(1, "x", "certified", 1.0, "p"), (2, "x", "certified", 1.0, "p")],
        more=["cpu_model"],
    )
    stats = speedups(frame, ["a", "b"]).iloc[0]
    assert (stats.arithmetic_mean, stats["median"], stats.different_cpus) == (19, 19, 1)
    assert stats.shifted_ratio == pytest.approx(15)


def test_rows_of_different_parameters_are_not_paired():
    with pytest.raises(InputError, match="latest=True"):
        speedups(results((1, "x", "certified", 1.0), (1, "x", "certified", 2.0)))


def test_the_cross_check_finds_beaten_bounds_and_false_infeasibility():
    nan = float("nan")
    frame = results(
        (1, "milp", "certified", 1, "min_var", 2.028, 2.028, nan, nan),
        (1, "alg12", "certified", 1, "min_var", 2.004, 1.984, nan, nan),
        (2, "a", "certified", 1, "max_return", 1.0, nan, 0.05, 0.0505),
        (2, "b", "certified", 1, "max_return", 1.0, nan, 0.06, 0.0605),
        (2, "c", "infeasible", 1, "max_return", nan, nan, nan, nan),
        more=["objective", "value_at_risk", "bound", "expected_return", "return_bound"],
    )
    found = cross_check(frame)
    assert list(found.method + ">" + found.beaten_by) == ["milp>alg12", "a>b", "c>b"]


@pytest.mark.parametrize("instances", [3, 40])
def test_repeats_are_no_further_evidence(instances):
    once = [
        (at, method, "certified", seconds, 0)
        for at in range(instances)
        for method, seconds in (("milp", 2.0**at), ("x", 1.0))
    ]
    # One instance has far more repeats than the others, and still counts once.
    often = [(*row[:4], own) for row in once for own in range(9 if row[0] else 50)]
    single, repeated = (speedups(results(*rows, more=["repeat"])).iloc[0] for rows in (once, often))
    figures = ["geometric_mean", "arithmetic_mean", "median", "interval_low", "interval_high"]
    assert list(repeated[figures]) == pytest.approx(list(single[figures]))
    assert (repeated.instances, repeated.pairs) == (instances, 9 * instances + 41)


def test_the_interval_of_few_instances_is_students():
    rows = [(at, "milp", "certified", 2.0**at) for at in range(3)]
    stats = speedups(results(*rows, *[(at, "x", "certified", 1.0) for at in range(3)])).iloc[0]
    assert stats.interval_high == pytest.approx(2 ** (1 + 4.30265 / 3**0.5), rel=1e-5)
