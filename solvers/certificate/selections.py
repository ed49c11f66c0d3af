"""A proof's selections: rows of one measure's table, each of another scenario."""

import numpy as np

from solvers.certificate.file import require
from solvers.certificate.integers import Row
from solvers.certificate.tables import Floats, Indices, parts
from solvers.certificate.widening import WidenedRows


class Selections:
    """Checks them on construction.

    Attributes:
        measures: The number of each one's measure.
    """

    def __init__(self, widened: WidenedRows) -> None:
        self._widened, problem = widened, widened.problem
        self.measures: list[int] = problem.arrays["selection_measures"].tolist()
        self._starts = np.append(0, problem.arrays["selection_sizes"].astype(np.int64).cumsum())
        for number, measure in enumerate(self.measures):
            problem.deadline.check()
            require(measure in problem.risks, f"selection {number} is of a measure without a risk.")
            risk, twice = problem.risks[measure], f"selection {number} has a scenario twice."
            require(self._starts[number + 1] - self._starts[number] <= risk.scenarios, twice)
            rows = self.rows(number)
            require((rows < risk.rows).all(), f"selection {number} has a row beyond its table.")
            require(np.diff(np.sort(risk.scenarios_of(rows))).all(), twice)

    def rows(self, number: int) -> Indices:
        first, end = self._starts[number : number + 2]
        return self._widened.problem.arrays["selection_rows"][first:end].astype(np.int64)

    def cut(self, number: int) -> Row:
        """A CVaR is the least of all such means of rows, so every portfolio keeps each."""
        problem, measure, rows = self._widened.problem, self.measures[number], self.rows(number)
        risk = problem.risks[measure]
        require(risk.is_cvar, f"selection {number} is of a VaR, and so is no row.")
        shares, tail = problem.shares_of_tail(risk, risk.scenarios_of(rows))
        if self._widened.floors[measure] is None:
            return problem.blank()
        rows, weights = rows[shares > 0], (shares[shares > 0] / tail).astype(np.float64)
        sums, sizes = np.zeros((2, problem.assets + 1))  # the last is for relative_to
        for part in parts(risk.table, rows):
            problem.deadline.check()
            table, index = risk.table.take(rows[part]), risk.relative_to[rows[part]]
            own = weights[part]
            sums += np.append(table.combined(own), own @ index)
            own = own + 1e-300  # a weight may have underflowed
            sizes += np.append(table.magnitudes().combined(own), own @ np.abs(index))
        # Each term is rounded as a weight, as a product, and in each addition.
        return self._loosened(measure, sums, (len(rows) + 2) * (1.1 * 2.0**-53 * sizes + 1e-320))

    def _loosened(self, measure: int, sums: Floats, errors: Floats) -> Row:
        """The measure's row with these sums added, and as much looser as their errors allow."""
        problem, row = self._widened.problem, self._widened.measure(measure)
        values, doubts = problem.rounded_down(sums), problem.rounded_down(errors) + 2
        lower, upper = (problem.arrays[name].astype(np.float64) for name in ("lower", "upper"))
        # Within the bounds, |x| <= side * x + 2 * how far x can go to the other side.
        sides = np.where(upper >= -lower, 1, -1).astype(object)
        other_side = problem.integers(np.minimum(upper, -lower).clip(0))
        floor = row.floor + (values[-1] - doubts[-1]) * problem.one - 2 * doubts[:-1] @ other_side
        return Row(row.coefficients + values[:-1] + sides * doubts[:-1], floor, row.costs)
