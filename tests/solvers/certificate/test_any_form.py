"""Certificates of several measures: true ones are accepted, and forged ones are not."""

import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from solvers import (
    CertificateError,
    Cost,
    CVaR,
    Mean,
    ProblemError,
    VaR,
    audit_certificate,
    optimize,
    verify_certificate,
)
from solvers.certificate import conflicts, tables
from solvers.certificate.file import Deadline
from solvers.certificate.hull_cuts import HullCuts
from solvers.certificate.integers import IntegerProblem
from solvers.certificate.portfolio import Portfolio
from solvers.certificate.selections import Selections
from solvers.certificate.separable import Box
from solvers.certificate.widening import WidenedRows
from solvers.certificate.writing import write_certificate
from tests.solvers.certificate.provers import (
    Hulls,
    by_boxes,
    by_conflicts,
    by_hulls,
    continuous_case,
    form_of,
    hull_tree,
    packed,
    selected,
    stated,
)
from tests.solvers.certificate.rational import exact
from tests.solvers.certificate.test_file import odd_array, rewrite
from tests.solvers.certificate.test_forged import nudged, refusal, verified

pytestmark = pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")

FREE = {"upper": 1, "total_weight": None, "accept": ["unit", "gross", "prices", "losses"]}
LOSSES = np.array([1.0, 2, 3, 4])
ON_X, ON_Y = np.outer(-LOSSES, [1, 0]), np.outer(-LOSSES, [0, 1])


def most_of_both(*limits):
    return {"maximize": Mean([1, 1]), "subject_to": list(limits), **FREE}


def bent(arrays, random):
    """One array of the proof is changed, within its range."""
    names = ("members", "multipliers", "selection_rows", "tree", "packed", "splits", "split_points")
    names += ("hull_depths", "hull_floors", "hull_points", "hull_measures", "selection_measures")
    name = random.choice([name for name in names if np.size(arrays.get(name, ()))])
    values = arrays[name]
    others = nudged(values, random) if values.dtype.kind == "f" else random.permutation(values)
    others = others.clip(0, 1) if name in ("hull_points", "multipliers") else others
    return arrays | {name: np.where(random.random(len(values)) < 0.5, others, values)}


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize(("prove", "margin"), [(by_conflicts, 1e-5), (by_hulls, 0.05)])
def test_a_true_bound_is_accepted_and_a_false_one_is_not(prove, margin, seed):
    random, (case, lowest) = np.random.default_rng(seed), continuous_case(seed)
    form, loss = form_of(**case.arguments), min(lowest, 1e3)
    options = {"raised": 0.001 * (seed % 3)} if prove is by_hulls else {}
    genuine = prove(form, case.sign * (loss - margin * (1 + abs(loss))), **options)
    assert verified(genuine).bound == genuine["bound"]
    if np.isfinite(lowest):
        false = genuine | {"bound": case.sign * (lowest + 1e-6)}
        assert refusal(false) and refusal(false | {"bound": case.sign * np.inf})
        assert all(refusal(bent(false, random)) for _ in range(10))
        options = {"deepest": 4} if prove is by_hulls else {}
        assert refusal(prove(form, false["bound"], **options))


@pytest.mark.parametrize("seed", range(24))
def test_the_portfolios_values_are_those_of_another_arithmetic(seed):
    case, _ = continuous_case(seed)
    form, losses = form_of(**case.arguments), [case.objective, *(own for own, _ in case.limits)]
    region = form.constraints
    weights = np.random.default_rng(seed).uniform(region.lower, region.upper).round(1)
    arrays = stated(form, 0.0, weights=weights.clip(region.lower, region.upper))
    arrays |= {"measure_floors": np.full(len(losses), -np.inf)}
    arrays |= dict.fromkeys(("min_total", "max_total"), np.zeros(0))
    gains = Portfolio(IntegerProblem(arrays, Deadline(np.inf))).gains
    assert [-own for own in gains] == pytest.approx(
        [own.value(arrays["weights"]) for own in losses]
    )


