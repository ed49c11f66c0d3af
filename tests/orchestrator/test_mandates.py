import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orchestrator import InputError, load_results
from orchestrator.data.holdings import read_holdings
from orchestrator.data.synthetic import synthetic_market
from solvers import minimize_var
from tests.support import SMALL, needs_local_ray

NAMES = ["=A", "007", "NA", "D, Inc.", "E", "^INDEX"]
RETURNS = synthetic_market(200, 6, seed=1).set_axis(NAMES, axis=1)
FILE = ("dataset=file", "dataset.path=returns.parquet", "grid.alpha=0.03")
PORTFOLIO = ("+sweep=portfolio", *FILE, "threads=1")
MANDATE = (
    "constraints.total_weight=[0.9,1]",
    "constraints.lower=-0.2",
    "constraints.max_gross=1.3",
    "constraints.max_assets=4",
    "constraints.min_holding=0.1",
    "constraints.previous={007: 0.6, NA: 0.4}",
    "constraints.max_turnover=1",
    "constraints.costs={007: 0.05, E: 0.02}",
    "half_life=100",
    "relative_to=^INDEX",
)


@pytest.fixture(autouse=True)
def _file(experiment):
    RETURNS.to_parquet("returns.parquet")


def test_every_key_reaches_the_solver_and_the_results(experiment):
    ended = experiment.run(*PORTFOLIO, *MANDATE, "certificates=true", "gap=1e-6")
    row, odds = experiment.rows().iloc[0], 0.5 ** (np.arange(200)[::-1] / 100)
    mandate = json.loads(row.mandate)
    assert (ended.code, row.verified, mandate.pop("half_life")) == (0, True, 100)
    assert len(mandate) == len(MANDATE) - 1 and list(row.asset_names) == NAMES[:5]
    expected = minimize_var(RETURNS, 0.03, probabilities=odds / odds.sum(), gap=1e-6, **mandate)
    for name in ("value_at_risk", "expected_return", "turnover", "cost"):
        assert row[name] == pytest.approx(getattr(expected, name), rel=1e-5)


def test_the_written_config_states_the_same_mandate(experiment):
    experiment.run(*PORTFOLIO, *MANDATE)
    assert "1 already done" in experiment.run("--config-dir", "out", "--config-name", "config").text


def test_each_term_makes_another_instance(experiment):
    for count in range(len(MANDATE) + 1):
        assert experiment.run(*PORTFOLIO, *MANDATE[:count]).code == 0
    rows = experiment.rows()
    assert rows.instance_id.nunique() == len(rows) == len(MANDATE) + 1
    assert rows.mandate.isna().sum() == 1


@pytest.mark.system
@pytest.mark.further
@needs_local_ray
def test_a_sweep_on_ray_cross_checks_its_methods_under_a_mandate(experiment):
    grid = ("grid.assets=null", "grid.scenarios=[120,200]", "grid.caps=1", "certificates=true")
    ended = experiment.finish(experiment.start(*FILE, *MANDATE, *grid, "methods=[milp,tight,cvar]"))
    statuses = experiment.rows().groupby("method").status.agg(set)
    assert ended.code == 0 and "no portfolio beats any of the 12 bounds" in ended.text, ended.text
    assert statuses.to_dict() == {
        "milp": {"certified"},
        "tight": {"certified"},
        "cvar": {"feasible"},
    }


def test_trades_from_an_earlier_file_of_weights(experiment):
    experiment.run(*PORTFOLIO, "constraints.lower=0.1", "output_dir=before")
    trading = ("constraints.previous=before/weights.csv", "constraints.costs=0.02")
    text = experiment.run(*PORTFOLIO, *trading, "constraints.max_turnover=0.3").text
    trades = pd.read_csv("out/trades.csv", keep_default_na=False)
    total, previous = pd.read_csv("out/rebalancing.csv").iloc[0], pd.read_csv("before/weights.csv")
    before, after = (-np.sort(RETURNS @ x.weight.to_numpy())[6] for x in (previous, trades))
    assert list(trades.asset) == ["'=A", *NAMES[1:]]
    assert list(trades.trade) == pytest.approx(list(trades.weight - previous.weight))
    assert list(total) == pytest.approx([0.3, 0.006, before, after + 0.006])
    assert f"VaR before: {before:.5g}; after: {after + 0.006:.5g}" in text
    assert "Turnover: 30.00%, at a cost of 0.006" in text

    Path("out/rebalancing.csv").write_text("the user's own")
    ended = experiment.run(*PORTFOLIO)
    assert ended.code == 0 and not Path("out/trades.csv").exists(), ended.text
    assert [own.read_text() for own in Path("out/kept").iterdir()] == ["the user's own"]


