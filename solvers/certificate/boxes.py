"""Checking a proof by boxes: in each leaf, every portfolio breaks a constraint or loses too much.

A kept scenario has a slack s >= 0, and so (1 + w s)^2 >= 1 for any w >= 0. So the mass that is kept
is at most the sum of mass * (1 + w s)^2, which is convex, and highest at a corner of the box. How w
is chosen cannot make the verdict wrong. Each rounding is bounded, and counts against the file.
"""

from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from solvers.certificate import box_rows
from solvers.certificate.box_rows import ROUNDING, Scenarios
from solvers.certificate.box_tree import Boxes, BoxTree
from solvers.certificate.copies import run_in_copies, shared_flags
from solvers.certificate.corners import Corners
from solvers.certificate.file import MOST_AXES, require
from solvers.certificate.memory import NODES_AT_ONCE
from solvers.certificate.tables import Floats, Indices
from solvers.certificate.widening import WidenedRows

_FOCUS_STEPS, _SPREAD = 128, 1.25
# A solver in single precision lifts its rows by the second. In a tiny box that changes w enough to
# matter, so the leaves that stay open get another try. A higher row is as safe.
_LIFTS = (0.0, 2.0**-19)
# A larger batch has more rows that each leaf does not need. A smaller one is more Python.
_LEAVES_FOR_EACH_AXIS, _MANY_ROWS, _CELLS_AT_ONCE = 7, 1500, 15_000

_Flags = NDArray[np.bool_]


def check_boxes(widened: WidenedRows) -> None:
    corners, frame = Corners(widened), widened.problem.arrays["frame"].astype(np.float64)
    fits = frame.shape == (corners.count - 1, corners.count) and 0 < len(frame) <= MOST_AXES
    require(fits, f"frame must have an axis less than there are corners, and 1 to {MOST_AXES}.")
    with np.errstate(all="ignore"):  # whatever is not a number fails the comparisons
        check = _Check(widened, box_rows.constraints(widened, corners, frame))
        check.root_box(frame)
        for lift in _LIFTS:
            for measure, numbers in box_rows.tables(widened, corners):
                rows = box_rows.scenarios(widened, corners, frame, measure, numbers)
                rows.rows[0] += lift
                check.rule_out(rows, widened.problem.vars[measure].tail_mass, is_eased=measure == 0)
                if not check.is_open.any():
                    return
        # Should there be no table, the constraints alone may do.
        check.rule_out(Scenarios(np.zeros((len(frame) + 2, 0)), np.zeros(0)), 0, is_eased=False)
    require(not check.is_open.any(), f"leaf {check.is_open.argmax()} is not ruled out.")


