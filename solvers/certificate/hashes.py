"""The hashes of a certificate's data and problem. Neither depends on how a table is stored."""

import hashlib
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from solvers.certificate.file import Arrays
from solvers.certificate.integers import IntegerProblem
from solvers.certificate.layout import BY_ASSET, MANDATE, REGION
from solvers.certificate.measures import Risk
from solvers.certificate.tables import ENTRIES_AT_ONCE, Table, parts

# What the hash of a problem with one VaR covers beside the returns and names, in this order.
_OF_ONE_VAR = (
    *("alpha", "means", "lower", "upper", "limits", "floors", "min_return", "max_var", *MANDATE),
    *("costs", "holding_period", "probabilities", "relative_to", "index_mean"),
)


def hashes_of_one_var(problem: IntegerProblem, risk: Risk, arrays: Arrays) -> tuple[str, str]:
    """The first is also that of a sweep's results, and so covers every cell."""

    def cells() -> Iterator[bytes]:
        yield f"{risk.table.shape}".encode()
        step = ENTRIES_AT_ONCE // problem.assets
        for start in range(0, risk.rows, step):
            problem.deadline.check()
            yield _bytes(risk.table.dense(np.arange(start, min(start + step, risk.rows))))

    data = _digest(cells(), _names(arrays))
    return data, _digest([data.encode()], *_each_labelled(arrays, _OF_ONE_VAR))


def hashes(problem: IntegerProblem) -> tuple[str, str]:
    arrays, tables = problem.arrays, [risk.table for risk in problem.risks.values()]
    digests = {table: _of_table(problem, table) for table in set(tables)}
    data = _digest((digests[table].encode() for table in tables), _names(arrays))
    pieces = _each_labelled(arrays, REGION)
    for _, sign, floor, risk, means, constant, costs in problem.measures:
        pieces += [_labelled("measure", [sign, floor, constant]), _labelled("means", means)]
        pieces += [_labelled("cost", own) for cost in costs for own in cost]
        if risk:
            names = ("is_cvar", "alpha", "relative_to", "probabilities", "first_rows")
            given = ((name, getattr(risk, name)) for name in names)
            pieces += [_labelled(name, own) for name, own in given if own is not None]
    return data, _digest([data.encode()], *pieces)


def _of_table(problem: IntegerProblem, table: Table) -> str:
    every, hashers = np.arange(table.shape[0]), [hashlib.sha256() for _ in range(3)]
    for part in parts(table, every):
        problem.deadline.check()
        rows = table.sparse(every[part])
        pieces = np.diff(rows.starts), rows.columns, rows.entries
        for hasher, piece in zip(hashers, pieces, strict=True):
            hasher.update(_bytes(piece))
    return _digest(hasher.digest() for hasher in hashers)


def _names(arrays: Arrays) -> Iterator[bytes]:
    """One at a time, as their escapes can be long."""
    for number, name in enumerate(arrays["asset_names"].tolist()):
        yield ((", " if number else "\0[") + ascii(name)).encode()
    yield b"]\0"


def _each_labelled(arrays: Arrays, names: Iterable[str]) -> list[Iterator[bytes]]:
    """With any steps and minimum sizes by asset."""
    return [_labelled(name, arrays[name]) for name in (*names, *BY_ASSET) if name in arrays]


def _labelled(name: str, values: ArrayLike) -> Iterator[bytes]:
    yield f"{name}{np.shape(values)}".encode()
    yield _bytes(values)


def _bytes(values: ArrayLike) -> bytes:
    return (np.asarray(values, dtype=np.float64) + 0.0).astype("<f8", copy=False).tobytes()


def _digest(*streams: Iterable[bytes]) -> str:
    hasher = hashlib.sha256()
    for stream in streams:
        for piece in stream:
            hasher.update(piece)
    return hasher.hexdigest()[:32]