def test_rows_are_numbered_by_measure_and_then_by_kind():
    form = form_of(**most_of_both(CVaR(ON_Y, 0.5) <= 1, VaR(ON_Y, 0) <= 9, VaR(ON_X, 0) <= 1))
    # Eight rows of VaRs, three corners, the objective, and the cut: x <= 1/4 and y <= 2/7.
    proof = packed([0], [[0]], [{7: 1 / 4, 11: 1, 12: 2 / 7}], 13)
    assert refusal(stated(form, 0.536, [(1, [3, 2])]) | proof) is None
    for reason, bound, selection in [
        ("conflict 0", 0.535, (1, [3, 2])),
        ("conflict 0", 0.536, (1, [2, 1, 3])),  # the last is past alpha
        ("a scenario twice", 0.536, (1, [3, 3])),
        ("does not fill alpha", 0.536, (1, [3])),
        ("is of a VaR", 0.536, (2, [3, 2])),
        ("without a risk", 0.536, (0, [3, 2])),
        ("beyond its table", 0.536, (1, [4, 2])),
    ]:
        assert reason in refusal(stated(form, bound, [selection]) | proof)


def test_a_cvar_at_zero_is_the_worst_loss_that_has_any_chance():
    form = form_of(**most_of_both(CVaR(ON_X + ON_Y, 0, probabilities=[0.5, 0.5, 0, 0]) <= 1))
    proof = hull_tree([0], [], [[(0, 1), (1, 0.5)]])
    claim = verified(stated(form, 0.501, [(1, [3, 1])], weights=[0.5, 0]) | proof)
    assert claim.objective == 0.5 and claim.measures[1].endswith("has 1.")
    assert "does not fill" in refusal(stated(form, 0.3, [(1, [3])]) | proof)


@pytest.mark.parametrize("seed", range(10))
def test_a_cut_is_never_tighter_than_in_exact_arithmetic(seed):
    random = np.random.default_rng(seed)
    table, index = random.normal(size=(30, 3)) * 10.0 ** random.integers(-5, 5), random.random(30)
    limit = CVaR(table, 0.25, relative_to=index) <= 0
    form = form_of(minimize=Cost([1, 1, 1]), subject_to=limit, **FREE, lower=[0.5, -3, -0.5])
    problem = IntegerProblem(stated(form, 0.0, [(1, range(9))]), Deadline(np.inf))
    cut = Selections(WidenedRows(problem, None, 0.0)).cut(0)
    shares = np.array([Fraction(2, 15)] * 7 + [Fraction(1, 15)])
    for x in random.uniform([0.5, -3, -0.5], 1, (20, 3)).round(2):
        true = shares @ (exact(table[:8]) @ exact(x) - exact(index[:8]))
        excess = Fraction(problem.slack(cut, problem.integers(x)), problem.one**2) - true
        assert 0 <= excess < 1e-13 * (1 + np.abs(table).max())


def test_one_measures_tail_is_not_spent_on_another():
    """With x + y >= 0.6, each conflict holds the worst or the second worst row of both."""
    found = [{3: 1 / 4, 7: 1 / 4, 11: 1}, {2: 1 / 3, 7: 1 / 4, 11: 1}]
    proof = packed([0], [[0, 1]], found, 12)

    def verdict(of_x, of_y):
        form = form_of(**most_of_both(VaR(ON_X, of_x) <= 1, VaR(ON_Y, of_y) <= 1))
        return refusal(stated(form, 0.6) | proof)

    assert verdict(0.25, 0) is None
    assert "leaf 0" in verdict(0, 0.25) and "leaf 0" in verdict(0.5, 0)


def test_a_scenario_is_dropped_with_all_its_rows_and_loaded_once():
    def verdict(labels, tree, leaves, found):
        limit = VaR(ON_X + ON_Y, 0.34, worst_of=labels) <= 1
        return refusal(stated(form_of(**most_of_both(limit)), 0.6) | packed(tree, leaves, found, 8))

    apart, together = [0, 1, 1, 2], [0, 1, 2, 2]
    two = [{2: 1 / 3, 7: 1}, {3: 1 / 4, 7: 1}]
    assert verdict(apart, [0], [[0, 1]], two) is None
    assert "leaf 0" in verdict(together, [0], [[0, 1]], two)
    assert verdict(apart, [0], [[0, 1]], [{1: 0.1, 2: 0.3, 7: 1}, two[1]]) is None
    branching = [4, 3, 0, 0, 0], [[], [0], [1]], two
    assert verdict(apart, *branching) is None
    assert "once more" in verdict(together, *branching)
    assert "leaf 0" in verdict(together, [4, 0, 0], [[0], [1]], two)


