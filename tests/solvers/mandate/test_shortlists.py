"""The search among a few assets, with which `tight` opens where they are many."""

import numpy as np
import pytest

from solvers import maximize_return, minimize_var
from solvers.tight.method import Tight, Unproved
from solvers.tight.search.opening import Opening

ASSETS = 160
MIX = np.bincount([7, 40, 99, 150], [0.5, 0.3, 0.4, -0.2], ASSETS)


@pytest.fixture
def tracking(monkeypatch):
    """An index that is a mix of four assets, and no search but that among shortlists."""
    monkeypatch.setattr(Opening, "among_all", lambda *_: None)
    random = np.random.default_rng(0)
    returns = random.normal(size=(400, ASSETS)) + random.normal(size=(400, 1))
    mandate = {"relative_to": returns @ MIX, "lower": -0.3, "max_assets": 6}
    return {"returns": returns, "alpha": 0.02, "method": Unproved(Tight()), **mandate}


def test_the_assets_of_an_index_are_found(tracking):
    result = minimize_var(**tracking)
    assert result.weights == pytest.approx(MIX, abs=1e-7)


def test_an_asset_that_must_be_held_is_on_the_list(tracking):
    lower = np.where(np.arange(ASSETS) == 3, 1e-3, -0.3)
    noise = np.random.default_rng(1).normal(0, 0.2, 400)  # gives the other assets larger weights
    tracking["relative_to"] += noise
    result = minimize_var(**tracking | {"lower": lower})
    assert result.weights[3] >= 1e-3
    assert result.value_at_risk < 0.5


def test_the_sale_of_previous_holdings_counts_as_turnover(tracking):
    previous = 0.8 * MIX + np.bincount(range(10, 30), minlength=ASSETS) * 0.01
    result = minimize_var(**tracking, previous=previous, max_turnover=0.45)
    assert np.abs(result.weights - previous).sum() <= 0.45 + 1e-7
    assert result.weights == pytest.approx(MIX, abs=0.02)


def test_a_high_target_stays_within_reach(tracking):
    means = np.bincount(range(100, 150), minlength=ASSETS)  # minimum variance has little of each
    result = minimize_var(**tracking | {"max_assets": 2}, expected_returns=means, min_return=0.5)
    assert result.status == "feasible"  # not the portfolio of last resort
    assert result.expected_return >= 0.5 - 1e-7


def test_under_a_cap_the_mean_is_raised(tracking):
    result = maximize_return(**tracking, max_var=0.5)
    assert result.value_at_risk <= 0.5 + 1e-7
    assert result.expected_return > 0.005  # the index itself has none over the index
