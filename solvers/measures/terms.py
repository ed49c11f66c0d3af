"""VaR, CVaR, Mean and Cost."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.inputs.assets import Assets, PerAsset
from solvers.inputs.scenario_table import ScenarioTable
from solvers.inputs.series import per_scenario
from solvers.measures.algebra import Term
from solvers.model.arrays import Table, canonical, is_sparse
from solvers.model.checks import ProblemError, checked_alpha, checked_number
from solvers.model.expression import Distance, Expression
from solvers.model.tail_risk import TailRisk


class _Risk(Term):
    is_risk = True
    table: ScenarioTable

    def __init__(
        self,
        table: Any,
        alpha: float,
        *,
        probabilities: Any = None,
        relative_to: ArrayLike | str | None = None,
        worst_of: ArrayLike | str | None = None,
        scenario_count: int | None = None,
        name: str | None = None,
    ) -> None:
        self.alpha = checked_alpha(alpha)
        self.table = _read(table, probabilities, relative_to, worst_of, scenario_count)
        kind = "CVaR" if isinstance(self, CVaR) else "VaR"
        super().__init__(name or f"{kind} at {100 * self.alpha:.10g}%")

    def gain(self, assets: Assets) -> Expression:
        table = self.table
        matrix = _in_order_of(assets, table, table.matrix, self.name)
        rows = table.probabilities, table.relative_to, table.first_rows
        return Expression(TailRisk(matrix, self.alpha, *rows, is_cvar=isinstance(self, CVaR)))


class VaR(_Risk):
    """The loss that is exceeded in at most a share alpha of the scenarios. A loss is positive.

    Call a measure with weights for its value. Measures can be added, subtracted and compared with
    a number: a sum may have one VaR or CVaR, and any means and costs.

    Args:
        table: Gains, scenarios by assets: an array, a frame or a SciPy sparse array.
        alpha: The share of scenarios in the tail: 0.01 for a 99% VaR.
        probabilities: Of the scenarios. With `worst_of`, give them by label, as in {2021: 0.1}, or
            for each row. A list for all scenarios serves too if their labels are 0, 1, 2 and so on.
        relative_to: A series to take off the rows, or the name of the column that holds it.
        worst_of: The label of each row's scenario, or the name of the column that holds it. A
            scenario's loss is that of its worst row, such as a year's largest event.
        scenario_count: How many scenarios there are. Those without a row are zero.
        name: For results and messages.
    """


class CVaR(_Risk):
    """The mean loss in the worst share alpha, the last scenario counting in part.

    It is also called expected shortfall, or TVaR. The arguments are those of `VaR`.
    """


class Mean(Term):
    """The mean gain, from a table or from a vector of the assets' means.

    The other arguments are those of `VaR`. Beside a vector, they give the mean of `relative_to`.
    """

    sign = 1

    def __init__(
        self,
        table: Any,
        *,
        probabilities: ArrayLike | None = None,
        relative_to: ArrayLike | str | None = None,
        name: str | None = None,
    ) -> None:
        if isinstance(table, ScenarioTable) or _dimensions(table) > 1:
            self.table = _read(table, probabilities, relative_to)
            self._index_mean = self.table.index_mean()
        else:
            self.vector, self._index_mean = table, _mean_of(relative_to, probabilities)
        super().__init__(name or "mean")

    def gain(self, assets: Assets) -> Expression:
        if self.table is None:
            means = assets.finite(self.name, self.vector, None)
        else:
            means = _in_order_of(assets, self.table, self.table.means()[None], self.name)[0]
        return Expression(means=means, constant=-self._index_mean)


class Cost(Term):
    """The cost of trading. It counts only where it is written.

    Args:
        costs: For each unit traded: for all assets, for each, or by name.
        previous: The weights from which it trades. Without them, all is bought.
        holding_period: Spreads the cost over this many rows, as beside a mean.
        name: For results and messages.
    """

    def __init__(
        self,
        costs: PerAsset,
        previous: PerAsset | None = None,
        *,
        holding_period: float = 1,
        name: str | None = None,
    ) -> None:
        self.vector, self.previous = costs, previous
        self._periods = rows = checked_number("holding_period", holding_period)
        if rows < 1:
            raise ProblemError(f"holding_period is in rows, and must be at least 1, not {rows:g}.")
        super().__init__(name or "cost")

    def gain(self, assets: Assets) -> Expression:
        prices = assets.sizes("costs", self.vector)
        centre = assets.finite("previous", 0 if self.previous is None else self.previous) + 0.0
        return Expression(costs=(Distance(prices, centre, self._periods),) * bool(prices.any()))


def _read(table: Any, *series: Any) -> ScenarioTable:
    return table if isinstance(table, ScenarioTable) else ScenarioTable(table, *series)


def _dimensions(given: Any) -> int:
    try:
        return len(given.shape) if hasattr(given, "shape") else np.ndim(given)
    except ValueError:
        raise ProblemError("the rows of a table must all have the same length.") from None


def _mean_of(index: Any, probabilities: Any) -> float:
    if index is None:
        if probabilities is not None:
            raise ProblemError("a vector of means takes no probabilities: give the table instead.")
        return 0.0
    rows = max(np.size(index), np.size(probabilities))
    values = per_scenario("relative_to", index, None, rows)
    if probabilities is None:
        return float(values.mean())
    odds = per_scenario("probabilities", probabilities, index, rows)
    if odds.min() < 0 or not odds.any():
        raise ProblemError("probabilities cannot be negative, or all zero.")
    return float(np.average(values, weights=odds))


def _in_order_of(assets: Assets, table: ScenarioTable, matrix: Table, what: str) -> Table:
    """`matrix` has the table's columns."""
    if table.is_labelled and (unshared := set(table.names) ^ set(assets.names)):
        name = next(name for name in table.names + assets.names if name in unshared)
        raise ProblemError(
            f"all tables must have the same assets, and that of {what} "
            f"{'alone has' if name in table.names else 'lacks'} {name!r}."
        )
    if len(table.names) != len(assets):
        raise ProblemError(
            f"all tables must have the same assets, and that of {what} has {len(table.names):,}, "
            f"not {len(assets):,}."
        )
    if not table.is_labelled or table.names == assets.names:
        return matrix
    order = [table.names.index(name) for name in assets.names]
    return canonical(matrix[:, order]) if is_sparse(matrix) else np.take(matrix, order, axis=1)
