"""What a solve gives its caller."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from solvers.model.arrays import Floats
from solvers.model.trace import Point


class Status(StrEnum):
    """How a solve ended. Each compares equal to its name in lower case.

    Attributes:
        CERTIFIED: The bound proves the gap that was asked for.
        FEASIBLE: There is a portfolio, but not that proof.
        TIME_LIMIT: Time ran out. The result has the best portfolio and bound so far.
        INFEASIBLE: No portfolio meets the limits, and `message` says what can be met.
        NOT_FOUND: A heuristic ended without a portfolio, though there may be one.
    """

    CERTIFIED = "certified"
    FEASIBLE = "feasible"
    TIME_LIMIT = "time_limit"
    INFEASIBLE = "infeasible"
    NOT_FOUND = "not_found"


class LimitValue(NamedTuple):
    name: str
    value: float
    level: float
    price: float | None


@dataclass(frozen=True, eq=False)
class Result:
    """A portfolio and what is proved about it, in the units of the input.

    Attributes:
        status: One of `Status`, such as `certified`.
        weights: The portfolio, checked against the constraints; None if none was found.
        asset_names: In the order of the weights.
        objective: What was minimised or maximised, recomputed from the weights.
        bound: No portfolio has a better objective. None if nothing is proved.
        gap: The distance to the bound, as a share of the objective.
        limits: In the order given, each with its `name`, its `value` at the weights, its `level`
            and its `price`. That estimates how much better the objective would be if the level
            were looser by one. It is None if there was no time for it.
        value_at_risk: Net of costs and any index; a loss is positive. This and the next two are
            None unless the problem is one that `minimize_var` or `maximize_return` can state.
        expected_return: The mean return, net likewise.
        contributions: Each asset's part of the VaR, estimated from the scenarios near it. They
            add up to the VaR, less the part of any `relative_to`. A negative one marks a hedge.
        message: Why there is no portfolio or no proof.
        turnover: The sum of the absolute changes from `previous`, if that or `costs` was given.
        cost: What those trades cost, where there is a `value_at_risk`.
        certificate: The path of the proof, if one was written.
        seconds: The time that it took.
        phases: The seconds of each part.
        counts: Nodes and iterations.
        trace: The points (seconds, value, bound) at which the objective or the bound improved.
    """

    status: Status
    weights: Floats | None = None
    value_at_risk: float | None = None
    expected_return: float | None = None
    bound: float | None = None
    gap: float | None = None
    message: str | None = None
    asset_names: tuple[str, ...] = ()
    seconds: float = 0.0
    phases: dict[str, float] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    certificate: Path | None = None
    turnover: float | None = None
    cost: float | None = None
    trace: tuple[Point, ...] = field(default=(), repr=False)
    contributions: Floats | None = None
    objective: float | None = None
    limits: tuple[LimitValue, ...] = ()


@contextmanager
def on_interrupt(result_from: Callable[[Result | None], Result | None]) -> Iterator[None]:
    """Ctrl-C leaves this block with an attribute `result`, made from any that it had."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = result_from(getattr(interrupt, "result", None))
        raise