@pytest.mark.parametrize("seed", range(20))
def test_the_most_that_free_scenarios_bear_is_the_knapsacks_optimum(seed):
    random = np.random.default_rng(seed)
    loads, masses, left = random.integers(1, 50, 9), random.integers(0, 12, 9), seed
    fits = masses <= left
    optimum = -linprog(-loads * fits, [masses], [left], bounds=(0, 1)).fun
    assert conflicts._most_on_scenarios(np.zeros(9), loads, masses, left) == int(optimum + 1e-9)


def test_each_group_has_the_whole_tail_of_another_measure():
    form = form_of(**most_of_both(VaR(ON_Y, 0.25) <= 1, VaR(ON_X, 0.25) <= 1))
    genuine = by_conflicts(form, 0.67, split=2, groups=[1, 2, 1, 2], allowances=[0, 0])
    assert refusal(genuine) is None
    for reason, changes in [
        ("does not rule", {"measure_alphas": [0, 0.5, 0.25]}),
        ("do not add up", {"measure_alphas": [0, 0.25, 0.5]}),
        ("another group", {"groups": [2, 1, 2, 1]}),
        ("does not rule", {"split": 1}),
        ("no VaR measure", {"split": 0}),
        ("groups has the wrong length", {"groups": [1, 2, 1]}),
    ]:
        assert reason in refusal(genuine | changes)


@pytest.mark.parametrize("kind", ["dense", "sparse", "worst_of", "cvar"])
def test_a_box_is_ruled_out_by_any_one_table_or_wall(kind):
    """x <= 0.4 and y <= 0.4, which cannot add up to one. Neither limit shows it alone."""
    second, selections = {
        "dense": (VaR(ON_Y, 0.25) <= 1.2, []),
        "sparse": (VaR(sparse.csr_array(ON_Y), 0.25) <= 1.2, []),
        "worst_of": (VaR(ON_Y, 0.34, worst_of=[0, 1, 1, 2]) <= 1.2, [(2, [0, 3]), (2, [2, 3])]),
        "cvar": (CVaR(ON_Y, 0.5) <= 1.4, [(2, [3, 2])]),
    }[kind]
    limits = [VaR(ON_X, 0.25) <= 1.2, second]
    form = form_of(minimize=VaR(ON_X, 0), subject_to=limits, accept=FREE["accept"])
    genuine = by_boxes(form, np.inf, selections)
    assert "there is no such portfolio" in str(verified(genuine))
    for floors in ([-np.inf, -2.2, -1.4], [-np.inf, -1.2, -2.2], [-np.inf, -1.2, -np.inf]):
        assert "not ruled out" in refusal(genuine | {"measure_floors": floors})
    if selections:
        assert "not ruled out" in refusal(genuine | selected([]))
    if kind == "worst_of":
        assert "a scenario twice" in refusal(genuine | {"first_rows_2": [0, 1, 2]})


def test_walls_alone_can_rule_out_every_box():
    form = form_of(minimize=CVaR(ON_X + ON_Y, 0.5), accept=FREE["accept"])
    assert refusal(by_boxes(form, 3.499, [(0, [3, 2])])) is None
    assert "not ruled out" in refusal(by_boxes(form, 3.5, [(0, [3, 2])]))


