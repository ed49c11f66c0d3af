"""What the bounds and the total weight alone rule out, and the proofs of that, without a search."""

import numpy as np

from solvers.lp.portfolio_lp import PortfolioLP
from solvers.lp.weight_model import WeightModel
from solvers.model import risk
from solvers.model.arrays import Floats, Indices
from solvers.model.region import Region
from solvers.tight.conflicts.certificate import TreePiece
from solvers.tight.cvar_cuts import cut_at
from solvers.tight.lifted import Lifted
from solvers.tight.records.journal import Piece
from solvers.tight.records.numbering import certificate_layout, stated_tables
from solvers.tight.records.selections import as_piece

_Conflict = tuple[Indices, Floats]
"""Its rows, numbered as in a certificate, and their multipliers."""


def best_slacks(lifted: Lifted, rows: Indices, level: float) -> Floats:
    """For each of these rows of the VaRs, a slack that no portfolio reaches in it."""
    parts = (
        _out_of_reach(lifted.region, lifted.rows_of(block, own)) - block.floor_at(level)
        for block, _, own in lifted.tails.split(rows)
    )
    return np.concatenate([[], *parts])


def plain_ceiling(lifted: Lifted) -> float:
    """A level that no portfolio reaches, found without a tree."""
    if lifted.conditions[0].is_var:
        return float(_more_than_a_tail(lifted)[1][-1])
    return float(_out_of_reach(lifted.region, _objective_row(lifted)[0][None])[0])


def proof_of_plain_ceiling(lifted: Lifted) -> Piece:
    if lifted.conditions[0].is_var:
        lost, outcomes = _more_than_a_tail(lifted)
        return proof_of_losses(lifted, lost, outcomes[-1])
    (gains, selections), layout = _objective_row(lifted), certificate_layout(lifted)
    row = np.array([layout.cuts.first if selections else layout.means.first])
    return (*_piece([], [_with_upper_bounds(lifted, row, np.ones(1), gains)]), *selections)


def count_fitting(lifted: Lifted, lost: Indices) -> int:
    """How many of these rows, of distinct scenarios, can be dropped before a tail overflows."""
    for block, span, own in lifted.tails.split(lost):
        fits = np.cumsum(lifted.tails.masses[span.first + own]) <= block.risk.tail_mass
        if not fits.all():
            return int(np.count_nonzero(lost < span.first) + fits.sum())
    return len(lost)


def proof_of_losses(lifted: Lifted, lost: Indices, level: float) -> TreePiece:
    """The top of a tree, in which keeping any of these rows is a leaf: none holds at this level.

    The case that drops them all is left open, unless they do not fit into their tails.
    """
    fitting, region, tables = count_fitting(lifted, lost), lifted.region, stated_tables(lifted.form)
    lost, conflicts = lost[: fitting + 1], []
    for block, _, own in lifted.tails.split(lost):
        table, numbers = (
            lifted.rows_of(block, own),
            tables[block.number].first + block.as_stated(own),
        )
        for gains, number, best in zip(table, numbers, _out_of_reach(region, table), strict=True):
            rows, exact = _with_upper_bounds(lifted, number[None], np.ones(1), gains)
            # Single precision, rounded up, keeps the whole file's multipliers at half the size.
            single = np.append(1, (exact[1:] * (1 + 2.0**-23)).astype(np.float32))
            binding = np.flatnonzero(region.upper_prices(gains))
            loss = (single - exact)[1:] @ (region.upper - region.lower)[binding]
            conflicts.append((rows, single if best + loss <= block.floor_at(level) else exact))
    kept = [int(rows[0]) for rows, _ in conflicts]
    return _piece(kept, conflicts, one_drop_too_many=len(lost) > fitting)


def proof_that_target_is_too_high(lifted: Lifted) -> TreePiece:
    """For a `Problem`. One conflict: the mean, and the limits that bind at the highest mean."""
    layout, means = certificate_layout(lifted), lifted.linear(lifted.means[0])
    lp = PortfolioLP(WeightModel(lifted.region))
    lp.set_objective(enumerate(means))
    lp.solve()
    multipliers = np.append(lp.shadow_prices()[1:], 1.0)
    rows = np.append(layout.limits.numbers, layout.means.numbers)
    gains, used = multipliers @ np.vstack([lifted.region.rows, means]), multipliers > 0
    return _piece([], [_with_upper_bounds(lifted, rows[used], multipliers[used], gains)])


def _objective_row(lifted: Lifted) -> tuple[Floats, Piece]:
    """One that is at least an objective that is no VaR, with the selection that it needs."""
    objective = lifted.conditions[0]
    if objective.expression.risk is None:
        return lifted.linear(objective), ()
    cut = cut_at(lifted, objective, lifted.weights(lifted.centre))
    return cut.row + cut.error, as_piece([cut.origin])


def _out_of_reach(region: Region, directions: Floats) -> Floats:
    sizes = np.abs(directions).max(axis=1) * region.gross_exposure
    # A certificate's bound must cover the incumbent too, whose total may be off by 1e-8.
    margin = 2e-8 + 1e-12 * len(region.lower)
    return np.asarray(region.box_maximum(directions) + margin * (1 + sizes))


def _more_than_a_tail(lifted: Lifted) -> tuple[Indices, Floats]:
    """Bad rows of the objective that cannot all be dropped, and their best values, lowest first."""
    tails, lower = lifted.tails, lifted.region.lower
    rows = tails.worst_by_block(lifted.average_slacks, 4, 1)[0]
    if np.ptp(lower):  # such bounds may leave only portfolios that are far from equal weights
        slacks = tails.slacks(lower + lifted.spare / lifted.corners)
        rows = np.append(rows, tails.worst_by_block(slacks, 4, 1)[0])
        rows = rows[np.unique(tails.owners[rows], return_index=True)[1]]
    outcomes = best_slacks(lifted, rows, 0.0)
    fitting = risk.count_within(outcomes, tails.masses[rows], tails.tail_masses[0])
    lowest = risk.worst(outcomes, fitting + 1)
    return rows[lowest], outcomes[lowest]


def _with_upper_bounds(
    lifted: Lifted, rows: Indices, multipliers: Floats, gains: Floats
) -> _Conflict:
    """These rows, which add up to `gains`, with the upper bounds that bind at its maximum."""
    prices = lifted.region.upper_prices(gains)
    binding = np.flatnonzero(prices)
    bounds = certificate_layout(lifted).upper_bounds.first + binding
    return np.append(rows, bounds), np.append(multipliers, prices[binding])


def _piece(
    kept: list[int], conflicts: list[_Conflict], one_drop_too_many: bool = False
) -> TreePiece:
    """Each conflict closes a leaf by itself: that which keeps its scenario, or else the root."""
    count, last = len(conflicts), [0] * one_drop_too_many
    branches = [node for row in kept for node in (-row - 1, 0)]
    return TreePiece.of(
        tree=(branches or [0]) + last,
        leaf_sizes=[1] * count + last,
        packed=range(count),
        packed_weights=[1] * count,
        conflict_sizes=[len(rows) for rows, _ in conflicts],
        members=np.concatenate([rows for rows, _ in conflicts]),
        multipliers=np.concatenate([multipliers for _, multipliers in conflicts]),
    )
