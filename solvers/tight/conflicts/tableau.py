"""A dense single-precision tableau of the alternative polyhedron,

    {mu >= 0 : sum over the rows j of mu[j] * slack[j, a] <= -1 at each corner a}.

The rows with mu > 0 at a vertex are a conflict. Nothing from here is trusted: it only proposes. A
line of the tableau belongs to a basic variable and a column to a nonbasic one. A variable is the
multiplier of a place, or the surplus at a corner, written ~corner.
"""

from typing import Annotated, NamedTuple

import numpy as np

from solvers.model.arrays import Indices
from solvers.tight.kernels.jit import inlined, inner
from solvers.tight.kernels.simd import (
    LANES,
    Singles,
    equal_bits,
    first_bit,
    load,
    lowest,
    spread,
    store,
    summed,
    where_greater,
)
from solvers.tight.kernels.verdict import Verdict

NO_LINE = -1
HEIGHT, WIDTH, WORK = 0, 1, 2
EMPTY = -(2**40)
"""The variable of a column that only fills a vector."""
BARRED = np.float32(9)
_TINY, _ONE = np.float32(1e-5), np.float32(1)


class Tableau(NamedTuple):
    """HEIGHT lines, one for each corner taken in, by WIDTH columns, a multiple of LANES."""

    shape: Annotated[Indices, 3]  # HEIGHT, WIDTH, WORK
    stop: Indices
    cells: Annotated[Singles, "cell"]  # line after line
    basic: Annotated[Indices, "line"]
    values: Annotated[Singles, "line"]
    basic_costs: Annotated[Singles, "line"]
    factors: Annotated[Singles, "line"]  # its multiple of the pivot line, still to be subtracted
    inverses: Annotated[Singles, "line"]  # of its value
    nonbasic: Annotated[Indices, "column"]
    costs: Annotated[Singles, "column"]  # what a variable adds to the cost of a conflict
    prices: Annotated[Singles, "column"]  # reduced costs in the dual simplex method
    scores: Annotated[Singles, "column"]


@inner
def restore_feasibility(tableau: Tableau) -> tuple[Verdict, int]:
    """Pivot the tableau by the dual simplex method until no basic variable is negative.

    If it is INFEASIBLE, the line that cannot be repaired comes too; `read_witness` makes a
    portfolio of it.
    """
    cells, prices, scores = tableau.cells, tableau.prices, tableau.scores
    height, width = tableau.shape[HEIGHT], tableau.shape[WIDTH]
    zero, least = spread(0), spread(-1e-4)
    for _ in range(100 + 10 * height):
        line = _steepest_line(tableau)
        if line == NO_LINE:
            return Verdict.SOLVED, NO_LINE
        if tableau.stop[0]:
            break
        for at in range(0, width, LANES):
            entries = load(cells, line * width + at)
            ratios = entries / (load(prices, at) + spread(1e-6))
            store(scores, at, where_greater(least, entries, ratios, zero))
        column = best_column(scores, width)
        if not scores[column] < 0:
            return Verdict.INFEASIBLE, line
        exchange(tableau, line, column)
        price = spread(prices[column])
        prices[column] = 0
        for at in range(0, width, LANES):
            pivots = load(cells, line * width + at)
            lowered = load(prices, at) - price * pivots
            store(prices, at, where_greater(lowered, zero, lowered, zero))
            for other in range(height):
                cell = other * width + at
                store(cells, cell, load(cells, cell) - spread(tableau.factors[other]) * pivots)
    return Verdict.UNDECIDED, NO_LINE


@inlined
def _steepest_line(tableau: Tableau) -> int:
    """The negative line with the highest value^2 / (1 + its squared length), or NO_LINE."""
    chosen, highest, width = NO_LINE, np.float32(0), tableau.shape[WIDTH]
    for line in range(tableau.shape[HEIGHT]):
        value = tableau.values[line]
        if value < -1e-4:
            squares = spread(1 / LANES)
            for at in range(line * width, (line + 1) * width, LANES):
                squares = squares + load(tableau.cells, at) * load(tableau.cells, at)
            score = value * value / summed(squares)
            if score > highest:
                chosen, highest = line, score
    return chosen


