"""The weights held now, from a `weights.csv` of ours or from a provider's or a broker's export."""

import math
import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from orchestrator.console.text import counted, listing, spreadsheet_safe
from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns, Floats, as_text
from orchestrator.data.files.formats import read_columns
from orchestrator.data.files.sources import naming, sources
from orchestrator.data.options import Choices, Doubt, Options
from orchestrator.data.refusals import as_yaml, settled
from orchestrator.data.tables.evidence import Column, columns_of, currencies_in, splits
from orchestrator.data.tables.numbers import parse_numbers
from orchestrator.data.tables.selecting import selected
from orchestrator.errors import InputError

_KEYS = "path name value weight select exclude accept table header decimal encoding"
_CASH = re.compile(
    r"(?i)^\W*([a-z]{3} |net |total |free )?cash\b|\bcash (balance|and|&)|money market|\bsweep\b"
    r"|liquidit|barmittel|^kasse\b|other assets|pending activity|^us dollar$"
)
# A single letter after the ticker is more likely a class of shares, except for London's.
_EXCHANGE = re.compile(r"^[A-Z]+:|( [A-Z]{2})?( Equity| EQUITY)$|[ .:-][A-Z]{2}$|\.L$")
_WEIGHT = re.compile(r"(?i)weight|wgt|alloca|gewicht|anteil|poids|peso|weging|%|percent|pct")
_VALUE = re.compile(r"(?i)\bval|value|^mv\b|wert(?!p)|waarde|värde|notional|exposure|balance|評価")
_OF_THE_PAST = re.compile(r"(?i)ch(an)?g|gain|loss|p/l|return|cost|book|purch|av(era)?g|einst|kauf")
_QUANTITY = re.compile(r"(?i)quantity|qty|shares|units|^position$|st(ü|ue)ck|anzahl")
_PRICE = re.compile(r"(?i)price|^last$|^ltp$|kurs")
_IN_ONE_CURRENCY = re.compile(r"(?i:base)|[$€£]|\b[A-Z]{3}\b")
_SCALES = {"bps?": 1e-4, "k|000s?|thousands": 1e3, "mm?|mn|mio|millions?": 1e6, "bn|billions?": 1e9}


def read_holdings(
    given: str | Mapping[str, Any], assets: Sequence[str], are_shares: bool, notes: list[str]
) -> dict[str, float]:
    """By the names in `assets`. If weights `are_shares`, percent and market values become those."""
    stated: dict[str, Any] = {"path": given} if isinstance(given, str) else dict(given)
    if not stated.keys() <= set(_KEYS.split()):
        raise InputError(f"constraints.previous takes only these keys with a file: {_KEYS}.")

    def spell(changes: dict[str, Any]) -> str:
        return shlex.quote(f"constraints.previous={as_yaml(stated | changes)}")

    def read(options: Options) -> tuple[dict[str, float], str]:
        names = re.split(r"(?<=\d)\+(?=\d)", options.table or "")
        parts = [read_columns(content, replace(options, table=own or None), True) for own in names]
        table = selected(_stacked(parts), options)
        return _weights(table, _matcher(assets), are_shares, options)

    with naming(path := Path(stated["path"]).expanduser()):
        (_, content), *others = sources(path, [])
        if others:
            raise InputError("it holds several files: name the one with the holdings.")
        weights, account = settled(read, Options(**{"name": "", **stated}), spell)
    notes.append(f"Holdings {path.name}: {account}")
    return weights


def _stacked(parts: list[Columns]) -> Columns:
    arrays = map(pa.concat_arrays, zip(*(own.arrays for own in parts), strict=True))
    footers = {line: cells for own in parts for line, cells in own.footers.items()}
    lines = np.hstack([own.lines for own in parts])
    return replace(parts[0], arrays=list(arrays), lines=lines, footers=footers)


