import errno
import os
from contextlib import closing, nullcontext
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from orchestrator import InputError, load_results
from orchestrator.errors import SweepError
from orchestrator.report.build import publish
from orchestrator.store.schema import FORMAT_VERSION, SCHEMA
from orchestrator.store.writer import Store
from solvers import verify_certificate
from tests.support import SMALL


def row(task, status="certified", **more):
    return {"task_id": task, "status": status, "time_limit": 1.0, **more}


def write(folder, *batches):
    with closing(Store(folder)) as store:
        for batch in batches:
            for entry in batch:
                store.add(entry)
            store.flush()


def test_an_empty_store_already_has_its_columns(tmp_path):
    write(tmp_path)
    assert list(pd.read_parquet(tmp_path / "results")) == SCHEMA.names


def test_a_retry_replaces_its_row_in_the_same_file(tmp_path):
    write(tmp_path, [row("a", "error"), row("b")])
    files = set((tmp_path / "results").iterdir())
    write(tmp_path, [row("a")])
    assert set((tmp_path / "results").iterdir()) == files
    assert list(load_results(tmp_path).status) == ["certified"] * 2


def test_a_failed_retry_keeps_the_portfolio_of_a_time_out(tmp_path):
    write(tmp_path, [row("a", "time_limit", weights=[1.0])], [row("a", "crashed")])
    assert list(load_results(tmp_path).status) == ["time_limit"]


def test_a_second_writer_is_refused_until_the_first_is_gone(tmp_path):
    with closing(Store(tmp_path)), pytest.raises(InputError, match=f"process {os.getpid()}"):
        Store(tmp_path)
    write(tmp_path, [row("a")])


def test_a_full_disk_is_named_and_harms_no_row(tmp_path, monkeypatch):
    write(tmp_path, [row("a", "error"), row("b")])

    def half_written(table, file, **_):
        file.write(b"PAR1")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(pq, "write_table", half_written)
    with pytest.raises(SweepError, match="No space left on device"):
        write(tmp_path, [row("a")])
    assert list(pd.read_parquet(tmp_path / "results").status) == ["error", "certified"]


def test_an_unreadable_file_is_set_aside_and_solved_again(experiment, caplog):
    experiment.run(*SMALL)
    experiment.run(*SMALL, "methods=[cvar]")
    part = sorted((experiment.output / "results").iterdir())[1]
    lost = len(pd.read_parquet(part))
    part.write_bytes(part.read_bytes()[:500])
    assert len(experiment.rows()) == 4 - lost and part.name in caplog.text
    text = experiment.run(*SMALL, "methods=[tight,cvar]").text
    assert "is unreadable" in text and f"{lost} to run" in text
    assert experiment.stored() == 4 and (experiment.output / "unreadable" / part.name).exists()


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    write(tmp_path)
    newer = SCHEMA.empty_table().replace_schema_metadata({"var_orchestrator_format": "99"})
    pq.write_table(newer, tmp_path / "results" / "part-new.parquet")
    with pytest.raises(InputError, match="upgrade"):
        Store(tmp_path)
    assert (tmp_path / "results" / "part-new.parquet").exists()


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_results_of_every_format_open_whole(version):
    folder = Path(__file__).parent / f"format_{version}"
    stored, loaded = pd.read_parquet(folder / "results"), load_results(folder, latest=True)
    assert len(stored) == 4
    pd.testing.assert_frame_equal(loaded[stored.columns], stored)
    assert list(loaded.columns) == SCHEMA.names
    assert loaded.drop(columns=stored.columns).isna().all(axis=None)
    assert all(verify_certificate(folder / path) for path in loaded.certificate.dropna())


def test_a_stored_backtest_still_gives_its_report(tmp_path):
    assert publish(Path(__file__).parent / "format_3", folder=tmp_path)
    assert len(pd.read_parquet(tmp_path / "backtest.parquet").dropna()) == 2 * 20


@pytest.mark.parametrize("failures", [1, 99])
@pytest.mark.parametrize("at_the_start", [True, False])
def test_a_failing_disk_never_sets_a_good_file_aside(tmp_path, monkeypatch, failures, at_the_start):
    write(tmp_path, [row("a", "error"), row("b")])
    part, read, left = max((tmp_path / "results").iterdir()), Path.read_bytes, [failures]

    def flaky(path):
        if path == part and left[0]:
            left[0] -= 1
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        return read(path)

    outcome = pytest.raises(SweepError, match="cannot read") if failures > 1 else nullcontext()
    with monkeypatch.context() as patch, outcome:
        if at_the_start:
            patch.setattr(Path, "read_bytes", flaky)
        with closing(Store(tmp_path)) as store:
            patch.setattr(Path, "read_bytes", flaky)
            store.add(row("a"))
            store.add(row("c"))
            store.flush()
    assert not (tmp_path / "unreadable").exists()
    expected = "ab" if at_the_start and failures > 1 else "abc"
    assert "".join(sorted(load_results(tmp_path).task_id)) == expected
