"""What a row number means.

A *row* is one inequality on the portfolio. The search, the proof and the certificate each work with
another choice of rows, but all list them in the order of `RowLayout`'s fields. Nothing else in the
engine may work out a row's meaning from its number.
"""

from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np

from solvers.model.arrays import Indices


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


class RowLayout(NamedTuple):
    """Where each kind of row lies. A *side* is an asset with one sign: long, or short.

    Attributes:
        scenarios: "The return in this scenario reaches the level", or stays within the VaR cap.
            Rows of a total mass of `tail_mass` may be dropped.
        upper_bounds: "This weight is at most its upper bound."
        limits: Groups, linear limits, the total weight, gross exposure and turnover.
        mean: "The mean reaches the target", or under a cap the level. One row, or none.
        not_held: "This side is not held." Of these, `max_assets` may be dropped.
        min_size: "This side has at least `min_holding`", which applies once its row in `not_held`
            is dropped. One row for each side, or none at all.
    """

    scenarios: Span
    upper_bounds: Span
    limits: Span
    mean: Span
    not_held: Span
    min_size: Span

    @classmethod
    def of(cls, **sizes: int) -> Self:
        """From the number of rows of each kind; a kind that is not named has none."""
        ends = accumulate((int(sizes.pop(kind, 0)) for kind in cls._fields), initial=0)
        layout = cls(*(Span(first, end) for first, end in pairwise(ends)))
        assert not sizes, sizes
        return layout

    @property
    def rows(self) -> int:
        return self.min_size.end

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