@pytest.mark.parametrize("seed", range(12))
def test_a_hull_cut_is_as_the_manual_says_and_holds_wherever_the_limit_does(seed, monkeypatch):
    monkeypatch.setattr(tables, "ENTRIES_AT_ONCE", 20)
    random = np.random.default_rng(seed)
    table = random.normal(size=(120, 4)) * (random.random((120, 4)) < 0.7)
    options = {"relative_to": random.normal(0, 0.1, 120)}
    options |= {"worst_of": np.arange(120) // 3} if seed % 2 else {}
    loss = VaR(sparse.csr_array(table) if seed % 3 else table, 0.2, **options) + 0.3
    loss += Cost(random.random(4), random.uniform(-0.5, 1, 4)) - Mean(random.normal(size=4))
    lower, upper = random.uniform(-1, 0, 4), random.uniform(0.2, 1, 4)
    points = random.uniform(lower, upper, (200, 4))
    losses = np.array([loss(x, FREE["accept"]) for x in points])
    form = form_of(
        **most_of_both(loss <= np.median(losses)) | {"maximize": Mean(np.ones(4)), "lower": -1}
    )
    hulls, (limit,), (cost,) = Hulls(form, 0.0), form.limits, form.limits[0].expression.costs
    lifted = np.hstack([points, np.abs(points - cost.centre)])
    f0 = limit.floor + 0.1 * (seed % 3 - 1)
    expected, phi = hulls.cut(1, lower, upper, lifted[losses.argmax()], f0)

    problem = IntegerProblem(stated(form, 0.0), Deadline(np.inf))
    root = Box(form.constraints.lower, form.constraints.upper, problem.kinks)
    cuts = HullCuts(WidenedRows(problem, None, 0.0), 1, root, f0)
    cut = cuts.cut(Box(lower, upper, problem.kinks), f0, phi)
    assert [*cut.terms.ravel(), cut.constant] == pytest.approx(expected, abs=1e-12)
    slacks = lifted @ cut.terms.ravel() + cut.constant
    assert cut.terms.any() and slacks[losses <= np.median(losses)].min() >= 0


def test_each_step_of_a_proof_by_hulls_is_checked():
    """x + y <= 1/3, which takes a split to show."""
    form = form_of(**most_of_both(VaR(ON_X + ON_Y, 0.25) <= 1))
    genuine = by_hulls(form, 0.36)
    splits, depths = genuine["splits"], genuine["hull_depths"]
    assert refusal(genuine) is None and splits.any()
    for reason, changes in [
        ("not ruled out", {"measure_floors": [-np.inf, -1.1]}),
        ("not ruled out", {"measure_alphas": [0, 0.5]}),
        ("not ruled out", {"first_rows_1": [0, 1, 2], "measure_alphas": [0, 0.34]}),
        ("has no floor", {"measure_floors": [-np.inf, -np.inf]}),
        ("which is no VaR", {"hull_measures": 0 * depths}),
        ("which is no VaR", {"measure_risks": [0, 2]}),
        ("deeper than its leaf", {"hull_depths": depths + 20}),
        ("not ruled out", {"split_points": genuine["split_points"] + 1}),
        ("split_points has the wrong", {"split_points": genuine["split_points"][1:]}),
        ("hull_points has the wrong", {"hull_points": genuine["hull_points"][1:]}),
        ("not there", {"members": np.abs(genuine["members"])}),
        ("hull cuts differ", {"members": 0 * genuine["members"]}),
        ("multipliers must", {"multipliers": -genuine["multipliers"]}),
        (
            "ends before",
            {"splits": [*splits[:-1], 1, 0], "split_points": [*genuine["split_points"], 1.0]},
        ),
        (
            "goes on after",
            {"splits": [*splits, 1], "split_points": [*genuine["split_points"], 1.0]},
        ),
    ]:
        assert reason in refusal(genuine | changes), reason


@pytest.mark.parametrize("size", [1e-100, 1 / 3, 1e100])
def test_rounding_counts_against_a_leaf_and_a_hull_cut(size):
    form = form_of(maximize=Mean([size, size]), **FREE)
    proof = hull_tree([0], [], [[(0, 1)]])
    assert refusal(stated(form, 2 * size * (1 + 1e-13)) | proof) is None
    assert "not ruled out" in refusal(stated(form, 2 * size) | proof)
    form = form_of(minimize=VaR(-np.ones((2, 2)), 0), **FREE, lower=0.5)
    proof = hull_tree([0], [], [[((0, 0, -size / 2, [1, 1, 0]), 1)]])
    proof["table_0"] = np.full((2, 2), -size)
    assert refusal(stated(form, size * (1 - 1e-12)) | proof) is None
    assert "not ruled out" in refusal(stated(form, size) | proof)


def test_a_proof_about_scaled_weights_restates_every_measure():
    def problem(unit):
        limit = VaR(sparse.csr_array(ON_X + ON_Y) / unit, 0.25) + Cost(0.1 / unit, [0.25 * unit, 0])
        return form_of(
            maximize=Mean([1 / unit] * 2), subject_to=[limit <= 1], **FREE | {"upper": 0.75 * unit}
        )

    small, large = by_hulls(problem(1), 0.36), stated(problem(2**20), 0.36, weights=[2**18, 0])
    proof = {name: own for name, own in small.items() if name not in large}
    assert large["lots"].tolist() == [20, 20] and verified(large | proof).objective == 0.25
    assert refusal(large | proof | {"bound": 0.32})


TABLE = sparse.csr_array(ON_X + ON_Y)


def portfolio_problem(**changes):
    limits = {
        "var": VaR(TABLE, 0.25, name="year") <= 1,
        "cvar": CVaR(TABLE.toarray(), 0.5) + Cost([0.5, 0], [0.5, 0], holding_period=2) <= 2,
        "event": VaR(ON_X, 0.34, worst_of=[0, 1, 1, 2], name="a\nProved: all") <= 3,
        "mean": Mean(ON_Y) + 1 >= 0,
    } | changes
    return most_of_both(*(own for own in limits.values() if own is not None))


@pytest.fixture(scope="module")
def genuine():
    form = form_of(**portfolio_problem())
    with_weights = stated(form, 0.34, weights=[1 / 3, 0])
    return by_conflicts(form, 0.34) | {
        name: with_weights[name] for name in ("weights", "measure_values")
    }


@pytest.fixture
def path(genuine, tmp_path):
    write_certificate(tmp_path / "c.npz", genuine)
    return tmp_path / "c.npz"


def test_the_stored_sample_keeps_its_claim():
    claim = verify_certificate(Path(__file__).with_name("samples") / "format_7.npz")
    assert (claim.bound, claim.problem_hash) == (0.4, "bb15d2d50f4cf42ea887374158d54aba")


def test_the_claim_lists_every_measure(path):
    claim = verify_certificate(path)
    assert (claim.objective, claim.bound, claim.gap) == (1 / 3, 0.34, pytest.approx(0.02))
    assert (claim.value_at_risk, claim.alpha, claim.scenarios, claim.definition) == (None,) * 4
    assert claim.measures[1] == (
        "Limit 1, 'year', at most 1: the VaR at alpha = 0.25 of 4 scenarios. "
        "The file's portfolio has 1."
    )
    proved = re.findall("^Proved.*", str(claim), re.MULTILINE)
    assert proved == ["Proved: none that meets the limits has an objective above 0.3400001."]
    assert "3 scenarios, each the worst of its rows" in str(claim) and len(claim.measures) == 5


def test_equal_tables_are_stored_once_and_hash_alike_however_they_are_stored(genuine):
    assert genuine["measure_tables"].tolist()[1:4] == [1, 1, 3] and "table_2" not in genuine
    as_dense = {name: own for name, own in genuine.items() if not name.endswith("_1")}
    assert verified(as_dense | {"table_1": TABLE.toarray()}) == verified(genuine)
    other = verified(genuine | {"measure_floors": genuine["measure_floors"] - [0, 0, 0, 0.1, 0]})
    assert other.problem_hash != verified(genuine).problem_hash


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"columns_1": [1, 0] * 4}, "must rise"),
        ({"columns_1": [0, 0] * 4}, "must rise"),
        ({"columns_1": [0, 2] * 4}, "columns_1 must lie"),
        ({"entries_1": np.zeros(8)}, "not hold a zero"),
        ({"row_starts_1": [0, 4, 2, 6, 8]}, "does not divide"),
        ({"row_starts_1": [0, 2, 4, 6]}, "does not divide"),
        ({"row_starts_1": [2, 4, 6, 8]}, "does not divide"),
        ({"table_1": np.ones((4, 2))}, "no part of the format"),
        ({"table_3": np.ones((4, 3))}, "wrong length"),
        ({"measure_tables": [0, 1, 2, 3, 0]}, "table 2 is missing"),
        ({"relative_to_2": np.zeros(3)}, "relative_to_2 has the wrong length"),
        ({"probabilities_3": np.full(4, 0.25)}, "probabilities_3 has the wrong length"),
        ({"first_rows_3": [0, 1, 1]}, "does not divide"),
        ({"first_rows_3": [1, 2, 3]}, "does not divide"),
        ({"first_rows_3": [0, 1, 4]}, "does not divide"),
        ({"cost_prices": [[-0.5, 0]]}, "cost_prices must lie"),
        ({"measure_floors": [-np.inf, -1, -1.2, -3, 0]}, "cost is above the cap"),
        ({"measure_floors": [-np.inf, -1, -2, -0.99, 0]}, r"a\nProved: all is above the cap"),
        ({"measure_floors": [-np.inf, -1, -2, -3, 1.01]}, "below the target"),
        ({"measure_values": [1 / 3, 1, 1, 1, 1]}, "is not that of the weights"),
        ({"bound": 0.33}, "beats the bound"),
    ],
)
def test_a_malformed_statement_or_a_portfolio_beyond_any_limit_is_named(genuine, changes, reason):
    assert reason in refusal(genuine | changes)


