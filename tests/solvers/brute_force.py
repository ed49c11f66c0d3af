"""The optimum by an LP for every choice of k scenarios, sharing no code with the methods."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import linprog

from solvers import Group, Linear


@dataclass
class Case:
    returns: np.ndarray
    tail: int
    means: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    groups: list
    linear: list
    inside: np.ndarray

    @property
    def arguments(self):
        return {
            "returns": self.returns,
            "alpha": (self.tail + 0.25) / len(self.returns),
            "lower": self.lower,
            "upper": self.upper,
            "groups": self.groups,
            "linear": self.linear,
            "expected_returns": self.means,
        }

    def var(self, weights):
        return -np.sort(self.returns @ weights)[self.tail]

    def limits(self):
        """Rows with row @ x <= limit."""
        n = len(self.means)
        rows = [(np.isin(range(n), group.assets) * 1.0, group) for group in self.groups]
        rows += [(np.array(row.coefficients), row) for row in self.linear]
        upper = [(row, own.upper) for row, own in rows if own.upper is not None]
        return upper + [(-row, -own.lower) for row, own in rows if own.lower is not None]

    def admits(self, x, slack=1e-7):
        within = (x >= self.lower - slack).all() and (x <= self.upper + slack).all()
        limited = all(row @ x <= limit + slack for row, limit in self.limits())
        return within and limited and abs(x.sum() - 1) <= slack

    def lowest_var(self, min_return=None):
        target = [] if min_return is None else [(-self.means, -min_return)]
        return self._best(np.append(0 * self.means, 1), (None, None), target)

    def highest_mean(self, max_var):
        return -self._best(np.append(-self.means, 0), (max_var, max_var), [])

    def _best(self, costs, var_bounds, more):
        fixed = [(np.append(row, 0), limit) for row, limit in self.limits() + more]
        bounds = [*zip(self.lower, self.upper, strict=True), var_bounds]
        budget, best = [np.append(np.ones_like(self.means), 0)], np.inf
        for dropped in combinations(range(len(self.returns)), self.tail):
            kept = [(np.append(-row, -1), 0) for row in np.delete(self.returns, dropped, axis=0)]
            rows, limits = zip(*fixed, *kept, strict=True)
            solved = linprog(costs, rows, limits, budget, [1], bounds)
            if solved.success:
                best = min(best, solved.fun)
        return best


def random_case(seed):
    """Ties, repeated rows and assets, empty tails, gains only, shorts, groups and linear rows."""
    random = np.random.default_rng(seed)
    n, m, tail = int(random.integers(1, 6)), int(random.integers(7, 11)), seed % 4
    returns = random.standard_t(3, (m, n)) + random.normal(size=(m, 1)) * random.random()
    if random.random() < 0.4:
        returns = returns.round()
    if random.random() < 0.3:
        returns[1], returns[:, -1] = returns[0], returns[:, 0]
    if random.random() < 0.2:
        returns[:, 0] = 0
    returns += random.choice([0, 0, 0, 3])
    inside = random.dirichlet(np.ones(n))
    lower, upper = [
        (np.zeros(n), np.ones(n)),
        (inside * random.random(n), inside + 0.3 * random.random(n)),
        (-2 * random.random(n), 1 + random.random(n)),
    ][seed % 3]
    groups, linear = [], []
    if random.random() < 0.5:
        members = np.flatnonzero(random.random(n) < 0.5)
        held = inside[members].sum()
        groups.append(Group(members.tolist(), held - 0.2 * random.random(), held + 0.1))
    if random.random() < 0.3:
        row = random.normal(size=n)
        linear.append(Linear(row, row @ inside, random.choice([None, row @ inside])))
    means = returns.mean(axis=0) if random.random() < 0.7 else random.normal(size=n)
    return Case(returns, tail, means, lower, upper, groups, linear, inside)
