"""No command costs the user a file, whether their own or one of an earlier command."""

import fcntl
import shutil
from pathlib import Path

import pandas as pd
import pytest

from orchestrator.errors import InputError
from orchestrator.report import build
from orchestrator.report.writing import save_figures
from solvers import verify_certificate
from tests.markets import backtest, market, run_on
from tests.support import SMALL

RETURNS, OTHER = market(1, 200, 3), market(2, 200, 4)
SHOWN = ("weights.csv", "portfolio.json", "report/index.html", "report/holdings.csv")
OUT = Path("out")


def contents(folder=OUT):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def put(name, text="mine"):
    path = OUT / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def as_an_earlier_release_left_it():
    for receipts in list(Path().rglob(".written")):
        shutil.rmtree(receipts)


@pytest.mark.parametrize(
    "name", [*SHOWN[:3], "config.yaml", "run.json", "plan.parquet", "trades.csv"]
)
def test_a_users_file_in_the_way_is_refused_before_anything_is_written(experiment, name):
    path = put(name)
    text = run_on(experiment, RETURNS, "portfolio", "constraints.previous={A: 1}", code=2)
    assert str(path) in text and contents() == {path: b"mine"}


@pytest.mark.parametrize(
    "name", ["config.yaml", "report/methods.csv", ".lock", "results/a.parquet"]
)
def test_a_sweep_leaves_it_too(experiment, name):
    path = put(name)
    ended = experiment.run(*SMALL)
    assert (ended.code, str(path) in ended.text, path.read_text()) == (2, True, "mine")


def test_a_backtest_leaves_it_too_and_goes_on_once_it_is_moved(experiment):
    path = put("report/risk.csv")
    assert str(path) in backtest(experiment, RETURNS, code=2) and path.read_text() == "mine"
    path.unlink()
    assert "0 to run" in backtest(experiment, RETURNS)


def test_files_that_are_not_in_the_way_stay_where_they_are(experiment):
    own = [put(name) for name in ("shares.csv", ".notes.tmp", "report/a.txt", "report/gaps.png")]
    for table in (RETURNS, OTHER):
        run_on(experiment, table, "portfolio")
    save_figures([], OUT / "report")
    assert [path.read_text() for path in own] == ["mine"] * 4


def test_the_report_command_replaces_only_its_own(experiment, monkeypatch):
    monkeypatch.setattr(build, "charts", lambda study: [])
    experiment.run(*SMALL)
    page = put("site/index.html")
    with pytest.raises(InputError, match=r"index\.html"):
        build.publish(OUT, folder=page.parent)
    assert page.read_text() == "mine"
    assert build.publish(OUT) and not (OUT / "report/kept").exists()


def test_an_edited_page_does_not_stay_beside_another_config(experiment):
    run_on(experiment, RETURNS, "portfolio")
    put("report/index.html", "approved")
    run_on(experiment, OTHER, "portfolio", "grid.max_var=0.01", code=2)
    assert [path.read_text() for path in OUT.glob("report/**/*.html")] == ["approved"]
    assert not (OUT / "report" / "index.html").exists()


def test_a_damaged_certificate_is_made_again(experiment):
    run_on(experiment, RETURNS, "portfolio", "certificates=true")
    (path,) = OUT.glob("certificates/*.npz")
    path.write_bytes(path.read_bytes()[:500])
    assert "1 to run" in run_on(experiment, RETURNS, "portfolio", "certificates=true")
    assert verify_certificate(path).bound > 0


def test_an_edited_file_is_kept(experiment):
    run_on(experiment, RETURNS, "portfolio")
    put("weights.csv", "approved")
    text = run_on(experiment, OTHER, "portfolio")
    (kept,) = OUT.glob("kept/weights-*.csv")
    assert kept.read_text() == "approved" and str(kept) in text
    assert len(pd.read_csv(OUT / "weights.csv")) == 4


@pytest.mark.parametrize(
    ("sweep", "words", "code"),
    [
        ("portfolio", [], 0),
        ("portfolio", ["grid.max_var=0.01"], 2),
        ("backtest", ["backtest.window=100", "methods=[equal]", "dataset.unit=percent"], 0),
    ],
)
def test_a_later_command_moves_the_earlier_ones_files_beside_its_config(
    experiment, sweep, words, code
):
    run_on(experiment, RETURNS, "portfolio")
    (run,), before = OUT.glob("runs/*"), contents()
    assert str(run) in run_on(experiment, OTHER, sweep, *words, code=code)
    for name in (*SHOWN, "run.json"):
        assert (run / name).read_bytes() == before[OUT / name]
        assert contents().get(OUT / name) != before[OUT / name]


@pytest.mark.parametrize("spelling", ["out/weights.csv", "out/../out/weights.csv", "link.csv"])
def test_no_command_trades_from_its_own_output(experiment, spelling):
    run_on(experiment, RETURNS, "portfolio", "constraints.bounds={A: [1, 1]}")
    Path("link.csv").symlink_to("out/weights.csv")
    before, limit = contents(), "constraints.max_turnover=0.2"
    words = (f"constraints.previous={spelling}", limit)
    assert "trade twice" in run_on(experiment, RETURNS, "portfolio", *words, code=2)
    assert contents() == before

    shutil.copy("out/weights.csv", "held.csv")  # as the refusal advises
    for _ in range(2):
        run_on(experiment, RETURNS, "portfolio", "constraints.previous=held.csv", limit)
        assert pd.read_csv("out/weights.csv").weight[0] == pytest.approx(0.9)


def test_a_folder_of_an_earlier_release_resumes_and_loses_nothing(experiment):
    run_on(experiment, RETURNS, "portfolio")
    as_an_earlier_release_left_it()
    put("report/methods.csv", "edited long ago")
    own = [put("report/thesis.txt"), put("trades.csv")]
    before = contents()
    assert "1 already done" in run_on(experiment, RETURNS, "portfolio")
    del before[OUT / ".lock"]
    assert set(before.values()) <= set(contents().values())
    assert [path.read_text() for path in own] == ["mine"] * 2


def test_an_unfinished_report_of_an_earlier_release_is_put_away_too(experiment):
    run_on(experiment, RETURNS, "portfolio")
    as_an_earlier_release_left_it()
    (OUT / "report/index.html").unlink()
    run_on(experiment, RETURNS, "portfolio")
    assert list(OUT.glob("runs/before-*/report/holdings.csv"))


@pytest.mark.further
def test_the_report_of_an_earlier_release_is_made_again(experiment):
    experiment.run(*SMALL)
    build.publish(OUT, folder=Path("site"))
    as_an_earlier_release_left_it()
    Path("site/methods.csv").write_text("edited long ago")
    assert build.publish(OUT, folder=Path("site")) and build.publish(OUT)
    assert b"edited long ago" in contents(Path("site/kept")).values()


def test_leftovers_of_a_killed_report_go_but_not_those_of_a_running_one(experiment):
    dead, alive = (put(f"report/.{digit * 16}.tmp") for digit in "01")
    with alive.open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        run_on(experiment, RETURNS, "portfolio", "grid.max_var=0.01", code=2)
        assert not dead.exists() and alive.exists()
    build.publish(OUT)
    assert not alive.exists()
