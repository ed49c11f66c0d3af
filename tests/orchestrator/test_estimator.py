import numpy as np
import pandas as pd
import pytest

pytest.importorskip("skfolio")

from skfolio.datasets import load_sp500_dataset
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import EqualWeighted
from skfolio.pre_selection import SelectKExtremes
from skfolio.preprocessing import prices_to_returns
from sklearn import config_context
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from orchestrator.estimator import MinimumVaR
from solvers import ProblemError, minimize_var

PRICES = load_sp500_dataset().iloc[-800:]
RETURNS = prices_to_returns(PRICES)
WALK = WalkForward(test_size=60, train_size=250, reduce_test=True)


def swept(experiment, *words):
    PRICES.to_csv("prices.csv")
    words += ("backtest.window=250", "backtest.step=60", "methods=tight", "forecast.folds=0")
    ended = experiment.run("+sweep=backtest", "dataset=file", "dataset.path=prices.csv", *words)
    assert ended.code == 0, ended.text
    return pd.read_parquet("out/report/backtest.parquet").set_index("date").realized / 100


@pytest.mark.parametrize(
    "mandate",
    [{}, {"max_assets": 5, "upper": 0.4}, {"max_turnover": 0.3, "lower": -0.1, "max_gross": 1.4}],
)
def test_walk_forward_gives_the_returns_of_our_sweep(experiment, mandate):
    theirs = cross_val_predict(MinimumVaR(0.02, **mandate), RETURNS, cv=WALK).returns_df
    ours = swept(
        experiment, "grid.alpha=0.02", *(f"constraints.{k}={v}" for k, v in mandate.items())
    )
    assert list(ours.index) == list(theirs.index)
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), abs=1e-10)


def test_with_costs_it_differs_only_in_that_skfolio_pays_them_on_every_row(experiment):
    theirs = cross_val_predict(MinimumVaR(costs=0.0002), RETURNS, cv=WALK)
    paid_once = [own.returns + own.total_cost * (np.arange(len(own.returns)) > 0) for own in theirs]
    assert (
        theirs[0].total_cost == pytest.approx(0.0002)
        and max(own.total_cost for own in theirs[1:]) > 0
    )
    ours = swept(experiment, "constraints.costs=0.02")
    assert ours.to_numpy() == pytest.approx(np.concatenate(paid_once), abs=1e-10)


def test_in_a_pipeline_that_selects_assets_it_carries_the_weights_by_name():
    steps = [("select", SelectKExtremes(k=12)), ("fit", MinimumVaR(0.02, max_turnover=0.1))]
    with config_context(transform_output="pandas"):
        walk = cross_val_predict(Pipeline(steps), RETURNS, cv=WALK)
    weights = pd.DataFrame([own.weights_dict for own in walk])
    sold = weights.shift().where(weights.isna()).sum(axis=1)
    turnover = weights.fillna(0).diff().abs().sum(axis=1)
    assert (
        sold.max() > 0.05 and turnover[1:].min() > 0 and (turnover <= 0.1 + 2 * sold + 1e-6).all()
    )


def test_grid_search_tunes_it():
    grid = {"alpha": [0.01, 0.03], "upper": [0.1, 1.0]}
    search = GridSearchCV(MinimumVaR(), grid, cv=WalkForward(200, 200), error_score="raise")
    best = search.fit(RETURNS).best_estimator_
    assert len(set(search.cv_results_["mean_test_score"])) == 4
    assert best.result_.status == "certified" and best.weights_.max() <= best.upper


def test_the_index_is_a_column_or_y_and_arrays_will_do():
    returns, odds = RETURNS.iloc[:200, :6], 0.5 ** (np.arange(200)[::-1] / 50)
    others = returns.drop(columns="AMD")
    expected = minimize_var(
        others, relative_to=returns.AMD, probabilities=odds / odds.sum()
    ).weights
    by_column = MinimumVaR(half_life=50, relative_to="AMD").fit(returns)
    by_y = MinimumVaR(half_life=50, relative_to=True).fit(others.to_numpy(), returns.AMD.to_numpy())
    assert by_column.weights_ == pytest.approx(np.insert(expected, 1, 0))
    assert by_y.weights_ == pytest.approx(expected)


def test_a_target_out_of_reach_raises_or_falls_back():
    with pytest.raises(ProblemError, match="the highest mean return"):
        MinimumVaR(min_return=1.0).fit(RETURNS)
    assert set(MinimumVaR(min_return=1.0, fallback=EqualWeighted()).fit(RETURNS).weights_) == {0.05}
