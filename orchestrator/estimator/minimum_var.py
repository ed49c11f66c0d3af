"""The estimator, which keeps to skfolio's contract for an optimiser."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from orchestrator.estimator.universe import Universe, labelled
from orchestrator.instances.constraints import decaying_odds, without_holdings
from solvers import Method, ProblemError, minimize_var
from solvers.inputs.probabilities import checked_probabilities, scaled
from solvers.model.checks import Accept, warn

try:
    from skfolio.optimization import BaseOptimization
    from skfolio.prior import ReturnDistribution
    from sklearn.base import clone
    from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("MinimumVaR needs skfolio: run `pip install skfolio`.") from error

_BY_ASSET = ("lower", "upper", "min_holding", "step", "costs")
_AS_GIVEN = (
    *("total_weight", "max_gross", "max_assets", "holding_period"),
    *("method", "gap", "time_limit", "threads", "accept"),
)


class MinimumVaR(BaseOptimization):  # type: ignore[misc]
    """The portfolio with the lowest VaR. The arguments are those of `minimize_var`, but for these.

    Args:
        previous_weights: `previous`, under the name by which skfolio carries it from fold to
            fold. Without them, all is bought and `max_turnover` does not apply.
        max_turnover: A limit on the **total** of all trades. skfolio's own is for each asset.
        costs: As for `minimize_var`. `predict` pays them once, in equal parts over its rows.
        prior_estimator: One of skfolio's priors. Its scenarios, their weights and its expected
            returns replace those of X, and assets that it cannot estimate are not held.
        half_life: In rows: older ones are less likely. Not with a prior.
        relative_to: The column of X that holds an index, or True if y is the index. Only the fit
            is relative to it: `predict` and `score` give **absolute** returns.
        portfolio_params: As for skfolio's own estimators, but `value_at_risk_beta` is
            `1 - alpha` unless it is given here.
        fallback, raise_on_failure: As for skfolio's own estimators.

    Attributes:
        weights_: One for each column of X.
        result_: The `solvers.Result`, with the status, the VaR and its bound. After a failed fit
            it is absent, or has no weights.
        prior_estimator_: The fitted prior, if one is given.
    """

    previous_weights: Any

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
        min_holding: Any = None,
        step: Any = None,
        previous_weights: Any = None,
        max_turnover: float | None = None,
        costs: Any = None,
        holding_period: float = 1,
        prior_estimator: Any = None,
        half_life: float | None = None,
        relative_to: str | bool | None = None,
        method: str | Method | None = None,
        gap: float = 0.01,
        time_limit: float | None = None,
        threads: int = 1,
        portfolio_params: dict[str, Any] | None = None,
        fallback: Any = None,
        raise_on_failure: bool = True,
        accept: Accept = None,
    ) -> None:
        super().__init__(portfolio_params, fallback, previous_weights, raise_on_failure)
        self.alpha, self.min_return = alpha, min_return
        self.lower, self.upper, self.bounds = lower, upper, bounds
        self.groups, self.linear = groups, linear
        self.total_weight, self.max_gross = total_weight, max_gross
        self.max_assets, self.min_holding, self.step = max_assets, min_holding, step
        self.max_turnover, self.costs = max_turnover, costs
        self.holding_period, self.prior_estimator = holding_period, prior_estimator
        self.half_life, self.relative_to = half_life, relative_to
        self.method, self.gap, self.time_limit, self.threads = method, gap, time_limit, threads
        self.accept = accept

    @property
    def transaction_costs(self) -> Any:
        """The name under which skfolio looks for the costs of one row."""
        if self.costs is None:
            return None
        if (entries := labelled(self.costs, [])) is not None:
            return {name: cost / self.holding_period for name, cost in entries.items()}
        return np.divide(np.asarray(self.costs, dtype=float), self.holding_period)

    @property
    def portfolio_params(self) -> dict[str, Any]:
        """skfolio takes the level of a reported VaR from here, also for a walk forward's."""
        return {"value_at_risk_beta": 1 - self.alpha} | (self.__dict__["portfolio_params"] or {})

    @portfolio_params.setter
    def portfolio_params(self, given: dict[str, Any] | None) -> None:
        self.__dict__["portfolio_params"] = given  # where pickled estimators have it

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Those that were given, so that a clone with another alpha reports at its own level."""
        return {**super().get_params(deep), "portfolio_params": self.__dict__["portfolio_params"]}

    def get_metadata_routing(self) -> Any:
        mapping = MethodMapping().add(caller="fit", callee="fit")
        router = MetadataRouter(owner=type(self).__name__)
        return router.add(prior_estimator=self.prior_estimator, method_mapping=mapping)

    def fit(self, X: Any, y: Any = None, **fit_params: Any) -> Self:  # noqa: N803
        for earlier in ("result_", "weights_", "prior_estimator_"):
            self.__dict__.pop(earlier, None)
        self._universe = Universe([], [])
        validate_data(self, X, skip_check_array=True)
        names = getattr(self, "feature_names_in_", None)
        returns = X if isinstance(X, pd.DataFrame) else pd.DataFrame(np.asarray(X), columns=names)
        returns = returns.rename(columns=str)
        columns = list(returns.columns)
        column = self.relative_to if isinstance(self.relative_to, str) else None
        self._universe = Universe(columns, [name for name in columns if name != column])

        routed = process_routing(self, "fit", **fit_params)
        if self.relative_to is True and y is None:
            raise ProblemError("relative_to=True takes y as the index, and there is no y.")
        index = y if self.relative_to is True else self.relative_to or None
        has_own = self.prior_estimator is not None or self.half_life is not None
        if has_own and checked_probabilities(X, self.accept) is not None:
            raise ProblemError("X has probabilities, which a prior or half_life would replace.")
        if self.prior_estimator is None:
            odds = decaying_odds(self.half_life, len(returns))
            scenarios, shift = {"probabilities": None if odds is None else scaled(odds)}, 0.0
        else:
            self.prior_estimator_ = clone(self.prior_estimator)
            self.prior_estimator_.fit(X, y, **routed.prior_estimator.fit)
            returns, scenarios, shift = self._from_prior(returns)
        universe = Universe(columns, [name for name in returns.columns if name != column])
        options = {name: getattr(self, name) for name in _AS_GIVEN}
        options |= {name: universe.of_assets(name, getattr(self, name)) for name in _BY_ASSET}
        options["bounds"] = universe.bounds(self.bounds)
        options["linear"] = universe.limits(self.groups, self.linear)
        options |= scenarios | self._trading(universe)
        target = self.min_return
        if shift and target is not None:
            target += shift
        self.result_ = result = minimize_var(
            returns, self.alpha, target, relative_to=index, **options
        )
        if result.weights is None or result.expected_return is None:
            raise ProblemError(result.message)
        self.result_ = replace(result, expected_return=result.expected_return - shift)
        weights = pd.Series(result.weights, result.asset_names)
        self.weights_ = np.array(weights.reindex(columns, fill_value=0))
        return self

    def predict(self, X: Any) -> Any:  # noqa: N803
        """The portfolio's absolute returns on X, which together bear the cost once."""
        check_is_fitted(self, "weights_")
        model = copy(self)
        chances = checked_probabilities(X, self.accept) if isinstance(X, pd.DataFrame) else None
        if chances is not None:
            validate_data(self, X, reset=False, skip_check_array=True)
            means, covariance = chances @ X.to_numpy(), np.cov(X.T, aweights=chances)
            X = ReturnDistribution(means, covariance, X.to_numpy(), sample_weight=chances)  # noqa: N806
        # A distribution's rows are alternatives for one period, and not one period after another.
        if not isinstance(X, ReturnDistribution):
            model.holding_period = max(len(X), 1)
        with model._in_skfolios_forms():
            return BaseOptimization.predict(model, X)

    def _run_fallback_chain(self, *arguments: Any, **named: Any) -> None:
        with self._in_skfolios_forms():
            super()._run_fallback_chain(*arguments, **named)

    @contextmanager
    def _in_skfolios_forms(self) -> Iterator[None]:
        """skfolio would read a Series by position, whatever its labels."""
        given, named = (self.previous_weights, self.costs), hasattr(self, "feature_names_in_")
        try:
            self.previous_weights = self._universe.for_skfolio("previous_weights", given[0], named)
            self.costs = self._universe.for_skfolio("costs", given[1], named)
            yield
        finally:
            self.previous_weights, self.costs = given

    def _from_prior(self, history: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any], float]:
        """Its scenarios, the arguments of `minimize_var` that go with them, and a shift of means.

        That call takes the index's mean from the scenarios. The prior's is higher by the shift.
        """
        if self.half_life is not None:
            raise ProblemError("give half_life or prior_estimator, not both.")
        prior = self._prepare_investable_distribution(self.prior_estimator_.return_distribution_)
        if self.investable_mask_ is not None:
            history = history.loc[:, self.investable_mask_]
        as_given = np.array_equal(prior.returns, history.fillna(0))
        if self.relative_to is True and not as_given:
            raise ProblemError(
                "the prior's scenarios are not the rows of y: make the index a column of X, and "
                "name it in relative_to."
            )
        returns = pd.DataFrame(prior.returns, history.index if as_given else None, history.columns)
        means, odds, shift = pd.Series(prior.mu, history.columns), prior.sample_weight, 0.0
        if isinstance(index := self.relative_to, str) and index in means:
            shift = float(means.pop(index) - np.average(returns[index], weights=odds))
        return returns, {"probabilities": odds, "expected_returns": means}, shift

    def _trading(self, universe: Universe) -> dict[str, Any]:
        if self.previous_weights is None:
            return {}
        held = universe.by_name("previous_weights", self.previous_weights)
        if held and held.keys().isdisjoint(universe.columns):
            if all(map(str.isdecimal, held)) and not any(map(str.isdecimal, universe.columns)):
                raise ProblemError("previous_weights must be named as X, or numbered from 0.")
            warn("previous_weights names no column of X, so all of it counts as sold.")
        gone = held.keys() - set(universe.assets)
        previous, max_turnover = without_holdings(held, gone, self.max_turnover)
        return {"previous": previous, "max_turnover": max_turnover}
