"""One folder against another, and the folders of a multirun together."""

import logging
import shutil
import sys
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from orchestrator import load_results
from orchestrator.report.__main__ import main
from orchestrator.store.schema import FORMAT_VERSION, SCHEMA
from tests.orchestrator.instances.test_identity import RELEASED
from tests.support import SMALL, Ended

pytestmark = pytest.mark.usefixtures("without_tables")

STORED = Path(__file__).parents[1] / "store"


@pytest.fixture
def report(experiment, monkeypatch, capsys):
    def command(*words):
        monkeypatch.setattr(sys, "argv", ["", *map(str, words)])
        return Ended(main(), "".join(capsys.readouterr()))

    yield command
    logger = logging.getLogger("orchestrator")
    logger.handlers, logger.propagate = [], True


def edited_copy(source, target, edit):
    rows = load_results(source)
    shutil.copytree(source, target, ignore=shutil.ignore_patterns("part-*"))
    table = pa.Table.from_pandas(edit(rows), SCHEMA).replace_schema_metadata(SCHEMA.metadata)
    pq.write_table(table, Path(target, "results", "part-1.parquet"))


def test_ratios_changes_and_machines(experiment, report):
    experiment.run(*SMALL, "grid.targets=4")
    statuses = ["certified"] * 3 + ["time_limit"]
    edited_copy(
        "out",
        "<b>old",
        lambda rows: rows.assign(
            seconds=rows.seconds * [2, 4, 8, 99], status=statuses, cpu_model="Z80"
        ),
    )
    ended = report("out", "--against", "<b>old")
    assert ended.code == 0 and "machines differ" in ended.text and "1 gained, 0 lost" in ended.text
    shown, at_least = (
        pd.read_csv("out/report/against/methods.csv").iloc[0],
        (2 * 4 * 8 * 99) ** 0.25,
    )
    assert (shown["speed-up"], shown.kind) == (pytest.approx(at_least), "lower_bound")
    page = Path("out/report/against/index.html").read_text()
    assert "<b>" not in page and "<img" in page
    assert "0 gained, 1 lost" in report("<b>old", "--against", "out").text
    assert "WARNING" not in report("out", "--against", "out").text


@pytest.mark.parametrize("value", [99.0, None])
def test_a_worse_portfolio_or_none_is_a_loss(experiment, report, value):
    experiment.run(*SMALL, "grid.targets=6", "methods=[cvar]")
    edited_copy("out", "worse", lambda rows: rows.assign(value_at_risk=value))
    assert "0 gained, 6 lost" in report("worse", "--against", "out").text
    assert list(pd.read_csv("worse/report/against/changes.csv").portfolio) == ["worse"] * 6
    assert "6 gained, 0 lost" in report("out", "--against", "worse").text


def test_a_proof_that_the_old_folder_refutes_is_a_loss_and_no_speedup(experiment, report):
    experiment.run(*SMALL)
    edited_copy("out", "wrong", lambda rows: rows.assign(bound=9.0, value_at_risk=9.0))
    assert "0 gained, 2 lost" in report("wrong", "--against", "out").text
    assert pd.read_csv("wrong/report/against/methods.csv")["speed-up"].isna().all()


@pytest.mark.parametrize("folders", [("out", "wrong"), ("wrong", "out")])
def test_a_bound_that_the_other_folder_beats_fails_the_command(experiment, report, folders):
    experiment.run(*SMALL)
    edited_copy("out", "wrong", lambda rows: rows.assign(bound=9.0, value_at_risk=9.0, method="a"))
    ended = report(folders[0], "--against", folders[1])
    assert ended.code == 1 and ended.text.count("CROSS-CHECK FAILED") == 2


@pytest.mark.parametrize(
    ("word", "cause"),
    [("dataset.seed=1", "their returns"), ("constraints.upper=0.5", "constraints")],
)
def test_other_problems_are_never_paired(experiment, report, word, cause):
    experiment.run(*SMALL, "grid.targets=null")
    experiment.run(*SMALL, "grid.targets=null", word, "output_dir=other")
    ended = report("out", "--against", "other")
    assert ended.code == 2 and cause in ended.text


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_can_be_compared(report, version):
    folder = STORED / f"format_{version}"
    assert "4 tasks paired" in report(folder, "--against", folder, "--output", "here").text


def test_the_first_releases_instances_are_known_by_what_they_state(experiment, report):
    experiment.run(*RELEASED, "grid.caps=null", "methods=[tight]")
    assert "2 tasks paired" in report("out", "--against", STORED / "limits_as_typed").text


def test_a_multirun_is_pooled(experiment, report):
    assert experiment.run("-m", *SMALL, "dataset.seed=0,1").code == 0
    rows = load_results("out", latest=True)
    assert rows.run.value_counts().to_dict() == {"dataset.seed-0": 2, "dataset.seed-1": 2}
    assert "4 of 4 tasks stored" in report("out").text
    assert "2 tasks paired" in report("out", "--against", "out/dataset.seed-1").text

    experiment.run("-m", *SMALL, "gap=0.1,0.01", "output_dir=gaps")
    assert len(load_results("gaps")) == 4
    assert all(report("gaps", *more).code == 2 for more in ((), ("--against", "out")))
