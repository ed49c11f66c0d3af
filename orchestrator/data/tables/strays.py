"""Columns and rows that may be no assets or scenarios. Only a proven total goes by itself."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from orchestrator.console.text import listing
from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Floats
from orchestrator.data.options import Options
from orchestrator.data.refusals import doubt
from orchestrator.data.tables.roles import Roles
from solvers.inputs.stale_prices import is_cash

_FEWEST_ROWS, _ROWS_EXAMINED, _NEIGHBOURS = 10, 1000, 24
_EXACT, _ROUNDED = 1e-3, 0.02  # how far off a sum may be, as a share of its spread


def doubt_columns(roles: Roles, values: Floats) -> None:
    """A column that is taken for a small loss, or for a sure gain, would get all the weight."""
    sample, found = np.nan_to_num(values[:: 1 + len(values) // _ROWS_EXAMINED]), {}
    sizes = np.abs(sample).sum(axis=0) / np.maximum(np.count_nonzero(sample, axis=0), 1)
    lower, usual = (np.quantile(sizes, 0.5, method=side) for side in ("lower", "higher"))
    for column, size, own in zip(roles.values, sizes, values.T, strict=True):
        if not size or is_cash(column.name) or column.name == roles.options.relative_to:
            continue
        if own[0] == own[-1] and not np.ptp(own):
            found[column.name] = "is constant"
        elif roles.dates is not None and column.whole is not None and _is_in_order(own):
            found[column.name] = "counts the rows or the time"
        elif column.is_a_code and not usual / 10 < size < 10 * lower:
            found[column.name] = "looks like a code"
        elif roles.options.kind == "losses" and size < usual / 1000:
            found[column.name] = "is over a thousand times smaller than the others"
        elif words.mentions(column.name, words.DESCRIPTION) and not usual / 10 < size < 10 * lower:
            found[column.name] = "seems to describe the rows"
    if found and len(roles.values) > 1 and len(values) >= _FEWEST_ROWS:
        reason = listing(f"{name!r} {why}" for name, why in found.items())
        roles.doubt(f"{reason}.", {"if that is no asset": {"exclude": list(found)}})


def _is_in_order(values: Floats) -> bool:
    return bool((np.diff(values) >= 0).all() or (np.diff(values) <= 0).all())


def doubt_rows(labels: pd.Index, options: Options) -> None:
    ends = dict.fromkeys([*labels[:20], *labels[-20:]])
    if odd := [own for own in ends if isinstance(own, str) and words.STATISTIC.search(own)]:
        reason = f"The row {listing(map(repr, odd))} is named like a statistic of the others."
        doubt(options, "total", reason, {"if that is no scenario": {"exclude": odd}})


def without_totals(
    frame: pd.DataFrame, are_amounts: bool, options: Options, notes: list[str]
) -> pd.DataFrame:
    names = [name for name in frame if name != options.relative_to]
    sample = frame.iloc[:: 1 + len(frame) // _ROWS_EXAMINED][names].fillna(0)
    misses = dict(_sums(sample.loc[sample.any(axis=1), sample.nunique() > _FEWEST_ROWS / 2]))
    is_named = {name: words.mentions(name, words.TOTALS) for name in names}
    proven = [name for name in misses if is_named[name]]
    doubtful = [name for name in misses if misses[name] <= _EXACT and name not in proven]
    for name in (own for own in names if own not in proven and len(names) > 1):
        is_a_ticker = name.isupper() and len(name) <= 5  # such as SD, MAX and TOTAL
        is_a_sum = are_amounts and (is_named[name] or "+" in name[:-1])
        if is_a_sum or (words.STATISTIC.search(name) and not is_a_ticker):
            doubtful.append(name)
    if doubtful:
        reason = f"{listing(map(repr, doubtful))} looks like a total or a statistic of the others."
        doubt(options, "total", reason, {"if that is no asset": {"exclude": doubtful}})
    if proven:
        notes.append(f"Left out {listing(map(repr, proven))}: a total of others is no asset.")
    return frame.drop(columns=proven) if proven else frame


def _sums(frame: pd.DataFrame) -> Iterator[tuple[str, float]]:
    """The columns that add up some neighbours or all others, each with how far it is off."""
    values, is_part = frame.to_numpy(), np.ones(frame.shape[1], bool)
    reach = min(_NEIGHBOURS, len(values) // 3)
    for first in range(0, len(is_part), reach) if reach > 1 else ():
        near = np.arange(first, min(first + 2 * reach, len(is_part)))
        while found := _a_sum_among(values[:, (near := near[is_part[near]])]):
            is_part[near[found[0]]] = False
            yield frame.columns[near[found[0]]], found[1]
    if (parts := values[:, is_part]).shape[1] > 2:
        misses = _misses(parts, parts.sum(axis=1, keepdims=True) - parts)
        yield from pd.Series(misses, frame.columns[is_part])[misses <= _ROUNDED].items()


def _a_sum_among(values: Floats) -> tuple[int, float] | None:
    """A column that depends on earlier ones is their total, or a part of a total among them."""
    left_over = np.abs(np.diag(np.linalg.qr(values, mode="r"))) / np.linalg.norm(values, axis=0)
    for last in np.flatnonzero(left_over < _ROUNDED):
        columns = np.append(np.flatnonzero(left_over[:last] >= _ROUNDED), last)
        signs = np.append(np.linalg.lstsq(values[:, columns[:-1]], values[:, last], None)[0], -1)
        for sign in (1, -1):
            total, parts = (columns[signs.round() == own] for own in (sign, -sign))
            if len(total) == 1 and len(parts) > 1:
                miss = _misses(values[:, total], values[:, parts].sum(axis=1, keepdims=True))[0]
                if miss <= _ROUNDED:
                    return int(total[0]), float(miss)
    return None


def _misses(totals: Floats, sums: Floats) -> Floats:
    return np.asarray(np.abs(totals - sums).mean(axis=0) / totals.std(axis=0))
