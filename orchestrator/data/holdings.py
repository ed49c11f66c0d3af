"""The weights held now, from a `weights.csv` of ours or from a provider's or a broker's export."""

import math
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orchestrator.console.text import counted, listing, spreadsheet_safe
from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns, as_text
from orchestrator.data.files.sources import naming, read_columns, sources
from orchestrator.data.options import Options
from orchestrator.data.refusals import as_yaml, settled
from orchestrator.data.tables.amounts import amounts_of
from orchestrator.data.tables.evidence import columns_of
from orchestrator.data.tables.selecting import selected
from orchestrator.errors import InputError

_KEYS = ("value", "weight", "select", "accept", "table", "decimal", "encoding")
_CASH = re.compile(
    r"(?i)^\W*([a-z]{3} |net |total |free )?cash\b|\bcash (balance|and|&)|money market|\bsweep\b"
    r"|liquidit|barmittel|^kasse\b|other assets|pending activity|^us dollar$"
)


def read_holdings(
    given: str | Mapping[str, Any], assets: Sequence[str], are_shares: bool, notes: list[str]
) -> dict[str, float]:
    """By the names in `assets`. If weights `are_shares`, percent and market values become those."""
    stated = {"path": given} if isinstance(given, str) else dict(given)
    if unknown := stated.keys() - {"path", "name", *_KEYS}:
        raise InputError(
            f"constraints.previous takes path, name, {', '.join(_KEYS)}; not {min(unknown)}."
        )

    def spell(changes: dict[str, Any]) -> str:
        return shlex.quote(f"constraints.previous={as_yaml({**stated, **changes})}")

    path = Path(stated["path"]).expanduser()
    options = Options(**{key: stated[key] for key in _KEYS if key in stated})
    with naming(path):
        source, *others = sources(path, [])
        if others:
            raise InputError("it holds several files: name the one with the holdings.")

        def read(own: Options) -> tuple[dict[str, float], list[str]]:
            table = selected(read_columns(source.content, own, may_be_dated=False), own)
            return _weights(table, stated.get("name"), _Matcher(assets), are_shares, own)

        weights, (account, *rest) = settled(read, options, spell)
    notes += [f"Holdings {path.name}: {account}", *rest]
    return weights


class _Matcher:
    """Exactly; or but for case and punctuation; or but for an exchange, as in `ALDR LN Equity`."""

    def __init__(self, assets: Sequence[str]) -> None:
        self._exact = {str(spreadsheet_safe(asset)): asset for asset in assets}
        self._exact |= {asset: asset for asset in assets}
        self._loose, self._bare = dict[str, list[str]](), dict[str, list[str]]()
        for asset in assets:
            self._loose.setdefault(words.key(asset), []).append(asset)
            self._bare.setdefault(_without_exchange(asset), []).append(asset)

    def asset_of(self, name: str) -> str | None:
        if name in self._exact or not (key := words.key(name)):
            return self._exact.get(name)
        # Only one side may lack the exchange: on two exchanges, one ticker can be two companies.
        found = self._loose.get(key) or self._loose.get(_without_exchange(name))
        found = found or self._bare.get(key, [])
        return found[0] if len(found) == 1 else None


def _without_exchange(name: str) -> str:
    """A single letter after the ticker is more likely a class of shares, except for London's."""
    bare = re.sub(r"^[A-Z]+:|( [A-Z]{2})?( Equity| EQUITY)$|[ .:-][A-Z]{2}$|\.L$", "", name.strip())
    return words.key(bare)


def _weights(
    table: Columns, name: str | None, matcher: _Matcher, are_shares: bool, options: Options
) -> tuple[dict[str, float], list[str]]:
    cells = [as_text(array).to_pylist() for array in table.arrays]
    matched = [sum(map(bool, map(matcher.asset_of, own))) for own in cells]
    named = table.find(name, "name") if name else int(np.argmax(matched))
    amounts = amounts_of(table, named, are_shares, options)
    worded = [named, *(own.at for own in columns_of(table) if own.has_words and own.at != named)]
    lines = pd.DataFrame({"number": table.lines, "name": cells[named], "amount": amounts.values})
    lines["asset"] = pd.Series([matcher.asset_of(name) for name in cells[named]], dtype=object)
    lines["words"] = [
        [cells[at][row] for at in worded if words.key(cells[at][row])] for row in lines.index
    ]
    for number, footer in table.footers.items():
        if any(matcher.asset_of(cell) or _CASH.search(cell) for cell in footer):
            raise InputError(
                f"line {number} is not like the holdings above it: add its separators."
            )
    if len(blank := lines[lines.asset.notna() & lines.amount.isna()]):
        raise InputError(f"line {blank.number.iloc[0]} has no {amounts.title!r} for its holding.")
    lines = lines[lines.amount.notna()].reset_index(drop=True)
    is_total = _totals(lines)
    totals, lines = lines[is_total], lines[~is_total]
    whole = amounts.whole(lines.amount.to_numpy())
    held, others = lines[lines.asset.notna()], lines[lines.asset.isna() & (lines.amount != 0)]
    is_cash = np.array([any(map(_CASH.search, own)) for own in others.words], dtype=bool)
    places = [
        f"{(own.words or [''])[0]!r} in line {own.number} ({own.amount / whole:.4g})"
        for own in others.itertuples()
    ]
    if not is_cash.all():
        raise InputError(
            f"the data has no returns for {listing(np.array(places)[~is_cash])}: spell each as "
            "the data does, add its returns, or call it Cash to count it as that."
        )
    if not len(held) and not places:
        raise InputError("it holds no weights.")
    weights = {
        str(name): math.fsum(own) / whole for name, own in held.groupby("asset", sort=False).amount
    }
    notes = [
        f"{counted(len(held), 'line')} matched to {counted(len(weights), 'asset')}, from "
        f"{amounts.title!r}{f' over {whole:,.2f}' * (whole != 1)}."
    ]
    if len(renamed := held[held.name != held.asset]):
        notes.append(
            f"Took {listing(f'{own.name!r} as {own.asset!r}' for own in renamed.itertuples())}."
        )
    if len(totals):
        notes.append(f"Left out line {listing(totals.number)}: a total.")
    if places:
        notes.append(f"Cash is no asset of the data, so {listing(places)} is not held.")
    return weights, notes


def _totals(lines: pd.DataFrame) -> np.ndarray:
    """Lines that are named so, or not at all, and that add up some lines next to them.

    So a Total Return fund is a holding, and so is a company called Total.
    """
    amounts, is_total = lines.amount.to_numpy(), np.zeros(len(lines), bool)
    for at, line in enumerate(lines.itertuples()):
        is_named = any(words.mentions(own, words.TOTALS) for own in line.words)
        if (line.asset and at + 1 < len(lines)) or not (is_named or not line.name):
            continue
        sides = amounts[:at][~is_total[:at]][::-1], amounts[at + 1 :]
        # One line is a sum only under a heading that is no holding's name.
        shortest = (
            1
            if line.asset is None and (not line.name or words.mentions(line.name, words.TOTALS))
            else 2
        )
        sums = np.concatenate([np.cumsum(side)[shortest - 1 :] for side in sides])
        is_total[at] = np.isclose(sums, line.amount, rtol=0.002).any() and not (
            not is_named and any(map(_CASH.search, line.words))
        )
    return is_total