@inlined
def exchange(tableau: Tableau, line: int, column: int) -> None:
    """Begin a pivot: scale the pivot line, and update the values, the variables and their costs.

    The caller must still subtract factors[other] times the pivot line from each other line, which
    it does in a pass that it needs anyway.
    """
    cells, values = tableau.cells, tableau.values
    height, width = tableau.shape[HEIGHT], tableau.shape[WIDTH]
    tableau.shape[WORK] += (height + 8) * (width + 64)
    inverse = _ONE / cells[line * width + column]
    step = values[line] * inverse
    for other in range(height):
        cell = np.uint64(other * width + column)
        tableau.factors[other], cells[cell] = cells[cell], 0
    for other in range(height):
        values[other] -= tableau.factors[other] * step
    tableau.factors[line], values[line] = 0, step
    for at in range(line * width, (line + 1) * width, LANES):
        store(cells, at, load(cells, at) * spread(inverse))
    cells[line * width + column] = inverse
    tableau.basic[line], tableau.nonbasic[column] = tableau.nonbasic[column], tableau.basic[line]
    cost = tableau.costs[column]
    tableau.costs[column], tableau.basic_costs[line] = tableau.basic_costs[line], cost


@inlined
def stand_still(tableau: Tableau) -> None:
    """Let the next pass price the vertex at hand, with no pivot to finish."""
    for line in range(tableau.shape[HEIGHT]):
        tableau.factors[line] = 0


@inlined
def price_neighbours(tableau: Tableau, line: int, penalties: Singles, noise: Singles) -> int:
    """Finish a pivot on this line, and write into `scores` what a pivot on each column would cost.

        score = the entering variable's cost - the leaving variable's cost + penalty + noise

    `penalties` and `noise` are by column. One pass does the pivot and the ratio tests, for a vector
    of columns at a time. Returns the column with the lowest score.
    """
    cells, height, width = tableau.cells, tableau.shape[HEIGHT], tableau.shape[WIDTH]
    factors, inverses, basic_costs = tableau.factors, tableau.inverses, tableau.basic_costs
    for other in range(height):
        inverses[other] = _ONE / max(tableau.values[other], _TINY)
    for at in range(0, width, LANES):
        pivots, ratios, saved = load(cells, line * width + at), spread(_TINY), spread(-BARRED)
        for other in range(height):
            entries = load(cells, other * width + at) - spread(factors[other]) * pivots
            store(cells, other * width + at, entries)
            own = entries * spread(inverses[other])
            saved = where_greater(own, ratios, spread(basic_costs[other]), saved)
            ratios = where_greater(own, ratios, own, ratios)
        scores = load(tableau.costs, at) - saved + load(penalties, at) + load(noise, at)
        store(tableau.scores, at, scores)
    return best_column(tableau.scores, width)


@inlined
def leaving_line(tableau: Tableau, column: int) -> int:
    """The ratio test of one column, after `price_neighbours` has written the inverses."""
    line, highest = 0, np.float32(0)
    for other in range(tableau.shape[HEIGHT]):
        cell = np.uint64(other * tableau.shape[WIDTH] + column)
        ratio = tableau.cells[cell] * tableau.inverses[other]
        if ratio > highest:
            line, highest = other, ratio
    return line


@inlined
def best_column(scores: Singles, width: int) -> int:
    """The position of the lowest of the first `width` scores."""
    least = load(scores, 0)
    for at in range(LANES, width, LANES):
        own = load(scores, at)
        least = where_greater(least, own, own, least)
    least = spread(lowest(least))
    for at in range(0, width, LANES):
        found = equal_bits(load(scores, at), least)
        if found:
            return at + first_bit(found)
    return 0


@inner
def add_corner(tableau: Tableau, corner: int, guide: Singles, target: float) -> None:
    """Append the line of one more corner's inequality, in terms of the present basis.

    `guide` is that corner's slack by place, and `target` its right side, about -1.
    """
    cells, line, width = tableau.cells, tableau.shape[HEIGHT], tableau.shape[WIDTH]
    tableau.shape[HEIGHT] += 1
    tableau.shape[WORK] += 8 * width
    own = cells[line * width : (line + 1) * width]
    for column in range(width):
        place = tableau.nonbasic[column]
        own[column] = guide[np.uint64(place)] if place >= 0 else 0
    for other in range(line):
        if tableau.basic[other] >= 0:
            slack = guide[tableau.basic[other]]
            target -= slack * tableau.values[other]
            for at in range(0, width, LANES):
                store(own, at, load(own, at) - spread(slack) * load(cells, other * width + at))
    tableau.basic[line], tableau.values[line], tableau.basic_costs[line] = ~corner, target, 0
