"""What is kept about one portfolio beside its row, so that its page needs the folder alone.

It holds the figures that take the data to work out, and is small however many scenarios there are.
"""

import json
from pathlib import Path
from typing import Literal, NotRequired, TypedDict, cast

from orchestrator.errors import InputError
from orchestrator.files import disk_errors, write_text
from orchestrator.store.record import read_errors

SHEET_FORMAT = 3
SMALLEST_WEIGHT = 1e-9
"""One that is no larger counts as not held."""
SHEET = "portfolio.json"


class Part(TypedDict):
    """Of the VaR."""

    contribution: float
    contribution_margin: float  # two standard errors


class Holding(Part):
    asset: str
    weight: float
    previous: float | None
    expected_return: NotRequired[float]  # of the holding


class Limit(TypedDict):
    """One side of one limit, and where a portfolio stands."""

    name: str
    side: Literal["at least", "at most", "exactly"]
    measure: Literal["weight", "count", "return", "number"]
    limit: float
    value: float
    state: Literal["binds", "slack", "broken"]
    assets: list[str]  # those at or past it, where it is on each weight
    is_each_own: NotRequired[bool]  # it stands for a limit of each asset


class GoalFigures(TypedDict):
    """The objective, which has no level, or a limit. `side` says whether more or less is wanted."""

    name: str
    meaning: str  # of a name that the user chose
    side: Literal["at least", "at most"]
    measure: Literal["weight", "return", "number"]
    value: float
    level: float | None
    price: float | None


class Margin(TypedDict):
    """`effects` are those of so much `more` on each goal. The last two are for a weight of one."""

    asset: str
    weight: float
    more: float
    effects: list[float]
    now: float
    break_even: float | None


class Margins(TypedDict):
    is_of_cost: bool  # the break-even is a cost of trading, and not a mean
    rows: list[Margin]


class Subtotals(TypedDict):
    """Lists by kind. `amounts` are further columns of the assets, times the weights."""

    column: str
    kinds: list[str]
    sums: dict[str, list[float]]
    amounts: dict[str, list[float]]


class Point(TypedDict):
    level: float
    status: str
    value: float | None
    bound: float | None


class Frontier(TypedDict):
    goal: int
    asked: int  # points beside the first, which is the portfolio's own
    points: list[Point]


class Measured(TypedDict):
    """A portfolio's figures, or the `remark` that says why it has none."""

    name: str
    remark: str
    figures: dict[str, float] | None
    values: list[float]  # of the goals


class Scenario(TypedDict):
    label: str
    loss: float
    probability: float | None
    in_tail: bool
    worst_asset: str


class Histogram(TypedDict):
    """Of losses. The first and the last bin also hold all that lies beyond them."""

    edges: list[float]
    chances: list[float]
    lowest: float
    highest: float


class Purchase(TypedDict):
    """Whole shares, by asset."""

    capital: float
    priced_at: str
    shares: list[int]
    prices: list[float]
    cash: float
    cost: float
    value_at_risk: float
    value_at_risk_in_money: float
    broken: list[Limit]
    stale: list[str]


class Proof(TypedDict):
    method: str
    status: str
    interrupted: bool
    seconds: float
    bound: float | None
    gap: float | None
    requested_gap: float
    message: str | None
    certificate: str | None


class Sheet(TypedDict):
    format: int
    task_id: str
    source: str
    data_hash: str
    version: str
    notes: list[str]
    unit: str | None
    period: str
    scenarios: int
    tail: int
    alpha: float
    min_return: float | None
    max_var: float | None
    relative_to: str | None
    has_costs: bool
    proof: Proof
    holdings: list[Holding]
    index_part: Part | None  # that of `relative_to`
    portfolios: list[Measured]  # this one first
    limits: list[Limit]
    histogram: Histogram
    worst: list[Scenario]
    purchase: Purchase | None
    out_of_sample: list[str]
    plus: str | None
    are_levels: bool  # no outcome can be negative, so the page speaks of what is reached
    are_amounts: bool  # of the weights, if that is known
    is_profit: bool  # of the mean, which else is a return
    goals: list[GoalFigures]  # the objective first; empty for a problem without terms
    return_periods: list[dict[str, float]]
    subtotals: list[Subtotals]
    margins: Margins | None
    frontier: Frontier | None


_BEFORE_FORMAT_3 = {
    **dict.fromkeys(("plus", "margins", "frontier")),
    **dict.fromkeys(("are_levels", "are_amounts", "is_profit"), False),
    **dict.fromkeys(("goals", "return_periods", "subtotals"), ()),
}


def write_sheet(output: Path, sheet: Sheet) -> None:
    with disk_errors(output):
        write_text(output / SHEET, json.dumps(sheet, indent=1))


def read_sheet(output: Path) -> Sheet | None:
    """That of the latest command, if it found a portfolio."""
    if not (path := output / SHEET).exists():
        return None
    with read_errors(path, "portfolio"):
        sheet = json.loads(path.read_bytes())
        is_newer = sheet["format"] > SHEET_FORMAT
    if is_newer:
        raise InputError(f"{path} is from a later release: upgrade var-orchestrator.")
    if sheet["format"] == 1:  # it spread the index's part over the holdings
        sheet["index_part"] = None
        if any(note.startswith("Forecast of the VaR") for note in sheet["out_of_sample"]):
            sheet["notes"].append(
                "warning: an earlier release made this page's forecast, which may be far off. "
                "Run the command again for the right one."
            )
    return cast(Sheet, _BEFORE_FORMAT_3 | sheet)
