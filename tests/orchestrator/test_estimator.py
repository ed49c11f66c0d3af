import pickle

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("skfolio")

from skfolio.datasets import load_sp500_dataset
from skfolio.distribution import VineCopula
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.moments import EWCovariance, EWMu
from skfolio.optimization import EqualWeighted, MeanRisk
from skfolio.pre_selection import SelectComplete, SelectKExtremes
from skfolio.preprocessing import prices_to_returns
from skfolio.prior import (
    BlackLitterman,
    EmpiricalPrior,
    EntropyPooling,
    SyntheticData,
    TimeSeriesFactorModel,
)
from sklearn import clone, config_context
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from orchestrator.estimator import MinimumVaR
from solvers import Group, ProblemError, ProblemWarning, minimize_var, value_at_risk
from tests.markets import market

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


def test_one_purchase_is_paid_once_however_many_rows_follow():
    model = MinimumVaR(costs=0.001, holding_period=5).fit(RETURNS[:300])
    for later in (RETURNS[300:301], RETURNS[300:321]):
        paid = (later @ model.weights_).sum() - model.predict(later).returns.sum()
        assert paid == pytest.approx(0.001)


def test_it_reports_the_var_that_it_was_fitted_for():
    model = clone(MinimumVaR(0.01)).set_params(alpha=0.02).fit(RETURNS[:300])
    assert model.predict(RETURNS[:300]).value_at_risk == pytest.approx(model.result_.value_at_risk)
    walk = cross_val_predict(model, RETURNS, cv=WALK)
    assert walk.value_at_risk == pytest.approx(-np.sort(walk.returns)[10])  # of 549 rows
    model.set_params(portfolio_params={"value_at_risk_beta": 0.9})
    assert pickle.loads(pickle.dumps(model)).predict(RETURNS).value_at_risk_beta == 0.9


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


@pytest.mark.filterwarnings("ignore:min_return is 1")
def test_a_target_out_of_reach_raises_or_falls_back():
    with pytest.raises(ProblemError, match="the highest mean return"):
        MinimumVaR(min_return=1.0).fit(RETURNS)
    assert set(MinimumVaR(min_return=1.0, fallback=EqualWeighted()).fit(RETURNS).weights_) == {0.05}


