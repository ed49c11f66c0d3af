"""Checking a proof by hulls: in each box of weights, a combination of slacks is negative.

It is done in double precision. Each rounding is bounded, and counts against the file.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import count

import numpy as np

from solvers.certificate.file import CertificateError, require
from solvers.certificate.holes import Holes
from solvers.certificate.hull_cuts import HullCuts
from solvers.certificate.memory import CACHED_TERMS, MOST_CACHED_ROWS
from solvers.certificate.selections import Selections
from solvers.certificate.separable import Box, Separable
from solvers.certificate.widening import WidenedRows

_NEXT_HULL_CUT, _DEEPEST = -1, 2**15
_UNDERFLOW = 1e-300  # a rounding error of this is more than an underflow can lose

Path = list[tuple[int, float, float, bool]]
"""From the root: the asset that is split, its hole's ends, and whether it goes on above those."""


def check_hulls(widened: WidenedRows) -> None:
    with np.errstate(all="ignore"):  # whatever is not a number fails the comparisons
        _Check(widened).run()


class _Check:
    def __init__(self, widened: WidenedRows) -> None:
        self._widened, self._selections = widened, Selections(widened)
        problem = self._problem = widened.problem
        arrays = self._arrays = problem.arrays
        self._others = [*widened.totals, *widened.distances, *widened.riskless()]
        self._first_selection = len(arrays["floors"]) + len(self._others)
        members, cuts = arrays["members"], len(arrays["hull_measures"])
        rows = self._first_selection + len(self._selections.measures)
        are_there = not members.size or int(members.max()) < rows
        require(are_there, "members has a row that is not there.")
        require(
            np.count_nonzero(members == _NEXT_HULL_CUT) == cuts, "members and hull cuts differ."
        )
        self._points = arrays["hull_points"].reshape(cuts, problem.assets + 1)
        self._shape = 1 + len(problem.kinks), problem.assets
        self._hull_cuts: dict[int, HullCuts] = {}

    def run(self) -> None:
        arrays, end, cuts = self._arrays, 0, count()
        # Leaves share rows, and the hull cuts of their ancestors.
        cached = min(CACHED_TERMS // (self._shape[0] * self._shape[1]), MOST_CACHED_ROWS)
        row, cut = lru_cache(cached)(self._row), lru_cache(cached)(self._cut)
        for leaf, path in enumerate(self._leaves()):
            start, end = end, end + int(arrays["leaf_sizes"][leaf])
            box = self._box(path)
            terms, sizes = np.zeros((2, *self._shape))
            constant = size = 0.0
            for at in range(start, end):
                self._problem.deadline.check()
                member, multiplier = int(arrays["members"][at]), float(arrays["multipliers"][at])
                is_cut = member == _NEXT_HULL_CUT
                slack = cut(*self._cut_as_stated(next(cuts), path)) if is_cut else row(member)
                terms += multiplier * slack.terms
                sizes += multiplier * (np.abs(slack.terms) + _UNDERFLOW) + _UNDERFLOW
                constant += multiplier * slack.constant
                size += multiplier * (abs(slack.constant) + _UNDERFLOW)
            if (box.lower > box.upper).any():  # a minimum size may lie beyond a bound
                continue
            total, sizes_of_total = Separable(terms, constant), Separable(sizes, size)
            highest = total.range_over(box, sizes_of_total, end - start)[1]
            require(highest < 0, f"leaf {leaf} is not ruled out.")

    def _row(self, number: int) -> Separable:
        if number < (limits := len(self._arrays["floors"])):
            row = self._widened.limit(number)
        elif number < self._first_selection:
            row = self._others[number - limits]
        else:
            row = self._selections.cut(number - self._first_selection)
        return Separable.of(self._problem, row)

    def _cut_as_stated(self, number: int, path: Path) -> tuple[int, float, bytes]:
        arrays, depth = self._arrays, int(self._arrays["hull_depths"][number])
        require(depth <= len(path), f"hull cut {number} is of a box deeper than its leaf.")
        box = self._box(path[:depth])
        numbers = np.concatenate([box.lower, box.upper, self._points[number]], dtype=np.float64)
        measure, floor = int(arrays["hull_measures"][number]), float(arrays["hull_floors"][number])
        return measure, floor, numbers.tobytes()

    def _cut(self, measure: int, floor: float, box_and_point: bytes) -> Separable:
        numbers, assets = np.frombuffer(box_and_point), self._problem.assets
        box = Box(numbers[:assets], numbers[assets : 2 * assets], self._problem.kinks)
        if measure not in self._hull_cuts:
            highest = self._arrays["hull_floors"][self._arrays["hull_measures"] == measure].max()
            root = self._box([])
            self._hull_cuts[measure] = HullCuts(self._widened, measure, root, float(highest))
        return self._hull_cuts[measure].cut(box, floor, numbers[2 * assets :])

    def _box(self, path: Path) -> Box:
        lower, upper = (self._arrays[name].astype(np.float64) for name in ("lower", "upper"))
        for asset, below, above, is_upper in path:
            if is_upper:
                lower[asset] = max(lower[asset], above)
            else:
                upper[asset] = min(upper[asset], below)
        return Box(lower, upper, self._problem.kinks)

    def _leaves(self) -> Iterator[Path]:
        """Walk the tree, and check that it covers the root box."""
        splits, points = self._arrays["splits"], self._arrays["split_points"]
        inner = np.count_nonzero(splits)
        require(len(points) == inner, "split_points has the wrong length.")
        require(len(self._arrays["leaf_sizes"]) == len(splits) - inner, "leaves and sizes differ.")
        path: Path = []
        next_points, holes = map(float, points), Holes(self._arrays)
        for number, node in enumerate(map(int, splits)):
            self._problem.deadline.check()
            if node:
                asset, point = node - 1, next(next_points)
                require(len(path) < _DEEPEST, "the tree is too deep.")
                path.append((asset, *holes.at(asset, point), False))
                continue
            yield path
            while path and path[-1][3]:
                path.pop()
            if not path:
                require(number == len(splits) - 1, "the tree goes on after it ends.")
                return
            path[-1] = *path[-1][:3], True
        raise CertificateError("the tree ends before it covers every case.")
