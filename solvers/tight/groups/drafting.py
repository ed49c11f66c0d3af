"""One round of making a split: balance the groups, and search for the best portfolio in each."""

from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.groups.balancing import balance
from solvers.tight.incumbent import Incumbent
from solvers.tight.parts import part_of
from solvers.tight.search.local import Search, Searcher

_SAMPLE, _SCATTER, _PILOT_GROUPS, _KICKS = 1500, 0.45, 10, 6
_MOST_SEARCHED = 32  # in further groups, the proof finds any portfolio that reaches its level
_TAILS_BALANCED, _ROWS_FOR_EACH_ASSET, _ROWS_AT_ONCE = 8, 20, 2**15


class Split(NamedTuple):
    """Scenarios that no good portfolio loses are in no group."""

    scenarios: Indices
    labels: Indices  # the group of each
    allowances: Floats  # by group: the mass that it may drop

    def members(self) -> list[Indices]:
        order = np.argsort(self.labels, kind="stable")
        ends = np.cumsum(np.bincount(self.labels, minlength=len(self.allowances)))
        return np.split(self.scenarios[order], ends[:-1])


class Draft(NamedTuple):
    """A split, and what the search reached in it. It cannot refute a level under `max(optima)`."""

    split: Split
    optima: Floats  # by group
    portfolios: Floats  # by group: the weights that reach its optimum
    leads: Floats  # the lifted weights of all local optima that were found


def draft(
    groups: int,
    level: float,
    leads: Floats,
    start: Split | None,
    seed: int,
    work: float,
    search: Searcher,
) -> tuple[Draft, int]:
    """With the work that it took.

    `leads` are the portfolios that groups have favoured so far, and `start` has as many groups.
    `work` is for searches beyond the first two in each group.
    """
    drafter = _Drafter(search, seed, work)
    if not len(leads):
        pilot = drafter.searched(drafter.dealt(groups, drafter.best[None]), None, _PILOT_GROUPS)
        leads, level = pilot.leads, min(float(np.median(pilot.optima[:_PILOT_GROUPS])), level)
    sample = drafter.sample(leads)
    split = drafter.dealt(groups, sample[-16:], start)
    drafter.balance(split, sample, level)
    return drafter.searched(split, sample, _MOST_SEARCHED), drafter.work


class _Drafter:
    def __init__(self, search: Searcher, seed: int, work: float) -> None:
        assert search.incumbent.weights is not None
        self._lifted, self._stop, self._seed = search.incumbent.lifted, search.stop, seed
        self._problem, self._random = self._lifted.problem, np.random.default_rng(seed)
        self._weights, self._work_to_search = search.incumbent.weights, work
        self.best, self.work = self._lifted.lift(self._weights), 0

    def sample(self, leads: Floats) -> Floats:
        """The leads, and portfolios scattered about them as they are about each other."""
        first, second, third = leads[self._random.integers(len(leads), size=(3, _SAMPLE))]
        lower = self._problem.region.lower
        above = np.maximum(first + _SCATTER * (second - third) - lower, 0) + 1e-12
        return np.vstack(
            [leads, lower + above * (1 - lower.sum()) / above.sum(axis=1, keepdims=True)]
        )

    def dealt(self, groups: int, portfolios: Floats, start: Split | None = None) -> Split:
        """Those that are bad for any of these portfolios, the worst first, dealt out in turn."""
        problem = self._problem
        lowest = np.concatenate(
            [
                (portfolios @ problem.returns[first : first + _ROWS_AT_ONCE].T).min(axis=0)
                for first in range(0, problem.scenarios, _ROWS_AT_ONCE)
            ]
        )
        more = _ROWS_FOR_EACH_ASSET * problem.assets * groups
        scenarios = problem.worst(lowest, _TAILS_BALANCED, more)
        ranks = np.argsort(np.argsort(problem.returns[scenarios] @ self.best))
        labels = np.full(problem.scenarios, -1, dtype=np.int32)
        labels[scenarios] = ranks % groups
        if start:
            labels[start.scenarios] = start.labels
        self.work += 50 * problem.returns.size
        # Masses are whole numbers of 1 / mass_unit, and so are the shares of a tail and one more.
        whole = round(problem.risk.tail_mass * problem.risk.mass_unit) + 1
        needs = whole // groups + (np.arange(groups) < whole % groups)
        return Split(
            scenarios, labels[scenarios].astype(np.int64), (needs - 1) / problem.risk.mass_unit
        )

    def balance(self, split: Split, sample: Floats, level: float) -> None:
        problem, masses = self._problem, self._problem.risk.masses[split.scenarios]
        count = np.searchsorted(np.cumsum(masses), _TAILS_BALANCED * problem.risk.tail_mass) + 1000
        typical = problem.risk.tail_mass / max(self._lifted.tail_length, 1) or 1.0
        self.work += balance(
            problem.returns[split.scenarios[:count]],
            masses[:count] / typical,
            split.labels[:count],
            split.allowances / typical,
            sample,
            level if problem.max_var is None else -problem.max_var,
            self._stop,
        )

    def searched(self, split: Split, sample: Floats | None, groups: int) -> Draft:
        """In the first so many groups, from the incumbent and from the best of the sample."""
        count, leads = len(split.allowances), [self.best]
        optima, portfolios = np.full(count, -np.inf), np.tile(self._weights, (count, 1))
        for group, members in enumerate(split.members()[:groups]):
            allowance = split.allowances[group]
            if self._stop[0] or self._problem.risk.masses[members].sum() <= allowance:
                return Draft(split, np.full(1, np.inf), self._weights[None], np.array(leads))
            found = self._search(members, allowance, sample, self._work_to_search / count)
            if found.weights is not None:
                optima[group], portfolios[group] = found.value, found.weights
            leads += map(self._lifted.lift, [*found.local_optima, portfolios[group]])
        return Draft(split, optima, portfolios, np.array(leads))

    def _search(
        self, members: Indices, allowance: float, sample: Floats | None, work: float
    ) -> Incumbent:
        part = part_of(self._lifted, members, allowance)
        search = Search(Incumbent(part), self._seed, self._stop, part.problem.returns @ self.best)
        search.polish_from(self._weights, _KICKS)
        if sample is not None:
            outcomes = sample[self._random.integers(len(sample), size=100)] @ part.problem.returns.T
            rank = min(part.tail_length, len(members) - 1)
            quantiles = np.partition(outcomes, rank, axis=1)[:, rank]
            for start in np.argsort(-quantiles, kind="stable"):
                search.polish(outcomes[start], _KICKS)
                if search.work > work:
                    break
        self.work += search.work + 3 * 10**6
        return search.incumbent