FOUR = market(11, 200, 4, volatility=0.01, mean=0.0005)
HELD, FEES = np.array([0.7, 0.2, 0.1, 0]), np.array([0.001, 0.002, 0.003, 0.004])
FORMS = {
    "list": list,
    "numbered": pd.Series,
    "named": lambda values: pd.Series(values, FOUR.columns)[::-1],
    "dict": lambda values: {name: own for name, own in zip("ABCD", values, strict=True) if own},
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_means_the_same_in_fit_predict_and_fallback(form):
    terms = {"previous_weights": form(HELD), "costs": form(FEES), "max_turnover": 0.2}
    model = MinimumVaR(0.05, **terms).fit(FOUR)
    trades = np.abs(model.weights_ - HELD)
    assert trades.sum() == pytest.approx(0.2)
    assert (model.predict(FOUR[:1]).total_cost, model.result_.cost) == pytest.approx(
        [FEES @ trades] * 2
    )
    assert model.previous_weights is terms["previous_weights"] and model.costs is terms["costs"]
    for fallback in ("previous_weights", MeanRisk(max_turnover=0)):
        model = MinimumVaR(0.05, upper=0.1, fallback=fallback, **terms).fit(FOUR)
        assert model.weights_ == pytest.approx(HELD, abs=1e-6)


def test_labels_that_are_numbers_are_matched_too():
    returns, held = FOUR.set_axis([7, 8, 9, 10], axis=1), pd.Series(HELD, [7, 8, 9, 10])[::-1]
    model = MinimumVaR(previous_weights=held, max_turnover=0, costs=0.001).fit(returns)
    assert model.weights_ == pytest.approx(HELD)
    assert model.predict(returns).total_cost == pytest.approx(0)


def test_previous_weights_of_other_assets_do_not_pass_in_silence():
    with pytest.raises(ProblemError, match="4 values for 3 columns"):
        MinimumVaR(previous_weights=pd.Series(HELD)).fit(FOUR.iloc[:, :3])
    with pytest.raises(ProblemError, match="numbered from 0"):
        MinimumVaR(previous_weights=pd.Series(HELD, [1, 2, 3, 4])).fit(FOUR)
    with pytest.warns(ProblemWarning, match="names no column"):
        MinimumVaR(previous_weights={"a": 1.0}).fit(FOUR)


def test_with_costs_and_drift_it_earns_as_much_as_our_sweep(experiment):
    walk = WalkForward(test_size=60, train_size=250)
    model = MinimumVaR(costs=0.0002, holding_period=60, portfolio_params={"weight_drift": True})
    theirs = cross_val_predict(model, RETURNS, cv=walk)
    ours = swept(experiment, "constraints.costs=0.02", "backtest.drift=true")[: len(theirs.returns)]
    assert theirs.returns.sum() == pytest.approx(ours.sum(), abs=1e-9)


def test_with_drift_it_gives_the_returns_of_our_sweep(experiment):
    model = MinimumVaR(max_turnover=0.3, portfolio_params={"weight_drift": True})
    ours = swept(experiment, "constraints.max_turnover=0.3", "backtest.drift=true")
    assert cross_val_predict(model, RETURNS, cv=WALK).returns == pytest.approx(ours, abs=1e-9)


@pytest.mark.filterwarnings("ignore:.*which X lacks")
@pytest.mark.parametrize(
    "limits",
    [
        {"groups": {"A": "x", "B": "x", "C": "y", "D": "y"}, "linear": ["y <= 0.1"]},
        {"groups": {"C": "y", "D": "z"}, "linear": ["y + z <= 0.1", "z <= 0.05"]},
        {"groups": [Group(["C", "D"], upper=0.1)]},
        {"linear": ["A-C >= -1", "C + 2 * D <= 0.1"]},
        {"upper": pd.Series({"D": 0.5, "C": 0.1})},
        {"bounds": {"C": (0, 0.1), "D": (0, 0.5)}},
    ],
)
def test_limits_may_name_an_asset_that_was_left_out(limits):
    steps = Pipeline([("select", SelectComplete()), ("fit", MinimumVaR(0.05, **limits))])
    with config_context(transform_output="pandas"):
        weights = steps.fit(FOUR.assign(D=FOUR.D[30:]))[-1].weights_
    assert weights == pytest.approx(minimize_var(FOUR.iloc[:, :3], 0.05, upper=[1, 1, 0.1]).weights)


@pytest.mark.parametrize("failing", [{"upper": 0.1}, {"min_return": 0.01}, {"alpha": 2}])
def test_nothing_of_an_earlier_fit_survives_a_failed_one(failing):
    model = MinimumVaR(0.05, fallback=EqualWeighted()).fit(FOUR).set_params(**failing).fit(FOUR)
    assert not hasattr(model, "result_") or model.result_.value_at_risk is None
    with pytest.warns(UserWarning, match="failed"):
        model.set_params(fallback=None, raise_on_failure=False).fit(FOUR)
    assert np.isnan(model.predict(FOUR).returns).all()


def test_turnover_is_a_total_and_predictions_are_absolute():
    terms = {"previous_weights": HELD, "max_turnover": 0.2}
    assert np.abs(MeanRisk(**terms).fit(FOUR).weights_ - HELD).sum() > 0.39
    model = MinimumVaR(0.05, relative_to="D", costs=FEES / 10, **terms).fit(FOUR)
    assert np.abs(model.weights_ - HELD).sum() <= 0.2 + 1e-9
    absolute = FOUR @ model.weights_ - model.result_.cost / len(FOUR)
    assert model.predict(FOUR).returns == pytest.approx(absolute.to_numpy())


@pytest.mark.parametrize(
    "prior",
    [
        EmpiricalPrior(max_history=60),
        EntropyPooling(mean_views=["A == -0.003"]),
        SyntheticData(
            VineCopula(central_assets=["A"], random_state=0),
            n_samples=300,
            sample_args={"conditioning": {"A": -0.02}},
        ),
    ],
    ids=["history", "entropy pooling", "stress test"],
)
def test_a_prior_gives_the_scenarios_their_weights_and_the_means(prior):
    model = MinimumVaR(0.02, prior_estimator=prior, gap=1e-4).fit(FOUR)
    known = model.prior_estimator_.return_distribution_
    var = value_at_risk(known.returns, model.weights_, 0.02, probabilities=known.sample_weight)
    assert model.result_.value_at_risk == pytest.approx(var)
    assert model.result_.expected_return == pytest.approx(known.mu @ model.weights_)
    plain = MinimumVaR(0.02).fit(FOUR).weights_
    assert var < value_at_risk(known.returns, plain, 0.02, probabilities=known.sample_weight)
    assert not hasattr(prior, "return_distribution_")


def test_a_prior_is_given_its_factors():
    factors = FOUR[["A", "B"]].add_prefix("like ") + 0.001
    model = MinimumVaR(prior_estimator=TimeSeriesFactorModel()).fit(FOUR, factors=factors)
    known = TimeSeriesFactorModel().fit(FOUR, factors=factors).return_distribution_
    assert model.result_.value_at_risk == pytest.approx(
        value_at_risk(known.returns, model.weights_)
    )


def test_an_asset_that_the_prior_cannot_estimate_is_not_held():
    prior = EmpiricalPrior(EWMu(), EWCovariance())
    model = MinimumVaR(0.05, prior_estimator=prior, upper=[0.4, 1, 1, 1], previous_weights=HELD)
    weights = model.fit(FOUR.assign(B=FOUR.B[-3:])).weights_
    assert weights[1] == 0 and weights[0] <= 0.4 and weights.sum() == pytest.approx(1)


def test_what_a_prior_cannot_go_with_is_refused():
    prior = EmpiricalPrior(max_history=100)
    with pytest.raises(ProblemError, match="not both"):
        MinimumVaR(prior_estimator=prior, half_life=50).fit(FOUR)
    with pytest.raises(ProblemError, match="make the index a column"):
        MinimumVaR(prior_estimator=prior, relative_to=True).fit(FOUR, FOUR.mean(axis=1))
    by_column = MinimumVaR(prior_estimator=prior, relative_to="D").fit(FOUR)
    assert by_column.weights_[:3] == pytest.approx(
        minimize_var(FOUR[100:], relative_to="D").weights
    )


def test_a_priors_view_of_the_index_counts_in_the_mean_and_its_target():
    prior = BlackLitterman(views=["D == -0.002", "A == 0.002"])
    means = prior.fit(FOUR).return_distribution_.mu
    target = means[0] - means[3] - 1e-5
    model = MinimumVaR(0.05, target, prior_estimator=prior, relative_to="D").fit(FOUR)
    assert model.result_.expected_return == pytest.approx(means @ model.weights_ - means[3])
    assert model.result_.expected_return == pytest.approx(target)


def test_a_frames_probabilities_count_in_fit_and_predict_or_are_refused():
    frame = market(0, 200, 2).reset_index(drop=True)
    chances = np.where(frame.A < -1, 0.05, 1.0)
    frame = frame.set_index(
        pd.Index(chances := chances / chances.sum(), name="probability"), append=True
    )
    model = MinimumVaR(0.05, portfolio_params={"value_at_risk_beta": 0.95}).fit(frame)
    outcomes = frame.to_numpy() @ model.weights_
    order = outcomes.argsort()
    right = -outcomes[order][np.searchsorted(chances[order].cumsum(), 0.05, side="right")]
    assert model.result_.value_at_risk == pytest.approx(right)
    assert model.predict(frame).value_at_risk == pytest.approx(right)
    for other in ({"half_life": 50}, {"prior_estimator": EmpiricalPrior()}):
        with pytest.raises(ProblemError, match="X has probabilities"):
            MinimumVaR(**other).fit(frame)
