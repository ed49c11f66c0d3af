"""The figure of the objective against one limit's level, in percent across and in pixels down."""

from itertools import pairwise
from typing import NamedTuple

from orchestrator.console.text import capitalised, counted
from orchestrator.report.portfolio.chart import round_numbers, short
from orchestrator.report.portfolio.goals import Grid
from orchestrator.report.portfolio.sentences import of_goal
from orchestrator.store.sheet import Frontier, Sheet

Place = tuple[float, float]
_TOP, _BOTTOM = 10, 210


class FrontierChart(NamedTuple):
    segments: list[tuple[str, Place, Place]]
    dots: list[tuple[str, Place]]
    ticks: list[tuple[float, str]]
    heights: list[tuple[float, str]]
    axis: str
    caption: str
    table: Grid
    has_bounds: bool


def frontier_chart(sheet: Sheet, frontier: Frontier) -> FrontierChart:
    objective, limit = sheet["goals"][0], sheet["goals"][frontier["goal"]]
    own, points = frontier["points"][0], sorted(frontier["points"], key=lambda own: own["level"])
    curves = {
        "bound": [(own["level"], own["bound"]) for own in points if own["bound"] is not None],
        "found": [(own["level"], own["value"]) for own in points if own["value"] is not None],
    }
    left, right = _span([own["level"] for own in points])
    # A bound from a solve that was cut short may lie far off, and must not flatten the figure.
    low, high = _span([value for _, value in curves["found"]])
    reach = max(high - low, 0.15 * abs(high))
    curves["bound"] = [own for own in curves["bound"] if low - reach <= own[1] <= high + reach]
    curves["bound"] *= len(curves["bound"]) > 1
    low, high = _span([value for curve in curves.values() for _, value in curve])

    def place(level: float, value: float) -> Place:
        down = _BOTTOM - (_BOTTOM - _TOP) * (value - low) / (high - low)
        return round(100 * (level - left) / (right - left), 2), round(down, 1)

    places = {kind: [place(*point) for point in curve] for kind, curve in curves.items()}
    dots = [(kind, at) for kind, curve in places.items() for at in curve]
    across, down = (
        sheet["unit"] if goal["measure"] == "return" else None for goal in (limit, objective)
    )
    rows = [
        [
            of_goal(sheet, limit, point["level"], 7),
            *(
                "" if at is None else of_goal(sheet, objective, at)
                for at in (point["value"], point["bound"])
            ),
            point["status"],
        ]
        for point in points
    ]
    axis = f"{capitalised(limit['name'])}, {limit['side']}"
    return FrontierChart(
        [(kind, *ends) for kind, curve in places.items() for ends in pairwise(curve)],
        [*dots, ("var", place(own["level"], objective["value"]))],
        [(place(at, low)[0], short(at, across)) for at in round_numbers(left, right)],
        [(place(left, at)[1], short(at, down)) for at in round_numbers(low, high)],
        axis,
        _caption(frontier, len(curves["found"])),
        Grid("frontier", [axis, capitalised(objective["name"]), "Bound", "Status"], rows),
        has_bounds=bool(curves["bound"]),
    )


def _span(values: list[float]) -> tuple[float, float]:
    low, high = min(values), max(values)
    margin = 0.04 * (high - low) or 0.04 * abs(high) or 1.0
    return low - margin, high + margin


def _caption(frontier: Frontier, found: int) -> str:
    text = (
        "Each point is a solve of its own, with all other limits as they are. Where the curve is "
        "flat, this limit does not bind."
    )
    if any(own["status"] == "time_limit" and own["bound"] is None for own in frontier["points"]):
        text += " Some searches were cut short: a higher time_limit may find better."
    if impossible := sum(own["status"] == "infeasible" for own in frontier["points"]):
        text += f" At {counted(impossible, 'level')}, no portfolio meets all limits."
    if missing := 1 + frontier["asked"] - found - impossible:
        text += f" For {counted(missing, 'level')}, none was found in the time for this page."
    return text
