"""Problems with numbers of any size, each built around a portfolio that just refutes its claim."""

import math
from fractions import Fraction

import numpy as np
import pytest

from solvers import Cost, VaR
from solvers.certificate.corners import Corners
from solvers.certificate.file import Deadline
from solvers.certificate.integers import IntegerProblem
from solvers.certificate.layout import CVAR, VAR
from solvers.certificate.widening import WidenedRows
from tests.solvers.certificate.provers import by_boxes, form_of, hull_tree, packed, selected, stated
from tests.solvers.certificate.rational import exact
from tests.solvers.certificate.test_forged import refusal

pytestmark = pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")

FORM = {"minimize": VaR(-np.eye(4, 2) - 1, 0.25) + Cost([1, 1]), "accept": ["unit", "losses"]}


def just_false(random, is_cvar):
    """The arrays of the problem and the claim, and the portfolio's rows from the worst on."""
    powers = random.choice([-320, -300, -160, -17, 0, 0, 0, 17, 140], 2)

    def numbers(*shape):
        sizes = 10.0 ** random.choice(powers, shape or None)
        return random.normal(size=shape) * sizes * (random.random(shape) < 0.8)

    x, table, index, means, centre = numbers(2), numbers(4, 2), numbers(4), numbers(2), numbers(2)
    prices, constant, alpha = np.abs(numbers(2)), numbers(), random.choice([0, 0.25, 0.5])
    outcomes = exact(table) @ exact(x) - exact(index)
    order, tail = np.argsort(outcomes), int(4 * alpha)
    gain = outcomes[order[: tail or 1]].sum() / (tail or 1) if is_cvar else outcomes[order[tail]]
    gain += exact(means) @ exact(x) - exact(prices) @ abs(exact(x) - exact(centre)) / 3
    gain += Fraction(constant)
    floor = float(gain) if float(gain) <= gain else math.nextafter(float(gain), -math.inf)
    lower, upper = (x + side * np.abs(numbers(2)) * random.integers(2) for side in (-1, 1))
    return {
        "bound": -floor,
        "lower": lower,
        "upper": upper,
        "anchor": [lower, x][random.integers(2)],
        **dict.fromkeys(("min_total", "max_total"), np.zeros(0)),
        "table_0": table,
        "relative_to_0": index,
        "measure_risks": [CVAR if is_cvar else VAR],
        "measure_alphas": [alpha],
        "measure_means": [means],
        "measure_constants": [constant],
        "cost_prices": [prices],
        "cost_centres": [centre],
        "cost_periods": [3.0],
        **selected([(0, order)] * is_cvar),
    }, order[tail]


@pytest.mark.parametrize("is_cvar", [False, True])
def test_no_kind_of_proof_gains_from_rounding_overflow_or_underflow(is_cvar, count=100):
    form, random = form_of(**FORM), np.random.default_rng(0)
    plain, boxes, would_hold = stated(form, 0.0), by_boxes(form, 0.0), set()
    for _ in range(count):
        changes, at_quantile = just_false(random, is_cvar)
        arrays = {name: np.asarray(own) for name, own in (plain | changes).items()}
        corners = Corners(WidenedRows(IntegerProblem(arrays, Deadline(np.inf)), None, 0.0))
        row, axes = corners.rows - 1 if is_cvar else at_quantile, corners.count - 1
        cut = 0 if is_cvar else (0, 0, -changes["bound"], random.integers(2, size=3))
        if not is_cvar:  # aimed at the floor, or beyond it
            cut = (0, 0, cut[2] + random.integers(2) * 1e-3 * abs(cut[2]), cut[3])
        frame = np.column_stack([-np.ones(axes), 2 * np.eye(axes) - 1])
        multiplier = 10.0 ** random.choice([-320, 0, 0, 150])
        for proof in (
            packed([0], [[0]], [{row: multiplier}], corners.rows),
            hull_tree([0], [], [[(cut, multiplier)]]),
            boxes | changes | {"frame": frame, "foci": random.integers(-128, 129, 64 * axes)},
        ):
            assert refusal(arrays | proof)
            weaker = changes["bound"] - 1e-4 * abs(changes["bound"])
            if not refusal(arrays | proof | {"bound": weaker}):
                would_hold.add(proof["proof"])
    assert len(would_hold) == 3
