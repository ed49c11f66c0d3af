"""Small proofs of any standard form, by SciPy's LPs. That of a false bound has a leaf that fails.

The hull cuts are written out from docs/certificates.md, and share nothing with the checker.
"""

from dataclasses import replace
from functools import cache
from itertools import permutations, product

import numpy as np
from scipy.optimize import linprog

from solvers import Result
from solvers.building import state
from solvers.certificate.corners import Corners
from solvers.certificate.file import Deadline
from solvers.certificate.integers import IntegerProblem
from solvers.certificate.widening import WidenedRows
from solvers.model.arrays import dense
from solvers.model.budget import Budget
from solvers.solving.statement import claim, statement
from tests.solvers.limits.cases import random_case


@cache
def continuous_case(seed):
    """With its lowest loss."""
    case, _ = random_case(seed)
    free = dict.fromkeys(("step", "min_holding"), 0 * case.options["upper"])
    case = replace(case, options=case.options | free)
    return case, case.lowest_loss()


def form_of(minimize=None, maximize=None, subject_to=(), **options):
    return state(minimize, maximize, subject_to, options, Budget()).form


def measures(form):
    return [form.objective, *(limit.expression for limit in form.limits)]


def stated(form, bound, selections=(), weights=None):
    """All arrays but those of the proof's own kind."""
    result = Result("feasible", None if weights is None else np.array(weights, float), bound=bound)
    anchor = form.constraints.lower
    return {
        **statement(form, [str(at) for at in range(form.assets)]),
        **claim(form, result, anchor),
        **selected(selections),
    }


def selected(selections):
    return {
        "selection_measures": np.array([measure for measure, _ in selections], int),
        "selection_sizes": np.array([len(rows) for _, rows in selections], int),
        "selection_rows": np.array([row for _, rows in selections for row in rows], int),
    }


def every_cut(form):
    """The selections that together make each CVaR."""
    for number, risk in enumerate(own.risk for own in measures(form)):
        if risk and risk.is_cvar:
            rows = [np.flatnonzero(risk.scenario_of_row == own) for own in range(risk.scenarios)]
            lists = (own for size in (1, 2, 3, 4) for own in permutations(range(len(rows)), size))
            for *firsts, last in lists:
                before = risk.chances[firsts].sum()
                fills = before <= risk.alpha + 1e-9 < before + risk.chances[last]
                if fills and firsts == sorted(firsts):
                    yield from (
                        (number, own) for own in product(*(rows[s] for s in [*firsts, last]))
                    )


def widest(rows, bounds, **equal):
    """The highest least value of these rows (slopes and a constant), where it is, and the duals."""
    matrix = np.column_stack([-rows[:, :-1], np.ones(len(rows))])
    aim = -np.eye(matrix.shape[1])[-1]
    solved = linprog(aim, matrix, rows[:, -1], bounds=[*bounds, (None, 1)], **equal)
    return solved.x[-1], solved.x[:-1], -solved.ineqlin.marginals.clip(max=0)


def packed(tree, leaves, conflicts, rows):
    """A leaf is a list of conflicts' numbers, and a conflict maps rows to their multipliers."""
    return {
        "proof": "conflicts",
        "tree": np.array(tree),
        "leaf_sizes": np.array([len(own) for own in leaves]),
        "packed": np.array([number for own in leaves for number in own], int),
        "packed_weights": np.ones(sum(map(len, leaves)), int),
        "conflict_sizes": np.array([len(own) for own in conflicts], int),
        "members": np.array([row for own in conflicts for row in own], int),
        "multipliers": np.array([value for own in conflicts for value in own.values()], float),
        "row_scales": np.ones(rows),
    }


