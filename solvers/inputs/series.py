"""One value for each scenario. Where both sides carry dates, they are matched by them."""

from typing import Any

import numpy as np

from solvers.inputs.tables import as_numbers, row_labels
from solvers.model.arrays import Floats
from solvers.model.checks import ProblemError


def per_scenario(what: str, given: Any, returns: Any, scenarios: int) -> Floats:
    values = as_numbers(on_the_rows_of(returns, what, given), what)
    if values.ndim and not values.size == max(values.shape) == scenarios:
        raise ProblemError(f"{what} has {values.size:,} values for {scenarios:,} scenarios.")
    values = np.broadcast_to(values.ravel(), scenarios) + 0.0
    if not np.isfinite(values).all():
        raise ProblemError(f"{what} is not a finite number in row {np.isfinite(values).argmin()}.")
    return values


def on_the_rows_of(returns: Any, what: str, given: Any) -> Any:
    if not (hasattr(given, "iloc") and hasattr(returns, "iloc")):
        return given
    series, rows = given.set_axis(row_labels(given)), row_labels(returns)
    merely_numbered = len(series) == len(rows) and list(series.index) == list(range(len(rows)))
    if series.index.equals(rows) or (merely_numbered and set(rows) != set(series.index)):
        return series
    if not series.index.is_unique:
        raise ProblemError(f"{what} has more than one value for a row of returns.")
    if len(missing := rows[~rows.isin(series.index)]):
        raise ProblemError(f"{what} has no value for the row {missing[0]} of returns.")
    return series.loc[rows]
