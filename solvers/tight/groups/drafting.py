"""One round of making a split: balance the groups, and search for the best portfolio in each."""

from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.groups.balancing import balance
from solvers.tight.groups.split import Split, group_of
from solvers.tight.incumbent import Incumbent
from solvers.tight.search.local import Search, Searcher

_SAMPLE, _SCATTER, _PILOT_GROUPS, _KICKS = 1500, 0.45, 10, 6
_MOST_SEARCHED = 32  # in further groups, the proof finds any portfolio that reaches its level
_TAILS_BALANCED, _ROWS_FOR_EACH_ASSET, _ROWS_AT_ONCE = 8, 20, 2**15


class Draft(NamedTuple):
    """A split, and what the search reached in it. It cannot refute a level under `max(optima)`."""

    split: Split
    optima: Floats  # by group
    portfolios: Floats  # by group: the weights that reach its optimum
    leads: Floats  # the mixtures of all local optima that were found


def draft(
    block: int,
    groups: int,
    level: float,
    leads: Floats,
    start: Split | None,
    seed: int,
    work: float,
    search: Searcher,
) -> tuple[Draft, int]:
    """With the work that it took.

    It splits the VaR of this `block`. `leads` are the portfolios that groups have favoured so far,
    and `start` has as many groups. `work` is for searches beyond the first two in each group.
    """
    drafter = _Drafter(search, block, seed, work)
    if not len(leads):
        pilot = drafter.searched(drafter.dealt(groups, drafter.best[None]), None, _PILOT_GROUPS)
        leads, level = pilot.leads, min(float(np.median(pilot.optima[:_PILOT_GROUPS])), level)
    sample = drafter.sample(leads)
    split = drafter.dealt(groups, sample[-16:], start)
    drafter.balance(split, sample, level)
    return drafter.searched(split, sample, _MOST_SEARCHED), drafter.work


class _Drafter:
    def __init__(self, search: Searcher, block: int, seed: int, work: float) -> None:
        assert search.incumbent.weights is not None
        self._lifted, self._stop, self._seed = search.incumbent.lifted, search.stop, seed
        self._tails, self._random = self._lifted.tails, np.random.default_rng(seed)
        self._block, self._first = self._tails.blocks[block], self._tails.spans[block].first
        self._weights, self._work_to_search = search.incumbent.weights, work
        self.best, self.work = self._lifted.lift(self._weights), 0
        self._slacks, self._length = (
            self._block.slacks(self._weights),
            self._lifted.tail_lengths[block],
        )

    def sample(self, leads: Floats) -> Floats:
        """The leads, and portfolios scattered about them as they are about each other."""
        first, second, third = leads[self._random.integers(len(leads), size=(3, _SAMPLE))]
        lower = self._lifted.region.lower
        above = np.maximum(first + _SCATTER * (second - third) - lower, 0) + 1e-12
        return np.vstack(
            [leads, lower + above * self._lifted.spare / above.sum(axis=1, keepdims=True)]
        )

    def dealt(self, groups: int, mixtures: Floats, start: Split | None = None) -> Split:
        """Those that are bad for any of these mixtures, the worst first, dealt out in turn."""
        risk, portfolios = self._block.risk, np.array([*map(self._lifted.weights, mixtures)])
        lowest = np.concatenate(
            [
                (portfolios @ risk.table[first : first + _ROWS_AT_ONCE].T).min(axis=0)
                for first in range(0, len(self._slacks), _ROWS_AT_ONCE)
            ]
        )
        more = _ROWS_FOR_EACH_ASSET * self._lifted.corners * groups
        scenarios = risk.worst(risk.by_scenario(lowest - risk.offsets), _TAILS_BALANCED, more)
        ranks = np.argsort(np.argsort(risk.by_scenario(self._slacks)[scenarios]))
        owners = self._first + (
            scenarios if risk.first_rows is None else risk.first_rows[scenarios]
        )
        labels = np.full(self._tails.count, -1, dtype=np.int32)
        labels[owners] = ranks % groups
        if start:
            labels[start.scenarios] = start.labels
        self.work += 50 * risk.table.size
        # Masses are whole numbers of 1 / mass_unit, and so are the shares of a tail and one more.
        whole = round(risk.tail_mass * risk.mass_unit) + 1
        needs = whole // groups + (np.arange(groups) < whole % groups)
        return Split(owners, labels[owners].astype(np.int64), (needs - 1) / risk.mass_unit)

    def balance(self, split: Split, sample: Floats, level: float) -> None:
        tail_mass, masses = self._block.risk.tail_mass, self._tails.masses[split.scenarios]
        count = np.searchsorted(np.cumsum(masses), _TAILS_BALANCED * tail_mass) + 1000
        typical = tail_mass / max(self._length, 1) or 1.0
        self.work += balance(
            self._at_corners(split.scenarios[:count]),
            masses[:count] / typical,
            split.labels[:count],
            split.allowances / typical,
            sample,
            self._block.floor_at(level),
            self._stop,
        )

    def searched(self, split: Split, sample: Floats | None, groups: int) -> Draft:
        """In the first so many groups, from the incumbent and from the best of the sample."""
        count, leads = len(split.allowances), [self.best]
        optima, portfolios = np.full(count, -np.inf), np.tile(self._weights, (count, 1))
        masses = np.bincount(split.labels, self._tails.masses[split.scenarios], count)
        for group, members in enumerate(split.members()[:groups]):
            if self._stop[0] or (masses <= split.allowances).any():
                return Draft(split, np.full(1, np.inf), self._weights[None], np.array(leads))
            allowance = split.allowances[group]
            found = self._search(members, allowance, sample, self._work_to_search / count)
            if found.weights is not None:
                optima[group], portfolios[group] = found.value, found.weights
            leads += map(self._lifted.lift, [*found.local_optima, portfolios[group]])
        return Draft(split, optima, portfolios, np.array(leads))

    def _search(
        self, members: Indices, allowance: float, sample: Floats | None, work: float
    ) -> Incumbent:
        part = group_of(self._lifted, members, allowance)
        search = Search(Incumbent(part), self._seed, self._stop, part.tails.slacks(self._weights))
        search.polish_from(self._weights, _KICKS)
        if sample is not None:
            mixtures = sample[self._random.integers(len(sample), size=100)]
            outcomes, masses = mixtures @ self._at_corners(members).T, self._tails.masses[members]
            rank = min(int(allowance / masses.mean()), len(members) - 1)
            for start in np.argsort(-np.partition(outcomes, rank, axis=1)[:, rank], kind="stable"):
                search.polish(part.tails.slacks(part.weights(mixtures[start])), _KICKS)
                if search.work > work:
                    break
        self.work += search.work + 3 * 10**6
        return search.incumbent

    def _at_corners(self, scenarios: Indices) -> Floats:
        """The row of each that is worst for the incumbent."""
        risk = self._block.risk
        rows = risk.worst_rows(self._slacks, risk.scenario_of_row[scenarios - self._first])
        return self._lifted.rows_of(self._block, rows)