def by_conflicts(form, bound, split=None, groups=None, allowances=(None,)):
    arrays = stated(form, bound, list(every_cut(form)))
    problem = IntegerProblem(arrays, Deadline(np.inf))
    corners = Corners(WidenedRows(problem, None, bound))
    slacks = np.array([corners.slacks(row) / problem.one**2 for row in range(corners.rows)], float)
    risks = {at: own.risk for at, own in enumerate(measures(form)) if own.risk}
    risks = {at: own for at, own in risks.items() if not own.is_cvar}
    owners = [(at, scenario) for at, own in risks.items() for scenario in own.scenario_of_row]
    tree, leaves, conflicts = [], [], []
    simplex = {"A_eq": [[1] * corners.count + [0]], "b_eq": [1]}

    def prove(free, kept, left):
        rows = [row for row in range(len(slacks)) if row >= len(owners) or owners[row] in kept]
        table = np.column_stack([slacks[rows], np.zeros(len(rows))])
        least, mixture, duals = widest(table, [(0, 1)] * corners.count, **simplex)
        broken = [
            row for row, own in enumerate(owners) if own in free and slacks[row] @ mixture < 0
        ]
        if min(left.values(), default=0) < 0 or (least > -1e-9 and not broken):
            tree.append(0), leaves.append([])
        elif least <= -1e-9:
            tree.append(0), leaves.append([len(conflicts)])
            conflicts.append({row: dual for row, dual in zip(rows, duals, strict=True) if dual})
        else:
            tree.append(broken[-1] + 1)
            at, scenario = own = owners[broken[-1]]
            prove(free - {own}, kept, left | {at: left[at] - risks[at].masses[scenario]})
            prove(free - {own}, kept | {own}, left)

    for group, allowance in enumerate(allowances, 1):
        free = {(at, own) for at, own in owners if at != split or groups[own] == group}
        tails = {at: allowance if at == split else own.tail_mass for at, own in risks.items()}
        prove(free, set(), tails)
    arrays |= packed(tree, leaves, conflicts, corners.rows)
    of_groups = {"proof": "groups", "split": split, "groups": groups, "allowances": allowances}
    return arrays if split is None else arrays | of_groups


def by_boxes(form, bound, selections=()):
    """For two assets that add up to one: 64 equal boxes."""
    cuts = [0]
    for _ in range(6):
        cuts = [1, *cuts, *cuts]
    proof = {"proof": "boxes", "frame": [[-1.0, 1.0]], "cuts": cuts, "foci": [0] * 64}
    return stated(form, bound, selections) | proof | {"run_lengths": [64], "run_easings": [0.0]}


class Hulls:
    """A row has slopes for the weights and for each measure's costs, and last a constant."""

    def __init__(self, form, bound):
        self.form, self.gains, self.n = form, measures(form), form.assets
        self.floors = [form.objective.sign * bound, *(limit.floor for limit in form.limits)]
        self.costs = [(at, cost) for at, own in enumerate(self.gains) for cost in own.costs]
        self.unknown = np.eye(self.n * (1 + len(self.costs)) + 1)
        self.x, self.one = self.unknown[: self.n], self.unknown[-1]
        self.trades = self.unknown[self.n : -1].reshape(-1, self.n, len(self.unknown))
        self.selections = list(every_cut(form))

    def v(self, at):
        means = self.gains[at].means
        row = 0 * self.one if means is None else means @ self.x
        own = zip(self.costs, self.trades, strict=True)
        return row - sum(cost.rates @ trades for (owner, cost), trades in own if owner == at)

    def slack(self, at):
        return self.v(at) + (self.gains[at].constant - self.floors[at]) * self.one

    def members(self):
        region = self.form.constraints
        rows = list(region.rows @ self.x - np.outer(region.floors, self.one))
        for sign, total in zip((1, -1), region.total_weight, strict=True):
            rows += [sign * (self.x.sum(axis=0) - total * self.one)] if np.isfinite(total) else []
        rows += [self.slack(at) for at, own in enumerate(self.gains) if not own.risk]
        for at, chosen in self.selections:
            risk, chosen = self.gains[at].risk, list(chosen)
            filled = np.minimum(np.cumsum(risk.chances[risk.scenario_of_row[chosen]]), risk.alpha)
            outcomes = dense(risk.table)[chosen] @ self.x - np.outer(risk.offsets[chosen], self.one)
            rows.append(np.diff(filled, prepend=0) / risk.alpha @ outcomes + self.slack(at))
        return rows

    def cut(self, at, lower, upper, point, f0):
        """Its row, and its phi."""
        gain, risk = self.gains[at], self.gains[at].risk
        without_risk = replace(gain, risk=None, constant=0.0)
        kinks = [cost.centre.clip(lower, upper) for cost in gain.costs]
        values = [
            without_risk.value(np.array(x))
            for x in product(*zip(lower, upper, *kinks, strict=True))
        ]
        low, high = np.append(lower, min(values)), np.append(upper, max(values))
        point = np.append(point[: self.n], self.v(at)[:-1] @ point)
        phi = ((point - low) / np.maximum(high - low, 1e-300)).clip(0, 1).astype("f4").astype(float)
        unknown, best_of = np.vstack([self.x, self.v(at)]), {}
        for a, index, scenario in zip(
            dense(risk.table), risk.offsets, risk.scenario_of_row, strict=True
        ):
            a = np.append(a, 1)
            tops = np.maximum(a * low, a * high)
            best = tops.sum() - (index + f0 - gain.constant)
            d, t = np.abs(a) * (high - low), np.where(a < 0, phi, 1 - phi)
            size = np.abs(a) @ np.maximum(-low, high) + abs(index) + abs(f0) + abs(gain.constant)
            pad, chosen = 2.0**-13 * d.sum() + 2.0**-30 * size, np.ones(len(a), bool)
            if d @ t <= best:
                continue
            for step in range(4):
                big_m = d[chosen].sum() - best + pad
                share = (d[chosen] @ t[chosen] - best) / big_m
                chosen = t > share if step < 3 else chosen
            lost = tops[chosen].sum() - best - max(f0 - self.floors[at], 0)
            if share > best_of.get(scenario, (-1,))[0]:
                best_of[scenario] = share, (lost * self.one - a[chosen] @ unknown[chosen]) / big_m
        total = sum(risk.masses[scenario] * z for scenario, (_, z) in best_of.items())
        return (risk.tail_mass * self.one - total) / risk.masses.sum(), phi