def _matcher(assets: Sequence[str]) -> Callable[[str], str | None]:
    """Exactly; or but for case and punctuation; or but for an exchange, as in `ALDR LN Equity`."""
    exact = {str(spreadsheet_safe(own)): own for own in assets} | {own: own for own in assets}
    loose, bare = defaultdict(list), defaultdict(list)
    for asset in assets:
        loose[words.key(asset)].append(asset)
        bare[words.key(_EXCHANGE.sub("", asset))].append(asset)

    def asset_of(name: str) -> str | None:
        # Only one side may lack the exchange: on two exchanges, one ticker can be two companies.
        key = words.key(name)
        found = loose[key] or loose[words.key(_EXCHANGE.sub("", name))] or bare[key]
        return exact.get(name) or (found[0] if key and len(found) == 1 else None)

    return asset_of


def _weights(
    table: Columns, asset_of: Callable[[str], str | None], are_shares: bool, options: Options
) -> tuple[dict[str, float], str]:
    cells = np.array([as_text(array).to_pylist() for array in table.arrays], dtype=object)
    matched = [sum(map(bool, map(asset_of, column))) for column in cells]
    named = table.find(options.name, "name") if options.name else int(np.argmax(matched))
    amounts, title, are_values = _amounts_of(table, named, are_shares, options)
    for line, footer in table.footers.items():
        if any(asset_of(cell) or _CASH.search(cell) for cell in footer):
            raise InputError(f"line {line} is not like the lines above it: add its separators.")
    held, totals = defaultdict(list), list[int]()
    cash, unknown, sums = list[str](), list[str](), list[str]()
    for row, name in enumerate(cells[named]):
        texts = [name, *(cell for cell in cells[:, row] if re.search(r"[^\W\d]{2}", cell))]
        asset, is_cash = asset_of(name), any(map(_CASH.search, texts))
        place = f"{name if words.key(name) else max(texts, key=len)!r} in line {table.lines[row]}"
        is_total = (not asset or row + 1 == len(amounts)) and _adds_up(row, texts, amounts, totals)
        if is_total or not set(texts).isdisjoint(options.exclude):
            totals.append(row)
        elif np.isnan(amounts[row]):
            if asset or (is_cash and re.search(r"\d[.,]\d", " ".join(cells[:, row]))):
                raise InputError(f"{place} has no {title!r}: fill it in.")
        elif asset:
            held[asset].append(amounts[row])
        elif amounts[row]:
            (cash if is_cash else unknown).append(place)
            if not is_cash or len(cash) > 1:  # a lone line of total cash is the cash
                sums += [own for own in texts if words.mentions(own, words.TOTALS)][:1]
    if unknown:
        cause = f"The data has no returns for {listing(unknown)}: spell each as it does, or add it."
        if not held:
            raise InputError(f"no line names an asset. {cause}")
        options.doubt("unknown", f"{cause} If accepted, it counts as cash.", {})
    if sums and "total" not in options.accept:
        choices: Choices = {"if it is one": {"exclude": sums}, "if not": {"accept": ["total"]}}
        raise Doubt(f"{listing(sums)} may be a total, but does not add up.", choices, advice=False)
    lines = np.nan_to_num(np.delete(amounts, totals))
    is_percent = not are_values and np.abs(lines).sum() > 10
    whole = 1 if not are_shares else math.fsum(lines) if are_values else 100 if is_percent else 1
    if whole <= 0 or not lines.any():
        raise InputError(f"{title!r} adds up to zero or less: name another column.")
    account = f"{counted(len(held), 'asset')}, from {title!r} over {whole:,.2f}."
    account += f" Left out line {listing(table.lines[totals])}." * bool(totals)
    account += f" Not held, as cash: {listing(cash + unknown)}." * bool(cash or unknown)
    return {asset: math.fsum(own) / whole for asset, own in held.items()}, account


def _adds_up(row: int, texts: list[str], amounts: Floats, totals: list[int]) -> bool:
    """It is named so, or not at all, and adds up lines next to it. A Total Return fund does not."""
    before = np.delete(amounts[:row], totals)[::-1]
    is_named = any(words.mentions(text, words.TOTALS) for text in texts)
    sums = [np.nancumsum(side)[int(len(side) > 1) :] for side in (before, amounts[row + 1 :])]
    is_a_sum = np.isclose(np.concatenate(sums), amounts[row], rtol=0.002).any()
    return bool(is_a_sum and (is_named or not any(texts)))


