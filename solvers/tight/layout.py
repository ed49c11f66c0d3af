"""What a row number means.

A *row* is one inequality on the portfolio. The search, the proof and the certificate each work with
another choice of rows, but all list them in the order of `RowLayout`'s fields. Nothing else in the
engine may work out a row's meaning from its number.
"""

from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np

from solvers.model.arrays import Flags, Floats, Indices

HOLDINGS = -2
"""Their block in `Drops`."""


class Span(NamedTuple):
    """The rows from `first` up to, but without, `end`. Kernels use `kernels/spans.py` on it."""

    first: int
    end: int

    @property
    def size(self) -> int:
        return self.end - self.first

    @property
    def part(self) -> slice:
        return slice(self.first, self.end)

    @property
    def numbers(self) -> Indices:
        return np.arange(self.first, self.end)


def spans_of(sizes: list[int]) -> list[Span]:
    return [Span(*ends) for ends in pairwise(accumulate(map(int, sizes), initial=0))]


class RowLayout(NamedTuple):
    """Where each kind of row lies. A *side* is an asset with one sign: long, or short.

    Attributes:
        scenarios: "This row of a VaR's table stays within its limit", or reaches the level. Each
            VaR may drop scenarios, with all their rows, up to the mass of its tail.
        upper_bounds: "This weight is at most its upper bound."
        limits: Groups, linear limits, the total weight, gross exposure and turnover.
        means: One for each limit without a risk, and for such an objective.
        not_held: "This side is not held." Of these, `max_assets` may be dropped.
        min_size: "This side has at least `min_holding`", which applies once its row in `not_held`
            is dropped. One row for each side, or none at all.
        cuts: Room for rows that are found on the way, such as those of a CVaR.
    """

    scenarios: Span
    upper_bounds: Span
    limits: Span
    means: Span
    not_held: Span
    min_size: Span
    cuts: Span

    @classmethod
    def of(cls, **sizes: int) -> Self:
        """From the number of rows of each kind; a kind that is not named has none."""
        layout = cls(*spans_of([sizes.pop(kind, 0) for kind in cls._fields]))
        assert not sizes, sizes
        return layout

    @property
    def rows(self) -> int:
        return self.cuts.end

    @property
    def holdings(self) -> Span:
        return Span(self.not_held.first, self.min_size.end)

    def numbers_in(self, fuller: "RowLayout", **chosen: Indices) -> Indices:
        """The number of each of these rows in another layout.

        Where that has more rows of a kind, `chosen` says which of them these are.
        """
        parts = [
            theirs.first + chosen.get(kind, np.arange(ours.size))
            for kind, ours, theirs in zip(self._fields, self, fuller, strict=True)
        ]
        return np.concatenate(parts)


class Inequalities(NamedTuple):
    """rows @ mixture >= floors, to which the level is added where `on_level` is set."""

    rows: Floats
    floors: Floats
    on_level: Flags

    @classmethod
    def of(cls, rows: Floats, floors: Floats | float, on_level: bool = False) -> Self:
        return cls(rows, np.zeros(len(rows)) + floors, np.full(len(rows), on_level))

    @classmethod
    def joined(cls, parts: list["Inequalities"]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Drops(NamedTuple):
    """What it takes to drop each of r rows.

    A *block* is a set of rows with one allowance. There is one for each VaR, then that of HOLDINGS,
    and last that of the constraints, which is allowed nothing.
    """

    owners: Indices  # (r,): the first row of its scenario; the others follow it
    blocks: Indices  # (r,)
    masses: Floats  # (r,): of its scenario
    allowances: Floats  # by block: the mass that it may drop


NO_DROPS = Drops(np.arange(2), np.zeros(2, dtype=np.int64), np.ones(2), np.zeros(3))
"""Gives Numba the types to compile for."""
