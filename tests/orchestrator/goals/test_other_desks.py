"""A life insurer's capital, a bank's hedge and a buyer's P90, each from one file of keys."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.markets import market
from tests.orchestrator.goals.desks import (
    certificate,
    cvar,
    page,
    run_file,
    sheet,
    table,
    var,
    weights,
)


def solved_and_audited(experiment, config):
    text = run_file(experiment, config, "certificates=true")
    assert "Accepted, as a proof" in run_file(experiment, config, f"audit={certificate()}")
    return text


@pytest.fixture
def insurer():
    returns = market(0, 400, 5, volatility=0.05).reset_index(drop=True) + np.arange(5) / 100
    returns = returns.rename(columns={"E": "Owed"})
    returns.to_csv("returns.csv", index=False)
    classes = {"class": [*"ABCD"], "most": 0.6, "illiquid": ["no", "no", "yes", "yes"]}
    pd.DataFrame(classes).to_excel("classes.xlsx", index=False)
    return returns, {
        "dataset": {"path": "returns.csv", "unit": "fraction"},
        "assets": {"path": "classes.xlsx", "upper": "most"},
        "objective": {"minimize": {"var": 0.02, "from_mean": True, "relative_to": "Owed"}},
        "limits": [
            {"of": "mean", "min": 0.056},
            {"of": "weight", "where": {"illiquid": True}, "max": 0.6},
        ],
    }


def test_capital_is_the_var_from_the_mean(experiment, insurer):
    returns, config = insurer
    solved_and_audited(experiment, config)
    earned = returns[[*"ABCD"]] @ weights()
    losses = returns.Owed - earned
    assert experiment.rows().objective_value[0] == pytest.approx(var(losses, 0.02) - losses.mean())
    assert list(table("limits").value) == pytest.approx([earned.mean(), weights()[2:].sum()])


def test_a_class_is_bought_only_above_its_break_even_mean(experiment, insurer):
    returns, config = insurer
    config["objective"] = {"minimize": {"cvar": 0.05, "relative_to": "Owed"}}
    config["limits"][0]["min"] = 0.045

    def solved_with_mean(mean):
        returns.assign(B=returns.B - returns.B.mean() + mean).to_csv("returns.csv", index=False)
        run_file(experiment, config, "gap=0")
        return weights()[1]

    assert solved_with_mean(-0.05) == 0
    break_even = table("margins").set_index("asset").break_even["B"]
    assert solved_with_mean(break_even - 1e-4) == 0 < solved_with_mean(break_even + 1e-4)


@pytest.fixture
def bank():
    tables = {}
    for name, seed, size in (("pnl", 1, 1000), ("stressed", 2, 2000)):
        hedges = market(seed, 200, 4, volatility=size, mean=0).round(2)
        book = hedges @ [30, -20, 10, 0] + market(seed + 9, 200, 1, 3 * size).A
        tables[name] = hedges.assign(book=book.round(2))
    tables["pnl"].to_csv("pnl.csv")
    tables["stressed"].iloc[:, ::-1].to_csv("stressed.csv")
    terms = pd.DataFrame({"name": [*"ABCD"], "spread": [5, 6, 7, 90], "most": 40})
    terms.to_csv("hedges.csv", index=False)
    return (
        tables,
        terms,
        {
            "dataset": {"path": "pnl.csv", "unit": "money"},
            "plus": "book",
            "assets": {"path": "hedges.csv", "costs": "spread", "lower": "-most", "upper": "most"},
            "constraints": {"total_weight": None, "step": 1},
            "objective": {"minimize": "cost"},
            "limits": [
                {"cvar": 0.025, "max": 30_000},
                {"var": 0.02, "dataset": {"path": "stressed.csv"}, "max": 45_000},
            ],
        },
    )


def test_the_cheapest_hedge_in_whole_contracts(experiment, bank):
    tables, terms, config = bank
    solved_and_audited(experiment, config)
    contracts, compared = weights(), table("comparison").set_index("portfolio")
    assert contracts.any() and list(contracts) == list(contracts.round())
    for name, held in (("This portfolio", contracts), ("book alone", 0 * contracts)):
        usual, stressed = (-own @ [*held, 1] for own in tables.values())
        right = terms.spread @ np.abs(held), cvar(usual, 0.025), var(stressed, 0.02)
        assert list(compared.loc[name].iloc[-3:]) == pytest.approx(right)
    assert {own["worst_asset"] for own in sheet()["worst"]} >= {"book"}
    assert f"<td>{contracts.min():.0f}</td>" in page()


def test_a_hedge_is_traded_only_under_its_break_even_cost(experiment, bank):
    _, terms, config = bank
    del config["constraints"]["step"], config["limits"][1]
    run_file(experiment, config, "gap=0")
    break_even = table("margins").set_index("asset").break_even["D"]
    for share, is_traded in ((1.01, False), (0.99, True)):
        terms.assign(spread=[5, 6, 7, share * break_even]).to_csv("hedges.csv", index=False)
        run_file(experiment, config, "gap=0")
        assert (abs(weights()[3]) > 1e-9) == is_traded


def test_another_period_of_the_same_file(experiment, bank):
    tables, _, config = bank
    config["limits"][1] = {"var": 0.05, "dataset": {"end": "2021-03-31"}, "max": 15_000}
    run_file(experiment, config)
    losses = -tables["pnl"][:"2021-03-31"] @ [*weights(), 1]
    assert table("limits").value[1] == pytest.approx(var(losses, 0.05))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda own: own.drop(columns="C"), "pnl.csv has 'C', which stressed.csv lacks"),
        (lambda own: own.assign(Z=own.A[::-1].values), "stressed.csv has 'Z', which pnl.csv lacks"),
        (lambda own: own.drop(columns="book"), "in limit 2, plus names 'book'"),
        (lambda own: own.assign(B=own.B.mask(own.B > 3000)), "in limit 2, dataset: {path"),
    ],
)
def test_the_second_file_must_fit_the_first(experiment, bank, change, said):
    tables, _, config = bank
    change(tables["stressed"]).to_csv("stressed.csv")
    assert said in run_file(experiment, config, code=2)


def test_costs_must_count_somewhere(experiment, bank):
    tables, terms, config = bank
    config |= {"objective": {"minimize": {"var": 0.02}}, "limits": []}
    assert "the costs count nowhere" in run_file(experiment, config, code=2)
    run_file(experiment, config, "objective.minimize.with_costs=true")
    right = var(-tables["pnl"] @ [*weights(), 1], 0.02) + terms.spread @ np.abs(weights())
    assert experiment.rows().objective_value[0] == pytest.approx(right)


def test_a_p90_is_a_level_that_is_reached(experiment):
    output = market(3, 200, 4, volatility=300, mean=2800).reset_index(drop=True).round(1)
    output.to_csv("output.csv", index=False)
    pd.DataFrame({"site": [*"ABCD"], "mw": 60, "price": [40, 45, 50, 55]}).to_csv("sites.csv")
    config = {
        "dataset": {"path": "output.csv", "kind": "returns"},
        "assets": {"path": "sites.csv", "upper": "mw"},
        "constraints": {"total_weight": 100},
        "objective": {"minimize": {"var": 0.1}},
        "limits": [{"var": 0.01, "max": -200_000}, {"of": "price", "max": 4600}],
    }
    text = solved_and_audited(experiment, config)
    reached = np.sort(output @ weights())
    assert f"P90: {reached[20]:,.2f}" in text and "highest P90" in page()
    assert tuple(table("limits").iloc[0, :4]) == ("P99", "at least", pytest.approx(reached[2]), 2e5)
    shown = re.sub(r"<style>.*</style>|<[^>]*>", " ", page(), flags=re.S)
    assert not re.search(r"\b[Ll]os(s|ses|es)\b.{0,9}\d|[ (]-\d{3},\d", shown)
