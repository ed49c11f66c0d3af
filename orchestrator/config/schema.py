"""Every config key, with its type. `__post_init__` has the checks that span several keys."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, with_config

from orchestrator.config.cpus import available_cpus
from orchestrator.config.statement import (
    AssetsConfig,
    FrontierConfig,
    Goal,
    LimitConfig,
    MeasureConfig,
    ObjectiveConfig,
    goals_of,
)
from orchestrator.config.value_types import (
    Count,
    Finite,
    FloatByAsset,
    FromOne,
    ListOf,
    Names,
    NumberByAsset,
    OneOf,
    Positive,
    Share,
    Values,
    must_be,
)
from orchestrator.errors import InputError

MAX_TASKS = 1_000_000
CALENDAR_STEPS = {"month": 1, "quarter": 3, "year": 12}  # in months
_MOST_THREADS = 1024
_NO_OTHER_KEYS = ConfigDict(extra="forbid", coerce_numbers_to_str=True)
_FILE = must_be("a file", lambda given: isinstance(given.get("path"), str))
_HOLDINGS = OneOf(
    str | Annotated[dict[str, Any], _FILE] | dict[str, float] | None,
    "the path of a file of holdings, or numbers by name such as {AAPL: 0.1}",
)


def refuse_too_many(tasks: int) -> None:
    if tasks > MAX_TASKS:
        raise InputError(
            f"the grid has {tasks:,} tasks, above the limit of {MAX_TASKS:,}: split the sweep."
        )


@with_config(_NO_OTHER_KEYS)
@dataclass
class DatasetConfig:
    name: Literal["french", "file", "synthetic", "public"] = "synthetic"
    path: str | None = None
    start: str | None = None
    end: str | None = None
    gaps: Annotated[Any, OneOf(Literal["assets", "rows"] | None, "assets or rows")] = None
    periods_per_year: Positive | None = None
    horizon: Count = 1
    span: Count | None = None
    # Reading a file
    kind: str | None = None
    unit: str | None = None
    table: str | None = None
    column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    transposed: bool | None = None
    select: dict[Any, Any] | None = None
    scenario: Names = None
    event: Names = None
    asset: Names = None
    exclude: Names = None
    accept: Names = None
    scenario_count: int | None = None
    probability: str | None = None
    rate: str | None = None
    gap_codes: ListOf[float] | None = None
    # Downloading
    url: str | None = None
    directory: str = "datasets"
    seed: Annotated[int, Field(ge=0)] = 0  # of the synthetic market, or of years drawn from rates
    # The synthetic market
    assets: Count = 100
    rows: Annotated[int, Field(ge=2)] = 3600

    def __post_init__(self) -> None:
        if self.name == "file" and not self.path:
            raise InputError("dataset=file needs a file: add dataset.path=FILE.")
        if self.name == "public" and not self.path:
            raise InputError("the public instances need their folder: add dataset.path=FOLDER.")
        if self.name == "synthetic" and self.path:
            raise InputError("dataset.path is set but the data set is synthetic: add dataset=file.")


@dataclass
class GridConfig:
    assets: Values[Count] | None = None
    scenarios: Values[Count] | None = None
    alpha: Values[Finite] = field(default_factory=lambda: [0.01])
    targets: Count | None = None
    pick: Values[Count] | None = None
    min_return: Values[Finite] | None = None
    caps: Count | None = None
    max_var: Values[Finite] | None = None
    draws: Count = 1

    def __post_init__(self) -> None:
        if self.pick and max(self.pick) > (self.targets or 0):
            raise InputError(f"grid.pick asks for target {max(self.pick)} of {self.targets or 0}.")

    @property
    def has_caps(self) -> bool:
        return bool(self.max_var or self.caps)

    @property
    def sizes(self) -> int:
        return len(self.assets or [0]) * len(self.scenarios or [0]) * self.draws

    def count(self) -> tuple[int, int]:
        """Instances with a return target, or none, and instances with a VaR cap."""
        sizes = self.sizes * len(self.alpha)
        targets = len(self.min_return or self.pick or ()) or self.targets or int(not self.has_caps)
        return sizes * targets, sizes * (len(self.max_var or ()) or self.caps or 0)


@dataclass
class GroupConfig:
    assets: list[str] = field(default_factory=list)
    lower: float | None = None
    upper: float | None = None
    name: str = ""


@dataclass
class LinearConfig:
    coefficients: dict[Any, float] = field(default_factory=dict)
    lower: float | None = None
    upper: float | None = None
    name: str = ""


@dataclass
class ConstraintsConfig:
    lower: float = 0.0
    upper: float = 1.0
    bounds: dict[Any, Any] | None = None  # as typed: report/against matches folders by this text
    groups: list[GroupConfig] = field(default_factory=list)
    linear: list[LinearConfig] = field(default_factory=list)
    total_weight: Any = 1.0  # a number, a pair, or None
    max_gross: float | None = None
    max_assets: int | None = None
    min_holding: FloatByAsset = None
    step: NumberByAsset = None
    previous: Annotated[Any, _HOLDINGS] = None
    max_turnover: float | None = None
    costs: NumberByAsset = None
    holding_period: FromOne | None = None  # one row, or a backtest's step

    @property
    def previous_file(self) -> Path | None:
        given = self.previous.get("path") if isinstance(self.previous, dict) else self.previous
        return Path(given).expanduser() if isinstance(given, str) else None


@dataclass
class BacktestConfig:
    window: Annotated[int, Field(ge=2)] = 500
    step: Annotated[
        Any,
        OneOf(int | Literal[*CALENDAR_STEPS], "a number of rows, month, quarter or year"),
        must_be("at least 1", lambda step: step in CALENDAR_STEPS or step >= 1),
    ] = 21
    drift: bool = False


@dataclass
class ForecastConfig:
    folds: Annotated[int, must_be("0 or from 2", lambda folds: folds == 0 or folds >= 2)] = 5
    volatility_half_life: FromOne | None = 10.0


@dataclass
class ScipConfig:
    settings: str = "lean"
    parameters: dict[str, Any] = field(default_factory=dict)


@dataclass
class RayConfig:
    address: str | None = None


@with_config(_NO_OTHER_KEYS)
@dataclass
class Config:
    name: str = "default"
    mode: Literal["sweep", "portfolio", "backtest"] = "sweep"
    output_dir: Annotated[str, must_be("a folder", bool)] = "outputs/default"
    dry_run: bool = False
    dataset: DatasetConfig = field(default_factory=DatasetConfig)
    grid: GridConfig = field(default_factory=GridConfig)
    assets: AssetsConfig = field(default_factory=AssetsConfig)
    constraints: ConstraintsConfig = field(default_factory=ConstraintsConfig)
    objective: ObjectiveConfig = field(default_factory=ObjectiveConfig)
    limits: list[LimitConfig] = field(default_factory=list)
    expected_returns: dict[Any, float] | None = None
    half_life: float | None = None
    relative_to: str | None = None
    plus: str | None = None
    repeats: Count = 1
    holdout: Share = 0.0
    capital: Annotated[float, Field(gt=0, le=1e15)] | None = None
    backtest: BacktestConfig = field(default_factory=BacktestConfig)
    forecast: ForecastConfig = field(default_factory=ForecastConfig)
    frontier: FrontierConfig = field(default_factory=FrontierConfig)
    methods: Values[str] = field(default_factory=list)
    method: dict[str, Any] = field(default_factory=dict)
    scip: ScipConfig = field(default_factory=ScipConfig)
    baseline: ListOf[str] | None = None
    gap: Share = 0.01
    time_limit: Positive = 60.0
    certificates: bool = False
    audit: str | None = None
    executor: Literal["ray", "inline"] = "ray"
    workers: Count | None = None
    threads: Annotated[int, Field(ge=1, le=_MOST_THREADS)] | None = 1
    grace: Annotated[float, Field(ge=0)] = 30.0
    memory_limit_mb: FromOne | None = None
    retries: Annotated[int, Field(ge=0)] = 2
    ray: RayConfig = field(default_factory=RayConfig)

    def __post_init__(self) -> None:
        if self.threads is None:
            # A cluster's nodes may have fewer cores than this one.
            self.threads = 1 if self.ray.address else min(available_cpus(), _MOST_THREADS)
        for name in [*self.methods, *(self.baseline or ())]:
            if name not in self.method:
                known = ", ".join(sorted(self.method))
                raise InputError(f"each method must be one of {known}, not {name!r}.")
        self.methods = list(dict.fromkeys(self.methods))
        if self.mode == "portfolio" and self.ray.address:
            self.executor = "ray"
        if self.executor == "inline" and (self.memory_limit_mb or self.ray.address):
            raise InputError("memory_limit_mb and ray.address need executor=ray.")
        for key in ("holdout", "capital", "audit"):
            if getattr(self, key) not in (None, 0) and self.mode != "portfolio":
                raise InputError(f"{key} works only with +sweep=portfolio.")
        if max(self.repeats, self.grid.draws) > 1 and self.mode != "sweep":
            raise InputError(
                f"repeats and grid.draws are for sweeps that compare methods, not for "
                f"+sweep={self.mode}: leave them out."
            )
        if self.frontier != FrontierConfig() and self.mode != "portfolio":
            raise InputError("the frontier keys work only with +sweep=portfolio.")
        self._check_goals()
        if self.dataset.name == "public":
            self._refuse_changes_to_public_instances()
        if self.mode == "backtest":
            self._check_backtest()
        elif self.backtest != BacktestConfig():
            raise InputError("the backtest keys work only with +sweep=backtest.")
        instances = sum(self.grid.count())
        if self.goals:
            instances = self.grid.sizes * math.prod(len(own.levels) for own in self.goals[1:])
        tasks = instances * len(self.methods) * self.repeats
        refuse_too_many(tasks)
        if self.mode == "portfolio" and tasks > 1:
            raise InputError(
                "+sweep=portfolio solves one problem with one method: give each grid key "
                "and each limit one value, and grid.min_return or grid.max_var but not both."
            )

    @property
    def output(self) -> Path:
        return Path(self.output_dir).expanduser()

    @property
    def goals(self) -> list[Goal]:
        """The objective and then the limits, with those of the grid. Empty unless either is set."""
        grid, sides = self.grid, {-1: self.objective.minimize, 1: self.objective.maximize}
        stated = [Goal("objective", own, sign, []) for sign, own in sides.items() if own]
        if not (stated or self.limits):
            return []
        if len(stated) > 1:
            raise InputError("objective takes minimize or maximize, not both.")
        var: dict[str, Any] = {"var": grid.alpha[0], "with_costs": True}
        mean: dict[str, Any] = {"of": "mean", "with_costs": True}
        usual = MeasureConfig(**mean if grid.max_var else var), 1 if grid.max_var else -1
        of_the_grid = [
            LimitConfig(**mean, min=grid.min_return),
            LimitConfig(**var, max=grid.max_var),
        ]
        limits = [*self.limits, *(own for own in of_the_grid if own.min or own.max)]
        return goals_of(stated[0] if stated else Goal("objective", *usual, []), limits)

    @property
    def has_terms(self) -> bool:
        """Whether it has goals or a table of assets, and so gets the page that explains those."""
        return bool(self.goals or self.assets.path)

    @property
    def series(self) -> list[str]:
        """The columns of the data that are no assets."""
        named = [self.relative_to, self.plus, *(own.measure.relative_to for own in self.goals)]
        return [name for name in dict.fromkeys(named) if name is not None]

    @property
    def seconds_of_a_task(self) -> float:
        """At most. A backtest's task also makes a forecast, which has one more time limit."""
        return self.time_limit * (2 if self.mode == "backtest" and self.forecast.folds else 1)

    def _check_goals(self) -> None:
        grid = self.grid
        if self.has_terms and self.mode == "backtest":
            raise InputError("a backtest takes no objective, limits or assets: use constraints.")
        if self.plus is not None and not self.goals:
            raise InputError("plus needs an objective, such as {minimize: {var: 0.01}}.")
        alphas = {own.measure.alpha for own in self.goals} - {None}
        if alphas and grid.alpha != GridConfig().alpha and grid.alpha[0] not in alphas:
            raise InputError("grid.alpha would change nothing: give var or cvar the tail's share.")
        if self.goals and (grid.targets or grid.caps or len(grid.alpha) > 1):
            raise InputError(
                "beside objective or limits, set grid.targets and grid.caps to null, and give "
                "grid.alpha one value. To try several levels, give a limit a list of them."
            )

    def _check_backtest(self) -> None:
        grid = self.grid
        levels = [*(grid.min_return or ()), *(grid.max_var or ())]
        has_several = len(levels) > 1 or len(grid.assets or ()) > 1
        if grid.scenarios or grid.targets or grid.caps or has_several:
            raise InputError(
                "of the grid, a backtest takes grid.alpha, one grid.assets, and one "
                "grid.min_return or grid.max_var; backtest.window sets the rows."
            )
        if self.backtest.window < (folds := self.forecast.folds):
            raise InputError(f"backtest.window must be at least {folds}, as forecast.folds is.")

    def _refuse_changes_to_public_instances(self) -> None:
        untouched: dict[str, Any] = {
            "mode": "sweep",
            "dataset": DatasetConfig("public", self.dataset.path),
            "grid": GridConfig(),
            "constraints": ConstraintsConfig(),
            "assets": AssetsConfig(),
            "objective": ObjectiveConfig(),
            "limits": [],
            **dict.fromkeys(("expected_returns", "half_life", "relative_to")),
        }
        for key, value in untouched.items():
            if getattr(self, key) != value:
                raise InputError(
                    f"the public instances are solved as published, so {key} cannot be changed: "
                    "use +sweep=public with dataset.path alone."
                )