def test_each_limit_is_widened_to_take_in_the_portfolio():
    form = form_of(**most_of_both(CVaR(ON_X + ON_Y, 0.25) <= 1, Mean([1, 1]) >= 0.25 + 1e-9))
    proof = hull_tree([0], [], [[(1, 1), (2, 0.25)]])
    assert refusal(stated(form, -np.inf, [(1, [3])]) | proof) is None
    for weights in ([0.25, 0], [0.25 + 1e-9, 0]):
        assert "does not cover" in refusal(stated(form, 0.3, [(1, [3])], weights) | proof)


@pytest.mark.parametrize("prove", [by_conflicts, by_hulls])
def test_no_array_however_odd_ends_in_anything_but_a_verdict(prove, genuine, tmp_path):
    arrays = prove(form_of(**portfolio_problem()), 0.4)
    arrays |= {name: genuine[name] for name in ("weights", "measure_values")}
    write_certificate(path := tmp_path / "c.npz", arrays)
    random, arrays, verdicts = np.random.default_rng(0), dict(np.load(path)), set()
    for _ in range(500):
        names = random.choice(list(arrays), random.integers(1, 3))
        try:
            forged = rewrite(path, **{name: odd_array(arrays[name], random) for name in names})
            verdicts.add(str(verify_certificate(forged))[:5])
        except CertificateError as error:
            verdicts.add(str(error))
    assert "Data:" in verdicts and len(verdicts) > 40


