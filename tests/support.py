"""A throwaway experiment, run in this process or as the real command."""

import fcntl
import gzip
import json
import logging
import os
import pickle
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orchestrator import cli, load_results
from orchestrator.execution.ray_session import stays_on_loopback
from orchestrator.report import build
from orchestrator.report.backtest import figures as backtest_figures, measures
from orchestrator.report.writing import save_tables

ROOT = Path(__file__).parents[1]
REAL_DATA = ROOT.parent / "shared" / "data"
FAULTY = ("--config-dir", str(ROOT / "tests" / "faulty"), "+sweep=faulty")
SMALL = ("grid.assets=[5]", "grid.scenarios=[100]", "grid.alpha=[0.03]", "methods=[tight]")

needs_local_ray = pytest.mark.skipif(not stays_on_loopback(), reason="a Ray for clusters only")
needs_gurobi = pytest.mark.skipif(not find_spec("gurobipy"), reason="gurobipy is not installed")


def needs_real_data(test):
    reason = "the publishers' data files are not part of the project"
    return pytest.mark.system(pytest.mark.skipif(not REAL_DATA.is_dir(), reason=reason)(test))


def first_of(count, values):
    """The others are left to `make test-newest`."""
    return [
        pytest.param(own, marks=[pytest.mark.further] * (at >= count))
        for at, own in enumerate(values)
    ]


@dataclass
class Ended:
    code: int
    text: str


class Experiment:
    def __init__(self, folder, monkeypatch, capsys):
        self.folder, self.output = folder, folder / "out"
        self._monkeypatch, self._capsys, self._started = monkeypatch, capsys, []
        self._counted, self.with_tables = ({}, 0), True
        monkeypatch.setenv("FAULT_FOLDER", str(folder))
        monkeypatch.setenv("PYTHONPATH", str(ROOT))

    def run(self, *words, figures=False):
        """In this process and inline, which is quick. Without `figures`, the report is rough."""
        handlers = {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM)}
        with self._monkeypatch.context() as patch, pytest.raises(SystemExit) as exit_:
            patch.setattr(sys, "argv", ["", "executor=inline", "output_dir=out", *map(str, words)])
            patch.setattr(sys, "path", list(sys.path))
            if not figures:
                patch.setattr(build, "charts", lambda study: [])
                patch.setattr(backtest_figures, "charts", lambda history: [])
                patch.setattr(measures, "_RESAMPLES", 20)
                patch.setattr(build, "publish", partial(build.publish, gaps=[0.05]))
            if not self.with_tables:
                patch.setattr(
                    build, "save_tables", lambda folder, *_, **__: save_tables(folder, [])
                )
            try:
                cli.main()
            finally:
                logger = logging.getLogger("orchestrator")
                logger.handlers, logger.propagate = [], True
                for number, handler in handlers.items():
                    signal.signal(number, handler)
        return Ended(exit_.value.code, "".join(self._capsys.readouterr()))

    def start(self, *words, env=None, before=()):
        command = [*before, sys.executable, "-m", "orchestrator", "output_dir=out", *words]
        return self.launch(command, env)

    def launch(self, command, env=None):
        log = self.folder / f"log-{len(self._started)}"
        with log.open("w") as file:
            process = subprocess.Popen(
                command, stdout=file, stderr=file, env=os.environ | (env or {}), process_group=0
            )
        process.log = log
        self._started.append(process)
        return process

    def finish(self, process):
        return Ended(process.wait(400), process.log.read_text())

    def arm(self, *faults):
        """Each fault strikes one task of the faulty method, once."""
        for number, fault in enumerate(faults):
            (self.folder / f"fault-{number}-{fault}").touch()

    def rows(self, **options):
        return load_results(self.output, **options)

    def result_files(self):
        """Differs after any write. Polling this costs far less than polling the rows."""
        found = {path: path.stat() for path in self.output.glob("results/*")}
        return {path: (own.st_ino, own.st_size, own.st_mtime_ns) for path, own in found.items()}

    def stored(self):
        if (files := self.result_files()) != self._counted[0]:
            self._counted = files, len(pd.read_parquet(self.output / "results")) if files else 0
        return self._counted[1]

    def close(self):
        for process in self._started:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


def once_for_all_processes(name, compute):
    """A result that is slow to work out, shared by the processes of this run of the tests."""
    path = Path(os.environ["SHARED_BY_TESTS"], name)
    with path.open("ab") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        if not path.read_bytes():
            path.write_bytes(pickle.dumps(compute()))
        return pickle.loads(path.read_bytes())


def saved_nodes(output):
    """How far the checkpoint of the proof in this folder has got."""
    for path in output.glob("unfinished/*/state.json.gz"):
        state = json.loads(gzip.decompress(path.read_bytes()))
        return state["schedule"]["tracks"]["conflicts"]["main"]["counts"]["nodes"]
    return 0


def write_hard_returns(shape=(600, 60)):
    """Returns the words that ask for a proof, which at this shape never ends."""
    noise = np.random.default_rng(0).normal(size=shape)
    pd.DataFrame(noise).add_prefix("x").to_parquet("returns.parquet")
    return "+sweep=portfolio", "dataset.path=returns.parquet", "grid.alpha=0.1"


def wait_until(condition, seconds=300, pause=0.05):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(pause)
    return value
