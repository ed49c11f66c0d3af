"""A reinsurer's files, from the config to the page and the audit."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orchestrator.portfolio import frontier
from orchestrator.report.build import publish
from tests.orchestrator.goals.desks import (
    LIMITS,
    Renewal,
    certificate,
    cvar,
    page,
    sheet,
    table,
    var,
    weights,
)
from tests.support import needs_local_ray

CAPS = [own["max"] for own in LIMITS]


@pytest.fixture
def desk():
    return Renewal()


def test_every_figure_is_that_of_numpy(experiment, desk):
    desk.run(experiment, "assets.previous=expiring")
    lines, before, (row,) = weights(), desk.treaties.expiring, experiment.rows().itertuples()
    profit, *values = desk.goals(lines)
    assert (row.status, row.objective, row.asset_names.tolist()) == (
        "certified",
        "maximize",
        desk.names,
    )
    assert row.objective_value == pytest.approx(profit) and profit <= row.bound <= 1.0101 * profit
    for stored in (pd.DataFrame(list(row.limits)), table("limits")):
        assert list(stored.level) == CAPS and list(stored.value) == pytest.approx(values)
    assert list(table("limits").binds == "yes") == list(np.isclose(values, CAPS, 1e-4))

    compared = table("comparison").set_index("portfolio").filter(regex="^(objective|limit)")
    assert list(compared.index) == ["This portfolio", "Today's holdings", "CVaR method"]
    assert list(compared.iloc[1]) == pytest.approx(desk.goals(before))
    assert (compared.iloc[2, 1:] <= np.add(CAPS, 1e-6)).all() and compared.iloc[2, 0] <= row.bound

    for own in table("return_periods").itertuples():
        alpha, annual = 1 / own.period, desk.annual(lines)
        right = var(annual, alpha), cvar(annual, alpha), var(desk.largest(lines), alpha)
        assert (own.loss, own.mean_beyond, own.largest_event) == pytest.approx(right)
        assert own.todays_largest_event == pytest.approx(var(desk.largest(before), alpha))

    by_zone = table("subtotals").set_index("kind")
    right = (
        desk.treaties[["profit", "premium"]].mul(lines, axis=0).groupby(desk.treaties.zone).sum()
    )
    assert by_zone.expected_return.to_dict() == pytest.approx(right.profit.to_dict())
    assert by_zone["premium times weight"].to_dict() == pytest.approx(right.premium.to_dict())
    assert by_zone.contribution.sum() == pytest.approx(values[0])

    for own in table("margins").to_numpy():
        more = own[2] * (np.array(desk.names) == own[0])
        right = desk.goals(lines + more) - desk.goals(lines)
        assert list(own[5:]) == pytest.approx(right, abs=1e-9)
    assert not re.search(r"\b(nan|None|inf|Equal weights)\b", page())


def test_a_treaty_is_written_only_above_its_break_even(experiment, desk):
    """Under CVaR limits alone the estimate is exact, for a treaty that is the first to enter."""
    limits = [{"cvar": 0.05, "max": 5}, {"cvar": 0.1, "where": {"zone": "Wind"}, "max": 2}]
    desk.treaties.loc[0, "profit"] = 0.01
    desk.run(experiment, "gap=0", limits=limits)
    break_even = table("margins").set_index("asset").break_even["T0"]
    for share, is_written in ((0.99, False), (1.01, True)):
        desk.treaties.loc[0, "profit"] = share * break_even
        desk.run(experiment, "gap=0", limits=limits)
        assert (weights()[0] > 1e-9) == is_written


def test_a_price_is_the_slope_of_the_frontier(experiment, desk):
    limits = [{"cvar": 0.05, "max": 5}]
    desk.run(experiment, "gap=0", "frontier.levels=[4.999,5.001]", limits=limits)
    slope = np.diff(table("caps").value[::2])[0] / 0.002
    assert table("limits").price[0] == pytest.approx(slope, rel=1e-3)


def test_each_point_of_the_frontier_is_that_of_solving_again(experiment, desk):
    desk.run(experiment, "gap=0", "frontier.points=2", "frontier.limit=3")
    points, text = table("caps"), page()
    assert list(points.level) == [6.65, 9.5, 12.35] and len(experiment.rows()) == 1
    assert publish(experiment.output, folder=Path("again"))
    assert Path("again/index.html").read_text() == text and text.count("<circle") == 7
    desk.run(experiment, "gap=0", "limits.2.max=6.65")
    assert points.value[0] == pytest.approx(desk.goals(weights())[0], rel=1e-5)


@pytest.mark.system
@needs_local_ray
def test_many_points_run_on_ray(experiment, desk):
    desk.run(experiment, "dry_run=true")
    words = (f"frontier.points={frontier._MANY_POINTS}", "workers=2", "time_limit=600")
    ended = experiment.finish(experiment.start("+sweep=portfolio", "desk.yaml", *words))
    assert ended.code == 0 and "Ray has 2 CPUs" in ended.text
    points = table("caps")
    assert len(points) == frontier._MANY_POINTS + 1 and points.value.notna().all()
    assert (points.value.cummax() <= points.bound).all() and points.value.nunique() > 3


def test_an_audit_accepts_the_raw_files_and_no_others(experiment, desk):
    desk.run(experiment, "certificates=true")
    audit = f"audit={certificate()}"
    assert "Accepted, as a proof" in desk.run(experiment, audit, limits=LIMITS[::-1])
    desk.losses = desk.losses.sample(frac=1, random_state=0)
    desk.treaties = desk.treaties[::-1]
    assert "Accepted, as a proof" in desk.run(experiment, audit)
    assert "the level is 9.0 there" in desk.run(experiment, audit, "limits.0.max=9.1", code=1)
    desk.treaties.loc[0, "zone"] = "Quake"
    assert "zone: Wind', the table for 'T0'" in desk.run(experiment, audit, code=1)
    desk = Renewal()
    desk.losses.loc[5, "loss"] += 0.01
    assert "the table for" in desk.run(experiment, audit, code=1)


def test_lines_are_whole_or_not_too_small(experiment, desk):
    desk.treaties["whole"] = np.resize(["Yes", "no", ""], 8)
    desk.treaties["smallest"] = [f"{share:.1%}" for share in 0.6 * desk.treaties.offered]
    desk.run(experiment, "assets.all_or_nothing=whole", "assets.min_holding=smallest")
    shares = (weights() / desk.treaties.offered).round(6)
    assert set(shares[::3]) <= {0, 1} and shares[shares > 0].min() >= 0.6
    assert (desk.goals(weights())[1:] <= np.add(CAPS, 1e-6)).all()
    whole = table("margins").set_index("asset").loc[desk.names[::3]].dropna()
    assert list(whole["mean"] > whole.break_even) == list(whole.weight > 0)


def test_a_limit_that_asks_for_nothing_gets_a_warning(experiment, desk):
    text = desk.run(experiment, limits=[{"var": 0.001, "max": 9}, {"var": 0.02, "max": 9e6}])
    for said in ("limit 1 is the worst loss", "limit 2 cannot bind"):
        assert said in text and said in page()
    assert "warning" not in desk.run(experiment)


def test_limits_that_conflict_are_named(experiment, desk):
    text = desk.run(experiment, limits=[*LIMITS, {"of": "premium", "min": 9}], code=2)
    assert "limit 5 (premium >= 9) cannot be met together" in text


def test_the_limits_are_measured_on_the_years_held_out(experiment, desk):
    text = desk.run(experiment, "holdout=0.25")
    there = re.search(r"1-in-50 VaR of the largest event was (\S+) there", text)[1]
    assert float(there) == pytest.approx(var(desk.largest(weights())[300:], 0.02), rel=1e-3)
    assert table("limits").value[0] == pytest.approx(var(desk.annual(weights())[:300], 0.02))


def test_the_table_of_assets_serves_a_problem_without_goals_too(experiment, desk):
    words = ("grid.max_var=9", "grid.alpha=0.02", "gap=0")
    desk.run(experiment, *words, objective={}, limits=[], dataset=desk.config["dataset"])
    (row,) = experiment.rows().itertuples()
    assert row.objective == "max_return" and row.limits[0]["value"] == pytest.approx(
        row.value_at_risk
    )
    assert sheet()["goals"][1]["price"] > 0 and "By zone" in page()
    desk.run(experiment, "gap=0", limits=LIMITS[:1])
    assert desk.goals(weights())[0] == pytest.approx(row.expected_return, rel=1e-5)


def test_names_stay_text(experiment, desk):
    desk.treaties = desk.treaties.replace("Flood", "=<i>x").rename(columns={"premium": "<u>"})
    limits = [{"var": 0.02, "max": 9, "name": "=<s>"}]
    desk.run(experiment, "frontier.points=1", limits=limits)
    assert not re.search("<i>x|<u>|<s>", page())
    assert "'=<i>x" in set(table("subtotals").kind) and table("limits").name[0] == "'=<s>"
