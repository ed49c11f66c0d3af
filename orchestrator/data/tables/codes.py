"""Numbers that vendors write for a missing value."""

import numpy as np

from orchestrator.console.text import counted, listing
from orchestrator.data.columns import Columns, Flags, Floats
from orchestrator.data.options import Options
from orchestrator.data.refusals import Choices, Doubt

_NINES = [-99.99, -999.0, -999.99, -9999.0, -99999.0]
_CRSP = [-44.0, -55.0, -66.0, -77.0, -88.0, -99.0]  # these could well be losses
_ROWS_EXAMINED = 10_000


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
    sample = values[:: 1 + len(values) // _ROWS_EXAMINED]
    others = sample[~np.isnan(sample) & ~_are(sample, _NINES + _CRSP)]
    is_money = options.unit == "money" or options.kind == "losses" or (others < -100).any()
    meant = []
    for code in _NINES + _CRSP * (not is_money):
        # Among its like a code is a number, unless it is far commoner than any of them.
        near = np.unique(others[np.abs(others - code) < -code / 2], return_counts=True)[1]
        is_alone = near.sum() <= 2 or (code == _NINES[0] and not is_money)
        if _are(values if is_alone else sample, [code]).sum() >= (
            1 if is_alone else 3 * near.max()
        ):
            meant.append(code)
    doubtful = [code for code in meant if is_money or code in _CRSP]
    are_prices = options.kind == "prices" or (options.kind is None and (others > 0).all())
    are_fractions = options.unit == "fraction" or (not options.unit and (abs(others) < 1).all())
    is_crsp = not {"permno", "ret", "retx"}.isdisjoint(map(str.lower, table.names))
    if not doubtful or are_prices or are_fractions or is_crsp:
        return meant
    gap: Choices = {"if it is a gap": {"gap_codes": meant}}
    value: Choices = {"if it is a value": {"gap_codes": [c for c in meant if c not in doubtful]}}
    place = table.place(int(_are(values, doubtful[:1]).any(axis=1).argmax()))
    reason = f"{doubtful[0]:g} in {place} may be a code for a gap."
    raise Doubt(reason, value | gap if doubtful[0] in _CRSP else gap | value)


def _are(values: Floats, codes: list[float]) -> Flags:
    """Also as single precision has them."""
    return np.isin(values, list({*codes, *np.array(codes, np.float32).tolist()}))