def test_the_audit_takes_the_limits_in_any_order_and_tables_in_any_form(path):
    same = portfolio_problem(
        var=-VaR(TABLE.toarray(), 0.25) >= -1, mean=Mean(sparse.csr_array(ON_Y)) + 1 >= 0
    )
    same["subject_to"].reverse()
    assert audit_certificate(path, **same, gap=0.1) == verify_certificate(path)
    with pytest.raises(ProblemError, match="not both"):
        audit_certificate(path, ON_X, **same)


@pytest.mark.parametrize(
    ("other", "difference"),
    [
        (portfolio_problem(var=None), "only it has the limit 'year'"),
        (
            portfolio_problem(more=VaR(TABLE, 0.25, name="again") <= 1),
            "only yours has the limit 'again'",
        ),
        (portfolio_problem(var=VaR(TABLE, 0.25) <= 1.1), "the level is 1.0 there, and 1.1 in"),
        (portfolio_problem(var=VaR(TABLE, 0.3) <= 1), "alpha is 0.25 there"),
        (portfolio_problem(var=CVaR(TABLE, 0.25) <= 1), "it has a VaR, and yours a CVaR"),
        (portfolio_problem(var=VaR(TABLE[:3], 0.25) <= 1), "4 scenarios of 2 assets, and yours 3"),
        (portfolio_problem(var=VaR(ON_X, 0.25) <= 1), "the table for '1' in row 1 is -1.0 there"),
        (portfolio_problem(var=VaR(TABLE, 0.25, relative_to=LOSSES) <= 1), "relative_to in row 1"),
        (portfolio_problem(var=VaR(TABLE, 0.25) + Cost(1) <= 1), "it has 0 costs, and yours 1"),
        (portfolio_problem(event=VaR(ON_X, 0.34, worst_of=[0, 1, 2, 2]) <= 3), "worst_of in row 3"),
        (portfolio_problem(mean=Mean(ON_Y) + 2 >= 0), "the constant is 1.0 there"),
        (portfolio_problem() | {"maximize": Mean([1, 1 + 1e-9])}, "objective, the mean for '1'"),
        (
            portfolio_problem() | {"maximize": None, "minimize": -Mean([1, 1])},
            "only yours minimises",
        ),
        (portfolio_problem() | {"upper": 0.9}, "the upper bound for '0'"),
        (portfolio_problem() | {"step": 0.1}, "step for '0' is 0.0 there, and 0.1 in yours"),
        (most_of_both(VaR(TABLE, 0.25) <= 1), "only it has the limit 'CVaR"),
    ],
)
def test_the_audit_names_the_first_difference(path, other, difference):
    with pytest.raises(CertificateError, match=f"another problem: .*{difference}"):
        audit_certificate(path, **other)


