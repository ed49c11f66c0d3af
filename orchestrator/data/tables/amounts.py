"""The column of a file of holdings that says how much is held."""

import math
import re
from dataclasses import dataclass

import numpy as np

from orchestrator.console.text import listing
from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns, Floats, as_text
from orchestrator.data.options import Options
from orchestrator.data.refusals import Choices, Doubt, doubt
from orchestrator.data.tables.evidence import Column, columns_of, currencies_in
from orchestrator.data.tables.numbers import matches, parse_numbers
from orchestrator.errors import InputError

_WEIGHT = re.compile(r"(?i)weight|wgt|alloca|gewicht|anteil|poids|peso|weging|%|percent|pct")
_VALUE = re.compile(r"(?i)\bval|val(ue|eur|or)|^mv\b|wert(?!pap)|waarde|notional|exposure|balance")
_OF_THE_PAST = re.compile(r"(?i)change|chg|gain|loss|cost|book|purchase|avg|average|einstand|kauf")
_QUANTITY = re.compile(r"(?i)quantity|qty|shares|units|^position$|st(ü|ue)ck|anzahl")
_PRICE = re.compile(r"(?i)price|^last$|^ltp$|kurs")
_SCALES = {"bps?": 1e-4, "k|000s?|thousands": 1e3, "mm?|mn|mio|millions?": 1e6, "bn|billions?": 1e9}
_LARGEST_GROSS_IN_FRACTIONS = 10


@dataclass(frozen=True)
class Amounts:
    values: Floats  # by row, with NaN where there is none
    title: str
    is_money: bool
    are_shares: bool

    def whole(self, held: Floats) -> float:
        """What the amounts are divided by to give weights."""
        net, gross = math.fsum(held), math.fsum(np.abs(held))
        if self.is_money and self.are_shares and net <= 0:
            raise InputError(
                f"{self.title!r} adds up to {net:g}, which is no capital: give weights."
            )
        if self.is_money:
            return net if self.are_shares else 1.0
        if not gross:
            raise InputError(f"{self.title!r} is zero throughout: name another column.")
        return 100.0 if self.are_shares and gross > _LARGEST_GROSS_IN_FRACTIONS else 1.0


def amounts_of(table: Columns, named: int, are_shares: bool, options: Options) -> Amounts:
    """`named` is the column of the holdings' names. Weights that `are_shares` are no notionals."""
    columns = columns_of(table)
    others = [own for own in columns if own.at != named]
    stated = [options.weight] if options.weight else options.value
    chosen = [columns[table.find(name, "constraints.previous")] for name in stated]
    chosen = chosen or _only_amount(others, are_shares)
    title = " times ".join(own.name for own in chosen)
    is_money = bool(options.value) or not (options.weight or _WEIGHT.search(title))
    parts = [parse_numbers(table, [own.at], options) for own in chosen]
    values = np.prod([own.values[:, 0] / (100 if own.percent else 1) for own in parts], axis=0)
    says_percent = re.search(r"(?i)%|percent|pct", title) and not parts[0].percent
    if not is_money and says_percent and not 0.98 < np.nansum(values) < 1.02:
        values = values / 100
    for word, scale in _SCALES.items():
        values = values * (scale if re.search(rf"(?i)(?<![a-z\d/])({word})\W*$", title) else 1)
    for column in others:
        if words.key(column.name) in ("side", "longshort", "ls", "direction", "buysell"):
            is_short = matches(as_text(column.array), "(?i)^(short|s|sell)$")
            values = np.where(is_short, -np.abs(values), values)
    held = table.where(~np.isnan(values) & matches(as_text(table.arrays[named]), "."))
    currencies = (
        parts[-1].currencies
        if len(parts[-1].currencies) > 1
        else currencies_in(columns_of(held.without([named])))
    )
    names_one = re.search(r"(?i:base)|[$€£]|\b[A-Z]{3}\b", title) and len(parts[-1].currencies) < 2
    if is_money and len(currencies) > 1 and not names_one:
        reason = f"The holdings are in the currencies {listing(sorted(currencies))}, and {title!r} may be too"
        doubt(options, "currencies", f"{reason}: give weights, or values in one.", {})
    _refuse_mixtures(held, named, is_money)
    return Amounts(values, title, is_money, are_shares)


def _only_amount(columns: list[Column], are_shares: bool) -> list[Column]:
    numeric = [own for own in columns if not own.has_words and not own.has_dates]
    numeric = [own for own in numeric if list(own.distinct) != [""]]
    if not numeric:
        raise InputError("it needs a column of weights or of values beside the assets' names.")
    if len(numeric) == 1 and (
        _WEIGHT.search(name := numeric[0].name) or _VALUE.search(name) or not are_shares
    ):
        return numeric
    present = [own.name for own in numeric if not _OF_THE_PAST.search(own.name)]
    # Holdings in several currencies add up only in the portfolio's own.
    values = sorted(
        (name for name in present if _VALUE.search(name) and "%" not in name),
        key=lambda name: (
            not re.search(r"(?i:base)|\b(EUR|USD|GBP|CHF)\b", name),
            not re.search("(?i)market|mkt|cur|position|total|aktuell", name),
        ),
    )
    choices: Choices = {f"if {own!r} is a holding's value": {"value": own} for own in values}
    choices |= {
        f"if {own!r} is its weight": {"weight": own} for own in filter(_WEIGHT.search, present)
    }
    factors = [next(filter(pattern.search, present), None) for pattern in (_QUANTITY, _PRICE)]
    if all(factors):
        choices["for the quantity times the price"] = {"value": factors}
    has_advice = bool(choices)
    choices = choices or {
        f"if that is a holding's {role}": {role: numeric[-1].name} for role in ("value", "weight")
    }
    reason = (
        f"It is not plain which of {listing(map(repr, numeric), 20)} says what a holding is worth."
    )
    raise Doubt(reason, choices, has_advice, columns[0].table.shown())


def _refuse_mixtures(held: Columns, named: int, is_money: bool) -> None:
    for column in columns_of(held):
        key, kinds = words.key(column.name), column.distinct
        are_dates = key.removesuffix("date") in (
            "",
            "asof",
            "report",
            "position",
            "datum",
            "stichtag",
        )
        are_accounts = (
            not is_money and column.subject in ("account", "portfolio") and column.can_name
        )
        if (
            column.at != named
            and len(kinds) > 1
            and (are_accounts or (key and are_dates and Column(held, named).repeats))
        ):
            raise Doubt(
                f"It has the holdings of several {'accounts' if are_accounts else 'dates'}, which do not add up.",
                {f"for {own}": {"select": {column.name: own}} for own in kinds[::-1][:8]},
                advice=False,
            )
