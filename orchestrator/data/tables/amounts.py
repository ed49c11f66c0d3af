"""The column of a file of holdings that says how much is held."""

import re

import numpy as np

from orchestrator.console.text import listing
from orchestrator.data.columns import Columns, Floats, as_text
from orchestrator.data.options import Options
from orchestrator.data.refusals import Choices, Doubt, doubt
from orchestrator.data.tables.evidence import Column, columns_of, currencies_in, splits
from orchestrator.data.tables.numbers import matches, parse_numbers
from orchestrator.errors import InputError

_WEIGHT = re.compile(r"(?i)weight|wgt|alloca|gewicht|anteil|poids|peso|weging|%|percent|pct")
_VALUE = re.compile(r"(?i)\bval|val(ue|eur|or)|^mv\b|wert(?!pap)|waarde|notional|exposure|balance")
_OF_THE_PAST = re.compile(r"(?i)change|chg|gain|loss|cost|book|purchase|avg|average|einstand|kauf")
_QUANTITY = re.compile(r"(?i)quantity|qty|shares|units|^position$|st(ü|ue)ck|anzahl")
_PRICE = re.compile(r"(?i)price|^last$|^ltp$|kurs")
_IN_ONE_CURRENCY = re.compile(r"(?i:base)|[$€£]|\b[A-Z]{3}\b")
_SCALES = {"bps?": 1e-4, "k|000s?|thousands": 1e3, "mm?|mn|mio|millions?": 1e6, "bn|billions?": 1e9}


def amounts_of(
    table: Columns, named: int, are_shares: bool, options: Options
) -> tuple[Floats, str, bool]:
    """By row, with their title, and whether they are values. `named` is the column of names."""
    others = [own for own in columns_of(table) if own.at != named]
    names = [options.weight] if options.weight else options.value or _only_one(others, are_shares)
    title = " times ".join(names)
    are_values = bool(options.value) or not (options.weight or _WEIGHT.search(title))
    factors = [parse_numbers(table, [table.find(name, "previous")], options) for name in names]
    amounts = np.prod([own.fractions for own in factors], axis=0)
    if re.search(r"(?i)%|percent|pct", title) and not factors[0].percent:
        amounts = amounts / (1 if 0.98 < np.nansum(amounts) < 1.02 else 100)
    for word, scale in _SCALES.items():
        amounts = amounts * (scale if re.search(rf"(?i)(?<![a-z\d/])({word})\W*$", title) else 1)
    for column in others:
        if column.subject in ("side", "longshort", "ls", "direction", "buysell"):
            is_short = matches(as_text(column.array), "(?i)^(short|s|sell)$")
            amounts = np.where(is_short, -np.abs(amounts), amounts)
    held = columns_of(table.where(~np.isnan(amounts) & matches(as_text(table.arrays[named]), ".")))
    holdings, currencies = held.pop(named), factors[-1].currencies
    if len(currencies) < 2 and not _IN_ONE_CURRENCY.search(title):
        currencies = currencies_in(held)
    if are_values and len(currencies) > 1:
        reason = f"{title!r} may be in the currencies {listing(sorted(currencies))}: use one."
        doubt(options, "currencies", reason, {})
    for column in held:
        are_accounts = not are_values and column.subject in ("account", "portfolio")
        are_dates = column.has_dates and not re.search("(?i)purch|acq|trade|open", column.name)
        kinds, are_mixed = column.distinct, are_dates and splits(holdings.codes, column)
        if len(kinds) > 1 and (are_accounts or are_mixed):
            choices: Choices = {f"for {own}": {"select": {column.name: own}} for own in kinds[:8]}
            raise Doubt(f"It has several dates or accounts in {column!r}.", choices, advice=False)
    return amounts, title, are_values


def _only_one(columns: list[Column], are_shares: bool) -> list[str]:
    names = [own.name for own in columns if own.has_numbers and not own.has_dates]
    if not names:
        raise InputError("it needs a column of weights or of values beside the assets' names.")
    if len(names) == 1 and (_WEIGHT.search(names[0]) or _VALUE.search(names[0]) or not are_shares):
        return names
    present = [name for name in names if not _OF_THE_PAST.search(name)]
    values = [name for name in present if _VALUE.search(name) and "%" not in name]
    values.sort(key=lambda name: not re.search(r"(?i)market|mkt|cur|position|aktuell", name))
    values.sort(key=lambda name: not _IN_ONE_CURRENCY.search(name))
    choices: Choices = {f"if {own!r} is a holding's value": {"value": own} for own in values}
    for name in filter(_WEIGHT.search, present):
        choices[f"if {name!r} is its weight"] = {"weight": name}
    if all(factors := [next(filter(own.search, present), None) for own in (_QUANTITY, _PRICE)]):
        choices["for the quantity times the price"] = {"value": factors}
    unknown: Choices = {f"for its {role}": {role: names[-1]} for role in ("value", "weight")}
    reason = f"It is not plain which of {listing(map(repr, names))} says what a holding is worth."
    raise Doubt(reason, choices or unknown, bool(choices), columns[0].table.shown())
