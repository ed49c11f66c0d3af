"""Every config key, with its type and its checks."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from orchestrator.config.cpus import available_cpus
from orchestrator.errors import InputError

MAX_TASKS = 1_000_000
CALENDAR_STEPS = {"month": 1, "quarter": 3, "year": 12}  # in months


def _require(holds: bool, key: str, expectation: str, value: object) -> None:
    if not holds:
        raise InputError(f"{key} must be {expectation}, not {value!r}.")


def _one_of(key: str, value: str | None, *choices: str) -> None:
    _require(value is None or value in choices, key, " or ".join(choices), value)


def _at_least(key: str, value: float | None, least: float) -> None:
    _require(value is None or value >= least, key, f"at least {least}", value)


def refuse_too_many(tasks: int) -> None:
    if tasks > MAX_TASKS:
        raise InputError(
            f"the grid has {tasks:,} tasks, above the limit of {MAX_TASKS:,}: split the sweep."
        )


@dataclass
class DatasetConfig:
    name: str = "synthetic"
    path: str | None = None
    start: str | None = None
    end: str | None = None
    gaps: str | None = None
    periods_per_year: float | None = None
    horizon: int = 1
    span: int | None = None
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
    # Each of these is a name, or a list of names.
    scenario: Any = None
    event: Any = None
    asset: Any = None
    exclude: Any = None
    accept: Any = None
    scenario_count: int | None = None
    probability: str | None = None
    rate: str | None = None
    gap_codes: list[float] | None = None
    # Downloading
    url: str | None = None
    directory: str = "datasets"
    seed: int = 0  # of the synthetic market, or of the years drawn from rates
    # The synthetic market
    assets: int = 100
    rows: int = 3600

    def __post_init__(self) -> None:
        _one_of("dataset", self.name, "french", "file", "synthetic", "public")
        _one_of("dataset.gaps", self.gaps, "assets", "rows")
        rows = self.periods_per_year
        _require(rows is None or 0 < rows < math.inf, "dataset.periods_per_year", "above 0", rows)
        _at_least("dataset.horizon", self.horizon, 1)
        _at_least("dataset.span", self.span, 1)
        _at_least("dataset.seed", self.seed, 0)
        _at_least("dataset.assets", self.assets, 1)
        _at_least("dataset.rows", self.rows, 2)
        if self.name == "file" and not self.path:
            raise InputError("dataset=file needs a file: add dataset.path=FILE.")
        if self.name == "public" and not self.path:
            raise InputError("the public instances need their folder: add dataset.path=FOLDER.")
        if self.name == "synthetic" and self.path:
            raise InputError("dataset.path is set but the data set is synthetic: add dataset=file.")


@dataclass
class GridConfig:
    assets: list[int] | None = None
    scenarios: list[int] | None = None
    alpha: list[float] = field(default_factory=lambda: [0.01])
    targets: int | None = None
    pick: list[int] | None = None
    min_return: list[float] | None = None
    caps: int | None = None
    max_var: list[float] | None = None
    draws: int = 1

    def __post_init__(self) -> None:
        for key in ("assets", "scenarios", "alpha", "pick", "min_return", "max_var"):
            values = getattr(self, key)
            _require(values != [], f"grid.{key}", "a list with at least one value", values)
            for value in values or ():
                finite = isinstance(value, int | float) and math.isfinite(value)
                _require(finite, f"each of grid.{key}", "a finite number", value)
                if key in ("assets", "scenarios", "pick"):
                    _at_least(f"each of grid.{key}", value, 1)
        _at_least("grid.targets", self.targets, 1)
        _at_least("grid.caps", self.caps, 1)
        _at_least("grid.draws", self.draws, 1)
        if self.pick and max(self.pick) > (self.targets or 0):
            raise InputError(f"grid.pick asks for target {max(self.pick)} of {self.targets or 0}.")

    @property
    def has_caps(self) -> bool:
        return bool(self.max_var or self.caps)

    def count(self) -> tuple[int, int]:
        """Instances with a return target, or none, and instances with a VaR cap."""
        sizes = len(self.assets or [0]) * len(self.scenarios or [0]) * len(self.alpha) * self.draws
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
    bounds: dict[Any, Any] | None = None
    groups: list[GroupConfig] = field(default_factory=list)
    linear: list[LinearConfig] = field(default_factory=list)
    total_weight: Any = 1.0  # a number, a pair, or None
    max_gross: float | None = None
    max_assets: int | None = None
    min_holding: float | None = None
    previous: Any = None  # weights by name, a path, or {path: FILE} with how to read it
    max_turnover: float | None = None
    costs: Any = None  # a number, or numbers by name
    holding_period: float | None = None  # one row, or a backtest's step

    def __post_init__(self) -> None:
        _at_least("constraints.holding_period", self.holding_period, 1)
        if self.previous is not None and self.previous_file is None:
            self.previous = _by_name("previous", self.previous, "the path of a file of holdings")
        if self.costs is not None and not isinstance(self.costs, int | float):
            self.costs = _by_name("costs", self.costs, "a number")

    @property
    def previous_file(self) -> Path | None:
        given = self.previous.get("path") if isinstance(self.previous, dict) else self.previous
        return Path(given).expanduser() if isinstance(given, str) else None


def _by_name(key: str, given: Any, alternative: str) -> dict[str, float]:
    try:
        return {str(name): float(value) for name, value in given.items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"constraints.{key} must be {alternative}, or numbers by name such as "
            f"{{AAPL: 0.1}}, not {given!r:.80}."
        ) from None


@dataclass
class BacktestConfig:
    window: int = 500
    step: Any = 21  # rows, or one of CALENDAR_STEPS
    drift: bool = False

    def __post_init__(self) -> None:
        _at_least("backtest.window", self.window, 2)
        if isinstance(self.step, str) and self.step.isdecimal():  # as from ${oc.env:NAME}
            self.step = int(self.step)
        if type(self.step) is int:
            _at_least("backtest.step", self.step, 1)
        else:
            by_calendar = isinstance(self.step, str) and self.step in CALENDAR_STEPS
            expectation = "a number of rows, month, quarter or year"
            _require(by_calendar, "backtest.step", expectation, self.step)


@dataclass
class ForecastConfig:
    folds: int = 5
    volatility_half_life: float | None = 10.0

    def __post_init__(self) -> None:
        _require(self.folds == 0 or self.folds >= 2, "forecast.folds", "0 or from 2", self.folds)
        _at_least("forecast.volatility_half_life", self.volatility_half_life, 1)


@dataclass
class ScipConfig:
    settings: str = "lean"
    parameters: dict[str, Any] = field(default_factory=dict)


@dataclass
class RayConfig:
    address: str | None = None


@dataclass
class Config:
    name: str = "default"
    mode: str = "sweep"
    output_dir: str = "outputs/default"
    dry_run: bool = False
    dataset: DatasetConfig = field(default_factory=DatasetConfig)
    grid: GridConfig = field(default_factory=GridConfig)
    constraints: ConstraintsConfig = field(default_factory=ConstraintsConfig)
    expected_returns: dict[Any, float] | None = None
    half_life: float | None = None
    relative_to: str | None = None
    repeats: int = 1
    holdout: float = 0.0
    capital: float | None = None
    backtest: BacktestConfig = field(default_factory=BacktestConfig)
    forecast: ForecastConfig = field(default_factory=ForecastConfig)
    methods: list[str] = field(default_factory=list)
    method: dict[str, Any] = field(default_factory=dict)
    scip: ScipConfig = field(default_factory=ScipConfig)
    baseline: list[str] | None = None
    gap: float = 0.01
    time_limit: float = 60.0
    certificates: bool = False
    audit: str | None = None
    executor: str = "ray"
    workers: int | None = None
    threads: int | None = 1
    grace: float = 30.0
    memory_limit_mb: float | None = None
    retries: int = 2
    ray: RayConfig = field(default_factory=RayConfig)

    def __post_init__(self) -> None:
        _one_of("mode", self.mode, "sweep", "portfolio", "backtest")
        _one_of("executor", self.executor, "ray", "inline")
        _require(bool(self.output_dir), "output_dir", "a folder", self.output_dir)
        _require(0 <= self.gap < 1, "gap", "a share from 0 up to 1 (0.01 for 1%)", self.gap)
        _require(0 <= self.holdout < 1, "holdout", "a share from 0 up to 1", self.holdout)
        _require(0 < self.time_limit < math.inf, "time_limit", "some seconds", self.time_limit)
        _at_least("workers", self.workers, 1)
        if self.threads is None:
            # A cluster's nodes may have fewer cores than this one.
            self.threads = 1 if self.ray.address else min(available_cpus(), 1024)
        _require(1 <= self.threads <= 1024, "threads", "from 1 to 1024", self.threads)
        _at_least("grace", self.grace, 0)
        _at_least("memory_limit_mb", self.memory_limit_mb, 1)
        _at_least("retries", self.retries, 0)
        _require(bool(self.methods), "methods", "a list with at least one name", self.methods)
        for name in [*self.methods, *(self.baseline or ())]:
            known = isinstance(name, str) and name in self.method
            _require(known, "each method", f"one of {', '.join(sorted(self.method))}", name)
        self.methods = list(dict.fromkeys(self.methods))
        if self.mode == "portfolio" and self.ray.address:
            self.executor = "ray"
        if self.executor == "inline" and (self.memory_limit_mb or self.ray.address):
            raise InputError("memory_limit_mb and ray.address need executor=ray.")
        if self.holdout and self.mode != "portfolio":
            raise InputError("holdout works only with +sweep=portfolio.")
        if self.capital is not None:
            _require(
                0 < self.capital <= 1e15, "capital", "an amount above 0, up to 1e15", self.capital
            )
            if self.mode != "portfolio":
                raise InputError("capital works only with +sweep=portfolio.")
        _at_least("repeats", self.repeats, 1)
        if max(self.repeats, self.grid.draws) > 1 and self.mode != "sweep":
            raise InputError(
                f"repeats and grid.draws are for sweeps that compare methods, not for "
                f"+sweep={self.mode}: leave them out."
            )
        if self.audit is not None and self.mode != "portfolio":
            raise InputError("audit is about one problem: state that with +sweep=portfolio.")
        if self.dataset.name == "public":
            self._refuse_changes_to_public_instances()
        if self.mode == "backtest":
            self._check_backtest()
        elif self.backtest != BacktestConfig():
            raise InputError("the backtest keys work only with +sweep=backtest.")
        tasks = sum(self.grid.count()) * len(self.methods) * self.repeats
        refuse_too_many(tasks)
        if self.mode == "portfolio" and tasks > 1:
            raise InputError(
                "+sweep=portfolio solves one problem with one method: give each grid key "
                "one value, and grid.min_return or grid.max_var but not both."
            )

    @property
    def output(self) -> Path:
        return Path(self.output_dir).expanduser()

    @property
    def seconds_of_a_task(self) -> float:
        """At most. A backtest's task also makes a forecast, which has one more time limit."""
        return self.time_limit * (2 if self.mode == "backtest" and self.forecast.folds else 1)

    def _check_backtest(self) -> None:
        grid = self.grid
        levels = [*(grid.min_return or ()), *(grid.max_var or ())]
        if (
            grid.scenarios
            or grid.targets
            or grid.caps
            or len(levels) > 1
            or len(grid.assets or ()) > 1
        ):
            raise InputError(
                "of the grid, a backtest takes grid.alpha, one grid.assets, and one "
                "grid.min_return or grid.max_var; backtest.window sets the rows."
            )
        _at_least("backtest.window", self.backtest.window, self.forecast.folds)

    def _refuse_changes_to_public_instances(self) -> None:
        untouched = {
            "mode": "sweep",
            "dataset": DatasetConfig("public", self.dataset.path),
            "grid": GridConfig(),
            "constraints": ConstraintsConfig(),
            **dict.fromkeys(("expected_returns", "half_life", "relative_to")),
        }
        for key, value in untouched.items():
            if getattr(self, key) != value:
                raise InputError(
                    f"the public instances are solved as published, so {key} cannot be changed: "
                    "use +sweep=public with dataset.path alone."
                )
