"""A lower bound on the mass of scenarios that every portfolio in a box loses.

Over a box, a row's slack is s = c + y @ t, with each entry of t from -1 to 1. A row that is below
zero throughout is *lost*. For any other row and any w >= 0, (1 + w s)^2 is at least one wherever
the row is kept, so

    the mass that is lost >= that of the lost rows + sum of mass * (1 - (1 + w s)^2).

The right side is concave in t, and so is least at a corner of the box. Rows on opposite sides
cancel each other's slopes in it, which makes it far stronger than the lost rows alone.
"""

from typing import Annotated, NamedTuple

import numpy as np

from solvers.tight.boxes.table import MOST_AXES, OFFSETS, ROOTS_OF_MASSES, ROUNDING, SLOPES
from solvers.tight.kernels.jit import inlined, inner
from solvers.tight.kernels.memory import allocate
from solvers.tight.kernels.simd import (
    LANES,
    Singles,
    load,
    lowest,
    magnitudes,
    roots,
    spread,
    store,
    summed,
    where_greater,
)

MIDDLE, HALF, FOCUS = range(3)
"""The lines of a box (3, d): its centre, half its widths, and the t at which w is chosen."""
FOCUS_STEPS, SPREAD = 128, 1.25
"""As the format of a certificate has them: the parts of one in a focus, and a factor in w."""
_AXES_IN_LANES, _AT_ONCE = 4, 4  # 2^4 corners fill a vector; and products summed in one pass
_SIDE = MOST_AXES + 1 + _AT_ONCE  # d + 1, and some padding
_SIGNS = np.array([1 - 2 * (lane >> axis & 1) for axis in range(4) for lane in range(LANES)], "f4")


class Tally(NamedTuple):
    """Of the rows of one box. All but `open_rows` are masses."""

    lost: float
    at_centre: float  # lost there
    counted: float  # the bound's value at the centre, of the rows that are not lost
    doubt: float  # what rounding may take from the bound, here or in the checker
    open_rows: float  # neither lost nor safe


class Squares(NamedTuple):
    """Working memory. The sum of mass * (1 + w s)^2 is (1, t) @ products @ (1, t)."""

    terms: Annotated[Singles, "term"]  # by block: root of mass times (1 + w c), then times w y
    open_flags: Annotated[Singles, "row"]  # one if it is neither lost nor safe
    products: Annotated[Singles, _SIDE, _SIDE]  # the upper triangle alone
    values: Annotated[Singles, "corner"]
    slopes: Annotated[Singles, "corner"]


def new_squares(blocks: int, axes: int) -> Squares:
    terms, corners = (blocks * (axes + 1) + _AT_ONCE) * LANES, 2 ** max(axes, _AXES_IN_LANES)
    return allocate(Squares, term=terms, row=(blocks + 1) * LANES, corner=corners)


@inlined
def tally(table: Singles, start: int, blocks: int, box: Singles, squares: Squares) -> Tally:
    """Go through these blocks of `table`, and fill `squares.terms` and `squares.open_flags`.

    With m the row's slack at the focus, w = max(-m, 0) / (m^2 + SPREAD |y|^2). That is about the
    best w if t were scattered over the corners. The checker chooses it in the same way.
    """
    axes, terms = box.shape[1], squares.terms
    zero, one = spread(0.0), spread(1.0)
    lost = at_centre = counted = doubt = open_rows = open_mass = zero
    for block in range(blocks):
        at, out = start + block * (axes + 2) * LANES, block * (axes + 1) * LANES
        centre, reach, lean, variance = load(table, at + OFFSETS), zero, zero, zero
        for axis in range(axes):
            slopes = load(table, at + SLOPES + axis * LANES)
            change = slopes * spread(box[HALF, axis])
            centre = centre + slopes * spread(box[MIDDLE, axis])
            reach = reach + magnitudes(change)
            lean = lean + change * spread(box[FOCUS, axis])
            variance = variance + change * change
        root = load(table, at + ROOTS_OF_MASSES)
        is_open = where_greater(zero, centre + reach, zero, where_greater(reach, centre, one, zero))
        lost = lost + where_greater(zero, centre + reach, root, zero) * root
        at_centre = at_centre + where_greater(zero, centre, root, zero) * root
        store(squares.open_flags, block * LANES, is_open)

        at_focus, root = centre + lean * spread(1 / FOCUS_STEPS), root * is_open
        inverse = one / (at_focus * at_focus + spread(SPREAD) * variance + spread(1e-20))
        weight = where_greater(zero, at_focus, zero - at_focus, zero) * inverse * root
        first, mass = root + weight * centre, root * root
        store(terms, out, first)
        for axis in range(axes):
            change = load(table, at + SLOPES + axis * LANES) * spread(box[HALF, axis])
            store(terms, out + (axis + 1) * LANES, change * weight)
        counted = counted + (mass - first * first)
        doubt = doubt + mass * roots(inverse)
        open_rows, open_mass = open_rows + is_open, open_mass + mass

    # A sum passes through at most `blocks` + 64 roundings, and a row's terms add up to at most
    # 32 times its mass. The checker's c is up to ROUNDING lower, which changes its w a little.
    error = (blocks + 64) * 2.0**-24
    return Tally(
        summed(lost) * (1 - error),
        summed(at_centre),
        summed(counted),
        32 * error * summed(open_mass) + 3 * ROUNDING * summed(doubt),
        summed(open_rows),
    )


