"""The methods that prove nothing, and the forecast."""

from itertools import combinations

import numpy as np
import pytest

from solvers import Budget, Outcome, ProblemError, Resampled, Tight
from solvers.resampling.folds import cross_validate
from solvers.resampling.forecast import forecasts
from tests.solvers.any_unit import minimize_var
from tests.solvers.mandate.test_optima import check_lowest_var, with_target
from tests.solvers.tight.helpers import problem_of

RANDOM = np.random.default_rng(0)
RETURNS = RANDOM.standard_t(5, (120, 6)) + RANDOM.normal(size=(120, 1))


def lowest_variance(covariance):
    weights = np.linalg.solve(covariance, np.ones(len(covariance)))
    return weights / weights.sum()


@pytest.mark.parametrize("unit", [1e-4, 100])
def test_minimum_variance_has_its_closed_form(unit):
    odds, index = np.arange(120) / np.arange(120).sum(), RETURNS[:, 0] / 2
    options = {"lower": -5, "upper": 5, "probabilities": odds, "relative_to": unit * index}
    expected = lowest_variance(np.cov((RETURNS - index[:, None]).T, aweights=odds))
    result = minimize_var(unit * RETURNS, method="variance", **options)
    assert result.weights == pytest.approx(expected, abs=1e-7)
    assert (result.status, result.bound) == ("feasible", None)


@pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")
@pytest.mark.parametrize("size", [1e3, 1.5e6, 1e12])
def test_minimum_variance_beside_a_far_larger_asset_or_index(size):
    sizes, shorts = np.array([1, 1, 1, 1, 1, size]), {"method": "variance", "lower": -5, "upper": 5}
    solved = np.linalg.solve(np.cov(RETURNS.T), 1 / sizes) / sizes
    weights = minimize_var(RETURNS * sizes, **shorts).weights
    assert weights * sizes == pytest.approx(solved / solved.sum() * sizes, abs=1e-4)

    index = size * np.sin(np.arange(120))
    weights = minimize_var(RETURNS + index[:, None], relative_to=index, **shorts).weights
    assert weights == pytest.approx(lowest_variance(np.cov(RETURNS.T)), abs=1e-4)


@pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")
@pytest.mark.parametrize("size", [1e6, 1e9, 1e12])
def test_a_far_larger_asset_is_no_hedge_unless_it_may_be_sold_short(size):
    small = RETURNS[:, :3]
    large = size * (small.sum(axis=1, keepdims=True) + RETURNS[:, 3:5])
    returns = np.hstack([small, large])
    weights = minimize_var(returns, method="variance").weights
    best = np.std(small @ lowest_variance(np.cov(small.T)))
    assert np.std(returns @ weights) == pytest.approx(best, rel=1e-5)


@pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")
def test_variance_chooses_holdings_beside_a_far_larger_asset_or_refuses():
    pairs = [RETURNS[:, chosen] for chosen in combinations(range(5), 2)]
    best = min(np.std(own @ lowest_variance(np.cov(own.T))) for own in pairs)
    options = {"method": "variance", "max_assets": 2, "gap": 1e-4}
    for size in (1e3, 1e5, 1.5e6):
        returns = RETURNS * [1, 1, 1, 1, 1, size]
        weights = minimize_var(returns, **options).weights
        assert np.std(returns @ weights) == pytest.approx(best, rel=1e-4)
    with pytest.raises(ProblemError, match="in one unit"):
        minimize_var(RETURNS * [1, 1, 1, 1, 1, 1e12], **options)
    with_cash = RETURNS * [1, 1, 1, 1, 1, 1e-12]
    assert minimize_var(with_cash, **options).weights[-1] == pytest.approx(1)


