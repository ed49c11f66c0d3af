"""`optimize` beside the short calls, its results, and the expert's method."""

import sys
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import brentq, linprog

from solvers import (
    Cost,
    CVaR,
    Mean,
    Outcome,
    ProblemError,
    VaR,
    audit_certificate,
    maximize_return,
    minimize_var,
    optimize,
    verify_certificate,
)
from solvers.constraints.keywords import KEYWORDS
from solvers.constraints.rows import RowLimit
from solvers.model.terms import EVERYTHING
from solvers.solving.judging import FalseClaim
from tests.support import REAL_DATA, ROOT, needs_real_data

RANDOM = np.random.default_rng(0)
GAINS = RANDOM.standard_t(4, (60, 5)) + RANDOM.normal(size=(60, 1))
GAINS += np.linspace(0.1, 0.5, 5) - GAINS.mean(axis=0)
STRESS = 2 * RANDOM.standard_t(4, (30, 5))
FREE = {"total_weight": None, "gap": 1e-6}


def test_the_short_calls_are_cases_of_it(tmp_path):
    held, path = np.full(5, 0.2), tmp_path / "proof.npz"
    var, mean = VaR(GAINS, 0.1) + Cost(0.1, held), Mean(GAINS) - Cost(0.1, held)
    terms = {"costs": 0.1, "previous": held}
    short = minimize_var(GAINS, 0.1, 0.3, **terms)
    long = optimize(minimize=var, subject_to=[mean >= 0.3], certificate=path)
    assert (long.objective, long.bound, long.cost) == (short.value_at_risk, short.bound, short.cost)
    assert audit_certificate(path, GAINS, 0.1, 0.3, **terms).bound == long.bound
    short = maximize_return(GAINS, 0.1, 1.2, **terms)
    long = optimize(maximize=mean, subject_to=[var <= 1.2], method="tight")
    assert (long.objective, long.bound) == (short.expected_return, short.bound)
    assert long.limits[0][1:] == short.limits[0][1:]


@pytest.mark.parametrize("method", ["tight", "alg12", "milp"])
def test_a_turned_sign_turns_the_objective_the_bound_and_the_trace(method):
    loss = optimize(minimize=VaR(GAINS, 0.05), method=method)
    gain = optimize(maximize=-VaR(sparse.csr_array(GAINS), 0.05), method=method)
    assert (gain.objective, gain.bound) == pytest.approx((-loss.objective, -loss.bound))
    assert gain.trace[-1][1:] == (gain.objective, gain.bound)
    assert gain.value_at_risk == pytest.approx(loss.objective)


def test_a_price_that_is_capped_is_no_expected_return():
    prices = np.arange(5.0)
    result = optimize(minimize=VaR(GAINS, 0.1), subject_to=[Mean(prices) <= 1], method="tight")
    assert result.limits[0].value == pytest.approx(prices @ result.weights)
    assert result.limits[0].value <= 1 + 1e-9 and result.expected_return is None


@pytest.mark.parametrize("scale", [1, 3e6])
def test_a_price_is_what_solving_again_gains(scale):
    def best(caps):
        risks = VaR(GAINS / scale, 0.05), CVaR(STRESS / scale, 0.2), Mean(np.ones(5) / scale)
        limits = [risk <= cap for risk, cap in zip(risks, caps, strict=True)]
        return optimize(maximize=Mean(GAINS / scale), subject_to=limits, upper=scale, **FREE)

    caps = np.array([2.0, 2.2, 9.0])
    base = best(caps)
    gains = [(best(caps + 1e-3 * one).objective - base.objective) / 1e-3 for one in np.eye(3)]
    assert [limit.price for limit in base.limits] == pytest.approx(gains, abs=1e-3)
    assert min(gains[:2]) > 0.01