@inlined
def sum_slopes_and_curvatures(blocks: int, axes: int, squares: Squares) -> None:
    """Fill the first line and the diagonal of `squares.products`, two axes at a time."""
    terms, products, zero = squares.terms, squares.products, spread(0.0)
    for axis in range(1, axes + 1, 2):
        slope = next_slope = curvature = next_curvature = zero
        for block in range(blocks):
            at = block * (axes + 1) * LANES
            first, own = load(terms, at), load(terms, at + axis * LANES)
            following = load(terms, at + (axis + 1) * LANES)
            slope, next_slope = slope + first * own, next_slope + first * following
            curvature = curvature + own * own
            next_curvature = next_curvature + following * following
        products[0, axis], products[axis, axis] = summed(slope), summed(curvature)
        if axis < axes:
            products[0, axis + 1] = summed(next_slope)
            products[axis + 1, axis + 1] = summed(next_curvature)


@inlined
def _sum_cross_terms(blocks: int, axes: int, squares: Squares) -> None:
    """Fill the rest of the upper triangle. What it writes past the last axis means nothing."""
    terms, products, zero = squares.terms, squares.products, spread(0.0)
    for axis in range(1, axes):
        for other in range(axis + 1, axes + 1, _AT_ONCE):
            first = second = third = fourth = zero
            for block in range(blocks):
                at = block * (axes + 1) * LANES
                own, at = load(terms, at + axis * LANES), at + other * LANES
                first = first + own * load(terms, at)
                second = second + own * load(terms, at + LANES)
                third = third + own * load(terms, at + 2 * LANES)
                fourth = fourth + own * load(terms, at + 3 * LANES)
            products[axis, other], products[axis, other + 1] = summed(first), summed(second)
            products[axis, other + 2], products[axis, other + 3] = summed(third), summed(fourth)


@inner
def _highest_at_a_corner(axes: int, squares: Squares) -> float:
    """Of sum_i p[0, i] t_i + sum_{i < j} p[i, j] t_i t_j, with p the products and t in {-1, 1}^d.

    The lanes run over the first four axes. Each further axis doubles the list of `values`.
    """
    products, values, slopes = squares.products, squares.values, squares.slopes
    value = spread(0.0)
    for axis in range(axes):
        slope = spread(products[0, axis + 1])
        for other in range(min(axis, _AXES_IN_LANES)):
            slope = slope + spread(products[other + 1, axis + 1]) * load(_SIGNS, other * LANES)
        if axis < _AXES_IN_LANES:
            value = value + slope * load(_SIGNS, axis * LANES)
            store(values, 0, value)
            continue
        store(slopes, 0, slope)
        for other in range(_AXES_IN_LANES, axis):
            cross = spread(products[other + 1, axis + 1])
            for at in range(0, 1 << other, LANES):
                slope = load(slopes, at)
                store(slopes, at, slope + cross)
                store(slopes, at + (1 << other), slope - cross)
        for at in range(0, 1 << axis, LANES):
            before, slope = load(values, at), load(slopes, at)
            store(values, at, before + slope)
            store(values, at + (1 << axis), before - slope)
    for at in range(0, 1 << axes, LANES):
        value = where_greater(load(values, at), value, load(values, at), value)
    return -lowest(spread(0.0) - value)


@inlined
def exceeds(rows: Tally, left: float, blocks: int, axes: int, squares: Squares) -> bool:
    """Whether the bound is above the mass `left` at every corner.

    It comes after `tally` and `sum_slopes_and_curvatures`, and completes `squares.products`.
    """
    surplus, steepness = rows.lost + rows.counted - rows.doubt - left, 0.0
    for axis in range(1, axes + 1):
        surplus -= squares.products[axis, axis]
        steepness += 2 * abs(squares.products[0, axis])
    if not surplus > 0.8 * steepness:  # the cross terms hardly ever help
        return False
    _sum_cross_terms(blocks, axes, squares)
    return surplus > 2 * _highest_at_a_corner(axes, squares)
