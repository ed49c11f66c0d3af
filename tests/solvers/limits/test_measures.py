"""What measures are worth, how they combine, and what is refused."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from solvers import Cost, CVaR, Group, Mean, ProblemError, ProblemWarning, VaR, optimize

GAINS = pd.DataFrame(np.random.default_rng(0).normal(0.1, 1, (40, 3)), columns=list("ABC"))
EVENTS = -np.array([[5.0], [1], [3], [2], [-4]])
YEARS = np.array([2, 2, 0, 5, 7])
RISK, MEAN = VaR(GAINS, 0.1), Mean(GAINS)


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array, sparse.coo_matrix, pd.DataFrame])
def test_a_scenario_loses_as_its_worst_row_and_one_without_rows_nothing(kind):
    # The years lose 5, 3, 2, six times 0, and -4.
    options = {"worst_of": YEARS, "scenario_count": 10}
    assert [VaR(kind(EVENTS), k / 10, **options)([1]) for k in range(4)] == [5, 3, 2, 0]
    assert CVaR(kind(EVENTS), 0.25, **options)([2]) == pytest.approx(2 * (5 + 3 + 1) / 2.5)
    assert VaR(kind(EVENTS), 0.25, worst_of=YEARS)([1]) == 3
    assert VaR(kind(EVENTS), 0.3, scenario_count=10)([1]) == 1


@pytest.mark.parametrize(
    "probabilities",
    [
        {2: 0.05, 0: 0.1, 5: 0.2, 7: 0.1},
        pd.Series([0.1, 0.2, 0.05, 0.1], [7, 5, 2, 0]),
        [0.05, 0.05, 0.1, 0.2, 0.1],
        [0.1, 0.15, 0.05, 0.1, 0.1, 0.2, 0.2, 0.1],
    ],
)
def test_probabilities_go_by_label_by_row_or_by_number(probabilities):
    options = {"worst_of": YEARS, "scenario_count": 8, "probabilities": probabilities}
    assert [VaR(EVENTS, alpha, **options)([1]) for alpha in (0.04, 0.14, 0.15, 0.35)] == [
        5,
        3,
        2,
        0,
    ]


def test_a_column_or_the_index_can_name_the_scenario():
    table = pd.DataFrame({"A": EVENTS[:, 0], "year": [f"y{year}" for year in YEARS]})
    for own in (table, table.set_index("year")):
        assert VaR(own, 0.25, worst_of="year")({"A": 1}) == 3


def test_a_sum_is_worth_its_terms():
    x, index = np.array([0.5, -0.2, 0.7]), GAINS.A.to_numpy() / 2
    net = GAINS.to_numpy() @ x - index
    total = VaR(GAINS, 0.1, relative_to=index) + Mean(GAINS, relative_to=index) - 3
    total += Cost({"B": 2, "C": 1}, previous=[0, 0.3, 1]) - Mean([1, 2, 3], relative_to=0.5)
    assert total(x) == pytest.approx(-np.sort(net)[4] + net.mean() - 3 + 1.3 - (2.2 - 0.5))


def test_frames_are_matched_by_name():
    stress = 2 * GAINS[:25]

    def best(other, means):
        limits = [RISK <= 0.9, CVaR(other, 0.2) <= 1.5]
        return optimize(maximize=Mean(means), subject_to=limits, total_weight=None, gap=1e-6)

    plain, shuffled = best(stress, [1, 2, 3]), best(stress[[*"CAB"]], {"B": 2, "C": 3, "A": 1})
    assert shuffled.asset_names == tuple("ABC")
    assert shuffled.weights == pytest.approx(plain.weights) and plain.weights.any()
    assert pickle.loads(pickle.dumps(plain)).limits == plain.limits


def test_a_series_gives_names_to_a_sparse_table():
    limit = CVaR(sparse.csr_array(GAINS), 0.1) <= 9
    result = optimize(
        maximize=Mean(pd.Series({"x": 1, "y": 3, "z": 2})), subject_to=limit, upper={"y": 0.25}
    )
    assert (result.asset_names, list(result.weights)) == (tuple("xyz"), [0, 0.25, 0.75])


def test_a_level_may_stand_on_either_side():
    for limit in (np.float64(0.8) >= RISK, -RISK >= -0.8, RISK - 0.8 <= Mean([0, 0, 0])):  # noqa: SIM300
        best = optimize(maximize=MEAN, subject_to=[limit], total_weight=None, upper=9)
        assert RISK(best.weights) == pytest.approx(0.8)


def solved(**options):
    return optimize(**{"minimize": RISK} | options)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: optimize(maximize=RISK), "VaR at 10% cannot be maximised"),
        (lambda: optimize(minimize=MEAN - Cost(1)), "cost cannot be maximised"),
        (lambda: CVaR(GAINS, 0.1, name="tail") >= 1, "tail cannot be given a floor"),
        (lambda: MEAN <= RISK, "cannot be given a floor"),
        (lambda: RISK + CVaR(GAINS, 0.05), "has VaR at 10% and CVaR at 5%"),
        (lambda: RISK < 1, "written with <= or >="),
        (lambda: 2 * RISK, "scale its table"),
        (lambda: 0 <= MEAN <= 1, "each side as a limit of its own"),
        (lambda: np.nan >= RISK, "must be a finite number"),
        (lambda: optimize(), "give one of minimize and maximize"),
        (lambda: solved(maximize=MEAN), "give one of minimize and maximize"),
        (lambda: solved(subject_to=[MEAN == 1]), "limit 1 of subject_to must compare"),
        (lambda: solved(subject_to=[Group(["A"], 0.1)]), "are keyword arguments"),
        (lambda: solved(costs=0.1), "add Cost(costs, previous)"),
        (lambda: solved(subject_to=[VaR(GAINS[["A", "B"]], 0.1) <= 1]), "lacks 'C'"),
        (lambda: solved(subject_to=[Mean(GAINS.assign(D=GAINS.A)) >= 0]), "alone has 'D'"),
        (lambda: solved(subject_to=[VaR(np.eye(4), 0.1) <= 1]), "has 4, not 3"),
        (lambda: solved(subject_to=[Mean([1, 2]) >= 1]), "mean has 2 values for 3 assets"),
        (lambda: solved(subject_to=[VaR(100 + GAINS.cumsum(), 0.1) <= 1]), "looks like prices"),
        (lambda: optimize(minimize=Cost(0.1)), "the assets are not known"),
        (lambda: VaR(GAINS, 0.99), "use alpha=0.01"),
        (lambda: VaR(sparse.csr_array([[0, np.nan]]), 0.1), "nan in row 0, column 1"),
        (lambda: VaR(EVENTS, 0.1, worst_of=[1, 2]), "each of the 5 rows"),
        (lambda: VaR(EVENTS, 0.1, worst_of=[1, 2, 3, 4, np.nan]), "a label in every row"),
        (lambda: VaR(EVENTS, 0.1, worst_of=YEARS, scenario_count=3), "has 4 scenarios"),
        (lambda: VaR(EVENTS, 0.1, worst_of=YEARS, probabilities=[0.1, 0.2] * 2 + [0.4]), "differ"),
        (lambda: VaR(EVENTS, 0.1, worst_of=YEARS, probabilities={2: 1}), "none for scenario 0"),
        (lambda: solved(step=0.5, lower={"A": 0.1}, upper={"A": 0.4}), "no weight of 'A' is"),
        (lambda: VaR(np.c_[EVENTS, YEARS], 0.1, worst_of=YEARS), "column 2 of the table holds"),
        (lambda: solved(step=5), "cannot be held. Weights are fractions"),
        (lambda: solved(step=0.3), "step cannot be met"),
        (lambda: solved(step=-0.1), "step cannot be negative"),
        (lambda: solved(step=1e-9), "too fine"),
        (lambda: solved(min_holding=[0.6, 0.6, 0.7], upper=0.7), "min_holding"),
        (lambda: solved(step=0.1, method="equal"), "Equal cannot take"),
        (lambda: solved(subject_to=[RISK <= 1, MEAN >= 0], method="alg12"), "take several limits"),
        (lambda: optimize(minimize=CVaR(GAINS, 0.1), method="alg1"), "Alg1 cannot take a CVaR"),
        (lambda: optimize(minimize=RISK + MEAN, method="larsen1"), "a VaR with a mean"),
    ],
)
def test_bad_input_is_refused_with_its_cause(attempt, cause):
    with pytest.raises(ProblemError, match=re.escape(cause)):
        attempt()


@pytest.mark.parametrize(
    ("options", "doubt"),
    [
        ({"step": {"A": 0.5}, "upper": {"A": 0.3}}, "cannot be held"),
        ({"minimize": RISK + Cost(0.1), "previous": [1, 0, 0]}, "trades from nothing"),
    ],
)
def test_what_is_unusual_gets_a_warning(options, doubt):
    with pytest.warns(ProblemWarning, match=doubt):
        solved(**options)
