"""Certificates in sweeps, and one proof that outlives its driver."""

import json
import shutil
import signal
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from orchestrator import load_results
from solvers import verify_certificate
from solvers.tight import recorded
from tests.markets import market, prices_of, run_on
from tests.support import ROOT, SMALL, needs_local_ray, saved_nodes, wait_until, write_hard_returns

WITH_CAPS = (*SMALL, "methods=[tight,cvar]", "grid.max_var=[0.01,9]", "certificates=true")


def assert_rows_match_certificates(experiment):
    rows = experiment.rows()
    assert rows.verified.isna().tolist() == (rows.method != "tight").tolist()
    for row in rows[rows.method == "tight"].itertuples():
        claim = verify_certificate(experiment.output / row.certificate)
        assert (row.verified, row.certificate) == (True, f"certificates/{row.task_id}.npz")
        assert claim.data_hash == row.data_hash
        assert claim.bound in (row.bound, row.return_bound) or row.status == "infeasible"


def test_each_result_of_tight_is_checked_and_its_row_says_so(experiment):
    ended = experiment.run(*WITH_CAPS)
    assert (ended.code, "4 certificates accepted" in ended.text) == (0, True)
    assert set(experiment.rows().status) == {"certified", "feasible", "infeasible", "not_found"}
    assert_rows_match_certificates(experiment)


@pytest.mark.system
@pytest.mark.further
@needs_local_ray
def test_on_ray_too(experiment):
    assert experiment.finish(experiment.start(*WITH_CAPS)).code == 0
    assert_rows_match_certificates(experiment)


@pytest.mark.usefixtures("without_tables")
def test_only_results_without_their_certificate_are_solved_again(experiment):
    experiment.run(*WITH_CAPS[:-1])
    assert "4 to run" in experiment.run(*WITH_CAPS).text
    next((experiment.output / "certificates").iterdir()).unlink()
    assert "1 to run" in experiment.run(*WITH_CAPS).text
    assert "0 to run" in experiment.run(*WITH_CAPS).text
    assert_rows_match_certificates(experiment)


def test_a_run_for_a_certificate_that_falls_short_keeps_the_finished_result(experiment):
    experiment.run(*SMALL)
    experiment.run(*SMALL, "certificates=true", "time_limit=1e-6")
    assert list(experiment.rows().status) == ["certified"] * 2


def forge_the_bound(monkeypatch):
    true = recorded.claim
    monkeypatch.setattr(
        recorded, "claim", lambda *given, **named: true(*given, **named) | {"bound": 99.0}
    )


def test_a_refused_certificate_withdraws_the_bound_and_keeps_the_portfolio(experiment, monkeypatch):
    experiment.run(*SMALL)
    forge_the_bound(monkeypatch)
    ended, rows = experiment.run(*SMALL, "certificates=true"), experiment.rows()
    assert ended.code == 1 and "the certificate was refused: the portfolio beats" in ended.text
    assert set(zip(rows.status, rows.verified, strict=True)) == {("feasible", False)}
    assert rows.bound.isna().all() and rows.gap.isna().all() and rows.weights.notna().all()
    assert {point["bound"] for trace in rows.trace for point in trace} == {None}
    assert "2 to run" in experiment.run(*SMALL, "certificates=true").text


def test_a_portfolio_whose_certificate_is_refused_is_still_written(experiment, monkeypatch):
    forge_the_bound(monkeypatch)
    text = run_on(experiment, prices_of(market(2, 120)), "portfolio", "certificates=true", code=1)
    assert "No bound is proved: the certificate was refused" in text
    assert "certified" not in text
    assert pd.read_csv(experiment.output / "weights.csv").weight.sum() == pytest.approx(1)
    page = (experiment.output / "report/index.html").read_text()
    assert "without a proof" in page and "has accepted" not in page


def test_certificates_need_tight(experiment):
    ended = experiment.run(*SMALL, "methods=[milp]", "certificates=true")
    assert (ended.code, "only tight writes" in ended.text) == (2, True)


def test_a_folder_of_format_1_gains_the_columns_and_loses_nothing(experiment):
    shutil.copytree(ROOT / "tests/orchestrator/store/format_1", experiment.output)
    before = pd.read_parquet("out/results")
    assert experiment.run(*SMALL, "certificates=true", "dataset.seed=7").code == 0
    after = pd.read_parquet("out/results")
    pd.testing.assert_frame_equal(after[: len(before)][before.columns], before)
    assert duckdb.sql("SELECT count(verified) FROM 'out/results/*.parquet'").fetchall() == [(2,)]
    assert len(load_results("out")) == len(before) + 2


@pytest.mark.system
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_the_same_command_goes_on_after_a_kill(experiment, how):
    words = (*write_hard_returns(), "certificates=true", "threads=1")
    driver = experiment.start(*words, "time_limit=900")
    wait_until(lambda: saved_nodes(experiment.output) > 100)
    driver.send_signal(how)
    experiment.finish(driver)

    ended, row = experiment.run(*words, "time_limit=1"), experiment.rows().iloc[0]
    assert "Going on from the saved proof" in ended.text and "solvers.verify" in ended.text
    assert json.loads(row.phase_seconds)["earlier_runs"] > 1 and row.nodes > 100
    assert (ended.code, row.status, np.isnan(row.cpu_seconds)) == (0, "time_limit", True)
    assert_rows_match_certificates(experiment)


def test_a_finished_proof_leaves_no_saves(experiment):
    assert experiment.run(*write_hard_returns(), "grid.scenarios=[20]").code == 0
    assert not list(experiment.output.glob("unfinished/*"))


def test_an_audit_accepts_only_a_proof_of_the_commands_problem(experiment):
    prices = prices_of(market(2, 120))
    words = (
        "grid.alpha=0.05",
        "half_life=60",
        "relative_to=D",
        "holdout=0.2",
        "constraints.costs=0.1",
    )
    words += ("constraints.groups=[{assets: [B], upper: 0.4}, {assets: [A], upper: 0.5}]",)
    run_on(experiment, prices, "portfolio", *words, "certificates=true")
    audit = (f"audit=out/{experiment.rows().certificate[0]}", "output_dir=untouched")
    assert "this very problem" in run_on(experiment, prices, "portfolio", *words, *audit)
    other = run_on(experiment, prices, "portfolio", *words, *audit, "half_life=61", code=1)
    assert "another problem: probabilities in row 1" in other
    assert "cannot be read" in run_on(experiment, prices, "portfolio", "audit=absent.npz", code=1)
    assert "+sweep=portfolio" in run_on(experiment, prices, "frontier", *audit, code=2)
    assert not (experiment.folder / "untouched").exists()


def test_a_pattern_for_audit_is_answered_with_the_files(experiment):
    Path("one.npz").touch()
    ended = experiment.run("+sweep=portfolio", "dataset=synthetic", "audit=*.npz")
    assert ended.code == 2 and "no pattern" in ended.text and "one.npz" in ended.text
