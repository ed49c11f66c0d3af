"""Each asset's part of the VaR, against the closed form for normal returns."""

import numpy as np
import pytest
from scipy.stats import norm

from solvers.model.contributions import contributions
from tests.solvers.any_unit import minimize_var
from tests.solvers.mandate.cases import random_mandate
from tests.solvers.problems import problem_from

MEANS, ALPHA = np.array([0.1, 0.0, 0.3, 0.05]), 0.02
ROOT = np.array([[1, 0, 0, 0], [0.8, 1.5, 0, 0], [1, -0.5, 2, 0], [0.7, 0.3, 0.4, 0.3]])
WEIGHTS = np.array([0.7, -0.3, 0.6])


def sample(rows=200_000, spread=1.0):
    shocks = spread * np.random.default_rng(0).normal(size=(rows, 4))
    return MEANS + shocks @ ROOT.T, shocks


def parts(returns, weights=WEIGHTS, alpha=ALPHA, **options):
    fixed = {"lower": weights, "upper": weights, "total_weight": None}
    result = minimize_var(returns, alpha, method="equal", **fixed, **options)
    assert result.contributions.sum() == pytest.approx(result.value_at_risk, rel=1e-12)
    return result.contributions


def closed_form(mixing):
    """Where each asset's part of the outcome is its row of `mixing` times the four returns."""
    covariances = mixing @ ROOT @ ROOT.T @ mixing.sum(axis=0)
    return -mixing @ MEANS + norm.ppf(1 - ALPHA) * covariances / np.sqrt(covariances.sum())


PLAIN = np.column_stack([np.diag(WEIGHTS), np.zeros(3)])


def test_normal_returns():
    assert parts(sample()[0][:, :3]) == pytest.approx(closed_form(PLAIN), abs=0.025)


def test_probabilities_that_undo_a_wider_sampling():
    returns, shocks = sample(spread=1.3)
    odds = np.exp(-0.5 * (shocks**2).sum(axis=1) * (1 - 1.3**-2))
    found = parts(returns[:, :3], probabilities=odds / odds.sum())
    assert found == pytest.approx(closed_form(PLAIN), abs=0.025)


def test_an_index_and_costs():
    returns, previous, costs = sample()[0], np.array([0.7, 0.3, 0]), np.array([5, 0.2, 0.5])
    terms = {"relative_to": returns[:, 3], "previous": previous, "costs": costs}
    found = contributions(problem_from(returns[:, :3], ALPHA, **terms), WEIGHTS)
    right = closed_form(np.diag([*WEIGHTS, -1])) + np.array([0, 0.12, 0.3, 0])
    assert [*found.parts, found.index_part] == pytest.approx(right, abs=0.025)


def test_it_is_steadier_than_the_one_scenario_at_the_var():
    errors = []
    for returns in np.split(sample(50_000)[0][:, :3], 50):
        one = -(returns * WEIGHTS)[np.argsort(returns @ WEIGHTS)[20]]
        errors.append([np.abs(own - closed_form(PLAIN)).sum() for own in (parts(returns), one)])
    ours, one_scenario = np.mean(errors, axis=0)
    assert ours < one_scenario / 3


@pytest.mark.parametrize("rows", [1000, 10_000])
def test_a_catastrophe_beyond_the_var_has_no_part_in_it(rows):
    random = np.random.default_rng(0)
    quake = np.where(np.arange(rows) % 400 == 0, random.uniform(20, 60, rows), 0)
    losses = np.column_stack([quake, random.lognormal(-1, 0.7, rows), random.gamma(20, 0.04, rows)])
    found = parts(-losses, np.ones(3), 0.005)
    assert found[0] == 0 and found.sum() < 20


@pytest.mark.parametrize("seed", range(20))
def test_a_book_that_never_gains_is_never_a_hedge(seed):
    random = np.random.default_rng(seed)
    losses = random.lognormal(0, 1, (300, 6)) * (random.random((300, 6)) < [*[0.03] * 5, 1])
    assert parts(-losses, np.ones(6), 0.003).min() >= 0


def test_two_standard_errors_cover_the_truth_about_19_times_in_20():
    covered, means = [], -PLAIN @ MEANS
    slopes = (closed_form(PLAIN) - means) / (closed_form(PLAIN) - means).sum()
    for returns in np.split(sample()[0][:, :3], 200):
        problem = problem_from(returns, ALPHA, lower=-1)
        found, errors, *_ = contributions(problem, WEIGHTS)
        covered.append(abs(found - means - slopes * (found - means).sum()) < 2 * errors)
    assert 0.9 < np.mean(covered) < 0.99


def catastrophes(seed, rows):
    random = np.random.default_rng(seed)
    quake = (random.random(rows) < 0.005) * random.lognormal(6, 1, rows)
    return np.column_stack([quake, random.lognormal(3.5, 1, rows), random.gamma(20, 5, rows)])


def test_a_rare_book_without_a_loss_near_the_var_still_gets_a_margin():
    many, covered = catastrophes(0, 2_000_000), []
    many = many[many.sum(axis=1) > 250]
    for seed in range(1, 101):
        problem = problem_from(-catastrophes(seed, 1000), 0.005)
        found, errors, *_ = contributions(problem, np.ones(3))
        truth = many[abs(many.sum(axis=1) / found.sum() - 1) < 0.03].mean(axis=0)
        covered.append(abs(found - truth)[0] < 2 * errors[0])
    assert np.mean(covered) > 0.85


def test_one_likely_scenario_at_the_var_does_not_pass_for_certainty():
    returns, odds = sample(1000)[0][:, :3], np.ones(1000)
    odds[np.argsort(returns @ WEIGHTS)[5]] = 60
    problem = problem_from(returns, ALPHA, probabilities=odds / odds.sum())
    assert contributions(problem, WEIGHTS).standard_errors.min() > 0.05


def test_in_a_short_table_of_events_the_one_at_the_var_has_it_all():
    losses, chances = np.diag([0, 1e4, 1e5, 1e6])[:, 1:], [0.9, 0.09, 0.008, 0.002]
    found = parts(-losses, np.ones(3), 0.005, probabilities=chances)
    assert found == pytest.approx([0, 1e5, 0], abs=1e3)


def test_the_order_of_tied_scenarios_does_not_matter():
    returns = sample(500)[0][:, :3].round()
    assert parts(returns[::-1]) == pytest.approx(parts(returns))


@pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")
@pytest.mark.parametrize("seed", range(32, 56))
def test_they_add_up_under_any_mandate(seed):
    case, _ = random_mandate(seed)
    result = minimize_var(case.returns, float(case.alpha), **case.options)
    problem = problem_from(case.returns, float(case.alpha), accept="unit", **case.options)
    of_index = contributions(problem, result.weights).index_part or 0
    assert result.contributions.sum() + of_index == pytest.approx(result.value_at_risk, abs=1e-12)
    untouched = (result.weights == 0) & (case.options.get("previous", 0 * result.weights) == 0)
    assert not result.contributions[untouched].any()
