"""Columns, rows and cells that may be no data. Only a proven total or code goes by itself."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
import pandas as pd

from orchestrator.console.text import counted, listing
from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns, Flags, Floats
from orchestrator.data.options import Choices, Doubt, Options
from orchestrator.data.panel import Panel
from orchestrator.data.tables.roles import Roles
from solvers.inputs.stale_prices import is_cash

_FEWEST_ROWS, _ROWS_EXAMINED, _NEIGHBOURS = 10, 1000, 24
_EXACT, _ROUNDED = 1e-3, 0.02  # how far off a sum may be, as a share of its spread
_NINES = [-99.99, -999.0, -999.99, -9999.0, -99999.0]  # what vendors write for a gap
CRSP_CODES = [-44.0, -55.0, -66.0, -77.0, -88.0, -99.0]  # these could well be losses


def doubt_columns(roles: Roles, values: Floats) -> None:
    """A column that is taken for a small loss, or for a sure gain, would get all the weight."""
    sample, found = np.nan_to_num(values[:: 1 + len(values) // _ROWS_EXAMINED]), {}
    sizes = np.abs(sample).sum(axis=0) / np.maximum(np.count_nonzero(sample, axis=0), 1)
    lower, usual = (np.quantile(sizes, 0.5, method=side) for side in ("lower", "higher"))
    are_returns = roles.options.kind != "losses" and (sample % 1).any()
    for column, size, own in zip(roles.values, sizes, values.T, strict=True):
        if not size or is_cash(column.name) or column.name in roles.options.relative_to:
            continue
        is_odd, is_sure = not usual / 10 < size < 10 * lower, are_returns and own.min() >= 0
        is_in_order = column.whole is not None and np.ptp(np.sign(np.diff(own, prepend=own[0]))) < 2
        if own[0] == own[-1] and not np.ptp(own):
            found[column.name] = "is constant"
        elif roles.dates is not None and is_in_order:
            found[column.name] = "counts the rows or the time"
        elif column.is_a_code and (is_odd or is_sure):
            found[column.name] = "looks like a code"
        elif roles.options.kind == "losses" and size < np.quantile(sizes, 0.8) / 1000:
            found[column.name] = "is over a thousand times smaller than the others"
        elif words.mentions(column.name, words.DESCRIPTION) and is_odd:
            found[column.name] = "seems to describe the rows"
    if found and len(roles.values) > 1 and len(values) >= _FEWEST_ROWS:
        reason = listing(f"{name!r} {why}" for name, why in found.items())
        roles.doubt(f"{reason}.", {"if that is no asset": {"exclude": list(found)}})


def doubt_names(names: pd.Index, options: Options) -> None:
    if alike := listing(map(repr, names[bare(names).duplicated(keep=False)])):
        options.doubt("names", f"{alike} may be one asset: spell it alike.", {})


def bare(names: pd.Index) -> pd.Index:
    """Without what differs by a slip of the hand. A sign stays, as A+ is not A-."""
    return names.str.replace(r"[\s\x00-\x1f.,;:*'_]", "", regex=True).str.lower()


def doubt_rows(labels: pd.Index, options: Options) -> None:
    ends = dict.fromkeys([*labels[:20], *labels[-20:]])
    if odd := [own for own in ends if isinstance(own, str) and words.STATISTIC.search(own)]:
        reason = f"The row {listing(map(repr, odd))} is named like a statistic of the others."
        options.doubt("total", reason, {"if that is no scenario": {"exclude": odd}})


def totals_in(panel: Panel, are_amounts: bool, options: Options, notes: list[str]) -> list[str]:
    """The assets that are named as totals of others, and are that."""
    names = [name for name in panel.names if name not in options.relative_to]
    sample = panel.sample(_ROWS_EXAMINED)[names].fillna(0)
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
        reason = f"{listing(map(repr, doubtful))} looks like a total, a statistic or a description."
        options.doubt("total", reason, {"if that is no asset": {"exclude": doubtful}})
    if proven:
        notes.append(f"Left out {listing(map(repr, proven))}: a total of others is no asset.")
    return proven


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


def without_gap_codes(values: Floats, table: Columns, options: Options, notes: list[str]) -> Floats:
    codes = options.gap_codes
    if codes is None:
        codes = _NINES[:2] if table.is_french else _codes_meant(values, table, options)
    if not codes or not (coded := _are(values, codes)).any():
        return values
    shown = listing(f"{code:g}" for code in np.unique(values[coded]))
    notes.append(f"Read {shown} as a code for a gap, in {counted(coded.sum(), 'cell')}.")
    return np.where(coded, np.nan, values)


def _codes_meant(values: Floats, table: Columns, options: Options) -> list[float]:
    """Those that stand out from the other values. One that may yet be a value is a doubt."""
    sample = values[:: 1 + values.size // (50 * _ROWS_EXAMINED)].ravel()
    others = sample[~np.isnan(sample) & ~_are(sample, _NINES + CRSP_CODES)]
    is_money = options.unit == "money" or options.kind == "losses" or (others < -100).any()
    meant = []
    for code in _NINES + CRSP_CODES * (not is_money):
        # Among its like a code is a number, unless it is far commoner than any of them.
        near = np.unique(others[np.abs(others - code) < -code / 2], return_counts=True)[1]
        is_alone = near.sum() <= 2 or (code == _NINES[0] and not is_money)
        if _are(values, [code]).any() if is_alone else _are(sample, [code]).sum() >= 3 * near.max():
            meant.append(code)
    doubtful = [code for code in meant if is_money or code in CRSP_CODES]
    are_prices = options.kind == "prices" or (options.kind is None and (others > 0).all())
    are_fractions = options.unit == "fraction" or (not options.unit and (abs(others) < 1).all())
    is_crsp = not {"permno", "ret", "retx"}.isdisjoint(map(str.lower, table.names))
    if not doubtful or are_prices or are_fractions or is_crsp:
        return meant
    gap: Choices = {"if it is a gap": {"gap_codes": meant}}
    value: Choices = {"if it is a value": {"gap_codes": [c for c in meant if c not in doubtful]}}
    place = table.place(int(_are(values, doubtful[:1]).any(axis=1).argmax()))
    reason = f"{doubtful[0]:g} in {place} may be a code for a gap."
    raise Doubt(reason, value | gap if doubtful[0] in CRSP_CODES else gap | value)


def _are(values: Floats, codes: list[float]) -> Flags:
    """Also as single precision has them."""
    spellings = {*codes, *np.array(codes, np.float32).tolist()}
    return np.asarray(reduce(np.logical_or, (values == own for own in spellings)))
