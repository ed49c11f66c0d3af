import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from orchestrator.data.synthetic import synthetic_market
from tests.support import FAULTY, SMALL

MARKET = synthetic_market(120, 8, seed=0)
FILE = (*SMALL, "dataset=file", "dataset.path=market.parquet")


@pytest.fixture
def market(experiment):
    MARKET.to_parquet("market.parquet")


def test_a_sweep_stores_rows_their_record_and_speed_ups(experiment):
    ended = experiment.run(*SMALL, "methods=[milp,tight]", "method.milp.cuts=false")
    rows = experiment.rows()
    assert ended.code == 0
    assert "times as fast as" in ended.text and "SYNTHETIC" in ended.text
    assert list(rows.status) == ["certified"] * 4 and set(rows.dataset) == {"synthetic"}
    returns = synthetic_market(3600, 100, seed=0).to_numpy()[:100, :5]
    means = returns.mean(axis=0)
    assert sorted(set(rows.min_return)) == pytest.approx(
        np.linspace(*np.sort(means)[[0, -1]], 4)[1:3]
    )
    for row in rows.itertuples():
        assert row.value_at_risk == pytest.approx(-np.sort(returns @ row.weights)[3])
    record = json.loads((experiment.output / "run.json").read_text())
    assert record["data_hash"] and "pyscipopt" in record["versions"]
    assert "cuts: false" in (experiment.output / "config.yaml").read_text()


@pytest.mark.usefixtures("without_tables")
def test_small_instances_come_first_with_their_methods_together(experiment):
    experiment.run(*SMALL, "grid.assets=[6,3]", "grid.targets=1", "methods=[tight,cvar]")
    rows = experiment.rows().sort_values("finished_at")
    assert list(rows.assets.astype(str) + rows.method) == ["3tight", "3cvar", "6tight", "6cvar"]


@pytest.mark.usefixtures("without_tables")
def test_resuming_goes_by_content(experiment, market):
    experiment.run(*FILE, "methods=[tight,cvar]")
    shutil.move("market.parquet", "moved.parquet")
    moved = (*FILE, "dataset.path=moved.parquet", "methods=[cvar,tight]")
    assert "4 already done, 0 to run" in experiment.run(*moved).text
    assert "4 already done, 4 to run" in experiment.run(*moved, "grid.assets=[6,5]").text
    assert "2 already done, 2 to run" in experiment.run(*moved, "method.tight.seed=1").text
    assert "0 already done" in experiment.run(*moved, "constraints.upper=0.5").text


def test_changed_data_is_solved_again_and_never_mixed_in(experiment, market):
    experiment.run(*FILE)
    (MARKET * 2).to_parquet("market.parquet")
    text = experiment.run(*FILE).text
    assert "0 already done" in text and "2 stored rows of other commands left out" in text
    assert (len(experiment.rows()), experiment.rows(latest=True).data_hash.nunique()) == (4, 1)


@pytest.mark.usefixtures("without_tables")
def test_a_higher_time_limit_runs_only_what_timed_out(experiment):
    experiment.run(*SMALL)
    both = (*SMALL, "methods=[tight,cvar]")
    assert experiment.run(*both, "time_limit=1e-9").code == 0
    assert "0 to run" in experiment.run(*both, "time_limit=1e-9").text
    assert "2 already done, 2 to run" in experiment.run(*both, "time_limit=100").text
    assert sorted(experiment.rows().status) == ["certified"] * 2 + ["feasible"] * 2


def test_an_exception_is_a_row_and_is_tried_again(experiment):
    experiment.arm("raise")
    assert experiment.run(*FAULTY).code == 1
    (error,) = experiment.rows().query("status == 'error'").error
    assert "Traceback" in error and "ZeroDivisionError: as arranged" in error
    again = experiment.run(*FAULTY)
    assert (again.code, "1 to run" in again.text) == (0, True)
    assert list(experiment.rows().status) == ["certified"] * 12


