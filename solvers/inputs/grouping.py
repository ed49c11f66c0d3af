"""`worst_of` and `scenario_count`: the scenario of each row, and those that have no row."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from solvers.inputs.probabilities import read_odds
from solvers.inputs.series import on_the_rows_of
from solvers.inputs.tables import column_labels
from solvers.model.arrays import Floats, Indices, Table, is_sparse
from solvers.model.checks import ProblemError, checked_count

_BY_LABEL = "give them by label, as in {2021: 0.1, 2022: 0.9}"


def grouped(
    table: Any, matrix: Table, index: Floats | None, worst_of: Any, count: Any, probabilities: Any
) -> tuple[Table, Floats | None, Indices | None, Floats | None]:
    """The matrix and the index sorted by scenario, each scenario's first row, and their odds.

    Each scenario that had no row gets one of zeros, after all others.
    """
    rows = matrix.shape[0]
    labels, scenario_of = _labels(table, np.arange(rows) if worst_of is None else worst_of, rows)
    if (
        worst_of is not None
        and not is_sparse(matrix)
        and labels.dtype.kind in "iuf"
        and len(labels) > 1
    ):
        for at in np.flatnonzero((matrix == labels[scenario_of, None]).all(axis=0))[:1]:
            raise ProblemError(
                f"column {at + 1} of the table holds worst_of's labels: leave it out."
            )
    if count is not None and (count := checked_count("scenario_count", count)) < len(labels):
        raise ProblemError(f"scenario_count is {count}, but the table has {len(labels)} scenarios.")
    odds = _odds(table, probabilities, labels, scenario_of, count)
    scenarios = (count or len(labels)) if odds is None else len(odds)
    empty = scenarios - len(labels)

    order = np.argsort(scenario_of, kind="stable")
    if is_sparse(matrix):
        matrix = sparse.vstack([matrix[order], sparse.csr_array((empty, matrix.shape[1]))], "csr")
    else:
        matrix = np.pad(matrix[order], ((0, empty), (0, 0)))
    starts = scenario_of[order].searchsorted(range(len(labels)))
    first_rows = None if len(labels) == rows else np.append(starts, rows + np.arange(empty))
    index = None if index is None else np.pad(index[order], (0, empty))
    return matrix, index, first_rows, odds


def _labels(table: Any, worst_of: Any, rows: int) -> tuple[Any, Indices]:
    """The distinct ones in order, and each row's place among them."""
    if isinstance(worst_of, str):
        if worst_of in (column_labels(table) or ()):
            worst_of = table[worst_of]
        elif hasattr(table, "iloc") and worst_of in table.index.names:
            worst_of = table.index.get_level_values(worst_of)
        else:
            raise ProblemError(f"worst_of names {worst_of!r}, which is no column of the table.")
    given = np.asarray(on_the_rows_of(table, "worst_of", worst_of))
    if given.shape != (rows,):
        raise ProblemError(f"worst_of must label each of the {rows:,} rows, not {given.size:,}.")
    with suppress(TypeError):
        if (given == given).all():  # as NaN is not
            labels, places = np.unique(given, return_inverse=True)
            return labels, places.astype(np.int64)
    raise ProblemError("worst_of must have a label in every row, and all of one kind.")


def _odds(
    table: Any, given: Any, labels: Any, scenario_of: Indices, count: int | None
) -> Floats | None:
    """For the scenarios of these labels, and then for those without a row."""
    rows, scenarios = len(scenario_of), count or len(labels)
    if isinstance(given, Mapping):
        return _by_label(list(given), list(given.values()), labels, count)
    if np.ndim(given) and len(given) != rows:
        if hasattr(given, "iloc"):
            return _by_label(list(given.index), given.to_numpy(), labels, count)
        keys = labels.tolist() if len(given) == len(labels) else range(len(given))
        return _by_label(keys, given, labels, count)
    if np.ndim(given) and rows == scenarios and (scenario_of != np.arange(rows)).any():
        raise ProblemError(
            f"probabilities may be of the rows or of the scenarios, which are as many: {_BY_LABEL}."
        )
    if (by_row := read_odds(given, table, rows)) is None:
        return None
    (odds := np.zeros(len(labels)))[scenario_of] = by_row
    if (odds[scenario_of] != by_row).any():
        label = labels.tolist()[scenario_of[(odds[scenario_of] != by_row).argmax()]]
        raise ProblemError(f"the rows of scenario {label!r} have different probabilities.")
    return _with_the_rest(odds, scenarios)


def _by_label(keys: Any, values: Any, labels: Any, count: int | None) -> Floats:
    odds = read_odds(np.asarray(values), None, len(keys))
    assert odds is not None
    places = {key: at for at, key in enumerate(keys)}
    for label in labels.tolist():
        if label not in places:
            raise ProblemError(f"probabilities has none for scenario {label!r}: {_BY_LABEL}.")
    if len(places) < len(odds) or len(odds) > (count or len(odds)):
        raise ProblemError(
            f"probabilities has {len(odds):,} values for {count or len(places):,} scenarios."
        )
    with_rows = [places[label] for label in labels.tolist()]
    in_order = np.append(odds[with_rows], np.delete(odds, with_rows))
    return _with_the_rest(in_order, count or len(odds))


def _with_the_rest(odds: Floats, scenarios: int) -> Floats:
    """The scenarios that have none share what is left of one."""
    others = scenarios - len(odds)
    return np.append(odds, np.full(others, max(1 - odds.sum(), 0) / max(others, 1)))
