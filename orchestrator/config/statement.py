"""The keys that state a problem of several limits: `objective`, `limits` and `assets`."""

from dataclasses import dataclass, fields
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from orchestrator.config.value_types import Finite, ListOf, Names, OneOf, Values
from orchestrator.errors import InputError

LARGEST_EVENT = "largest_event"


@dataclass
class MeasureConfig:
    """A risk if `var` or `cvar` gives its alpha. Otherwise `of` says what the weights add up."""

    var: Finite | None = None
    cvar: Finite | None = None
    of: str | None = None
    where: dict[str, Names] | None = None
    dataset: dict[str, Any] | None = None
    relative_to: str | None = None
    from_mean: bool = False
    with_costs: bool = False
    name: str | None = None

    @property
    def alpha(self) -> float | None:
        return self.cvar if self.var is None else self.var

    @property
    def is_mean(self) -> bool:
        return self.alpha is None and self.of == "mean"

    @property
    def is_cost(self) -> bool:
        return self.alpha is None and self.of == "cost"

    def check(self, key: str, sign: int) -> None:
        """`sign` is 1 if more of it is wanted, and -1 if less."""
        is_risk, is_of_scenarios = self.alpha is not None, self.alpha is not None or self.is_mean
        faults = {
            "has both var and cvar: give each a limit of its own": (
                self.var is not None and self.cvar is not None
            ),
            "needs var or cvar with the tail's share, as in {var: 0.01}; or else of: mean, cost, "
            "weight or a column of assets": not is_risk and self.of in (None, LARGEST_EVENT),
            f"is a risk, so of can only be {LARGEST_EVENT}": (
                is_risk and self.of not in (None, LARGEST_EVENT)
            ),
            "needs the share of its tail, up to 0.5: var: 0.01 is the 99% or 1-in-100 VaR": (
                not 0 <= (self.alpha or 0) <= 0.5
            ),
            "takes from_mean only with var or cvar, and not for the largest event": (
                self.from_mean and not (is_risk and self.of is None)
            ),
            "takes dataset, relative_to and with_costs only for a risk or the mean": (
                not is_of_scenarios and bool(self.dataset or self.relative_to or self.with_costs)
            ),
            "is a loss, which can only be minimised or given a max. Minimising it maximises the "
            "level that is reached, and max: -500 asks for a level of 500": is_risk and sign > 0,
            "has a cost, which can only be kept low": (
                self.is_cost if sign > 0 else self.is_mean and self.with_costs
            ),
        }
        for fault in (words for words, is_there in faults.items() if is_there):
            raise InputError(f"{key} {fault}.")


@dataclass
class LimitConfig(MeasureConfig):
    """Several levels make several instances."""

    max: Values[Finite] | None = None
    min: Values[Finite] | None = None


_Measure = Annotated[
    MeasureConfig | None, BeforeValidator(lambda own: {"of": own} if type(own) is str else own)
]


@dataclass
class ObjectiveConfig:
    minimize: _Measure = None
    maximize: _Measure = None


class Goal(NamedTuple):
    """The objective, which has no `levels`, or one side of a limit. `key` is for messages."""

    key: str
    measure: MeasureConfig
    sign: int
    levels: list[float]


def goals_of(objective: Goal, limits: list[LimitConfig]) -> list[Goal]:
    goals = [objective]
    for number, limit in enumerate(limits, 1):
        sides = [(sign, own) for sign, own in ((1, limit.min), (-1, limit.max)) if own]
        if not sides:
            raise InputError(
                f"limit {number} needs a max, as in {{var: 0.01, max: 200}}, or a min."
            )
        goals += [Goal(f"limit {number}", limit, sign, sorted(set(own))) for sign, own in sides]
    for key, measure, sign, _ in goals:
        measure.check(key, sign)
    return goals


@dataclass
class AssetsConfig:
    """A table with a row for each asset."""

    path: str | None = None
    # Its columns
    name: str | None = None
    expected_return: str | None = None
    lower: str | None = None
    upper: str | None = None
    min_holding: str | None = None
    step: str | None = None
    all_or_nothing: str | None = None
    costs: str | None = None
    previous: str | None = None
    subtotals: ListOf[str] | None = None
    # Reading it
    exclude: Names = None
    table: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.path is None and any(getattr(self, own.name) for own in fields(self)):
            raise InputError("the keys of assets name columns of a table: add assets.path=FILE.")


@dataclass
class FrontierConfig:
    limit: Annotated[Any, OneOf(int | str | None, "a limit's number or name")] = None
    points: Annotated[int, Field(ge=0, le=1000)] | None = None
    levels: Values[Finite] | None = None
