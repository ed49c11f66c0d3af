"""A user's table of gains, with the series that go with its rows."""

from typing import Any

import numpy as np

from solvers.inputs.assets import Assets
from solvers.inputs.grouping import grouped
from solvers.inputs.probabilities import doubt_odds, read_odds, scaled
from solvers.inputs.return_doubts import doubt_index, doubt_returns, with_those_accepted
from solvers.inputs.series import per_scenario
from solvers.inputs.stale_prices import doubt_stale_prices
from solvers.inputs.tables import Scenarios, checked_returns
from solvers.model.arrays import Floats, dense, is_sparse
from solvers.model.checks import Accept, ProblemError


class ScenarioTable:
    """It is checked when it is made. Its doubts wait for `doubt`, as the user may accept them.

    Attributes:
        matrix: With the rows of each scenario together, if they were grouped.
        first_rows: Of each scenario, if any has several.
    """

    def __init__(
        self,
        table: Any,
        probabilities: Any = None,
        relative_to: Any = None,
        worst_of: Any = None,
        scenario_count: int | None = None,
    ) -> None:
        self._given, self.first_rows = table, None
        self._whole = checked_returns(table, worst_of if isinstance(worst_of, str) else None)
        self.matrix, self.names, self.is_labelled, _ = self._whole
        self.relative_to: Floats | None = None
        if isinstance(relative_to, str):
            self._split_off(relative_to)
        elif relative_to is not None:
            self.relative_to = per_scenario("relative_to", relative_to, table, self.matrix.shape[0])
        self._own_index = None if isinstance(relative_to, str) else self.relative_to
        if worst_of is None and scenario_count is None:
            self._odds = read_odds(probabilities, table, self.matrix.shape[0])
        else:
            self.matrix, self.relative_to, self.first_rows, self._odds = grouped(
                table, self.matrix, self.relative_to, worst_of, scenario_count, probabilities
            )
        self.probabilities = None if self._odds is None else scaled(self._odds)

    def doubt(self, accept: Accept, levels_meant: bool = False) -> None:
        """Those about the figures. `levels_meant` is for gains that are meant to be positive."""
        accept, whole = with_those_accepted(self._given, accept), self._whole
        if not is_sparse(whole.matrix):
            doubt_returns(whole, accept, levels_meant)
            if self._own_index is not None and not levels_meant:
                both = np.column_stack([whole.matrix[:, 0], self._own_index])
                doubt_returns(Scenarios(both, (whole.names[0], "relative_to"), True, True), accept)
        doubt_odds(self._odds, self._given, accept)

    def doubt_assets(self, accept: Accept) -> None:
        """Those about columns that an optimiser should not be offered."""
        accept = with_those_accepted(self._given, accept)
        if not is_sparse(self._whole.matrix) and self.first_rows is None:  # or they are no dates
            doubt_stale_prices(self._whole, accept)
        doubt_index(self.names, accept)

    def means(self) -> Floats:
        if is_sparse(self.matrix):
            odds = np.ones(self.matrix.shape[0]) if self._odds is None else self._odds
            return np.asarray(odds @ self.matrix / odds.sum())
        # Not a product of matrices, which BLAS rounds by CPU type: means go into task ids.
        return np.asarray(np.average(self.matrix, axis=0, weights=self.probabilities))

    def index_mean(self) -> float:
        index = self.relative_to
        return 0.0 if index is None else float(np.average(index, weights=self.probabilities))

    def _split_off(self, column: str) -> None:
        at = Assets(self.names).position("relative_to", column)
        if len(self.names) == 1:
            raise ProblemError(f"relative_to takes the only column, {column!r}: no asset is left.")
        self.relative_to = dense(self.matrix)[:, at] + 0
        self.names = self.names[:at] + self.names[at + 1 :]
        self.matrix = np.ascontiguousarray(np.delete(dense(self.matrix), at, axis=1))
