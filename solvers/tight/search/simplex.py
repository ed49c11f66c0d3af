"""A dense dual simplex method that stores only the binding rows in its tableau.

The LPs here have hundreds of rows of which about ten bind, and are solved thousands of times after
a change of one row. Nothing is trusted that comes from here: portfolios are evaluated anew, and
conflicts are verified from their multipliers.

The variables z are the n weights and then the level. A vertex is where n + 1 constraints bind, one
in each *slot*. Giving slot p one unit of slack moves the basic variables by tableau[:, p].
"""

from typing import Annotated, NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.kernels.jit import inlined, inner
from solvers.tight.kernels.memory import allocate
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.search.rows import Rows

FEASIBILITY = 1e-9
NONE = -1


class Vertex(NamedTuple):
    """The state of the method."""

    tableau: Annotated[Floats, "line", "slot"]  # line 0 is the level's
    basic: Annotated[Indices, "line"]  # the variable of each
    moves: Annotated[Floats, "line"]  # zeros, but during a pivot
    size: Annotated[Indices, 1]  # the lines in use
    z: Annotated[Floats, "slot"]
    holder: Annotated[Indices, "slot"]  # the asset at its bound, the row, or NONE for the total
    side: Annotated[Floats, "slot"]  # 1 at a lower bound, -1 at an upper bound, else 0
    slack: Annotated[Floats, "row"]
    priority: Annotated[Floats, "row"]  # how eagerly a violation is repaired; 0 switches it off
    multipliers: Annotated[Floats, "slot"]  # after a solve
    blocker: Annotated[Indices, 1]  # the row, or NONE, that joins the multipliers with weight one


def new_vertex(rows: Rows) -> Vertex:
    count, width = rows.matrix.shape
    return allocate(Vertex, row=count, slot=width, line=min(width, count + 2) + 1)


@inlined
def assign(target: Floats | Indices, source: Floats | Indices) -> None:
    """target[:] = source, without the temporary array that Numba would allocate."""
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    """target += factor * source."""
    for i in range(len(source)):
        target[i] += factor * source[i]


@inner
def copy_vertex(target: Vertex, source: Vertex) -> None:
    """Overwrite `target`."""
    target.size[0], target.blocker[0] = source.size[0], source.blocker[0]
    for i in range(source.size[0]):
        assign(target.tableau[i], source.tableau[i])
        target.basic[i] = source.basic[i]
    assign(target.z, source.z)
    assign(target.holder, source.holder)
    assign(target.side, source.side)
    assign(target.slack, source.slack)
    assign(target.priority, source.priority)
    assign(target.multipliers, source.multipliers)


@inner
def fill(rows: Rows, gains: Floats, weights: Floats, side: Floats) -> int:
    """Maximise gains @ x within the bounds and a total of one, by buying the highest gains first.

    Writes x into `weights`, and into `side` -1 for what was bought and 1 for the rest; each has n
    entries or more. Returns the last asset bought, which is the basic one.
    """
    assets, left, last = len(rows.lower), 1.0, 0
    for a in range(assets):
        weights[a], side[a] = rows.lower[a], 1.0
        left -= rows.lower[a]
    for _ in range(assets):
        best = -np.inf
        for a in range(assets):
            if side[a] > 0 and gains[a] > best:
                best, last = gains[a], a
        bought = min(left, rows.upper[last] - rows.lower[last])
        weights[last] += bought
        side[last] = -1.0
        left -= bought
        if left <= 0:
            break
    return last


@inner
def start(rows: Rows, vertex: Vertex, row: int) -> None:
    """Overwrite `vertex`, but for its priorities, with the optimum under a single row.

    That row must limit the level. The vertex is dual feasible, so `solve` can go on from it.
    """
    assets, tableau = len(rows.lower), vertex.tableau
    gains = rows.matrix[row]
    last = fill(rows, gains, vertex.z, vertex.side)
    vertex.z[assets] = -rows.floors[row]
    for a in range(assets):
        vertex.holder[a] = a
        tableau[0, a] = vertex.side[a] * (gains[a] - gains[last])
        tableau[1, a] = -vertex.side[a]
        vertex.z[assets] += gains[a] * vertex.z[a]
    vertex.holder[last], vertex.side[last], tableau[1, last] = NONE, 0.0, 0.0
    vertex.holder[assets], vertex.side[assets] = row, 0.0
    tableau[0, assets], tableau[1, assets] = -1.0, 0.0
    vertex.basic[0], vertex.basic[1], vertex.size[0] = assets, last, 2
    for j in range(len(rows.floors)):
        vertex.slack[j] = -rows.floors[j]
    for a in range(assets + 1):
        if vertex.z[a] != 0:
            add_multiple(vertex.slack, vertex.z[a], rows.columns[a])