def by_hulls(form, bound, raised=0.0, deepest=14):
    """The cuts are made for floors that are higher than the true ones by `raised`."""
    hulls, n = Hulls(form, bound), form.assets
    splits, points, leaves, fixed = [], [], [], hulls.members()
    # trades >= |x - centre|, at so high a scale that these rows do not share in the least slack.
    definitions = [
        1e6 * (trades[at] - sign * (hulls.x[at] - cost.centre[at] * hulls.one))
        for (_, cost), trades in zip(hulls.costs, hulls.trades, strict=True)
        for at, sign in product(range(n), (1, -1))
    ]
    of_vars = [at for at, own in enumerate(hulls.gains) if own.risk and not own.risk.is_cvar]

    def prove(lower, upper, depth, cuts):
        bounds = [*zip(lower, upper, strict=True), *[(0, 9)] * (n * len(hulls.costs))]
        for last in (False, False, True):
            rows = np.array([*fixed, *(row for row, _ in cuts), *definitions, hulls.one])
            least, point, duals = widest(rows, bounds)
            if least < -1e-7 or last:
                break
            for at in of_vars:
                f0 = hulls.floors[at] + raised
                row, phi = hulls.cut(at, lower, upper, point, f0)
                cuts = [*cuts, (row, (at, depth, f0, phi))]
        if least < -1e-7 or depth == deepest:
            members = [*range(len(fixed)), *(own for _, own in cuts)]
            splits.append(0)
            leaves.append([own for own in zip(members, duals, strict=False) if own[1] > 0])
            return
        asset = np.argmax(upper - lower)
        middle, is_split = (lower[asset] + upper[asset]) / 2, np.arange(n) == asset
        splits.append(asset + 1), points.append(middle)
        prove(lower, np.where(is_split, middle, upper), depth + 1, cuts)
        prove(np.where(is_split, middle, lower), upper, depth + 1, cuts)

    prove(form.constraints.lower, form.constraints.upper, 0, [])
    return stated(form, bound, hulls.selections) | hull_tree(splits, points, leaves)


def hull_tree(splits, points, leaves):
    """A leaf lists members with their multipliers. A hull cut is (measure, depth, floor, phi)."""
    members = [member for leaf in leaves for member, _ in leaf]
    cuts = [own for own in members if isinstance(own, tuple)]
    return {
        "proof": "hulls",
        "splits": np.array(splits, int),
        "split_points": np.array(points, float),
        "leaf_sizes": np.array([len(leaf) for leaf in leaves], int),
        "members": np.array([-1 if isinstance(own, tuple) else own for own in members], int),
        "multipliers": np.array([value for leaf in leaves for _, value in leaf], float),
        "hull_measures": np.array([own[0] for own in cuts], int),
        "hull_depths": np.array([own[1] for own in cuts], int),
        "hull_floors": np.array([own[2] for own in cuts], float),
        "hull_points": np.array([own[3] for own in cuts], "f4").ravel(),
    }