def test_limits_that_conflict_are_named_with_what_can_be_met():
    limits = [CVaR(STRESS, 0.2) <= 99, Mean(GAINS) >= 0.45, VaR(GAINS, 0.1, name="daily") <= 0.7]
    result = optimize(minimize=Cost(0.1), subject_to=limits)
    assert (result.status, result.weights) == ("infeasible", None)
    assert result.message.startswith("limit 2 (mean >= 0.45) and limit 3 (daily <= 0.7) cannot be")
    lowest = float(result.message.rpartition(" is ")[2][:-1])
    assert lowest == pytest.approx(minimize_var(GAINS, 0.1, 0.45, gap=0).value_at_risk, rel=0.01)


@pytest.mark.parametrize("method", [None, "milp_strong", "highs_strong", "cvar"])
def test_the_result_is_no_worse_than_the_start(method):
    problem = {
        "maximize": Mean(GAINS),
        "subject_to": [VaR(GAINS, 0.1) <= 1.5, VaR(STRESS, 0.1) <= 3],
        "total_weight": None,
        "step": 0.1,
    }
    best = optimize(**problem, gap=0)
    again = optimize(**problem, start=best.weights, method=method, time_limit=1e-9)
    assert (again.status, again.objective) == ("time_limit", best.objective)
    assert optimize(**problem, start=best.weights, method=method).objective >= best.objective


def test_tight_begins_from_the_start():
    best = minimize_var(GAINS, 0.1, gap=0)
    assert minimize_var(GAINS, 0.1, start=best.weights, time_limit=1e-9).objective <= best.objective


@pytest.mark.parametrize("method", ["milp", "milp_strong", "highs"])
def test_a_cap_a_hair_under_a_whole_portfolio_does_not_admit_it(method):
    losses = -np.array([[3.0, 7], [900, 900], [1, 1], [2, 1]])
    limit = VaR(losses, 0.25) <= 10 - 2e-4
    result = optimize(maximize=Mean([1, 2]), subject_to=limit, step=1, method=method, **FREE)
    assert (result.status, list(result.weights)) == ("certified", [0, 1])


@pytest.mark.parametrize(
    ("weights", "cause"), [([0.25, 0, 0, 0, 0], "breaks a constraint"), ([0, 0, 0, 0, 1], "above")]
)
def test_no_method_is_believed_about_a_step_or_a_second_limit(weights, cause):
    @dataclass
    class Claims:
        takes = EVERYTHING

        def solve(self, problem, budget):
            return Outcome(np.array(weights))

    limits = [VaR(GAINS, 0.1) <= 99, CVaR(STRESS, 0.1) <= 2]
    with pytest.raises(FalseClaim, match=cause):
        optimize(maximize=Mean(GAINS), subject_to=limits, step=0.5, method=Claims(), **FREE)


def test_cvar_is_as_good_as_an_experts_lps():
    random, (m, n, tail, cap) = np.random.default_rng(1), (600, 25, 12, 6.0)
    losses = random.pareto(2, (m, n)) * (random.random((m, n)) < 0.2)
    profits = losses.mean(axis=0) * random.uniform(1, 2, n)

    def under_cvar(most):
        rows = sparse.bmat(
            [[losses, -np.ones((m, 1)), -sparse.eye(m)], [None, [[1]], np.full((1, m), 1 / tail)]]
        )
        bounds = [(0, 1)] * n + [(0, None)] * (m + 1)
        return linprog([*-profits, *[0] * (m + 1)], rows, [0] * m + [most], bounds=bounds).x[:n]

    x = under_cvar(
        brentq(
            lambda most: np.sort(losses @ under_cvar(most))[-tail - 1] - cap,
            cap,
            4 * cap,
            xtol=0.01,
        )
    )
    kept = losses[np.argsort(losses @ x)[:-tail]]
    experts = -linprog(-profits, kept, np.full(m - tail, cap), bounds=(0, 1)).fun
    ours = maximize_return(
        -losses, 0.02, cap, expected_returns=profits, total_weight=None, method="cvar"
    )
    assert (ours.status, ours.bound) == ("feasible", None) and ours.value_at_risk <= cap + 1e-7
    assert ours.objective >= 0.995 * experts > profits @ x * 0.995