def test_variance_and_cvar_choose_the_best_holdings():
    risks = {"variance": np.var, "cvar": lambda outcomes: -np.sort(outcomes)[:6].mean()}
    for method, risk in risks.items():
        subsets = [RETURNS[:, chosen] for chosen in combinations(range(6), 3)]
        best = min(risk(own @ minimize_var(own, 0.05, method=method).weights) for own in subsets)
        weights = minimize_var(RETURNS, 0.05, method=method, max_assets=3, gap=1e-4).weights
        assert risk(RETURNS @ weights) == pytest.approx(best, rel=1e-4)


def test_cvar_counts_a_likelier_scenario_as_a_repeated_one():
    counts = RANDOM.integers(0, 4, 120)
    weighted = minimize_var(RETURNS, 0.05, method="cvar", probabilities=counts / counts.sum())
    repeated = minimize_var(np.repeat(RETURNS, counts, axis=0), 0.05, method="cvar")
    assert weighted.weights == pytest.approx(repeated.weights, abs=1e-7)


def test_equal_weights_or_the_nearest():
    assert list(minimize_var(RETURNS, method="equal", total_weight=0.75).weights) == [0.125] * 6
    nearest = minimize_var(RETURNS, method="equal", bounds={0: (0.5, 1)}).weights
    assert nearest == pytest.approx([0.5] + [0.1] * 5)


@pytest.mark.parametrize("seed", range(96))
@pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")
def test_they_meet_any_mandate_that_they_take(seed):
    convex = not {"max_assets", "min_holding"} & set(with_target(seed)[0].options)
    for method in ["variance"] + ["equal", "resampled"] * convex:
        assert check_lowest_var(seed, method=method).status in ("feasible", "infeasible"), method


def test_resampled_is_the_mean_of_tights_portfolios_on_its_samples():
    random = np.random.default_rng(7)
    samples = [RETURNS[np.sort(random.choice(120, 120))] for _ in range(4)]
    expected = np.mean([minimize_var(sample, 0.05).weights for sample in samples], axis=0)
    result = minimize_var(RETURNS, 0.05, method=Resampled(samples=4, seed=7, proofs=True))
    assert result.weights == pytest.approx(expected)
    assert (result.status, result.bound, "proves nothing" in result.message) == (
        "feasible",
        None,
        True,
    )
    assert minimize_var(RETURNS, 0.05, method="resampled", time_limit=1e-6).status == "time_limit"
    with pytest.raises(ProblemError, match="samples must be"):
        Resampled(samples=0)


def test_a_fold_is_judged_by_a_fit_that_saw_neither_its_rows_nor_their_means():
    class HighestMean:
        def solve(self, problem, budget):
            assert problem.scenarios == 80
            return Outcome(np.eye(6)[problem.means.argmax()])

    outcomes = cross_validate(problem_of(RETURNS), HighestMean(), 3, Budget()).outcomes
    for fold in np.split(np.arange(120), 3):
        chosen = np.delete(RETURNS, fold, axis=0).mean(axis=0).argmax()
        assert list(outcomes[fold]) == list(RETURNS[fold, chosen])


@pytest.mark.parametrize("level", [{"min_return": RETURNS.mean(axis=0).max()}, {"max_var": 0.0}])
def test_a_level_that_a_fold_puts_out_of_reach_still_gives_outcomes(level):
    outcomes, timed_out = cross_validate(problem_of(RETURNS, **level), Tight(), 4, Budget())
    assert outcomes.all() and not timed_out


def test_the_forecast_is_breached_at_the_right_rate_even_in_short_samples():
    rows = np.random.default_rng(0).standard_t(4, (20_000, 40))
    breaches = [row[-1] < -forecasts(row[:-1], row[:0], 0.05, None)[0] for row in rows]
    assert np.mean(breaches) == pytest.approx(0.05, abs=0.005)


def test_a_scaled_forecast_follows_the_volatility():
    calm = np.random.default_rng(0).normal(size=600)
    path = forecasts(calm[:500], 4 * calm[500:], 0.05, 10)
    assert (len(path), path[60:].mean()) == (101, pytest.approx(4 * 1.645, rel=0.2))
    assert list(forecasts(np.full(50, -2.0), np.zeros(1), 0.05, 10)) == [2, 2]
