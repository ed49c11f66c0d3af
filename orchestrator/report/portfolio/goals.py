"""The tables about a problem's objective and limits: as text for the page, and as CSV."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import pandas as pd

from orchestrator.console.figures import figure, weight_format
from orchestrator.report.portfolio import sentences
from orchestrator.report.portfolio.sentences import capitalised, of_goal, own_figures, wording
from orchestrator.store.sheet import GoalFigures, Margins, Sheet, Subtotals

_AT_THE_LIMIT, _ROUNDING = 1e-4, 1e-6  # as shares of the level


class Grid(NamedTuple):
    name: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    marked: Collection[tuple[int, int]] = ()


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
    own, words = own_figures(sheet), wording(sheet)
    net = sentences.net_of(sheet) if sheet["goals"] else ""
    var = f"{words.var}, the level reached in {sentences.confidence(sheet)} of the scenarios"
    var = var if sheet["are_levels"] else f"{sentences.confidence(sheet)} Value-at-Risk (VaR){net}"
    cvar = words.cvar if sheet["are_levels"] else f"Mean loss in the tail (CVaR){net}"
    mean = figure(own["expected_return"], sheet["unit"]) if sheet["goals"] else None
    shown = [
        (own["value_at_risk"] * words.sign, sentences.loss(sheet, own["value_at_risk"]), var),
        (own["cvar"] * words.sign, sentences.loss(sheet, own["cvar"]), cvar),
        (
            own["expected_return"],
            mean or sentences.amount(sheet, own["expected_return"], 5),
            words.mean,
        ),
    ]
    for objective in sheet["goals"][:1]:
        value = objective["value"]
        same = [card for card in shown if card[0] == value]
        first = value, of_goal(sheet, objective, value), capitalised(objective["name"])
        shown = [*(same or [first]), *(card for card in shown if card not in same)]
    held = f"{own['holdings']:,} of {len(sheet['holdings']):,}"
    return [*((text, label) for _, text, label in shown), (held, "Assets held")]


def small(sheet: Sheet, value: float, sign: str = "") -> str:
    """One asset's share of something, to four digits."""
    return _signed(figure(value + 0.0, sheet["unit"], 4), value, sign)


def _signed(text: str, value: float, sign: str = "+") -> str:
    return sign * (value > 0) + text


def _room(goal: GoalFigures, value: float) -> float:
    """Negative if the value breaks the limit."""
    return (value - (goal["level"] or 0)) * (1 if goal["side"] == "at least" else -1)


def _binds(goal: GoalFigures) -> str:
    if _room(goal, goal["value"]) <= _AT_THE_LIMIT * abs(goal["level"] or 0) + 1e-12:
        return "yes"
    return "nearly" if goal["price"] else "no"


def limits(sheet: Sheet) -> list[LimitLine]:
    lines = []
    for goal in sheet["goals"][1:]:
        level, price, binds = goal["level"] or 0.0, goal["price"], _binds(goal)
        worth = of_goal(sheet, sheet["goals"][0], (price or 0) * abs(level) / 100, 3)
        lines.append(
            LimitLine(
                capitalised(goal["name"]),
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
        "mean_beyond": "Mean under it" if sheet["are_levels"] else "Mean beyond it",
        "largest_event": "Largest event",
    }
    labels |= {f"todays_{key}": f"Today: {label.lower()}" for key, label in labels.items()}
    keys = [key for key in labels if key in sheet["return_periods"][0]]
    rows = []
    for row in sheet["return_periods"]:
        level = f" (P{100 - 100 / row['period']:.6g})" * sheet["are_levels"]
        rows.append(
            [f"1 in {row['period']:,}{level}", *(sentences.loss(sheet, row[key]) for key in keys)]
        )
    return Grid("periods", ["Scenarios", *(labels[key] for key in keys)], rows)


def subtotals(sheet: Sheet, own: Subtotals) -> Grid:
    words, weight = wording(sheet), sentences.weight_format_of(sheet)
    sums = {key: [*values, sum(values)] for key, values in own["sums"].items()}
    columns = {
        own["column"]: [*(kind or "(empty)" for kind in own["kinds"]), "All"],
        "Held": [
            f"{held:,.0f} of {count:,.0f}"
            for held, count in zip(sums["held"], sums["assets"], strict=True)
        ],
        "Sum of weights": list(map(weight, sums["weight"])),
        **(
            {"Today's": list(map(weight, sums["previous"]))}
            if sentences.todays_figures(sheet)
            else {}
        ),
        words.mean: [small(sheet, value) for value in sums["expected_return"]],
        f"Part of the {words.var}": [
            sentences.loss(sheet, value) for value in sums["contribution"]
        ],
    }
    amounts = (
        [figure(value, None) for value in (*values, sum(values))]
        for values in own["amounts"].values()
    )
    headers = [*columns, *(f"{name} × weight" for name in own["amounts"])]  # noqa: RUF001
    return Grid("subtotals", headers, list(zip(*columns.values(), *amounts, strict=True)))


def margins(sheet: Sheet, own: Margins) -> Grid:
    weight, goals = sentences.weight_format_of(sheet), sheet["goals"]
    more = weight_format([row["more"] for row in own["rows"]], "+", sheet["are_amounts"])
    now = "Cost of a unit" if own["is_of_cost"] else wording(sheet).mean
    rows = [
        [
            row["asset"],
            weight(row["weight"]),
            small(sheet, row["now"]),
            "" if row["break_even"] is None else small(sheet, row["break_even"]),
            more(row["more"]),
            *(
                _effect(sheet, goal, value)
                for goal, value in zip(goals, row["effects"], strict=True)
            ),
        ]
        for row in own["rows"]
    ]
    changes = (f"Change in {goal['name']}" for goal in goals)
    return Grid("margins", ["Asset", "Weight", now, "Break-even", "More", *changes], rows)


def _effect(sheet: Sheet, goal: GoalFigures, value: float) -> str:
    is_noise = abs(value) <= 1e-9 * abs(goal["value"])
    return "0" if is_noise else _signed(of_goal(sheet, goal, value, 3), value)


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
        found["limits"] = pd.DataFrame(goals).drop(columns="measure").assign(binds=binds)
    if sheet["return_periods"]:
        found["return_periods"] = pd.DataFrame(sheet["return_periods"])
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