@inner
def follow_bounds(rows: Rows, vertex: Vertex) -> None:
    """Move `vertex` with the bounds that bind at it, after they have changed."""
    for slot in range(len(vertex.z)):
        if vertex.side[slot] != 0:
            asset = vertex.holder[slot]
            bound = rows.lower[asset] if vertex.side[slot] > 0 else rows.upper[asset]
            if bound != vertex.z[asset]:
                _move(rows, vertex, slot, vertex.side[slot] * (bound - vertex.z[asset]))
                add_multiple(vertex.slack, bound - vertex.z[asset], rows.columns[asset])
                vertex.z[asset] = bound


@inlined
def row_in(vertex: Vertex, slot: int) -> int:
    """The row that binds in this slot, or NONE if a bound or the total weight does."""
    return int(vertex.holder[slot]) if vertex.side[slot] == 0 else NONE


@inner
def solve(rows: Rows, vertex: Vertex, cutoff: float) -> Verdict:
    """Pivot `vertex`, in place, until it breaks no row that is switched on.

    The level only falls as rows are repaired, so the LP is INFEASIBLE as soon as it is under the
    cutoff. Either way `vertex.multipliers` then holds the duals, or a Farkas certificate.
    """
    level = len(rows.lower)
    for _ in range(50 * level + 1000):
        if rows.stop[0] or not vertex.z[level] < 1e9:
            return Verdict.UNDECIDED
        if vertex.z[level] < cutoff:
            _read_multipliers(vertex)
            if _loosen(rows, vertex):
                continue
            return Verdict.INFEASIBLE
        position, side, violation = _violated_bound(rows, vertex)
        row = NONE
        if position == NONE:
            row = _violated_row(vertex)
            if row == NONE:
                _read_multipliers(vertex)
                if _loosen(rows, vertex):
                    continue
                return Verdict.SOLVED
            violation = -vertex.slack[row]
        if not _pivot(rows, vertex, position, side, row, violation) and not _loosen(rows, vertex):
            return Verdict.INFEASIBLE
    return Verdict.UNDECIDED


@inlined
def _move(rows: Rows, vertex: Vertex, slot: int, step: float) -> None:
    """Give this slot `step` more slack, and update `vertex.z` and `vertex.slack`."""
    for i in range(vertex.size[0]):
        change = vertex.tableau[i, slot] * step
        vertex.z[vertex.basic[i]] += change
        add_multiple(vertex.slack, change, rows.columns[vertex.basic[i]])


@inlined
def _read_multipliers(vertex: Vertex) -> None:
    """Copy the duals from the level's line of the tableau into `vertex.multipliers`."""
    vertex.blocker[0] = NONE
    for slot in range(len(vertex.z)):
        vertex.multipliers[slot] = -vertex.tableau[0, slot]


@inner
def _loosen(rows: Rows, vertex: Vertex) -> bool:
    """Move `vertex` off one row that is switched off but still holds the level down.

    Returns whether there was one. Small steps save pivots.
    """
    for slot in range(len(vertex.z)):
        row = row_in(vertex, slot)
        if row != NONE and vertex.priority[row] == 0 and vertex.multipliers[slot] > 1e-12:
            _move(rows, vertex, slot, 2 * min(vertex.slack[row], 0.0) - 0.1)
            return True
    return False


@inlined
def _violated_bound(rows: Rows, vertex: Vertex) -> tuple[int, float, float]:
    """The line of the tableau whose weight is furthest out of bounds, or NONE.

    With it come the side (1 for the lower bound, -1 for the upper) and the distance.
    """
    position, side, violation = NONE, 0.0, FEASIBILITY
    for i in range(1, vertex.size[0]):
        a = vertex.basic[i]
        if rows.lower[a] - vertex.z[a] > violation:
            position, side, violation = i, 1.0, rows.lower[a] - vertex.z[a]
        elif vertex.z[a] - rows.upper[a] > violation:
            position, side, violation = i, -1.0, vertex.z[a] - rows.upper[a]
    return position, side, violation


@inlined
def _violated_row(vertex: Vertex) -> int:
    """The row with the lowest slack times priority, or NONE if all hold."""
    chosen, lowest = NONE, 0.0
    for j in range(len(vertex.slack)):
        score = (vertex.slack[j] + FEASIBILITY) * vertex.priority[j]
        if score < lowest:
            chosen, lowest = j, score
    return chosen