def test_a_sweep_whose_first_tasks_fail_alike_stops(experiment):
    experiment.arm(*["raise"] * 12)
    ended = experiment.run(*FAULTY)
    assert (ended.code, len(experiment.rows())) == (1, 5)
    assert "all failed alike" in ended.text and "as arranged" in ended.text


def test_a_dry_run_shows_the_cost_and_writes_nothing(experiment):
    ended = experiment.run("+sweep=paper", "dataset=synthetic", "dry_run=true")
    assert "864 tasks, 0 already done, 864 to run: at most 864.0 core-hours" in ended.text
    assert not experiment.output.exists()


@pytest.mark.usefixtures("without_tables")
def test_assets_with_gaps_are_passed_over_and_named(experiment):
    gapped = MARKET.copy()
    gapped.iloc[50, 1] = gapped.iloc[110, 2] = np.nan
    gapped.to_parquet("market.parquet")
    assert "Left out 1 asset with gaps in the rows used: synthetic 2." in experiment.run(*FILE).text
    assert [name[-1] for name in experiment.rows().asset_names[0]] == list("13456")
    assert (
        "Left out 2 rows with gaps: 2000-03-13" in experiment.run(*FILE, "dataset.gaps=rows").text
    )


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("grid.scenarios=[500]", "asks for 500 rows but the data has 120"),
        ("grid.assets=[9]", "asks for 9 assets but the data has 8"),
        ("grid.alpha=[0.95]", "alpha is the tail"),
        ("grid.min_return=[8]", "you asked for 8"),
        ("constraints.upper=0.1", "add up to only 0.5"),
        ("constraints.bounds={nobody:[0,1]}", "'nobody'"),
        ("constraints.bounds={synthetic 8:[0.1,1]}", "requires a position"),
        ("method.tight.starts=0", "starts must be"),
        ("dataset.start=2030", "no rows between"),
        ("dataset.start=soon", "like 2015-01-31"),
        ("dataset.path=absent.csv", "absent.csv cannot be read"),
        ("output_dir=market.parquet", "cannot be used"),
    ],
)
def test_a_mistake_exits_2_before_anything_is_stored(experiment, market, word, cause):
    ended = experiment.run(*FILE, word)
    assert (ended.code, cause in ended.text, experiment.output.exists()) == (2, True, False)


def test_constraints_and_views_reach_every_method(experiment, market):
    views = ",".join(f"synthetic {number}: {number}" for number in range(1, 6))
    experiment.run(
        *FILE,
        "methods=[tight,cvar,larsen1]",
        "grid.min_return=[3.5]",
        "dataset.accept=unit",
        f"expected_returns={{{views}}}",
        "constraints.lower=-0.1",
        "constraints.bounds={synthetic 1: [0.2, 0.3]}",
        "constraints.groups=[{assets: [synthetic 2, synthetic 8], upper: -0.05}]",
        "constraints.linear=[{coefficients: {synthetic 3: 1, synthetic 4: -1}, lower: 0.1}]",
    )
    weights = np.stack(experiment.rows().weights)
    assert len(weights) == 3
    for x in weights:
        assert 0.2 <= x[0] <= 0.3 and -0.1 <= x[1] <= -0.05 + 1e-9 and x[2] - x[3] >= 0.1 - 1e-9
        assert x @ np.arange(1, 6) >= 3.5 - 1e-8


def test_the_installed_command_finds_a_method_in_the_working_folder(experiment):
    command = Path(sys.executable).with_name("var-orchestrator")
    Path("own.py").write_text("from solvers import Cvar\nclass Own(Cvar): pass")
    words = (*SMALL, "+method.own={_target_:own.Own}", "methods=own", "dry_run=true")
    assert "own 2" in experiment.finish(experiment.launch([command, *words])).text
    assert "usage: var-orchestrator" in experiment.finish(experiment.launch([command, "-h"])).text
