"""The tables that both the terminal and the page show, as text."""

from typing import NamedTuple

from orchestrator.report.portfolio.sentences import (
    amount,
    index_label,
    loss,
    own_figures,
    weight_format_of,
    wording,
)
from orchestrator.store.sheet import SMALLEST_WEIGHT, Part, Purchase, Sheet


class Line(NamedTuple):
    cells: list[str]  # the name, weight, part of the VaR and its margin; then any trade
    weight: float
    part: float
    expected_return: float | None = None


def holdings(sheet: Sheet) -> list[Line]:
    """The assets that are held or sold, the largest first; then any index."""
    plain, signed, lines = weight_format_of(sheet), weight_format_of(sheet, "+"), []
    sign = wording(sheet).sign
    for own in sheet["holdings"]:
        weight, before = own["weight"], own["previous"]
        cells = [own["asset"], plain(weight), *_part(sheet, own)]
        if before is not None:
            trade = weight - before
            cells += [plain(before), signed(trade) if abs(trade) > SMALLEST_WEIGHT else ""]
        if max(abs(weight), abs(before or 0)) > SMALLEST_WEIGHT:
            lines.append(
                Line(cells, weight, sign * own["contribution"], own.get("expected_return"))
            )
    lines.sort(key=lambda line: (-round(line.weight, 9), -line.part))
    if index := sheet["index_part"]:
        cells = [index_label(sheet), "", *_part(sheet, index)]
        lines.append(Line(cells, 0, sign * index["contribution"]))
    return lines


def _part(sheet: Sheet, part: Part) -> tuple[str, str]:
    digits, margin = _digits_of_a_part(sheet), part["contribution_margin"]
    return loss(sheet, part["contribution"], digits), amount(sheet, margin, digits)


def _digits_of_a_part(sheet: Sheet) -> int:
    """Among hundreds of holdings, each has little of the whole."""
    return 3 + max(len(str(int(own_figures(sheet)["holdings"]) // 3)), 1)


def shares(sheet: Sheet, purchase: Purchase) -> list[tuple[str, str, str, str]]:
    """Each asset that gets any, with their number, their price and their weight."""
    each = zip(sheet["holdings"], purchase["shares"], purchase["prices"], strict=True)
    return [
        (
            holding["asset"],
            f"{count:,}",
            f"{price:,.2f}" if price >= 1 else f"{price:.4g}",
            f"{count * price / purchase['capital']:.2%}",
        )
        for holding, count, price in sorted(each, key=lambda own: -own[1] * own[2])
        if count
    ]
