"""Array types shared by the package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Table: TypeAlias = Any
"""Rows by assets: `Floats`, or a `scipy.sparse.csr_array` of them."""


def is_sparse(table: Table) -> bool:
    return hasattr(table, "tocsr")


def canonical(table: Table) -> Table:
    """A sparse one with each entry once, in order, and none zero; a copy, if it had others."""
    if not (table.has_canonical_format and table.data.all()):
        table = table.copy()
        table.sum_duplicates()
        table.eliminate_zeros()
    return table


def divided(table: Table, unit: float) -> Table:
    """A sparse one shares the places of its entries."""
    if is_sparse(table):
        return type(table)((table.data / unit, table.indices, table.indptr), table.shape)
    return table / unit


def dense(table: Table) -> Floats:
    return np.asarray(table.toarray() if is_sparse(table) else table)
