"""Returns from a dense or a sparse array, or from a pandas, polars or pyarrow table."""

import re
from collections import Counter
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Table, canonical, is_sparse
from solvers.model.checks import ProblemError

_DATE = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?([T ].*)?|\d\d?([-/.])\d\d?\3\d{4}( .*)?|\d{4}-\d\d")
PROBABILITY = "probability"
"""The name of a column, or of a level of the index, that holds the scenarios' probabilities."""
_PROBABILITIES = (PROBABILITY, "probabilities", "prob")
_DATE_TYPES = ("date", "timestamp", "period")


class Scenarios(NamedTuple):
    matrix: Table
    names: tuple[str, ...]
    labelled: bool
    dated: bool


def looks_like_a_date(label: object) -> bool:
    return isinstance(label, date | np.datetime64) or bool(_DATE.fullmatch(str(label)))


def column_labels(table: Any) -> list[Any] | None:
    labels = getattr(table, "column_names", None) or getattr(table, "columns", None)
    return None if labels is None else list(labels)


def checked_returns(returns: Any, without: str | None = None) -> Scenarios:
    """The matrix and the assets' names. Dates, probabilities and `without` are no assets."""
    if isinstance(returns, Scenarios):
        return returns
    if is_sparse(returns):
        return _checked_sparse(returns)
    labels = column_labels(returns)
    is_of_pandas = hasattr(returns, "iloc") and labels is not None
    has_sparse_columns = is_of_pandas and without is None and hasattr(returns, "sparse")
    if has_sparse_columns and all(getattr(own, "fill_value", 1) == 0 for own in returns.dtypes):
        names = tuple(map(str, labels or ()))
        return _checked_sparse(returns.sparse.to_coo())._replace(names=names, labelled=True)
    index = row_labels(returns) if hasattr(returns, "iloc") else None
    if labels is None:
        matrix = as_numbers(returns, "returns")
        names, dated = tuple(map(str, range(matrix.shape[1] if matrix.ndim == 2 else 0))), False
    else:
        for name in (name for name, count in Counter(map(str, labels)).items() if count > 1):
            raise ProblemError(f"returns has more than one asset named {name!r}.")
        columns = {
            name: _column(returns, at)
            for at, name in enumerate(map(str, labels))
            if name.lower() not in _PROBABILITIES and name != without
        }
        names = tuple(name for name, column in columns.items() if not _labels_rows(name, column))
        arrays = [as_numbers(columns[name], f"column {name!r} of returns") for name in names]
        matrix, dated = np.ascontiguousarray(np.transpose(arrays)), len(names) < len(columns)
    if matrix.ndim != 2 or matrix.size == 0:
        raise ProblemError(
            f"returns must be a table of scenarios by assets, but its shape is {matrix.shape}."
        )
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        value = "NaN" if np.isnan(matrix[row, column]) else "an infinite value"
        raise ProblemError(
            f"returns has {value} in row {row}{'' if index is None else f' ({index[row]})'}, "
            f"column {names[column]!r}: leave out that asset, or drop that date from the prices "
            "before taking returns, as read_returns(gaps='rows') does. Dropping rows of returns "
            "would drop their losses too."
        )
    dated = dated or (index is not None and looks_like_a_date(index[0]))
    return Scenarios(matrix, names, labels is not None, dated)


def _checked_sparse(returns: Any) -> Scenarios:
    from scipy import sparse

    if len(returns.shape) != 2 or 0 in returns.shape or returns.dtype.kind == "c":
        raise ProblemError(f"returns must be a table of scenarios by assets, not {returns!r}.")
    matrix = canonical(sparse.csr_array(returns, dtype=np.float64))
    for at in np.flatnonzero(~np.isfinite(matrix.data))[:1]:
        row, column = matrix.indptr.searchsorted(at, "right") - 1, matrix.indices[at]
        raise ProblemError(f"returns has {matrix.data[at]} in row {row}, column {column}.")
    return Scenarios(matrix, tuple(map(str, range(matrix.shape[1]))), labelled=False, dated=False)


def carried_probabilities(table: Any) -> Any:
    """Those in a column or in the index, if it has any."""
    found = [
        _column(table, at)
        for at, label in enumerate(column_labels(table) or ())
        if str(label).lower() in _PROBABILITIES
    ]
    if hasattr(table, "iloc") and PROBABILITY in table.index.names:
        found.append(table.index.get_level_values(PROBABILITY))
    if len(found) > 1:
        raise ProblemError("returns has several columns of probabilities: keep one.")
    return np.asarray(found[0]) if found else None


def row_labels(table: Any) -> Any:
    """The index of a pandas table or series, without any probabilities in it."""
    has_them = PROBABILITY in table.index.names and table.index.nlevels > 1
    return table.index.droplevel(PROBABILITY) if has_them else table.index


def _column(table: Any, position: int) -> Any:
    if hasattr(table, "iloc"):
        return table.iloc[:, position]
    return table.column(position) if hasattr(table, "column_names") else table[:, position]


def _labels_rows(name: str, column: Any) -> bool:
    kind = str(column.dtype if hasattr(column, "dtype") else column.type).lower()
    if kind.startswith(_DATE_TYPES) or name.startswith("__index_level_"):
        return True
    first = next(iter(column), None)
    return not kind.startswith(("float", "double")) and looks_like_a_date(first)


def as_numbers(values: Any, what: str) -> Floats:
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
        # NumPy would silently turn times and complex numbers into floats.
        if array.dtype.kind in "Mmc":
            raise TypeError(f"it holds {array.dtype}")
        return np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ProblemError(f"{what} must be numbers without gaps: {error}.") from None
