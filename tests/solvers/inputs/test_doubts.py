"""Terms in another unit and stale prices are refused until accepted, and sound ones pass."""

import numpy as np
import pytest

from solvers import (
    Equal,
    Outcome,
    ProblemError,
    ProblemWarning,
    VaR,
    maximize_return,
    minimize_var,
    optimize,
)
from tests.markets import market

PERCENT = market(20, 250, 5, mean=0.2)
FRACTIONS, INDEX = PERCENT / 100, PERCENT @ [0.5, 0.3, 0.2, 0, 0]


def solved(returns, **options):
    return (maximize_return if "max_var" in options else minimize_var)(returns, 0.01, **options)


@pytest.mark.parametrize(
    ("term", "percent"),
    [
        ("relative_to", INDEX),
        ("costs", 0.1),
        ("min_return", 0.04),
        ("max_var", 2.5),
        ("expected_returns", PERCENT.mean()),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_term_in_the_other_unit_is_refused(term, percent):
    for returns, right, wrong in (
        (PERCENT, percent, percent / 100),
        (FRACTIONS, percent / 100, percent),
    ):
        assert solved(returns, **{term: right}).status == "certified"
        cause = f"{term} .* unit of the returns"
        if (term, returns is PERCENT) in (("min_return", False), ("max_var", True)):
            with pytest.warns(ProblemWarning, match=cause):  # nothing is certified
                assert solved(returns, **{term: wrong}).status == "infeasible"
            continue
        with pytest.raises(ProblemError, match=cause):
            solved(returns, **{term: wrong})
        assert solved(returns, **{term: wrong}, accept="unit").status in ("certified", "infeasible")


def test_so_is_the_cost_of_one_asset():
    with pytest.raises(ProblemError, match="costs is"):
        solved(FRACTIONS, costs={"A": 0.1})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("index", [0.01, 0.01 + INDEX / 1e4, INDEX / 8])
def test_a_hurdle_or_a_calm_index_passes(index):
    assert solved(PERCENT.assign(cash=0.0), relative_to=index, upper=0.3).status == "certified"


@pytest.mark.filterwarnings("error")
def test_a_stale_price_is_refused_and_a_book_that_seldom_loses_is_not():
    returns = PERCENT.assign(B=PERCENT.B[:200]).fillna(0)
    for table, name in ((returns, "B"), (returns.to_numpy(), "1")):
        with pytest.raises(ProblemError, match=f"'{name}' for 50 rows"):
            solved(table)
    with pytest.warns(ProblemWarning, match="'B' for 22 rows"):
        solved(PERCENT.assign(B=PERCENT.B[:228]).fillna(0))
    assert solved(returns.where(returns < -1, 0).to_numpy()).status == "certified"


def test_quiet_years_at_the_end_are_no_stale_prices():
    years = np.vstack([-np.random.default_rng(0).pareto(2, (60, 3)), np.zeros((140, 3))])
    assert solved(years).status == "certified"


def test_the_only_event_may_lose_as_much_as_its_label():
    assert VaR([[-1.0, 0.0]], 0.1, worst_of=[0], scenario_count=3)([1, 1]) == 1


def test_events_that_spare_an_asset_are_no_stale_prices():
    events = PERCENT.assign(B=PERCENT.B[:200]).fillna(0)
    assert optimize(minimize=VaR(events, 0.1, worst_of=np.arange(250) // 5)).status == "certified"


@pytest.mark.parametrize("rows", [0, 0.5, np.inf, "month", None])
def test_a_holding_period_is_a_number_of_rows(rows):
    with pytest.raises(ProblemError, match="holding_period"):
        solved(PERCENT, costs=0.1, holding_period=rows)


def test_a_method_that_does_not_name_the_holding_period_is_given_none_that_matters():
    class Older:
        takes = frozenset({"costs"})

        def solve(self, problem, budget):
            weights = Equal().solve(problem, budget).weights
            return Outcome(weights, -problem.quantile(weights))

    terms = {"costs": 0.1, "min_return": -0.2, "method": Older()}
    assert solved(PERCENT, **terms).status == "certified"
    with pytest.raises(ProblemError, match="cannot take holding_period"):
        solved(PERCENT, holding_period=21, **terms)
    assert solved(PERCENT, holding_period=21, **terms | {"min_return": None}).status == "certified"
