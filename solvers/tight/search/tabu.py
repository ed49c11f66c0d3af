"""A tabu search that takes one weight across one hole at a time, and may break limits for a while.

It needs no LP, so it does well where steps are too coarse for an LP's optimum to be a guide.
"""

from dataclasses import replace

import numpy as np

from solvers.model.arrays import Flags, Floats, Indices, dense
from solvers.model.region import Region
from solvers.tight.incumbent import EXACT, Incumbent
from solvers.tight.tails import Condition

_MOST_MOVES, _TAILS_IN_VIEW, _MORE_IN_VIEW, _TRIES = 300, 3, 100, 3
_RAISE, _LOWER = 1.15, 1.1  # a limit's price: while it is broken, and while none is


def walk(
    incumbent: Incumbent, start: Floats, work: int, random: np.random.Generator, stop: Indices
) -> int:
    """Until this much work has brought no progress. Returns the work done."""
    region, conditions = incumbent.form.constraints, incumbent.lifted.conditions
    weights, is_tabu_for = region.clipped(start), np.zeros(len(start))
    done, end, prices, record = 0, work, None, (-np.inf, -np.inf)
    while done < end and not stop[0]:
        assets, ends = _moves(region, weights, is_tabu_for <= 0, random)
        if not len(assets):
            break
        effects = (_effects(own, weights, assets, ends) for own in conditions)
        margins, changes, works = map(np.array, zip(*effects, strict=True))
        done, is_broken = done + int(works.sum()), margins[1:] < -EXACT
        if (standing := (margins[1:][is_broken].sum(), margins[0])) > record:
            record, end = standing, done + work
        if not is_broken.any() and margins[0] > incumbent.value:
            incumbent.offer(weights)

        if prices is None:
            sizes = np.abs(changes).mean(axis=1) + 1e-12
            prices = sizes[0] / sizes[1:]
        factors = np.where(is_broken, _RAISE, 1) if is_broken.any() else 1 / _LOWER
        prices = (prices * factors).clip(1e-12, 1e12)
        scores = changes[0] + prices @ np.minimum(margins[:, None] + changes, 0)[1:]
        tried, weights = _best_move(region, weights, assets, ends, scores)
        is_tabu_for -= 1
        is_tabu_for[tried] = random.integers(1, 3 + np.sqrt(len(assets)))
    return done


def _best_move(
    region: Region, weights: Floats, assets: Indices, ends: Floats, scores: Floats
) -> tuple[Indices, Floats]:
    """The assets tried, and the weights after the best move that breaks no constraint further.

    A move may leave the range of the total, and the next must then lead back.
    """
    totals = weights.sum() + np.append(0, ends - weights[assets])
    excess = np.abs(totals - totals.clip(*region.total_weight)).round(9)
    best = np.lexsort((-scores, excess[1:] * (excess[0] > 0)))[:_TRIES]
    others = replace(region, total_weight=(-np.inf, np.inf))
    for count, move in enumerate(best, 1):
        moved = weights.copy()
        moved[assets[move]] = ends[move]
        if others.violation(moved) <= max(others.violation(weights), EXACT):
            return assets[best[:count]], moved
    return assets[best], weights


def _moves(
    region: Region, weights: Floats, is_free: Flags, random: np.random.Generator
) -> tuple[Indices, Floats]:
    """Some assets, each with the weight on the other side of a hole beside its own."""
    nudge = 1e-8 * (region.upper - region.lower)
    ends = np.array([region.holes_at(weights - nudge)[0], region.holes_at(weights + nudge)[1]])
    is_move = (np.abs(ends - weights) > 2 * nudge) & (region.lower <= ends) & (ends <= region.upper)
    sides, assets = np.nonzero(is_move & is_free)
    chosen = random.permutation(len(assets))[:_MOST_MOVES]
    return assets[chosen], ends[sides, assets][chosen]


def _effects(
    condition: Condition, weights: Floats, assets: Indices, ends: Floats
) -> tuple[float, Floats, int]:
    """Its margin; about how much each move changes that, by the worst scenarios; and the work."""
    own, starts = condition.expression, weights[assets]
    changes = (ends - starts) * (0 if own.means is None else own.means[assets])
    for cost in own.costs:
        centre = cost.centre[assets]
        changes -= cost.rates[assets] * (np.abs(ends - centre) - np.abs(starts - centre))
    if (risk := own.risk) is None:
        return condition.margin(weights), changes, 10**6
    by_row = risk.row_outcomes(weights)
    outcomes = risk.by_scenario(by_row)
    worst = risk.worst(outcomes, _TAILS_IN_VIEW, _MORE_IN_VIEW)
    view = risk.on(rows := risk.siblings(risk.worst_rows(by_row, worst)))
    shifts = np.column_stack([0 * rows, dense(view.table[:, assets]) * (ends - starts)])
    after = by_row[rows, None] + shifts
    if view.first_rows is not None:
        after = np.minimum.reduceat(after, view.first_rows)
    tail = min(risk.tail_of(outcomes), len(after) - 1)
    lowest = np.partition(after.T, tail)[:, : tail + 1]
    gains = lowest.mean(axis=1) if risk.is_cvar else lowest[:, tail]
    work = 10**6 + 10 * risk.table.size + 40 * shifts.size
    return condition.margin(weights), changes + gains[1:] - gains[0], work
