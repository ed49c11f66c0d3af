"""The page's histogram and bars, laid out in percent of their width, to fit any screen."""

import math
from typing import NamedTuple

from orchestrator.console.figures import cautious_figure, figure
from orchestrator.report.portfolio.sentences import claimed_var, own_figures, wording
from orchestrator.store.sheet import Sheet

_MOST_TICKS = 5


class Bar(NamedTuple):
    left: float
    width: float
    height: float  # as a share of the highest
    in_tail: bool
    text: str


class Mark(NamedTuple):
    at: float | None  # None if it is off the axis
    text: str
    kind: str = ""


class Chart(NamedTuple):
    bars: list[Bar]
    marks: list[Mark]
    ticks: list[Mark]
    caption: str


def chart_of(sheet: Sheet) -> Chart:
    histogram, unit, own = sheet["histogram"], sheet["unit"], own_figures(sheet)
    edges, chances = histogram["edges"], histogram["chances"]
    low, high, words = edges[0], edges[-1], wording(sheet)

    def place(loss: float) -> float | None:
        from_the_left = high - loss if sheet["are_levels"] else loss - low
        return 100 * from_the_left / (high - low) if low <= loss <= high else None

    shown = [figure(words.sign * edge + 0.0, unit, 3) for edge in edges]
    bars = [
        Bar(
            100 * (len(chances) - 1 - at if sheet["are_levels"] else at) / len(chances),
            100 / len(chances),
            math.sqrt(chance / max(chances)),
            edges[at] >= own["value_at_risk"],
            f"{shown[at]} to {shown[at + 1]}: {100 * chance:.3g}%",
        )
        for at, chance in enumerate(chances)
        if chance
    ]
    var = figure(-own["value_at_risk"], unit) if sheet["are_levels"] else claimed_var(sheet)
    levels = [
        ("var", own["value_at_risk"], f"{words.var} {var}"),
        ("cvar", own["cvar"], f"{words.cvar} {figure(words.sign * own['cvar'], unit)}"),
    ]
    name, limit = "Cap", sheet["max_var"]
    if limit is None:
        name, limit = "Bound", sheet["proof"]["bound"]
    if limit is not None and not (sheet["goals"] or sheet["are_levels"]):
        levels.insert(0, ("bound", limit, f"{name} {cautious_figure(limit, unit, upward=False)}"))
    marks = [
        Mark(place(loss), text + " (off the axis)" * (place(loss) is None), kind)
        for kind, loss, text in levels
    ]
    axis = "Losses are to the right, and gains are negative"
    axis = "Higher outcomes are to the right" if sheet["are_levels"] else axis
    caption = (
        f"{axis}. The red bars are the tail beyond the {words.var}. A bar's height is the square "
        "root of its probability, so that the tail shows."
    )
    if histogram["lowest"] < low or histogram["highest"] > high:
        ends = sorted(words.sign * own for own in (histogram["lowest"], histogram["highest"]))
        run = " to ".join(figure(own, unit) for own in ends)
        caption += f" The outer bars also hold all beyond them: they run from {run}."
    ticks = [Mark(place(loss), short(words.sign * loss, unit)) for loss in round_numbers(low, high)]
    return Chart(bars, marks, ticks, caption)


def round_numbers(low: float, high: float) -> list[float]:
    least = (high - low) / (_MOST_TICKS + 1)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(own * power for own in (1, 2, 5, 10) if own * power >= least)
    return [step * at for at in range(math.ceil(low / step), math.floor(high / step) + 1)]


def short(loss: float, unit: str | None) -> str:
    for size, letters in ((1e9, "bn"), (1e6, "m"), (1e4, "k")):
        if abs(loss) >= size and unit != "percent":
            return f"{loss / (1e3 if letters == 'k' else size):g}{letters}"
    return f"{loss + 0.0:,g}" + "%" * (unit == "percent")


def bar_in_cell(column: list[float], value: float) -> tuple[float, float, bool]:
    """Its left end and its width, and whether it is negative."""
    low = min([0.0, *column])
    span = max([0.0, *column]) - low or 1.0
    return 100 * (min(value, 0) - low) / span, 100 * abs(value) / span, value < 0