@inlined
def _best_slot(vertex: Vertex, but: int, least_rate: float) -> int:
    """That with the highest ratio of repair to loss of level, or NONE. See `_pivot` for rates."""
    chosen, best, rates = NONE, 0.0, vertex.multipliers
    for slot in range(len(rates)):
        # The small term breaks ties between zero costs in favour of the largest pivot.
        cost = max(-vertex.tableau[0, slot], 0.0) + 1e-11
        if rates[slot] > least_rate and rates[slot] > best * cost and slot != but:
            chosen, best = slot, rates[slot] / cost
    return chosen


@inlined
def _flip_bounds(
    rows: Rows, vertex: Vertex, slot: int, violation: float, least_rate: float
) -> tuple[int, float]:
    """Send weights to their other bounds while that repairs too little, which saves their pivots.

    Starts with this slot's, and changes `vertex`. Returns the slot to free, and the violation left.
    """
    rates, flips = vertex.multipliers, 0
    while vertex.side[slot] != 0:
        asset = vertex.holder[slot]
        length = rows.upper[asset] - rows.lower[asset]
        if length >= 1 or rates[slot] * length >= violation:
            break
        following = _best_slot(vertex, slot, least_rate)
        if following == NONE:
            break
        for i in range(vertex.size[0]):
            vertex.moves[i] += vertex.tableau[i, slot] * length
            vertex.tableau[i, slot] *= -1
        vertex.z[asset] = rows.upper[asset] if vertex.side[slot] > 0 else rows.lower[asset]
        add_multiple(vertex.slack, vertex.side[slot] * length, rows.columns[asset])
        violation -= rates[slot] * length
        vertex.side[slot], rates[slot] = -vertex.side[slot], -rates[slot]
        slot, flips = following, flips + 1
    if flips:
        for i in range(vertex.size[0]):
            vertex.z[vertex.basic[i]] += vertex.moves[i]
            add_multiple(vertex.slack, vertex.moves[i], rows.columns[vertex.basic[i]])
            vertex.moves[i] = 0.0
        rows.seed[1] += flips * (8 * len(rates) + 2 * len(vertex.slack))
    return slot, violation


@inlined
def _pivot(
    rows: Rows, vertex: Vertex, position: int, side: float, row: int, violation: float
) -> bool:
    """One step of the dual simplex method on `vertex`: make the violated bound or row bind.

    If no slot can repair it, this leaves a Farkas certificate in `vertex.multipliers` and returns
    False.
    """
    tableau, width = vertex.tableau, len(vertex.z)
    rows.seed[1] += 2 * (vertex.size[0] + 10) * (3 * width + len(vertex.slack))
    rates = vertex.multipliers  # of the violated constraint, for each slot's slack
    if row == NONE:
        for slot in range(width):
            rates[slot] = side * tableau[position, slot]
    else:
        coefficients = rows.matrix[row]
        for slot in range(width):
            asset = min(max(vertex.holder[slot], 0), width - 1)
            rates[slot] = vertex.side[slot] * coefficients[asset]
        for i in range(vertex.size[0]):
            add_multiple(rates, coefficients[vertex.basic[i]], tableau[i])

    size = 0.0
    for slot in range(width):
        size += abs(rates[slot])
    least_rate = max(FEASIBILITY, 2e-13 * size)  # any less may be rounding
    freed = _best_slot(vertex, NONE, least_rate)
    if freed == NONE:
        vertex.blocker[0] = row
        for slot in range(width):
            rates[slot] = -rates[slot]
        return False
    freed, violation = _flip_bounds(rows, vertex, freed, violation, least_rate)

    if vertex.side[freed] != 0:
        new = vertex.size[0]
        vertex.size[0] += 1
        vertex.basic[new] = vertex.holder[freed]
        for slot in range(width):
            tableau[new, slot] = 0.0
        tableau[new, freed] = vertex.side[freed]
    _move(rows, vertex, freed, violation / rates[freed])
    for i in range(vertex.size[0]):
        factor = tableau[i, freed] / rates[freed]
        add_multiple(tableau[i], -factor, rates)
        tableau[i, freed] = factor
    vertex.side[freed] = side
    if row == NONE:
        vertex.holder[freed] = vertex.basic[position]
        vertex.size[0] -= 1
        assign(tableau[position], tableau[vertex.size[0]])
        vertex.basic[position] = vertex.basic[vertex.size[0]]
    else:
        vertex.holder[freed] = row
    return True