def test_cvar_never_calls_infeasible_what_it_only_failed_to_find():
    lowest = minimize_var(GAINS, 0.2, gap=0).value_at_risk
    assert maximize_return(GAINS, 0.2, lowest + 1e-5, method="cvar").status == "not_found"


def test_a_constraint_of_rows_needs_only_its_reader(monkeypatch):
    class MaxFirst(RowLimit):
        @classmethod
        def read(cls, options, assets):
            if (most := options.get("max_first")) is not None:
                yield cls.checked("max_first", "First weight", np.eye(len(assets))[0], None, most)

    monkeypatch.setitem(KEYWORDS, "max_first", MaxFirst)
    assert minimize_var(GAINS, 0.1).weights[0] > 0.02
    for method in ("tight", "milp", "alg12", "variance"):
        assert minimize_var(GAINS, 0.1, max_first=0.02, method=method).weights[0] <= 0.02 + 1e-7


def test_turnover_is_named_in_few_files():
    files = [path for name in ("solvers", "orchestrator") for path in (ROOT / name).rglob("*.py")]
    assert sum("max_turnover" in path.read_text() for path in files) <= 10


def worst(losses, count):
    return np.sort(losses)[::-1][count]


@pytest.fixture
def desks(monkeypatch):
    monkeypatch.syspath_prepend(REAL_DATA.parent / "trial")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return pytest.importorskip("desks")


@needs_real_data
def test_a_reinsurer(desks):
    book = desks.reinsurance(12, 1000)
    annual, events = (
        sparse.coo_array((-book["loss"], (book[rows], book["treaty"])), (count, 12))
        for rows, count in (("year", 1000), ("event", len(book["event_year"])))
    )
    caps = [book["limits"][name] for name in ("aep100", "tvar100", "oep100")]
    step = book["offered"] * book["all_or_nothing"]
    best = optimize(
        maximize=Mean(book["premium"] - book["expected_loss"]),
        subject_to=[
            VaR(annual, 0.01) <= caps[0],
            CVaR(annual, 0.01) <= caps[1],
            VaR(events, 0.01, worst_of=book["event_year"], scenario_count=1000) <= caps[2],
        ],
        upper=book["offered"],
        total_weight=None,
        min_holding=book["min_line"],
        step=step,
    )
    x, largest = best.weights, np.zeros(1000)
    np.maximum.at(largest, book["event_year"], -events @ x)
    values = [worst(-annual @ x, 10), worst(-annual @ x, slice(10)).mean(), worst(largest, 10)]
    assert best.status == "certified" and (np.array(values) <= np.array(caps) + 1e-6).all()
    assert [limit.value for limit in best.limits] == pytest.approx(values)
    assert ((x == 0) | (x >= np.maximum(book["min_line"], step))).all()


@needs_real_data
def test_a_life_insurer(desks):
    life = desks.solvency(12, 1000)
    assets, owed, bounds = life["returns"], life["liabilities"], {"upper": life["upper"]}
    capital = VaR(assets, 0.005, relative_to=owed) + Mean(assets, relative_to=owed)
    best = optimize(minimize=capital, subject_to=[Mean(assets) >= 0.04], **bounds)
    funds = assets @ best.weights - owed
    assert best.objective == pytest.approx(funds.mean() + worst(-funds, 5))
    centred = minimize_var(
        assets - assets.mean(axis=0),
        0.005,
        0.04,
        expected_returns=assets.mean(axis=0),
        relative_to=owed - owed.mean(),
        **bounds,
    )
    assert best.status == "certified" and best.bound <= centred.objective + 1e-9
    assert centred.bound <= best.objective


