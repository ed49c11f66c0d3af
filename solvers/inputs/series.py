"""One value for each scenario. Where both sides carry dates, they are matched by them."""

from typing import Any

import numpy as np

from solvers.inputs.labels import position
from solvers.inputs.return_doubts import doubt_returns
from solvers.inputs.tables import Scenarios, as_numbers, row_labels
from solvers.model.arrays import Floats
from solvers.model.checks import Accept, ProblemError


def split_off_index(
    scenarios: Scenarios, relative_to: Any, returns: Any, levels_meant: bool, accept: Accept
) -> tuple[Scenarios, Floats | None]:
    """The assets and the series to measure against. A column of that name is then no asset."""
    if relative_to is None:
        return scenarios, None
    if not isinstance(relative_to, str):
        index = per_scenario("relative_to", relative_to, returns, len(scenarios.matrix))
        if not levels_meant:
            both = np.column_stack([scenarios.matrix[:, 0], index])
            doubt_returns(Scenarios(both, (scenarios.names[0], "relative_to"), True, True), accept)
        return scenarios, index
    at, (matrix, names, *_) = position("relative_to", relative_to, scenarios.names), scenarios
    if len(names) == 1:
        raise ProblemError(f"relative_to takes the only column, {relative_to!r}: no asset is left.")
    assets = np.ascontiguousarray(np.delete(matrix, at, axis=1))
    return scenarios._replace(matrix=assets, names=names[:at] + names[at + 1 :]), matrix[:, at] + 0


def per_scenario(what: str, given: Any, returns: Any, scenarios: int) -> Floats:
    if hasattr(given, "iloc") and hasattr(returns, "iloc"):
        given = _on_the_same_rows(what, given.set_axis(row_labels(given)), row_labels(returns))
    values = as_numbers(given, what)
    if values.ndim and not values.size == max(values.shape) == scenarios:
        raise ProblemError(f"{what} has {values.size:,} values for {scenarios:,} scenarios.")
    values = np.broadcast_to(values.ravel(), scenarios) + 0.0
    if not np.isfinite(values).all():
        raise ProblemError(f"{what} is not a finite number in row {np.isfinite(values).argmin()}.")
    return values


def _on_the_same_rows(what: str, series: Any, rows: Any) -> Any:
    merely_numbered = len(series) == len(rows) and list(series.index) == list(range(len(rows)))
    if series.index.equals(rows) or (merely_numbered and set(rows) != set(series.index)):
        return series
    if not series.index.is_unique:
        raise ProblemError(f"{what} has more than one value for a row of returns.")
    if len(missing := rows[~rows.isin(series.index)]):
        raise ProblemError(f"{what} has no value for the row {missing[0]} of returns.")
    return series.loc[rows]
