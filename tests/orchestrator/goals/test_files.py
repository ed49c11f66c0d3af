"""Tables of events and of assets, as people save them."""

import numpy as np
import pandas as pd
import pytest

from orchestrator.data import options, read_returns
from orchestrator.data.tables import gathering
from solvers import minimize_var
from tests.orchestrator.goals.desks import (
    LIMITS,
    READING,
    YEARS,
    Renewal,
    run_file,
    table,
    var,
    weights,
)


@pytest.fixture
def desk():
    return Renewal()


def assert_the_limits_are_right(desk):
    assert list(table("limits").value) == pytest.approx(desk.goals(weights())[1:])


def test_an_event_table_is_limited_by_its_rows(experiment, desk, monkeypatch):
    dense = read_returns(_saved(desk), **READING)
    for module in (options, gathering):
        monkeypatch.setattr(module, "MAX_CELLS", YEARS * 8 - 1)
    desk.run(experiment)
    assert_the_limits_are_right(desk)
    sparse = read_returns("losses.csv", **READING)
    pd.testing.assert_frame_equal(sparse.sparse.to_dense(), dense)
    by_sparse, by_dense = (minimize_var(own, 0.02, gap=0) for own in (sparse, dense))
    assert by_sparse.value_at_risk == pytest.approx(by_dense.value_at_risk)
    assert by_sparse.asset_names == by_dense.asset_names
    words = ("grid.alpha=0.02", "gap=0")
    run_file(experiment, {"dataset": desk.config["dataset"]}, *words)
    assert experiment.rows(latest=True).value_at_risk[0] == pytest.approx(by_dense.value_at_risk)


def _saved(desk):
    desk.losses.to_csv("losses.csv", index=False)
    return "losses.csv"


def test_a_wide_table_of_events(experiment, desk):
    desk.losses = pd.DataFrame(desk.events, columns=desk.names).assign(year=desk.year)
    desk.run(experiment, dataset={"path": "losses.csv", **READING})
    assert_the_limits_are_right(desk)


def test_years_with_names_and_events_that_recur_in_other_years(experiment, desk):
    in_year = desk.losses.groupby("year").event.rank("dense").astype(int)
    desk.losses = desk.losses.assign(year="Y" + desk.losses.year.astype(str), event=in_year)
    desk.run(experiment)
    assert_the_limits_are_right(desk)


def test_years_that_are_drawn_from_rates(experiment, desk):
    desk.losses = desk.losses.drop(columns="year").assign(rate=0.004)
    reading = {"kind": "losses", "rate": "rate", "scenario_count": 300, "seed": 3}
    desk.run(experiment, dataset={"path": "losses.csv", **reading})
    annual = -read_returns("losses.csv", **reading)[desk.names] @ weights()
    assert table("limits").value[0] == pytest.approx(var(annual, 0.02))
    periods = table("return_periods")
    assert (periods.largest_event <= periods.loss + 1e-9).all()
    assert (periods.largest_event < periods.loss).any()


def test_years_with_probabilities(experiment, desk):
    chances = np.where(np.arange(YEARS) % 2, 1.5, 0.5) / YEARS
    quiet = np.setdiff1d(np.arange(1, YEARS + 1), desk.losses.year)
    none = pd.DataFrame({"year": quiet, "event": 0, "treaty": "T0", "loss": 0.0})
    desk.losses = pd.concat([desk.losses, none]).assign(
        probability=lambda own: chances[own.year - 1]
    )
    desk.run(experiment)
    largest = np.repeat(desk.largest(weights()), np.where(np.arange(YEARS) % 2, 3, 1))
    assert table("limits").value[1] == pytest.approx(var(largest, 0.02))


def test_a_total_among_the_treaties_is_none(experiment, desk):
    totals = desk.losses.groupby(["year", "event"], as_index=False).loss.sum()
    desk.losses = pd.concat([desk.losses, totals.assign(treaty="Total")])
    assert "Left out 'Total'" in desk.run(experiment)
    assert_the_limits_are_right(desk)


def test_the_largest_event_is_never_guessed(experiment, desk):
    first = desk.losses.iloc[[0]].assign(loss=desk.losses.loss[0] / 2)
    desk.losses = pd.concat([first, first, desk.losses[1:]])
    assert "add repeats to dataset.accept" in desk.run(experiment, code=2)
    desk.run(experiment, "dataset.accept=repeats")
    assert_the_limits_are_right(desk)
    desk.losses = desk.losses.drop(columns="event")
    assert "set dataset.event" in desk.run(experiment, "dataset.event=null", code=2)
    desk.run(experiment, "dataset.event=null", limits=LIMITS[:1])
    assert "largest_event" not in table("return_periods")