@needs_real_data
def test_a_banks_desk(desks):
    desk = desks.bank_hedge(10)
    hedges, book = desk["hedges"][:100], desk["book"][:100]
    cap, most = worst(-book, 1) / 2, desk["max_contracts"]
    limit = VaR(hedges, 0.01, relative_to=-book) <= cap
    options = {"lower": -most, "upper": most, "step": 1, "total_weight": None}
    best = optimize(minimize=Cost(desk["cost"]), subject_to=[limit], **options)
    assert best.status == "certified" and (best.weights == best.weights.round()).all()
    assert best.objective == pytest.approx(desk["cost"] @ np.abs(best.weights))
    assert worst(-book - hedges @ best.weights, 1) <= cap


@pytest.mark.parametrize("method", ["tight", "milp", "highs_strong"])
@pytest.mark.parametrize(("in_mean", "in_var"), [(1, 0), (-0.25, 0), (0, 0.5), (0.3, -0.2)])
def test_a_mean_need_not_be_net_of_what_its_var_is(in_mean, in_var, method, tmp_path):
    mean, var = Mean(GAINS) + in_mean, VaR(GAINS, 0.05, relative_to=in_var or None)
    options = {"method": method, "gap": 1e-4}
    options |= {"certificate": tmp_path / "proof.npz"} if method == "tight" else {}
    safest = minimize_var(GAINS, 0.05, 0.45, gap=0).objective + in_var
    boldest = maximize_return(GAINS, 0.05, 1.8, gap=0).objective + in_mean
    for optimum, problem in (
        (safest, {"minimize": var, "subject_to": mean >= 0.45 + in_mean}),
        (boldest, {"maximize": mean, "subject_to": var <= 1.8 + in_var}),
        (None, {"minimize": var, "subject_to": mean >= 0.51 + in_mean}),
    ):
        result = optimize(**problem, **options)
        assert result.status == ("infeasible" if optimum is None else "certified")
        if optimum is not None:
            assert (result.objective, result.bound) == pytest.approx((optimum, optimum), rel=2e-4)
        assert not result.certificate or verify_certificate(result.certificate)


@pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")
@pytest.mark.parametrize("widest", [1e4, 1e6, 1e8, 1e12])
@pytest.mark.parametrize("method", [None, "milp_strong", "highs_strong"])
@pytest.mark.parametrize("aim", ["cost", "mean", "var"])
def test_bounds_far_wider_than_the_weights_give_no_false_proof(aim, method, widest):
    book = GAINS[:, :3] @ [9, -14, 5] + 3 * GAINS[:, 3]
    hedges = GAINS[:, :3] - GAINS[:, :3].mean(axis=0) + [0.01, 0.02, 0.03]
    risk = VaR(hedges, 0.05, relative_to=-book)
    problem = {
        "cost": {"minimize": Cost([1, 2, 3]), "subject_to": risk <= 12},
        "mean": {"maximize": Mean(hedges), "subject_to": VaR(hedges, 0.05) <= 12},
        "var": {"minimize": risk},
    }[aim] | {"total_weight": None, "time_limit": 20}
    sign = -1 if aim == "mean" else 1
    optimum = sign * optimize(**problem, lower=-50, upper=50, gap=1e-6).objective
    try:
        result = optimize(**problem, lower=-widest, upper=widest, method=method)
    except ProblemError as refusal:
        assert "narrow the bounds" in str(refusal) and widest > 1e6
        return
    assert all(limit.value <= 12 + 1e-3 for limit in result.limits)
    assert result.bound is None or sign * result.bound <= optimum + 1e-3 * abs(optimum)
    if result.status == "certified":
        assert sign * result.objective <= optimum + 0.0102 * abs(optimum)
    else:
        assert "narrow the bounds" in result.message


def test_megawatts_are_not_taken_for_percent():
    best = optimize(maximize=-VaR(GAINS + 9, 0.1), total_weight=100, upper=[40, 60, 80, 120, 9])
    assert best.weights.sum() == pytest.approx(100)