def test_held_out_rows_are_measured_against_the_index(experiment):
    text = experiment.run(*PORTFOLIO, *MANDATE, "holdout=0.5").text
    later = RETURNS[100:] @ [*experiment.rows().weights[0], -1]
    shown = text.partition("With this portfolio, the VaR was ")[2].split()[0]
    assert float(shown) == pytest.approx(-np.sort(later)[3], rel=1e-3)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("methods=[tight,alg12]", "constraints.max_assets=2"), "alg12 cannot take max_assets"),
        (("methods=[tight,alg1]", "half_life=50"), "alg1 cannot take half_life"),
        (("constraints.max_assets=2", "constraints.upper=0.3"), "reach only 60%"),
        (("relative_to=INDEX",), "did you mean '^INDEX'"),
        (("constraints.previous={^INDEX: 1}",), "has a position in '^INDEX', which is not among"),
        (("constraints.previous=absent.csv",), "absent.csv cannot be read"),
        (("constraints.costs=cheap",), "constraints.costs must be a number, or numbers by name"),
        (("constraints.total_weight=[1,2,3]",), "total_weight must be a number, or a pair"),
        (("half_life=0",), "half_life is in rows"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(experiment, words, cause):
    ended = experiment.run(*SMALL, *FILE, *words)
    assert (ended.code, cause in ended.text, experiment.stored()) == (2, True, 0), ended.text


def test_a_doubtful_mandate_is_refused_or_gets_one_line_before_the_sweep(experiment):
    words = (*SMALL, "constraints.total_weight=[0,1]", "grid.targets=null", "methods=[tight,cvar]")
    assert experiment.run(*words, "dry_run").text.count("allows holding nothing") == 1
    ended = experiment.run(*words, "constraints.costs=10")
    assert ended.code == 2 and "10 basis points" in ended.text


def test_an_index_with_a_gap_is_refused(experiment):
    RETURNS.assign(E=RETURNS.E.shift()).to_parquet("returns.parquet")
    assert "'E' has gaps, from 2000-01-03" in experiment.run(*PORTFOLIO, "relative_to=E").text
    text = experiment.run(*PORTFOLIO, "relative_to=E", "dataset.gaps=assets").text
    assert "'E' has no return at 2000-01-03" in text


@pytest.mark.parametrize(
    "content",
    [
        b"asset,weight\n'=A,0.25\nNA,-7.5e-1\n",
        "Holdings\r\n\r\nWeight;Asset;\r\n25 %;=A;\r\n\N{MINUS SIGN}75 %;NA;\r\n;;\r\n".encode(
            "utf-16"
        ),
    ],
)
def test_weights_are_read_as_written_and_as_a_spreadsheet_saves_them(content):
    Path("w.csv").write_bytes(content)
    assert read_holdings("w.csv", ["=A", "NA"], True, []) == {"=A": 0.25, "NA": -0.75}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("A,0.5\n", "no rows of numbers"),
        ("asset,weight\nA,0,5\n", "line 2 has 3 cells"),
        ("asset,weight\nA,\nB,1\n", "'A' in line 2 has no 'weight'"),
        ("asset,weight\n", "no rows of numbers"),
    ],
)
def test_a_file_of_weights_that_is_unclear_is_refused(content, cause):
    Path("w.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_holdings("w.csv", ["A", "B"], True, [])


def test_steps_and_minimums_by_name_reach_the_portfolio_and_its_page(experiment):
    words = ["+sweep=portfolio", "dataset=synthetic", *SMALL[:3], "constraints.step=0.1"]
    words.append("constraints.min_holding={synthetic 1: 0.35, synthetic 2: 0.35}")
    assert experiment.run(*words, "certificates=true").code == 0 and experiment.rows().verified[0]
    (path,) = experiment.output.glob("certificates/*.npz")
    assert experiment.run(*words, f"audit={path}").code == 0
    assert experiment.run(*words, "constraints.step=0.05", f"audit={path}").code == 1
    tenths = 10 * np.array(experiment.rows().weights[0])
    assert tenths == pytest.approx(tenths.round()) and not any(0 < own < 3.9 for own in tenths[:2])
    assert "Distance from whole steps" in (experiment.output / "report" / "index.html").read_text()


def test_cvar_takes_a_cap_and_may_find_nothing(experiment):
    experiment.run(*SMALL, "grid.targets=null", "gap=0", "output_dir=lowest")
    lowest = load_results("lowest").value_at_risk[0]
    caps = f"grid.max_var=[{1.0001 * lowest},{1.5 * lowest}]"
    words = (*SMALL, "grid.targets=null", caps, "methods=[cvar,tight]")
    assert experiment.run(*words).code == 0
    rows = experiment.rows().query("method == 'cvar'").sort_values("max_var")
    assert list(rows.status) == ["not_found", "feasible"]
    assert "4 already done" in experiment.run(*words).text
