"""The loop over boxes: discard the box at hand, or halve it. Depth first, the lower half first."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Floats, Indices
from solvers.tight.boxes.count import (
    FAR,
    FOCUS,
    FOCUS_STEPS,
    HALF,
    MIDDLE,
    NEAR,
    Squares,
    exceeds,
    new_squares,
    survey,
    tally,
)
from solvers.tight.boxes.table import OFFSETS, SLOPES
from solvers.tight.kernels.jit import entry, inlined, inner
from solvers.tight.kernels.memory import allocate, zeros
from solvers.tight.kernels.simd import (
    LANES,
    Singles,
    equal_bits,
    first_bit,
    load,
    lowest,
    magnitudes,
    spread,
)
from solvers.tight.kernels.verdict import Verdict

OPEN_END, BOTTOM, WORK, NODES, TAPED, LEAVES, NEXT_WITNESS = range(7)
"""The entries of `Tree.counts`. The open boxes are those from BOTTOM up to OPEN_END."""
START, BLOCKS = range(2)
"""The columns of `Tree.spans`."""
MOST_HALVINGS = 20
"""Along one axis. Single precision holds such a box exactly."""
_COPY_AT, _TAPE = 0.6, 2**18  # rows are copied once no more than this share of them is open
_FURTHEST_FOCUS, _ON_A_WALL = 0.6, 1e-4


class Tree(NamedTuple):
    """Each open box has, of each *table*, the rows that were still open in one of its ancestors."""

    counts: Annotated[Indices, 7]
    boxes: Annotated[Singles, "depth", 3, "axis"]
    spans: Annotated[Indices, "depth", "table", 2]  # each box's rows in `tables`
    left: Annotated[Floats, "depth", "table"]  # the mass that may be lost among those rows
    whole: Indices  # (table, 2): the spans of all rows
    tail_masses: Floats  # by table
    tables: Singles  # for each, all rows, and after them ever fewer copies
    walls: Singles  # in blocks likewise
    squares: Squares
    guide: Annotated[Singles, 2, "axis"]  # the bound's slopes and curvatures in the likeliest table
    places: Annotated[Indices, "row"]  # working memory
    lead: Floats  # the most promising centre of late, and then what `_count` gave for it
    cuts: Annotated[NDArray[np.uint8], _TAPE]  # of nodes: 0 for a leaf, or the halved axis plus one
    foci: Annotated[NDArray[np.int8], _TAPE, "axis"]  # of leaves
    stop: Indices


def new_tree(
    tables: list[list[Singles]], tail_masses: Floats, walls: Singles, axes: int, stop: Indices
) -> Tree:
    """Without an open box. Each table's rows come in parts, which it takes. All are in blocks."""
    size, depth = (axes + 2) * LANES, axes * MOST_HALVINGS + 2
    blocks = np.array([sum(map(len, parts)) // size for parts in tables])
    room = (blocks / (1 - _COPY_AT) + 2).astype(np.int64) * size
    whole, memory = np.column_stack([np.cumsum(room) - room, blocks]), zeros(np.float32, room.sum())
    for (start, count), parts in zip(whole, tables, strict=True):
        end = start + count * size
        while parts:
            part = parts.pop()
            memory[end - len(part) : end], end = part, end - len(part)
    return allocate(
        Tree,
        depth=depth,
        axis=axes,
        table=len(tables),
        row=(blocks.max() + 1) * LANES,
        whole=whole,
        tail_masses=tail_masses,
        tables=memory,
        walls=walls,
        squares=new_squares(blocks.max(), axes),
        lead=np.full(axes + 1, np.inf),
        stop=stop,
    )


@inlined
def _nearest_wall(walls: Singles, box: Singles) -> tuple[float, float]:
    """The least that any wall's slack is at its best in the box, and at the box's centre."""
    axes, at_best, at_centre = box.shape[1], 1.0, 1.0
    for at in range(0, len(walls), (axes + 2) * LANES):
        centre, reach = load(walls, at + OFFSETS), spread(0.0)
        for axis in range(axes):
            slopes = load(walls, at + SLOPES + axis * LANES)
            centre = centre + slopes * spread(box[MIDDLE, axis])
            reach = reach + magnitudes(slopes) * spread(box[HALF, axis])
        at_best, at_centre = min(at_best, lowest(centre + reach)), min(at_centre, lowest(centre))
    return at_best, at_centre


@inner
def _axis_across_a_wall(walls: Singles, box: Singles) -> int:
    """The axis that is felt most by the wall that the centre is furthest beyond."""
    axes, chosen, furthest = box.shape[1], 0, 0.0
    for block in range(0, len(walls), (axes + 2) * LANES):
        for at in range(block, block + LANES):
            centre, widest, best = walls[at + OFFSETS], 1e-30, 0
            for axis in range(axes):
                slope = walls[at + SLOPES + axis * LANES]
                centre += slope * box[MIDDLE, axis]
                if abs(slope) * box[HALF, axis] > widest:
                    widest, best = abs(slope) * box[HALF, axis], axis
            if centre / widest < furthest:
                chosen, furthest = best, centre / widest
    return chosen


@inlined
def _axis_to_halve(box: Singles, guide: Singles) -> int:
    """That along which the bound curves most."""
    chosen, highest = 0, -1.0
    for axis in range(box.shape[1]):
        score = guide[1, axis] + 1e-12 * box[HALF, axis]
        if score > highest:
            chosen, highest = axis, score
    return chosen


@inlined
def _move_focus(box: Singles, guide: Singles) -> None:
    """Toward the corner at which the bound is weakest, in whole steps. Its halves inherit it."""
    for axis in range(box.shape[1]):
        slope, curvature = guide[0, axis], guide[1, axis]
        step = 0.6 * slope / (1.5 * curvature + abs(slope) + 1e-20)
        focus = min(max(box[FOCUS, axis] / FOCUS_STEPS + step, -_FURTHEST_FOCUS), _FURTHEST_FOCUS)
        box[FOCUS, axis] = np.rint(focus * FOCUS_STEPS)


@inlined
def _keep_open_rows(tree: Tree, span: Indices, axes: int) -> None:
    """Copy the open rows of the last survey to the end of their span, and make them that span.

    The far ones come together, so that a tally can pass over whole blocks of them.
    """
    table, places, size = tree.tables, tree.places, (axes + 2) * LANES
    start, blocks, count = span[START], span[BLOCKS], 0
    for standing in range(NEAR, FAR + 1):
        for block in range(blocks):
            bits = equal_bits(load(tree.squares.standings, block * LANES), spread(standing))
            while bits:
                places[count] = start + block * size + first_bit(bits)
                bits &= bits - np.uint64(1)
                count += 1
    start += blocks * size
    blocks = (count + LANES - 1) // LANES
    for row in range(blocks * LANES):
        to, place = np.uint64(start + (row // LANES) * size + row % LANES), np.uint64(places[row])
        if row < count:
            for line in range(0, size, LANES):
                table[to + np.uint64(line)] = table[place + np.uint64(line)]
        else:
            for line in range(0, size, LANES):
                table[to + np.uint64(line)] = line == OFFSETS
    span[START], span[BLOCKS] = start, blocks


@inlined
def _discard(tree: Tree, box: Singles) -> None:
    counts = tree.counts
    tree.cuts[counts[TAPED]] = 0
    for axis in range(box.shape[1]):
        tree.foci[counts[LEAVES], axis] = box[FOCUS, axis]
    counts[TAPED] += 1
    counts[LEAVES] += 1
    counts[OPEN_END] -= 1


@inlined
def _halve(tree: Tree, top: int, axis: int) -> None:
    """The upper half takes the box's place on the stack, and the lower half goes above it."""
    boxes, counts = tree.boxes, tree.counts
    boxes[top, HALF, axis] /= 2
    for line in range(3):
        for other in range(boxes.shape[2]):
            boxes[top + 1, line, other] = boxes[top, line, other]
    boxes[top, MIDDLE, axis] += boxes[top, HALF, axis]
    boxes[top + 1, MIDDLE, axis] -= boxes[top, HALF, axis]
    for table in range(len(tree.tail_masses)):
        tree.spans[top + 1, table, START] = tree.spans[top, table, START]
        tree.spans[top + 1, table, BLOCKS] = tree.spans[top, table, BLOCKS]
        tree.left[top + 1, table] = tree.left[top, table]
    tree.cuts[counts[TAPED]] = axis + 1
    counts[TAPED] += 1
    counts[NODES] += 2
    counts[OPEN_END] += 1


@inlined
def _count_along(axes: int, tree: Tree, top: int) -> float:
    """The most that the box's centre loses beyond a tail, as a share of that. Writes `tree.guide`.

    Infinite if all of the box loses too much in some table.
    """
    box, squares, highest = tree.boxes[top], tree.squares, -np.inf
    for table in range(len(tree.tail_masses)):
        span, left = tree.spans[top, table], tree.left[top, table]
        own, blocks = tree.tables[span[START] :], span[BLOCKS]
        rows = tally(own, blocks, box, axes, squares)
        tree.counts[WORK] += 500 + (1 << axes) + (4 * blocks + 16 * rows.blocks) * (axes + 2)
        if rows.lost > left or exceeds(rows, left, axes, squares):
            return np.inf
        lost, at_centre, open_rows = survey(own, blocks, box, axes, squares)
        tree.counts[WORK] += 20 * blocks * (axes + 2)
        excess = (at_centre - left) / (tree.tail_masses[table] + 1)
        if excess > highest:
            highest = excess
            for axis in range(axes):
                tree.guide[0, axis] = squares.products[0, axis + 1]
                tree.guide[1, axis] = squares.products[axis + 1, axis + 1]
        if open_rows + LANES <= _COPY_AT * blocks * LANES:
            _keep_open_rows(tree, span, axes)
            tree.left[top, table] = (left - lost) * (1 + 2.0**-50)
    return highest


@inlined
def _count(tree: Tree, top: int) -> float:
    """With a copy for each number of axes that takes long: unrolled, it is a third quicker."""
    axes = tree.boxes.shape[2]
    if axes == 7:
        return _count_along(7, tree, top)
    if axes == 8:
        return _count_along(8, tree, top)
    if axes == 9:
        return _count_along(9, tree, top)
    if axes == 10:
        return _count_along(10, tree, top)
    if axes == 11:
        return _count_along(11, tree, top)
    return _count_along(axes, tree, top)


@entry(new_tree([[]], np.zeros(1), np.zeros(0, np.float32), 1, np.zeros(1, np.int64)), 0)
def explore(tree: Tree, work: int) -> Verdict:
    """Close boxes for about this much work, and note each on the tape.

    After REACHES_LEVEL, `tree.lead` has a point that seems to. After UNDECIDED, a box is too small
    to halve.
    """
    counts, axes = tree.counts, tree.boxes.shape[2]
    end = counts[WORK] + work
    while counts[OPEN_END] > counts[BOTTOM]:
        if counts[WORK] >= end or counts[TAPED] == len(tree.cuts) or tree.stop[0]:
            return Verdict.PAUSED
        top = counts[OPEN_END] - 1
        box = tree.boxes[top]
        counts[WORK] += 500 + len(tree.walls)
        wall_at_best, wall_at_centre = _nearest_wall(tree.walls, box)
        excess = np.inf if wall_at_best < 0 else _count(tree, top)
        if excess == np.inf:
            _discard(tree, box)
            continue
        if wall_at_centre > -_ON_A_WALL and excess < tree.lead[axes]:
            for axis in range(axes):
                tree.lead[axis] = box[MIDDLE, axis]
            tree.lead[axes] = excess
            if excess <= 0 and counts[WORK] >= counts[NEXT_WITNESS]:
                return Verdict.REACHES_LEVEL
        if excess <= 0 and wall_at_centre < 0:
            axis = _axis_across_a_wall(tree.walls, box)
        else:
            axis = _axis_to_halve(box, tree.guide)
        if box[HALF, axis] <= 2.0**-MOST_HALVINGS:
            return Verdict.UNDECIDED
        _move_focus(box, tree.guide)
        _halve(tree, top, axis)
    return Verdict.REFUTED