def test_two_models_are_not_added_up(experiment, desk):
    other = desk.losses.assign(model="Second", event=desk.losses.event + 5000)
    desk.losses = pd.concat([desk.losses.assign(model="First"), other])
    assert "'dataset.select={model: First}'" in desk.run(experiment, code=2)
    second = {"var": 0.01, "dataset": {"select": {"model": "Second"}}, "max": 50}
    desk.run(experiment, "dataset.select={model: First}", limits=[*LIMITS, second])
    assert tuple(table("limits").iloc[-1][["name", "value"]]) == (
        "1-in-100 VaR, on Second",
        pytest.approx(var(desk.annual(weights()), 0.01)),
    )


def test_losses_with_a_minus_are_no_gains(experiment, desk):
    desk.losses["loss"] *= -1
    assert "dataset.kind=returns" in desk.run(experiment, code=2)
    desk.run(experiment, "dataset.kind=returns")
    assert_the_limits_are_right(desk)


def test_a_name_that_one_file_lacks_is_refused_and_the_advice_works(experiment, desk):
    whole = desk.treaties
    desk.treaties = whole.replace("T3", "T 3")
    assert "no row for 'T3' of the data, and only it has 'T 3'" in desk.run(experiment, code=2)
    desk.treaties = whole.drop(index=3)
    desk.run(experiment, "dataset.exclude=T3")
    desk.treaties = whole
    assert list(table("limits").value) == pytest.approx(desk.goals(np.insert(weights(), 3, 0))[1:])
    desk.treaties = pd.concat([whole, whole[:1].assign(treaty="Remote")])
    assert "has nothing for 'Remote'" in desk.run(experiment, code=2)
    desk.run(experiment, "dataset.accept=no_rows")
    assert weights()[-1] == whole.offered[0]
    desk.run(experiment, "assets.exclude=Remote")
    assert len(weights()) == 8


def test_a_spreadsheets_spelling_gives_the_same_task(experiment, desk):
    desk.run(experiment)
    odd = desk.treaties.assign(treaty=desk.treaties.treaty.str.lower())
    odd["offered"] = [f"{own:.0%}" for own in odd.offered]
    text = "Renewal 2027;;\n\n" + odd.to_csv(sep=";", decimal=",", index=False)
    (experiment.folder / "odd.csv").write_bytes(text.encode("utf-16"))
    assert "1 already done" in desk.run(experiment, "assets.path=odd.csv")


@pytest.mark.parametrize(
    ("change", "words", "said"),
    [
        (lambda own: pd.concat([own, own[:1]]), [], "line 10 repeats 'T0'"),
        (lambda own: own.replace({"offered": {0.1: None}}), [], "column 'offered' has no number"),
        (lambda own: own.assign(profit=["tbc", *own.profit[1:]]), [], "'tbc' in line 2"),
        (lambda own: own.assign(profit="3%"), [], "must be in the unit of the data"),
        (lambda own: own.assign(pct=own.offered), ["assets.upper=pct"], "may be fractions"),
        (lambda own: own, ["assets.step=lot"], "assets.step names 'lot', but its columns"),
        (lambda own: own, ["assets.all_or_nothing=zone"], "neither yes nor no"),
        (lambda own: own, ["constraints.upper=0.1"], "both assets and constraints.upper"),
        (lambda own: own.replace("Wind", "Storm"), [], "'zone' has 'Storm', 'Quake', 'Flood'"),
        (lambda own: own.replace("Flood", "Wind."), [], "has 'Wind.' beside 'Wind'"),
        (lambda own: own.assign(zone=own.zone.mask(own.index == 3)), [], "column 'zone' is empty"),
        (lambda own: own.assign(offered=100 * own.offered), [], "write 15% as 0.15"),
        (lambda own: own.replace(0.0, "#N/A"), ["assets.previous=expiring"], "has no number"),
        (lambda own: own, ["assets.previous=expiring", "dataset.exclude=T0"], "is held today"),
        (lambda own: own, ["constraints.bounds={T0: [0, 1]}"], "and constraints.bounds"),
    ],
)
def test_a_mistake_in_the_assets_is_named(experiment, desk, change, words, said):
    desk.treaties = change(desk.treaties)
    assert said in desk.run(experiment, *words, code=2)
