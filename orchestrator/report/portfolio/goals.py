"""The tables about a problem's objective and limits: as text for the page, and as CSV."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import pandas as pd

from orchestrator.console.figures import figure, weight_format
from orchestrator.console.text import capitalised
from orchestrator.report.portfolio import sentences
from orchestrator.report.portfolio.sentences import loss, of_goal, own_figures, wording
from orchestrator.store.sheet import GoalFigures, Margins, Sheet, Subtotals

_AT_THE_LIMIT, _ROUNDING = 1e-4, 1e-6  # as shares of the level
_MOST_DECIMALS, _NOISE = 12, 1e-9


class Grid(NamedTuple):
    name: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    marked: Collection[tuple[int, int]] = ()  # rows and cells, to show in red
    over_the_last: tuple[int, str] | None = None  # so many headers, and one above them


class LimitLine(NamedTuple):
    name: str
    allowed: str
    actual: str
    room: str
    binds: str
    price: str
    worth: str  # of a hundredth more room


def cards(sheet: Sheet) -> list[tuple[str, str]]:
    """The figures at the top, with any objective first."""
    own, words, confidence = own_figures(sheet), wording(sheet), sentences.confidence(sheet)
    var, cvar, mean = own["value_at_risk"], own["cvar"], own["expected_return"]
    of_var, of_cvar = (
        f"{confidence} Value-at-Risk (VaR)",
        f"{confidence} CVaR, the mean loss in the tail",
    )
    if sheet["are_levels"]:
        of_var, of_cvar = (
            f"{words.var}, the level reached in {confidence} of the scenarios",
            words.cvar,
        )
    net = sentences.net_of(sheet) if sheet["goals"] else ""
    of_holdings = math.fsum(holding.get("expected_return", 0) for holding in sheet["holdings"])
    shown = [
        (words.sign * var, loss(sheet, var), of_var + net),
        (words.sign * cvar, loss(sheet, cvar), of_cvar + net),
        (
            mean,
            sentences.amount(sheet, mean, 5),
            words.mean + net * (not math.isclose(mean, of_holdings)),
        ),
    ]
    for objective in sheet["goals"][:1]:
        value = objective["value"]
        others = [card for card in shown if card[0] != value]
        label = next((card[2] for card in shown if card not in others), _in_full(objective))
        shown = [(value, of_goal(sheet, objective, value), capitalised(label)), *others]
    held = f"{own['holdings']:,} of {len(sheet['holdings']):,}"
    return [*((text, label) for _, text, label in shown), (held, "Assets held")]


def aligned(values: Sequence[float | None], unit: str | None, sign: str = "") -> list[str]:
    """A column, with the decimals that give its largest figure four digits."""
    largest = max((abs(own) for own in values if own), default=1.0)
    decimals = min(max(3 - math.floor(math.log10(largest)), 0), _MOST_DECIMALS)

    def shown(value: float) -> str:
        text = f"{value:{sign}z,.{decimals}f}{'%' * (unit == 'percent')}"
        return text if abs(value) > _NOISE * largest else "0"

    return ["" if own is None else shown(own) for own in values]


def _room(goal: GoalFigures, value: float) -> float:
    """Negative if the value breaks the limit."""
    return (value - (goal["level"] or 0)) * (1 if goal["side"] == "at least" else -1)


def _binds(goal: GoalFigures) -> str:
    near = _AT_THE_LIMIT if goal["price"] else _ROUNDING
    if _room(goal, goal["value"]) <= near * abs(goal["level"] or 0) + 1e-12:
        return "yes"
    return "nearly" if goal["price"] else "no"


def _in_full(goal: GoalFigures) -> str:
    return goal["name"] + f" ({goal['meaning']})" * bool(goal["meaning"])


def limits(sheet: Sheet) -> list[LimitLine]:
    lines = []
    for goal in sheet["goals"][1:]:
        level, price, binds = goal["level"] or 0.0, goal["price"], _binds(goal)
        worth = of_goal(sheet, sheet["goals"][0], (price or 0) * abs(level) / 100, 3)
        lines.append(
            LimitLine(
                capitalised(_in_full(goal)),
                f"{goal['side']} {of_goal(sheet, goal, level, 7)}",
                of_goal(sheet, goal, goal["value"]),
                "" if binds == "yes" else of_goal(sheet, goal, _room(goal, goal["value"]), 3),
                binds,
                "" if price is None else figure(price, None, 3),
                worth if price else "",
            )
        )
    return lines


def comparison(sheet: Sheet) -> Grid:
    """A column for each portfolio that was found."""
    found, rows, marked = [own for own in sheet["portfolios"] if own["figures"]], [], set()
    for number, goal in enumerate(sheet["goals"]):
        level, values = goal["level"], [own["values"][number] for own in found]
        allowed = "" if level is None else f"{goal['side']} {of_goal(sheet, goal, level, 7)}"
        rows.append(
            [capitalised(goal["name"]), allowed, *(of_goal(sheet, goal, own) for own in values)]
        )
        for column, value in enumerate(values[1:], 3) if level is not None else ():
            if _room(goal, value) < -_ROUNDING * max(abs(level or 0), abs(value), 1e-3):
                marked.add((number, column))
    figures, mean = [own["figures"] or {} for own in found], wording(sheet).mean
    if all(row[0] != mean for row in rows):
        rows.append([mean, "", *(figure(own["expected_return"], sheet["unit"]) for own in figures)])
    rows.append(["Assets held", "", *(f"{own['holdings']:,}" for own in figures)])
    return Grid(
        "comparison",
        ["", "Allowed" * (len(sheet["goals"]) > 1), *(own["name"] for own in found)],
        rows,
        marked,
    )


def return_periods(sheet: Sheet) -> Grid:
    labels = {
        "loss": "Level" if sheet["are_levels"] else "Loss",
        "mean_beyond": "Mean under it" if sheet["are_levels"] else "Mean in its tail",
        "largest_event": "Largest event",
    }
    labels |= {f"todays_{key}": f"Today: {label.lower()}" for key, label in labels.items()}
    keys = [key for key in labels if key in sheet["return_periods"][0]]
    rows = []
    for row in sheet["return_periods"]:
        level = f" (P{100 - 100 / row['period']:.6g})" * sheet["are_levels"]
        rows.append([f"1 in {row['period']:,}{level}", *(loss(sheet, row[key]) for key in keys)])
    return Grid("periods", ["Scenarios", *(labels[key] for key in keys)], rows)


def subtotals(sheet: Sheet, own: Subtotals) -> Grid:
    words, weight = wording(sheet), sentences.weight_format_of(sheet)
    sums = {key: [*values, sum(values)] for key, values in own["sums"].items()}
    counts = zip(sums["held"], sums["assets"], strict=True)
    columns = [
        (own["column"], [*(kind or "(empty)" for kind in own["kinds"]), "All"]),
        ("Held", [f"{held:,.0f} of {count:,.0f}" for held, count in counts]),
        ("Sum of weights", list(map(weight, sums["weight"]))),
        *[("Today's", list(map(weight, sums["previous"])))] * bool(sentences.todays_figures(sheet)),
        (words.mean, aligned(sums["expected_return"], sheet["unit"])),
        (f"Part of the {words.var}", [loss(sheet, value) for value in sums["contribution"]]),
    ]
    for name, values in own["amounts"].items():
        columns.append((f"{name} times weight", aligned([*values, sum(values)], None)))
    return _of_columns("subtotals", columns)


def margins(sheet: Sheet, own: Margins) -> Grid:
    rows, weight, unit = own["rows"], sentences.weight_format_of(sheet), sheet["unit"]
    more = weight_format([row["more"] for row in rows], "+", sheet["are_amounts"])
    now = "Cost of a unit" if own["is_of_cost"] else wording(sheet).mean
    # With the same decimals, as they are read against each other.
    both = aligned([*(row["now"] for row in rows), *(row["break_even"] for row in rows)], unit)
    columns = [
        ("Asset", [row["asset"] for row in rows]),
        ("Weight", [weight(row["weight"]) for row in rows]),
        (now, both[: len(rows)]),
        *[("Break-even", both[len(rows) :])] * any(both[len(rows) :]),
        ("More", [more(row["more"]) for row in rows]),
    ]
    for number, goal in enumerate(sheet["goals"]):
        effects = [row["effects"][number] for row in rows]
        shown = aligned(effects, unit if goal["measure"] == "return" else None, "+")
        if goal["measure"] == "weight":
            shown = [more(effect) if effect else "0" for effect in effects]
        columns.append((capitalised(goal["name"]), shown))
    over = len(sheet["goals"]), "What that much more changes"
    return _of_columns("margins", columns)._replace(over_the_last=over)


def _of_columns(name: str, columns: list[tuple[str, list[str]]]) -> Grid:
    headers, cells = zip(*columns, strict=True)
    return Grid(name, headers, list(zip(*cells, strict=True)))


def column_names(sheet: Sheet) -> list[str]:
    """For the goals in a CSV file, where no two may be alike."""
    return [
        f"{f'limit {at}' if at else 'objective'}: {own['name']}"
        for at, own in enumerate(sheet["goals"])
    ]


def frames(sheet: Sheet) -> dict[str, pd.DataFrame]:
    """With all digits, by the names of their files."""
    found = {}
    if goals := sheet["goals"][1:]:
        binds = list(map(_binds, goals))
        found["limits"] = (
            pd.DataFrame(goals).drop(columns=["measure", "meaning"]).assign(binds=binds)
        )
    if sheet["return_periods"]:
        periods = pd.DataFrame(sheet["return_periods"]).set_index("period")
        if sheet["are_levels"]:
            periods = -periods.rename(columns=lambda name: name.replace("loss", "level"))
        found["return_periods"] = periods.reset_index()
    if sheet["subtotals"]:
        found["subtotals"] = pd.concat(
            pd.DataFrame({"column": own["column"], "kind": own["kinds"], **own["sums"]}).join(
                pd.DataFrame(own["amounts"]).add_suffix(" times weight")
            )
            for own in sheet["subtotals"]
        )
    if own := sheet["margins"]:
        rows = pd.DataFrame(own["rows"]).rename(
            columns={"now": "cost" if own["is_of_cost"] else "mean"}
        )
        effects = pd.DataFrame(rows.pop("effects").tolist(), columns=column_names(sheet))
        found["margins"] = rows.join(effects)
    if frontier := sheet["frontier"]:
        found["caps"] = pd.DataFrame(frontier["points"]).sort_values("level")
    return found
