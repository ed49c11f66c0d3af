"""What a box is discarded by, in single precision, against far more exact arithmetic."""

from fractions import Fraction
from itertools import product

import numba
import numpy as np
import pytest

from solvers.tight.boxes import count
from solvers.tight.boxes.count import FOCUS_STEPS, SPREAD, new_squares
from solvers.tight.boxes.frame import in_coordinates
from solvers.tight.boxes.table import MOST_AXES, ROUNDING, in_blocks, rows_of
from solvers.tight.kernels.simd import LANES

exact = np.vectorize(Fraction, otypes=[object])


@numba.njit(_nrt=False)
def judged(table, blocks, box, squares, left):
    rows = count.tally(table, blocks, box, box.shape[1], squares)
    return rows.lost, count.exceeds(rows, left, box.shape[1], squares)


def random_box(seed):
    """Rows as the table has them, and a box in which many of them change sign."""
    random, axes = np.random.default_rng(seed), 1 + seed % MOST_AXES
    rows = random.normal(size=(random.integers(200, 900), axes + 2)) / (6 * axes)
    halves = 2.0 ** -random.integers(3, 6, axes)
    box = np.array([halves * random.integers(-3, 4, axes), halves, random.integers(-40, 40, axes)])
    rows[:, 0] = 0.1 * rows[:, 0] * axes**0.5 - rows[:, 2:] @ box[0]
    rows[:, 1] = 0.5 + random.random(len(rows))
    return rows.astype(np.float32), box.astype(np.float32)


def bounds_at_corners(rows, box):
    """The mass lost throughout; and at each corner the bound, and the mass that is truly lost."""
    rows, (middle, half, focus) = rows.astype(float), box.astype(float)
    masses, changes = rows[:, 1] ** 2, rows[:, 2:] * half
    centres, reaches = rows[:, 0] + rows[:, 2:] @ middle, np.abs(changes).sum(axis=1)
    at_focus = centres + changes @ focus / FOCUS_STEPS
    weights = np.maximum(-at_focus, 0) / (at_focus**2 + SPREAD * (changes**2).sum(axis=1))
    slacks = centres + np.array(list(product((-1, 1), repeat=len(half)))) @ changes.T
    is_lost = centres + reaches < 0
    counts = np.where(is_lost, 1, (centres < reaches) * (1 - (1 + weights * slacks) ** 2))
    return masses @ is_lost, counts @ masses, (slacks < 0) @ masses


@pytest.mark.parametrize("seed", range(5 * MOST_AXES))
def test_a_box_is_discarded_only_under_its_bound_at_the_weakest_corner(seed):
    rows, box = random_box(seed)
    blocks, (lost, bounds, truly) = -(-len(rows) // LANES), bounds_at_corners(rows, box)
    table, squares = in_blocks(rows), new_squares(blocks, box.shape[1])
    assert (bounds <= truly + 1e-9).all()
    tallied, is_discarded = judged(table, blocks, box, squares, bounds.min())
    assert lost * (1 - 1e-4) <= tallied <= lost and not is_discarded
    # It may give up early, but not by more than its own steepness.
    assert judged(table, blocks, box, squares, bounds.min() - 0.1 * np.ptp(bounds) - 1)[1]


@pytest.mark.parametrize("seed", range(26))
def test_a_row_in_single_precision_is_never_under_its_slack(seed):
    random, axes = np.random.default_rng(seed), 1 + seed % MOST_AXES
    frame = random.uniform(-1, 1, (axes, axes + 1))
    slacks = random.normal(size=(12, axes + 1)) * 10.0 ** random.integers(-9, 9, (12, 1))
    slacks[:, 0] = -np.abs(slacks[:, 0])
    masses = random.random(12)
    rows = rows_of(slacks, masses, frame)
    sizes = np.abs(in_coordinates(slacks, frame)).sum(axis=1, keepdims=True)
    stored = exact(rows.astype(float))
    excess = stored[:, :1] + stored[:, 2:] @ exact(frame) - exact(slacks) / exact(sizes)
    # What the 2 d + 1 roundings of working it out in a box can take.
    assert excess.min() > (2 * MOST_AXES + 1) * 2.0**-24 and excess.max() < 1e-5
    assert (stored[:, 1] ** 2 < exact(masses)).all()


def test_a_row_stays_near_its_slack_where_the_root_box_is_thin():
    """As under a turnover limit. The checker's w is that of the true slack."""
    random = np.random.default_rng(0)
    frame = random.uniform(-1, 1, (3, 4)) * [[1], [1], [2**15]]
    true = random.normal(size=(50, 4)) * [0.1, 1, 1, 1]
    true /= np.abs(true).sum(axis=1, keepdims=True)
    rows = rows_of(true[:, :1] + true[:, 1:] @ frame, np.ones(50), frame).astype(float)
    excess, tilt = rows[:, 0] - true[:, 0], np.abs(rows[:, 2:] - true[:, 1:]).sum(axis=1)
    assert (excess - tilt).min() > (2 * MOST_AXES + 1) * 2.0**-24
    assert (excess + tilt).max() < 1.1 * ROUNDING