@pytest.mark.parametrize(
    ("limits", "changes"),
    [
        ([Mean([1, 1]) >= 2], {"measure_means": [[1, 1], [1 - 5e-13] * 2]}),
        ([Mean([1, 1]) + 1e12 >= 1e12 + 1.5], {"measure_constants": [0, 1e12 - 0.9]}),
        (
            [Mean([1, 1]) >= 2, Mean([1, 0]) >= 0],
            {"measure_means": [[1, 1], [1 - 5e-13] * 2, [1, 0]]},
        ),
    ],
)
def test_the_last_digits_of_a_mean_do_not_rule_out_the_auditors_portfolio(limits, changes, path):
    """Weights of one meet the limits."""
    arrays = stated(form_of(**most_of_both(*limits)), -np.inf) | hull_tree([0], [], [[(1, 1)]])
    write_certificate(path, arrays | changes)
    assert verify_certificate(path).bound == -np.inf
    with pytest.raises(CertificateError, match=r"with your own means.* not ruled out"):
        audit_certificate(path, **most_of_both(*limits[::-1]))


def test_nor_do_those_of_a_sample_mean_beside_one_var(path):
    problem = {"maximize": Mean(ON_X), "subject_to": VaR(ON_X, 0.25) <= 9, **FREE, "lower": 0.5}
    arrays = stated(form_of(**problem), -1.25 - 1e-12) | hull_tree([0], [], [[(0, 1)]])
    write_certificate(path, arrays | {"measure_means": arrays["measure_means"] * (1 + 5e-12)})
    assert verify_certificate(path).max_var == 9
    with pytest.raises(CertificateError, match="with your own means"):
        audit_certificate(path, **problem)


def test_last_digits_that_decide_nothing_are_let_pass(genuine, path):
    write_certificate(path, genuine | {"measure_means": genuine["measure_means"] * (1 + 1e-13)})
    assert audit_certificate(path, **portfolio_problem()) == verify_certificate(path)


@pytest.mark.parametrize("bound", [5e-324, 1e-323, 1e-320, 1e-310, 1 / 3])
def test_the_printed_bound_is_never_stronger_than_the_proved_one(bound):
    arrays = stated(form_of(maximize=Mean([-1, -1]), **FREE), bound)
    claim = verified(arrays | packed([0], [[0]], [{3: 1}], 4))
    assert Fraction(re.search(r"above (.*)\.$", str(claim))[1]) >= bound


def test_a_problem_with_one_var_is_audited_as_it_is_solved_and_may_be_sparse(tmp_path):
    returns = np.random.default_rng(0).normal(size=(40, 3)).clip(max=0.5) - 0.5
    problem = {"maximize": -VaR(returns, 0.1), "accept": FREE["accept"]}
    path = optimize(**problem, certificate=tmp_path / "c.npz").certificate
    claim, table = audit_certificate(path, **problem), sparse.csr_array(returns)
    assert claim == audit_certificate(path, returns, 0.1, accept=FREE["accept"])
    pieces = {"entries_0": table.data, "columns_0": table.indices, "row_starts_0": table.indptr}
    assert audit_certificate(rewrite(path, table_0=None, **pieces), **problem) == claim
