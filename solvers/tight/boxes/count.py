"""A lower bound on the mass of scenarios that every portfolio in a box loses.

Over a box, a row's slack is s = c + y @ t, with each entry of t from -1 to 1. A row that is below
zero throughout is *lost*. For any other row and any w >= 0, (1 + w s)^2 is at least one wherever
the row is kept, so

    the mass that is lost >= that of the lost rows + sum of mass * (1 - (1 + w s)^2).

The right side is concave in t, and so is least at a corner of the box. Rows on opposite sides
cancel each other's slopes in it, which makes it far stronger than the lost rows alone.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from solvers.tight.boxes.table import MOST_AXES, OFFSETS, ROOTS_OF_MASSES, ROUNDING, SLOPES
from solvers.tight.kernels.jit import inlined, inner
from solvers.tight.kernels.memory import allocate
from solvers.tight.kernels.simd import (
    LANES,
    Singles,
    Vector,
    equal_bits,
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
NEAR, FAR = 1, 2
"""How an open row stands: whether the foci of smaller boxes are likely to lose it."""
_NEAR = 0.25  # a row's slack at the centre, over its reach
_AXES_IN_LANES, _TILE = 4, 4  # 2^4 corners fill a vector; and the side of a tile of products
_SIDE = MOST_AXES + 1
_SIGNS = np.array([1 - 2 * (lane >> axis & 1) for axis in range(4) for lane in range(LANES)], "f4")


_Four = tuple[Vector, Vector, Vector, Vector]


class Tally(NamedTuple):
    """Of the rows of one box. All but `blocks` are masses."""

    lost: float
    counted: float  # the bound's value at the centre, of the rows that are not lost
    doubt: float  # what rounding may take from the bound, here or in the checker
    blocks: int  # that have any terms


class Squares(NamedTuple):
    """Working memory. The sum of mass * (1 + w s)^2 is (1, t) @ products @ (1, t)."""

    focus: Annotated[Singles, _SIDE]  # in the coordinates of the root box
    terms: Annotated[Singles, "term"]  # by block: root of mass times (1 + w c), then times w y
    standings: Annotated[Singles, "row"]
    products: Annotated[Singles, _SIDE, _SIDE]  # the upper triangle alone
    values: Annotated[Singles, "corner"]
    slopes: Annotated[Singles, "corner"]


def new_squares(blocks: int, axes: int) -> Squares:
    terms, corners = (blocks * (axes + 1) + _TILE) * LANES, 2 ** max(axes, _AXES_IN_LANES)
    return allocate(Squares, term=terms, row=(blocks + 1) * LANES, corner=corners)


@inlined
def tally(table: Singles, blocks: int, box: Singles, axes: int, squares: Squares) -> Tally:
    """Go through the first blocks of `table`, and fill `squares.terms` and `squares.products`.

    With m the row's slack at the focus, w = max(-m, 0) / (m^2 + SPREAD |y|^2). That is about the
    best w if t were scattered over the corners. The checker chooses it in the same way. A block in
    which every w is zero adds nothing, and in a large box most are such.
    """
    terms, focus, used = squares.terms, squares.focus, 0
    zero, one = spread(0.0), spread(1.0)
    lost = counted = doubt = open_mass = zero
    for axis in range(axes):
        focus[axis] = box[MIDDLE, axis] + box[HALF, axis] * box[FOCUS, axis] / FOCUS_STEPS
    for block in range(blocks):
        at = block * (axes + 2) * LANES
        at_focus = load(table, at + OFFSETS)
        for axis in range(axes):
            at_focus = at_focus + load(table, at + SLOPES + axis * LANES) * spread(focus[axis])
        if not equal_bits(where_greater(at_focus, spread(3 * ROUNDING), zero, one), one):
            continue
        out, used = used * (axes + 1) * LANES, used + 1
        centre, reach, variance = load(table, at + OFFSETS), zero, zero
        for axis in range(axes):
            slopes = load(table, at + SLOPES + axis * LANES)
            change = slopes * spread(box[HALF, axis])
            centre = centre + slopes * spread(box[MIDDLE, axis])
            reach = reach + magnitudes(change)
            variance = variance + change * change
        root = load(table, at + ROOTS_OF_MASSES)
        lost = lost + where_greater(zero, centre + reach, root, zero) * root
        root = where_greater(zero, centre + reach, zero, where_greater(reach, centre, root, zero))

        inverse: Any = one / (at_focus * at_focus + spread(SPREAD) * variance + spread(1e-20))
        weight = where_greater(zero, at_focus, zero - at_focus, zero) * inverse * root
        first, mass = root + weight * centre, root * root
        store(terms, out, first)
        for axis in range(axes):
            change = load(table, at + SLOPES + axis * LANES) * spread(box[HALF, axis])
            store(terms, out + (axis + 1) * LANES, change * weight)
        counted = counted + (mass - first * first)
        doubt, open_mass = doubt + mass * roots(inverse), open_mass + mass

    for line in range(0, axes + 1, _TILE):
        for column in range(line, axes + 1, _TILE):
            _sum_tile(used, axes, line, column, squares)
    # A sum passes through at most `used` + 64 roundings, and a row's terms add up to at most
    # 32 times its mass. The checker's c is up to ROUNDING lower, which changes its w a little.
    error = (used + 64) * 2.0**-24
    unsure = 32 * error * summed(open_mass) + 3 * ROUNDING * summed(doubt)
    return Tally(summed(lost) * (1 - error), summed(counted), unsure, used)


@inlined
def _sum_tile(blocks: int, axes: int, line: int, column: int, squares: Squares) -> None:
    """The products from this line and column on. Terms past the last axis mean nothing."""
    zero = spread(0.0)
    first = second = third = fourth = (zero, zero, zero, zero)
    for block in range(blocks):
        at = block * (axes + 1)
        down, across = _four(squares.terms, at + line), _four(squares.terms, at + column)
        first, second = _plus(first, down[0], across), _plus(second, down[1], across)
        third, fourth = _plus(third, down[2], across), _plus(fourth, down[3], across)
    _store_sums(first, axes, line, column, squares.products)
    _store_sums(second, axes, line + 1, column, squares.products)
    _store_sums(third, axes, line + 2, column, squares.products)
    _store_sums(fourth, axes, line + 3, column, squares.products)


@inlined
def _four(terms: Singles, first: int) -> _Four:
    at = first * LANES
    return (
        load(terms, at),
        load(terms, at + LANES),
        load(terms, at + 2 * LANES),
        load(terms, at + 3 * LANES),
    )


@inlined
def _plus(sums: _Four, factor: Vector, terms: _Four) -> _Four:
    return (
        sums[0] + factor * terms[0],
        sums[1] + factor * terms[1],
        sums[2] + factor * terms[2],
        sums[3] + factor * terms[3],
    )


@inlined
def _store_sums(sums: _Four, axes: int, line: int, column: int, products: Singles) -> None:
    for step in range(_TILE):
        if line <= column + step <= axes:
            products[line, column + step] = summed(sums[step])


@inlined
def survey(
    table: Singles, blocks: int, box: Singles, axes: int, squares: Squares
) -> tuple[float, float, float]:
    """Fill `squares.standings`, for a box that is to be halved.

    Returns the mass that is lost throughout, that lost at the centre, and how many rows are open.
    """
    zero, one = spread(0.0), spread(1.0)
    lost = at_centre = open_rows = zero
    for block in range(blocks):
        at = block * (axes + 2) * LANES
        centre, reach = load(table, at + OFFSETS), zero
        for axis in range(axes):
            slopes = load(table, at + SLOPES + axis * LANES)
            centre = centre + slopes * spread(box[MIDDLE, axis])
            reach = reach + magnitudes(slopes) * spread(box[HALF, axis])
        root = load(table, at + ROOTS_OF_MASSES)
        lost = lost + where_greater(zero, centre + reach, root, zero) * root
        at_centre = at_centre + where_greater(zero, centre, root, zero) * root
        is_open = where_greater(zero, centre + reach, zero, where_greater(reach, centre, one, zero))
        standing = where_greater(centre, reach * spread(_NEAR), spread(FAR), spread(NEAR))
        store(squares.standings, block * LANES, standing * is_open)
        open_rows = open_rows + is_open
    return summed(lost) * (1 - (blocks + 64) * 2.0**-24), summed(at_centre), summed(open_rows)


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
def exceeds(rows: Tally, left: float, axes: int, squares: Squares) -> bool:
    """Whether the bound of the last tally is above the mass `left` at every corner."""
    surplus, steepness = rows.lost + rows.counted - rows.doubt - left, 0.0
    for axis in range(1, axes + 1):
        surplus -= squares.products[axis, axis]
        steepness += 2 * abs(squares.products[0, axis])
    # The cross terms hardly ever help.
    return surplus > 0.8 * steepness and surplus > 2 * _highest_at_a_corner(axes, squares)
