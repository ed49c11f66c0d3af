"""What a certificate's arrays state, and its optimum, by brute force in rationals.

The VaR is linear between the planes on which two scenarios tie, a trade changes its sign or a limit
binds. So an optimum lies where as many of those planes meet as there are assets.
"""

import math
from fractions import Fraction
from itertools import combinations, product

import numpy as np

from tests.solvers.exact import solution, whole

exact = np.vectorize(lambda value: Fraction(float(value)), otypes=[object])


class Stated:
    """From the arrays of format 6."""

    def __init__(self, arrays):
        numbers = {name: own for name, own in arrays.items() if name != "asset_names"}
        self.__dict__ |= {name: exact(own)[()] for name, own in numbers.items() if name != "bound"}
        count, self.is_capped = len(self.returns), bool(len(self.max_var))
        self.masses, total = [math.floor(own * 2**40) for own in self.probabilities], 2**40
        if not self.masses:
            self.masses, total = [1] * count, count
        alpha = Fraction(self.alpha).limit_denominator(10**7)
        self.tail = math.floor((alpha if float(alpha) == self.alpha else self.alpha) * total)

    def var(self, x):
        outcomes, dropped = self.returns @ x - self.relative_to - self._cost(x), 0
        for outcome, mass in sorted(zip(outcomes, self.masses, strict=True)):
            if (dropped := dropped + mass) > self.tail:
                return -outcome
        raise AssertionError

    def mean(self, x):
        return self.means @ x - self.index_mean - self._cost(x) / self.holding_period

    def miss(self, x):
        """The most by which these weights break a limit."""
        held = abs(x[x != 0])
        misses = [0, *self.lower - x, *x - self.upper, *self.floors - self.limits @ x]
        misses += [
            *self.min_total - x.sum(),
            *x.sum() - self.max_total,
            *len(held) - self.max_assets,
        ]
        misses += [
            *abs(x).sum() - self.max_gross,
            *abs(x - self.previous).sum() - self.max_turnover,
        ]
        misses += [least - size for least in self.min_holding for size in held]
        misses += [target - self.mean(x) for target in self.min_return]
        return max(*misses, *(self.var(x) - cap for cap in self.max_var))

    def loss(self, x):
        """What is minimised."""
        return -self.mean(x) if self.is_capped else self.var(x)

    def least_loss(self):
        ones = np.ones(len(self.means), dtype=int)
        is_fixed = len(self.min_total) and list(self.min_total) == list(self.max_total)
        always = [whole([*ones, *self.min_total])] if is_fixed else []
        planes = {tuple(whole([*row, side])) for row, side in self._planes(ones)}
        systems = combinations(planes, len(ones) - len(always))
        points = (solution(np.array([*always, *system], dtype=object)) for system in systems)
        inside = {
            tuple(x)
            for x in points
            if x is not None and all(self.lower <= x) and all(x <= self.upper)
        }
        admissible = (x for x in map(np.array, inside) if not self.miss(x))
        return min(map(self.loss, admissible), default=math.inf)

    def _cost(self, x):
        return self.costs @ abs(x - self.previous)

    def _planes(self, ones):
        for asset, row in enumerate(np.eye(len(ones), dtype=int).tolist()):
            sizes = [0, *self.min_holding, *-self.min_holding]
            cuts = [self.lower[asset], self.upper[asset], self.previous[asset], *sizes]
            yield from ((row, cut) for cut in cuts)
        yield from zip(self.limits, self.floors, strict=True)
        yield from ((ones, total) for total in (*self.min_total, *self.max_total))
        scenarios = list(zip(self.returns, self.relative_to, strict=True))
        for (one, index), (other, its_index) in combinations(scenarios, 2):
            yield one - other, index - its_index
        for signs in (np.array(own, dtype=object) for own in product((1, -1), repeat=len(ones))):
            yield from ((signs, limit) for limit in self.max_gross)
            yield from ((signs, limit + signs @ self.previous) for limit in self.max_turnover)
            charges, spread = signs * self.costs, signs * self.costs / self.holding_period
            for target in self.min_return:
                yield self.means - spread, target + self.index_mean - spread @ self.previous
            for cap, (row, index) in product(self.max_var, scenarios):
                yield row - charges, index - cap - charges @ self.previous
