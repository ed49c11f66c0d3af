import numpy as np
import pandas as pd
import pytest

from orchestrator.data.synthetic import synthetic_market

NAMES = ["=cmd|x", "[bold]B[/bold]", "C\x1b[31m", "NA"]
RETURNS = synthetic_market(300, 4, seed=0).set_axis(NAMES, axis=1)
PORTFOLIO = ("+sweep=portfolio", "dataset.path=returns.parquet", "constraints.lower=0.05")


@pytest.fixture(autouse=True)
def _file(experiment):
    RETURNS.to_parquet("returns.parquet")


def test_it_prints_holdings_proof_and_tail_and_writes_weights(experiment):
    text = experiment.run(*PORTFOLIO).text
    table = pd.read_csv("out/weights.csv", keep_default_na=False)
    outcomes = (RETURNS @ table.weight.to_numpy()).sort_values()
    assert list(table.asset) == ["'=cmd|x", *NAMES[1:]]
    assert "[bold]B[/bold]" in text and "\x1b" not in text
    assert f"{-outcomes.iloc[3]:.5g}" in text and "no portfolio has a VaR below" in text
    assert all(str(day.date()) in text for day in outcomes.index[:3])


def test_the_held_out_rows_are_judged_but_never_fitted(experiment):
    text = experiment.run(*PORTFOLIO, "holdout=0.25", "grid.alpha=0.05").text
    row = experiment.rows().iloc[0]
    later = RETURNS.to_numpy()[225:] @ row.weights
    line = next(line for line in text.splitlines() if line.startswith("optimum")).split()
    assert row.scenarios == 225
    assert float(line[3]) == pytest.approx(-np.sort(later)[3], rel=1e-3)
    assert int(line[5]) == (later < -row.value_at_risk).sum()
    assert "minimum CVaR" in text and "equal weights" in text


def test_under_a_cap_the_return_is_bounded_or_the_cap_refused(experiment):
    assert "a mean return above" in experiment.run(*PORTFOLIO, "grid.max_var=9").text
    refused = experiment.run(*PORTFOLIO, "grid.max_var=0.1")
    assert (refused.code, "the lowest found is" in refused.text) == (2, True)