def _amounts_of(
    table: Columns, named: int, are_shares: bool, options: Options
) -> tuple[Floats, str, bool]:
    """By row, with their title, and whether they are values. `named` is the column of names."""
    others = [own for own in columns_of(table) if own.at != named]
    names = [options.weight] if options.weight else options.value or _only_one(others, are_shares)
    title = " times ".join(names)
    are_values = bool(options.value) or not (options.weight or _WEIGHT.search(title))
    factors = parse_numbers(table, [table.find(name, "previous") for name in names], options)
    amounts = factors.fractions
    if re.search(r"(?i)%|percent|pct", title) and not factors.percent:
        amounts = amounts / (1 if 0.98 < np.nansum(amounts) < 1.02 else 100)
    for word, scale in _SCALES.items():
        amounts = amounts * (scale if re.search(rf"(?i)(?<![a-z\d/])({word})\W*$", title) else 1)
    for column in others:
        if column.subject in ("side", "longshort", "ls", "direction", "buysell"):
            is_short = column.matches("(?i)^(short|s|sell)$")
            amounts = np.where(is_short, -np.abs(amounts), amounts)
    held = columns_of(table.where(~np.isnan(amounts) & Column(table, named).matches(".")))
    holdings, currencies = held.pop(named), factors.currencies
    if len(currencies) < 2 and not _IN_ONE_CURRENCY.search(title):
        currencies = currencies_in(held)
    if are_values and len(currencies) > 1:
        reason = f"{title!r} may be in the currencies {listing(sorted(currencies))}: use one."
        options.doubt("currencies", reason, {})
    for column in (own for own in held if len(own.distinct) > 1):
        each: Choices = {f"for {at}": {"select": {column.name: at}} for at in column.distinct[:8]}
        if not are_values and column.subject in ("account", "portfolio"):
            raise Doubt(f"It has the weights of several accounts in {column!r}.", each, False)
        if column.has_dates and splits(holdings.codes, column) and "dates" not in options.accept:
            # Statements of several days list the same names again. Lots and maturities hardly do.
            are_days = len(column.array) > 0.7 * len(column.distinct) * len(holdings.distinct)
            lots: Choices = {"if its lines add up, as lots do": {"accept": ["dates"]}}
            choices = each | lots if are_days else lots | each
            raise Doubt(f"A name has several dates in {column!r}.", choices, not are_days)
    return amounts, title, are_values


def _only_one(columns: list[Column], are_shares: bool) -> list[str]:
    names = [own.name for own in columns if own.has_numbers and not own.has_dates]
    if not names:
        raise InputError("it needs a column of weights or of values beside the assets' names.")
    if len(names) == 1 and (_WEIGHT.search(names[0]) or _VALUE.search(names[0]) or not are_shares):
        return names
    present = [name for name in names if not _OF_THE_PAST.search(name)]
    values = [name for name in present if _VALUE.search(name) and "%" not in name]
    values = [name for name in values if not _QUANTITY.search(name)]
    values.sort(key=lambda name: not re.search(r"(?i)market|mkt|cur|position|aktuell", name))
    values.sort(key=lambda name: not _IN_ONE_CURRENCY.search(name))
    choices: Choices = {f"if {own!r} is a holding's value": {"value": own} for own in values}
    for name in filter(_WEIGHT.search, present):
        choices[f"if {name!r} is its weight"] = {"weight": name}
    if all(factors := [next(filter(own.search, present), None) for own in (_QUANTITY, _PRICE)]):
        choices["for the quantity times the price"] = {"value": factors}
    unknown: Choices = {f"if {own!r} is a holding's value": {"value": own} for own in names}
    reason = f"It is not plain which of {listing(map(repr, names))} says what a holding is worth."
    raise Doubt(reason, choices or unknown, bool(choices), columns[0].table.shown())
