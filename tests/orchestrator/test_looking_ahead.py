"""In every mode, changing or blanking a later row never changes an earlier portfolio."""

import numpy as np
import pandas as pd
import pytest

from tests.markets import market, prices_of, reported, run_on
from tests.support import first_of

pytestmark = pytest.mark.usefixtures("without_tables")

ROWS, KNOWN = 161, 121  # the rows of the file, and those that stay as they are
TRADING = ("constraints.costs=0.1", "constraints.max_turnover=0.3", "backtest.drift=true")
WALK = ("backtest", "backtest.window=60", "methods=[tight]", "dataset.unit=percent")
MODES = {
    "sweep": ("portfolio", "mode=sweep", "grid.scenarios=[120]", "grid.targets=2"),
    "holdout": ("portfolio", "holdout=0.25"),
    "holdout on common dates": ("portfolio", "holdout=0.25", "dataset.gaps=rows"),
    "until a date": ("portfolio", "dataset.end=2021-06-21", "dataset.gaps=rows"),
    "backtest": (*WALK, "backtest.step=20", "constraints.upper=0.3"),
    "backtest in order": (*WALK, "backtest.step=month", "forecast.folds=2", *TRADING),
}


def futures(returns, random):
    """Each as a table of returns, and the cells to blank."""
    later = np.arange(ROWS)[:, None] >= KNOWN
    rows, assets = np.ogrid[:ROWS, :4]
    wild = returns.mask(later & (assets >= 0), -3 * returns.to_numpy()[:, ::-1])
    yield wild, later & (random.random(returns.shape) < 0.1)
    yield returns, (rows >= KNOWN + 3) & (assets == 0)
    yield (
        returns.mask(later & (assets >= 0), returns / 100),
        later & (rows % 3 == 0) & (assets >= 0),
    )


def portfolios(experiment, table, words, folder):
    text = run_on(experiment, table, *words, "grid.alpha=0.05", f"output_dir={folder}")
    if words[0] == "backtest":
        series, holdings = reported("backtest", folder), reported("holdings", folder)
        last = table.index[KNOWN - 1]
        return [*series[series.date <= last].values, *holdings[holdings.date <= last].values]
    assert "1 to run" in text or "2 to run" in text
    rows = pd.read_parquet(f"{folder}/results").sort_values("task_id")
    return [*rows.task_id, *rows.weights]


@pytest.mark.parametrize(
    "as_table", first_of(1, [prices_of, pd.DataFrame]), ids=["prices", "returns"]
)
@pytest.mark.parametrize("mode", MODES)
def test_no_portfolio_depends_on_a_later_row(experiment, mode, as_table):
    random = np.random.default_rng(len(mode))
    returns = market(random.integers(1000), ROWS)
    returns["A"] *= 0.3  # so that it is held
    expected = portfolios(experiment, as_table(returns), MODES[mode], "whole")
    for number, (changed, blank) in enumerate(futures(returns, random)):
        found = portfolios(experiment, as_table(changed).mask(blank), MODES[mode], f"other{number}")
        assert len(found) == len(expected) > 0 and all(map(np.array_equal, found, expected))
