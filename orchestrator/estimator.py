"""`minimize_var` as an estimator of skfolio. It needs the extra `skfolio`."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from orchestrator.instances.constraints import decaying_probabilities, without_holdings
from orchestrator.text import listing
from solvers import Method, ProblemError, minimize_var
from solvers.checks import warn

try:
    from skfolio.optimization import BaseOptimization
    from sklearn.utils.validation import validate_data
except ImportError as error:
    raise ImportError("MinimumVaR needs skfolio: run `pip install skfolio`.") from error

__all__ = ["MinimumVaR"]

_BY_NAME = ("lower", "upper", "bounds", "costs")
_AS_GIVEN = ("groups", "linear", "total_weight", "max_gross", "max_assets", "min_holding")
_EFFORT = ("method", "gap", "time_limit", "threads")


class MinimumVaR(BaseOptimization):  # type: ignore[misc]
    """The portfolio with the lowest VaR. The arguments are those of `minimize_var`, but for these.

    Args:
        previous_weights: `previous`, under the name by which skfolio carries it from fold to
            fold. Without them, all is bought and `max_turnover` does not apply.
        costs: As for `minimize_var`. skfolio takes them off every row that it predicts.
        half_life: In rows: older ones are less likely.
        relative_to: The column of X that holds an index, or True if y is the index.
        portfolio_params, fallback, raise_on_failure: As for skfolio's own estimators.

    Attributes:
        weights_: One for each column of X.
        result_: The `solvers.Result`, with the status, the VaR and its bound.
    """

    def __init__(
        self,
        alpha: float = 0.01,
        min_return: float | None = None,
        *,
        lower: Any = 0.0,
        upper: Any = 1.0,
        bounds: Any = None,
        groups: Any = None,
        linear: Any = None,
        total_weight: Any = 1.0,
        max_gross: float | None = None,
        max_assets: int | None = None,
        min_holding: float | None = None,
        previous_weights: Any = None,
        max_turnover: float | None = None,
        costs: Any = None,
        half_life: float | None = None,
        relative_to: str | bool | None = None,
        method: str | Method = "tight",
        gap: float = 0.01,
        time_limit: float | None = None,
        threads: int = 1,
        portfolio_params: dict[str, Any] | None = None,
        fallback: Any = None,
        raise_on_failure: bool = True,
    ) -> None:
        super().__init__(portfolio_params, fallback, previous_weights, raise_on_failure)
        self.alpha, self.min_return = alpha, min_return
        self.lower, self.upper, self.bounds = lower, upper, bounds
        self.groups, self.linear = groups, linear
        self.total_weight, self.max_gross = total_weight, max_gross
        self.max_assets, self.min_holding = max_assets, min_holding
        self.max_turnover, self.costs = max_turnover, costs
        self.half_life, self.relative_to = half_life, relative_to
        self.method, self.gap, self.time_limit, self.threads = method, gap, time_limit, threads

    @property
    def transaction_costs(self) -> Any:
        """The name under which skfolio looks for `costs`."""
        return self.costs

    def fit(self, X: Any, y: Any = None) -> Self:  # noqa: N803
        validate_data(self, X, skip_check_array=True)
        returns = pd.DataFrame(X).rename(columns=str)
        columns, index = returns.columns, self._index(returns, y)
        assets = list(columns.drop(index) if isinstance(index, str) else columns)
        previous, max_turnover = self._trading(columns, assets)
        options: dict[str, Any] = {name: getattr(self, name) for name in (*_AS_GIVEN, *_EFFORT)}
        options |= {name: self._for(name, columns, assets) for name in _BY_NAME}
        self.result_ = result = minimize_var(
            returns,
            self.alpha,
            self.min_return,
            previous=previous,
            max_turnover=max_turnover,
            probabilities=decaying_probabilities(self.half_life, len(returns)),
            relative_to=index,
            **options,
        )
        if result.weights is None:
            raise ProblemError(result.message)
        self.weights_ = np.array(pd.Series(result.weights, assets).reindex(columns, fill_value=0))
        return self

    def _index(self, returns: pd.DataFrame, y: Any) -> Any:
        if self.relative_to is True:
            if y is None:
                raise ProblemError("relative_to=True takes y as the index, and there is no y.")
            return y
        if self.relative_to and self.relative_to not in returns:
            raise ProblemError(f"relative_to names {self.relative_to!r}, which is no column of X.")
        return self.relative_to or None

    def _trading(self, columns: pd.Index, assets: list[str]) -> tuple[Any, float | None]:
        given = self.previous_weights
        if given is None:
            return None, None
        if not hasattr(given, "items"):
            given = pd.Series(np.broadcast_to(given, len(columns)), columns)
        previous = {str(name): weight for name, weight in given.items()}
        return without_holdings(previous, set(previous).difference(assets), self.max_turnover)

    def _for(self, name: str, columns: pd.Index, assets: list[str]) -> Any:
        """An earlier step of a pipeline may have left out assets that have a value here."""
        given = getattr(self, name)
        if not isinstance(given, Mapping):
            return given
        if absent := [key for key in given if str(key) not in columns]:
            warn(f"{name} names {listing(absent)}, which X lacks.")
        return {key: value for key, value in given.items() if str(key) in assets}