class _Check:
    """`is_open` says of each leaf whether it is still to be ruled out."""

    def __init__(self, widened: WidenedRows, constraints: Floats) -> None:
        arrays, axes = widened.problem.arrays, len(constraints) - 1
        self.tree, self._constraints = BoxTree(arrays["cuts"]), constraints
        self._deadline, self._cores = widened.problem.deadline, widened.problem.cores
        leaves = int(self.tree.leaves_before[-1])
        self._run_ends = np.cumsum(arrays["run_lengths"], dtype=np.int64)
        require(len(arrays["foci"]) == leaves * axes, "foci has the wrong length.")
        require(
            self._run_ends[-1:].tolist() == [leaves], "run_lengths does not add up to the leaves."
        )
        self._foci, self._easings = arrays["foci"].reshape(leaves, axes), arrays["run_easings"]
        self.is_open, self._is_eased = shared_flags(leaves), False
        self.is_open[:] = True
        self._pairs = np.triu_indices(axes)
        signs = np.array(list(product((-1.0, 1.0), repeat=axes))).T
        first, second = self._pairs
        crossed = signs[first] * signs[second] * np.where(first == second, 1, 2)[:, None]
        self._at_corners = np.vstack([2 * signs, crossed])

    def root_box(self, frame: Floats) -> None:
        """Check that a constraint cuts off all of the corners' bounding box outside [-1, 1]."""
        low, high = np.minimum(frame.min(axis=1), -1), np.maximum(frame.max(axis=1), 1)
        for axis, side in product(range(len(frame)), (-1, 1)):
            ends = np.array([low, high])
            if side * (far := (high if side > 0 else low)[axis]) > 1:
                ends[:, axis] = side, far
                terms = self._constraints[1:] * ends[:, :, None]
                best = self._constraints[0] + terms.max(axis=0).sum(axis=0)
                is_beyond = best + ROUNDING * np.abs(terms).sum(axis=(0, 1)) < 0
                require(is_beyond.any(), f"the root box leaves out portfolios along axis {axis}.")

    def rule_out(self, rows: Scenarios, left: float, is_eased: bool) -> None:
        """Close the leaves that break a constraint, or lose rows of more mass than `left`."""
        self._is_eased, nodes = is_eased, len(self.tree.cuts)
        is_taken, is_done = shared_flags(nodes), shared_flags(nodes)
        walk = partial(self._walk, rows, left, is_done)
        run_in_copies(partial(walk, is_taken), min(self._cores, 1 + nodes // NODES_AT_ONCE))
        if (is_taken > is_done).any():  # a copy has failed. If for a reason, this raises it.
            walk(is_done.copy())

    def _walk(self, rows: Scenarios, left: float, is_done: _Flags, is_taken: _Flags) -> None:
        """Take each small subtree that no copy has taken. If two take one, no harm is done."""
        axes = len(self._constraints) - 1
        root = Boxes(np.zeros((1, axes)), np.ones((1, axes)))
        pending = [(0, len(self.tree.cuts), root, rows, left)]
        while pending:
            self._deadline.check()
            first, end, box, rows, left = pending.pop()
            leaves = slice(*self.tree.leaves_before[[first, end]])
            if is_taken[first] or not self.is_open[leaves].any():
                continue
            is_taken[first] = is_small = end - first <= NODES_AT_ONCE
            rows, left = _open_in(box.middles[0], box.halves[0], rows, left)
            if is_small:
                self._small_subtree(first, end, box, rows, left)
                is_done[first] = True
                continue
            (lower, upper), (middles, halves) = self.tree.halved(np.array([first]), box)
            pending.append((upper, end, Boxes(middles[1:], halves[1:]), rows, left))
            pending.append((lower, upper, Boxes(middles[:1], halves[:1]), rows, left))

    def _small_subtree(
        self, start: int, end: int, box: Boxes, rows: Scenarios, left: float
    ) -> None:
        """As `rule_out`, for the nodes from `start` up to `end`, with all their boxes at once."""
        tree, every = self.tree, self.tree.boxes_of(start, end, box)
        is_open = tree.cuts[start:end] == 0
        is_open[is_open.copy()] = self.is_open[slice(*tree.leaves_before[[start, end]])]
        numbers, open_before = (
            tree.leaves_before[start:end][is_open],
            np.append(0, is_open.cumsum()),
        )
        leaves = _Leaves(
            Boxes(every.middles[is_open], every.halves[is_open]), *self._hints(numbers)
        )
        sums = np.zeros((len(leaves.halves), 2 + len(self._at_corners)))
        pending = [(start, end, rows, left)]
        while pending:
            self._deadline.check()
            first, end, rows, left = pending.pop()
            batch = slice(open_before[first - start], open_before[end - start])
            if batch.start == batch.stop:
                continue
            rows, left = _open_in(
                every.middles[first - start], every.halves[first - start], rows, left
            )
            leaves_per_axis = _LEAVES_FOR_EACH_AXIS * (1 if len(rows.masses) > _MANY_ROWS else 3)
            if batch.stop - batch.start > leaves_per_axis * len(box.halves.T):
                upper = int(tree.upper[first])
                pending += [(upper, end, rows, left), (first + 1, upper, rows, left)]
            else:
                sums[batch] = leaves.sums(batch, rows, left)
        self.is_open[numbers] = ~self._are_ruled_out(leaves, sums)

    def _hints(self, leaves: Indices) -> tuple[Floats, Floats]:
        """The foci of these leaves, and by how much their rows are eased."""
        easings = self._easings[np.searchsorted(self._run_ends, leaves, side="right")].astype(float)
        return self._foci[leaves].astype(float) / _FOCUS_STEPS, easings * self._is_eased

    def _are_ruled_out(self, leaves: "_Leaves", sums: Floats) -> _Flags:
        halves, (first, second) = leaves.halves, self._pairs
        factors = sums[:, 2:] * np.hstack([halves, halves[:, first] * halves[:, second]])
        is_out = np.empty(len(sums), dtype=bool)
        step = 4 * _CELLS_AT_ONCE // max(self._at_corners.shape[1], self._constraints.shape[1]) + 1
        for part in (slice(at, at + step) for at in range(0, len(sums), step)):
            self._deadline.check()
            highest = (factors[part] @ self._at_corners).max(axis=1)
            constraints = leaves.middles[part] @ self._constraints[1:] + halves[part] @ np.abs(
                self._constraints[1:]
            )
            is_beyond = (constraints + self._constraints[0] < 0).any(axis=1)
            is_out[part] = is_beyond | (sums[part, 0] > 0) | (sums[part, 1] > highest)
        return is_out


def _open_in(middle: Floats, half: Floats, rows: Scenarios, left: float) -> tuple[Scenarios, float]:
    """Leave out the rows that are lost or kept throughout the box, and update the mass left."""
    slopes = rows.rows[1:-1]
    centre, reach = rows.rows[0] + middle @ slopes, half @ np.abs(slopes)
    is_lost = centre + reach < 0
    is_open = ~is_lost & (centre < reach)
    if np.count_nonzero(is_open) > 0.8 * len(is_open):  # not worth a copy
        return rows, left
    return rows.where(is_open), left - float(rows.masses @ is_lost)


class _Leaves:
    """Each array has a line for each leaf, to be multiplied into the rows."""

    def __init__(self, boxes: Boxes, foci: Floats, easings: Floats) -> None:
        self.middles, self.halves = boxes
        self._pairs = np.triu_indices(foci.shape[1])
        ones = np.ones((len(foci), 1))
        self._tops = np.hstack([ones, self.middles, self.halves])
        self._centres = np.hstack([ones, self.middles, easings[:, None]])
        self._foci = np.hstack([ones, self.middles + self.halves * foci, easings[:, None]])
        self._spreads = _SPREAD * self.halves**2

    def sums(self, batch: slice, rows: Scenarios, left: float) -> Floats:
        """A line for each leaf, with these columns: the lost mass less `left`; the mass less `left`
        and less the sum of squares at the centre; and that sum's linear and quadratic coefficients.
        """
        count, axes = self.halves[batch].shape
        sums, step = np.zeros((count, 2 + axes + len(self._pairs[0]))), _CELLS_AT_ONCE // count
        # To leave a row out is to take it as kept. Those whose w is zero throughout add nothing.
        parts = np.array_split(rows.rows, len(rows.masses) // (8 * step) + 1, axis=1)
        rows = rows.where(
            np.concatenate([(self._foci[batch] @ own).min(axis=0) < 0 for own in parts])
        )
        for at in range(0, len(rows.masses), step):
            part = Scenarios(rows.rows[:, at : at + step], rows.masses[at : at + step])
            sums += self._sums_over(batch, part)
        # Over a box, |1 + w c| + w sum |y| < 6. No term is rounded more often than this.
        errors = 36 * sums[:, 0] * (len(rows.masses) + 2**9) * 2.0**-50
        sums[:, :2] = rows.masses.sum() - left - sums[:, :2]
        sums[:, 1] -= errors
        return sums

    def _sums_over(self, batch: slice, rows: Scenarios) -> Floats:
        """By leaf: the mass not lost, the sum of squares at the centre, and its coefficients."""
        own, masses = rows
        slopes, weighted = own[1:-1], own[1:-1] * masses
        is_open = self._tops[batch] @ np.concatenate([own[:-1], np.abs(slopes)])
        np.greater_equal(is_open, 0, out=is_open)
        weights = self._foci[batch] @ own
        spreads = self._spreads[batch] @ (slopes * slopes + 1e-12)
        spreads += weights * weights
        np.minimum(weights, 0, out=weights)
        weights *= is_open
        weights /= spreads  # now the negative of w
        terms = self._centres[batch] @ own
        terms *= weights
        terms -= is_open  # now the negative of 1 + w c
        at_centre = np.multiply(terms, terms, out=spreads) @ masses
        terms *= weights
        weights *= weights
        crossed = weighted[self._pairs[0]] * slopes[self._pairs[1]]
        return np.column_stack(
            [is_open @ masses, at_centre, terms @ weighted.T, weights @ crossed.T]
        )
