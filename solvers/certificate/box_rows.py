"""The rows of a proof by boxes, in the coordinates of its frame.

The frame gives each corner's coordinates. A portfolio's are the same convex combination of those
as of the corners. A row (offset, slopes) is *safe* if offset + slopes @ u is at least the row's
slack at every corner, and so at every portfolio. A million rows are too many for exact integers, so
these are in double precision, and each rounding error is bounded and added to the offset.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.certificate.corners import Corners
from solvers.certificate.file import require
from solvers.certificate.integers import Integers
from solvers.certificate.memory import ROWS_AT_ONCE
from solvers.certificate.tables import Floats, Indices
from solvers.certificate.widening import WidenedRows

ROUNDING = 2.0**-44
"""Many times the rounding error of a sum of up to 64 terms, relative to their absolute sum."""
_UNDERFLOW = 1e-290


class Scenarios(NamedTuple):
    """Each row lies between about -1 and 1 over the root box."""

    rows: Floats  # (d + 2, r): the offset, the slopes, and what a return of one adds to the row
    masses: Floats  # (r,): whole numbers

    def where(self, chosen: NDArray[np.bool_]) -> "Scenarios":
        return Scenarios(self.rows.compress(chosen, axis=1), self.masses[chosen])


def constraints(widened: WidenedRows, corners: Corners, frame: Floats) -> Floats:
    """(d + 1, w) Safe rows for the limits, the CVaRs' cuts, and each corner's share being >= 0."""
    selections = enumerate(corners.selections.measures, corners.first_selection)
    cuts = [number for number, measure in selections if measure not in widened.problem.vars]
    exact = map(corners.slacks, [*range(corners.first_length, corners.first_side), *cuts])
    slacks = np.array([_as_floats(row, np.abs(row).max() or 1) for row in exact])
    slacks = np.vstack([np.eye(corners.count), slacks])
    return _safe(slacks + ROUNDING * np.abs(slacks) + _UNDERFLOW, frame)[:-1]


def tables(widened: WidenedRows, corners: Corners) -> Iterator[tuple[int, Indices]]:
    """Sets of rows of different scenarios, each with the number of its VaR measure."""
    risks = {at: own for at, own in widened.problem.vars.items() if widened.floors[at] is not None}
    for measure, risk in risks.items():
        if risk.first_rows is None and measure not in corners.selections.measures:
            yield measure, np.arange(risk.rows)
    for number, measure in enumerate(corners.selections.measures):
        if measure in risks and len(rows := corners.selections.rows(number)):
            yield measure, rows


def scenarios(
    widened: WidenedRows, corners: Corners, frame: Floats, measure: int, numbers: Indices
) -> Scenarios:
    """Safe rows for those of a table that some point of the root box may lose."""
    parts, risk = [], widened.problem.vars[measure]
    for part, slacks in _slacks_of_scenarios(widened, corners, measure, numbers):
        rows, masses = _safe(slacks, frame), risk.masses[risk.scenarios_of(part)]
        breakable = ~(rows[0] > np.abs(rows[1:-1]).sum(axis=0))
        parts.append(Scenarios(rows, masses.astype(np.float64)).where(breakable))
    return Scenarios(*(np.concatenate(own, axis=-1) for own in zip(*parts, strict=True)))


def _slacks_of_scenarios(
    widened: WidenedRows, corners: Corners, measure: int, numbers: Indices
) -> Iterator[tuple[Indices, Floats]]:
    """The slacks at the corners, rounded up. A measure's rows differ only in returns and index."""
    problem, risk = widened.problem, widened.problem.vars[measure]
    common = _as_floats(corners.slacks_of(widened.measure(measure)), problem.one**2)
    exact_weights, exact_shortfall = corners.portfolios()
    weights = np.array([_as_floats(own, problem.one) for own in exact_weights])
    errors = ROUNDING * np.abs(weights) + 2 * _as_floats([exact_shortfall], problem.one) + 1e-300
    for start in range(0, len(numbers), ROWS_AT_ONCE):
        problem.deadline.check()
        part = numbers[start : start + ROWS_AT_ONCE]
        returns, index = risk.table.dense(part), risk.relative_to[part]
        sizes = np.abs(returns) @ errors + ROUNDING * (np.abs(common) + np.abs(index)[:, None])
        yield part, returns @ weights + common - index[:, None] + sizes + _UNDERFLOW


def _safe(slacks: Floats, frame: Floats) -> Floats:
    """Safe rows (d + 2, r) from slacks (r, n). Any slopes are sound, as the offset is fitted."""
    basis = np.vstack([np.ones(frame.shape[1]), frame])
    try:
        guess = np.linalg.inv(basis).T @ slacks.T
    except np.linalg.LinAlgError:
        guess = np.full(slacks.T.shape, np.nan)
    scales = 1 / (np.abs(guess).sum(axis=0) + _UNDERFLOW)
    slopes, slacks = guess[1:] * scales, slacks.T * scales
    errors = ROUNDING * (np.abs(slacks) + np.abs(frame.T) @ np.abs(slopes))
    # The last term pays for working out the row anywhere in the root box.
    offsets = (slacks - frame.T @ slopes + errors).max(axis=0) + 4 * ROUNDING
    rows = np.vstack([offsets, slopes, scales])
    require(
        np.isfinite(rows).all() and (np.abs(offsets) < 2).all(), "frame is singular, or nearly so."
    )
    return rows


def _as_floats(numerators: Integers | list[int], denominator: int) -> Floats:
    """Rounded to the nearest double."""
    values = [Fraction(int(own), int(denominator)) for own in numerators]
    require(max(map(abs, values)) < 1e280, "a number is too large for a proof by boxes.")
    return np.array([float(own) for own in values])
