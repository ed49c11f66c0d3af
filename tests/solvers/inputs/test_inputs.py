"""Labels count, familiar forms are accepted, and doubtful input is questioned."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from solvers import (
    Group,
    Linear,
    ProblemError,
    ProblemWarning,
    maximize_return,
    minimize_var,
    value_at_risk,
)

pytestmark = pytest.mark.filterwarnings("error")

R = pd.DataFrame(
    np.random.default_rng(0).normal(0, [0.005, 0.01, 0.03], (100, 3)).round(4),
    pd.bdate_range("2024-01-01", periods=100, name="Date"),
    ["A", "B", "C"],
)
W = pd.Series({"A": 0.8, "B": 0.15, "C": 0.05})


def lowest(returns=R, **arguments):
    return minimize_var(returns, 0.05, gap=1e-6, **arguments)


@pytest.mark.parametrize(
    "weights",
    [W, W[::-1], W.to_dict(), W[::-1].to_frame(), W[::-1].to_frame().T, pd.Series(W.to_numpy())],
)
def test_weights_are_matched_by_name(weights):
    assert value_at_risk(R, weights, 0.05) == pytest.approx(0.0077, abs=5e-5)


def test_an_array_takes_a_series_in_its_order():
    assert value_at_risk(R.to_numpy(), W, 0.05) == value_at_risk(R, W, 0.05)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [([0.5, 0.5], "2 values for 3 assets"), (1, "1 value for 3"), ({"D": 1}, "names 'D'")],
)
def test_weights_that_do_not_fit_are_refused(weights, cause):
    with pytest.raises(ProblemError, match=cause):
        value_at_risk(R, weights)


@pytest.mark.parametrize("seed", range(12))
def test_the_order_of_labelled_input_changes_no_answer(seed):
    random, names = np.random.default_rng(seed), [*"ABCDE"] if seed % 2 else [3, 0, 4, 1, 2]
    returns = pd.DataFrame(random.standard_t(4, (60, 5)), columns=names)
    lower, upper, means, row = (pd.Series(random.random(5), names) for _ in range(4))

    def solve(mix):
        result = lowest(
            mix(mix(returns).T).T,
            min_return=means.mean(),
            lower=mix(-lower / 5),
            upper=mix(upper + 0.2).to_dict(),
            bounds=mix(pd.Series({names[0]: (0.1, 0.3), names[1]: (0, 0.25)})),
            linear=[Linear(mix(row), upper=row.mean())],
            expected_returns=mix(means),
        )
        weights = dict(zip(result.asset_names, result.weights, strict=True))
        assert value_at_risk(mix(returns.T).T, weights, 0.05) == pytest.approx(result.value_at_risk)
        return result.value_at_risk

    shuffled = solve(lambda table: table.sample(frac=1, random_state=random))
    assert shuffled == pytest.approx(solve(lambda table: table), abs=1e-5)


@pytest.mark.parametrize(
    "table",
    [
        R.reset_index(),
        R.reset_index().astype({"Date": str}),
        R.to_period("D").reset_index(),
        pl.from_pandas(R.reset_index()),
        pl.from_pandas(R.reset_index()).with_columns(pl.col("Date").cast(pl.Date)),
        pa.Table.from_pandas(R),
        pa.Table.from_pandas(R, preserve_index=False),
    ],
    ids=range(7),
)
def test_tables_give_their_names_and_dates_are_no_asset(table):
    result = lowest(table)
    assert (result.asset_names, result.value_at_risk) == (("A", "B", "C"), lowest().value_at_risk)


@pytest.mark.parametrize("percent", range(1, 50))
def test_one_minus_the_confidence_is_alpha(percent):
    ladder, confidence = -np.arange(100.0)[:, None], (100 - percent) / 100
    for alpha in (percent / 100, 1 - confidence, np.float32(1) - np.float32(confidence)):
        assert value_at_risk(ladder, [1], alpha) == 99 - percent


@pytest.mark.parametrize(
    "arguments",
    [
        {"bounds": (0, 0.5)},
        {"bounds": [(0, 0.5)] * 3},
        {"bounds": np.array([(0, 0.5)] * 3)},
        {"bounds": ([0, 0, 0], [0.5, 1, 1])},
        {"bounds": pd.Series({"B": (0, 1), "A": (0, 0.5)})},
        {"bounds": pd.DataFrame({"low": 0, "high": {"B": 1, "A": 0.5}})},
        {"groups": [{"assets": ["A"], "upper": 0.5}]},
        {"groups": {"safe": {"assets": ["A"], "upper": 0.5}}},
        {"groups": Group(["A"], upper=0.5)},
        {"groups": {"A": "Low risk", "B": ["Stock"]}, "linear": ["Low risk <= 0.5"]},
        {"groups": [["Bond", "Stock", "Stock"]], "linear": "Bond <= Stock"},
        {"linear": ["2 * A - 0.5 <= 0.5"], "upper": None},
        {"upper": [0.5, 1, 1], "expected_returns": R.mean().to_numpy()[None]},
    ],
    ids=str,
)
def test_familiar_forms_of_one_limit(arguments):
    assert lowest(**arguments).value_at_risk == pytest.approx(0.007623, abs=1e-6)


@pytest.mark.parametrize(
    "name", ["lower", "upper", "bounds", "groups", "linear", "expected_returns", "method"]
)
@pytest.mark.parametrize(
    "junk",
    ["A", [[1], [2, 3]], {"A": "x"}, [{"A": 1}], object(), [None], [(["A"], 0, 1)], {"A": {}}],
    ids=range(8),
)
def test_any_other_form_is_refused_in_words(name, junk):
    with pytest.raises(ProblemError):
        lowest(**{name: junk})


@pytest.mark.parametrize(
    ("arguments", "cause", "name"),
    [
        ({"returns": (1 + R).cumprod() * [10, 20, 500]}, "'A' looks like prices", "prices"),
        ({"returns": R.assign(D=(1 + R.A).cumprod() * 80)}, "'D' looks like prices", "prices"),
        ({"returns": R.assign(n=range(100))}, "'n' of returns counts", "counter"),
        ({"returns": R.assign(n=np.arange(100) * 37 % 100)}, "'n' of returns counts", "counter"),
        ({"returns": R.T}, "transposed", "transposed"),
        ({"returns": R.assign(Benchmark=R.mean(axis=1))}, "named like an index", "index"),
        ({"upper": 40}, "weights are fractions, so 40% is 0.4", "unit"),
        ({"bounds": {"B": (0, 2)}}, "'B' is 2, which cannot bind", "unit"),
        ({"groups": [Group(["A"], upper=40)]}, "weights are fractions", "unit"),
        ({"previous": [1, 0, 0], "max_turnover": 20}, "max_turnover is 20", "unit"),
        ({"lower": -0.3, "max_gross": 160}, "max_gross is 160", "unit"),
        ({"probabilities": np.linspace(1, 2, 100) / 200}, "adds up to 0.75", "probabilities"),
    ],
    ids=range(12),
)
def test_doubtful_input_is_refused_until_accepted(arguments, cause, name):
    with pytest.raises(ProblemError, match=f"{cause}.*add '{name}' to accept"):
        lowest(**arguments)
    with warnings.catch_warnings(action="ignore"):  # such a VaR may be no loss
        assert lowest(**arguments, accept=name).status == "certified"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"returns": (R - 0.1).to_numpy().T}, "transposed"),
        ({"bounds": (None, 1)}, "to allow shorts"),
    ],
    ids=range(2),
)
def test_unusual_input_is_solved_with_one_warning(arguments, cause):
    with pytest.warns(ProblemWarning, match=cause) as caught:
        assert lowest(**arguments).status == "certified"
    assert [warning.filename for warning in caught] == [__file__]


def test_what_is_plainly_meant_raises_no_warning():
    rate = np.linspace(1e-4, 2e-4, 100)
    assert lowest(R.assign(rate=rate), lower=-1, upper=2).status == "certified"
    assert maximize_return(1 + R, 0.05, -0.98).status == "certified"
