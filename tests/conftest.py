import gc
import os
import signal
import tempfile
from collections import defaultdict

# Before NumPy loads: the tests run in parallel, and BLAS threads would only fight.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pytest

import solvers.tight.engine  # noqa: F401  (compiles once, before the test processes start)
from tests.support import ROOT, Experiment

# A shell starts background jobs deaf to Ctrl-C, and some tests wait for one.
signal.signal(signal.SIGINT, signal.default_int_handler)
if "PYTEST_XDIST_WORKER" not in os.environ:
    _shared = tempfile.TemporaryDirectory()
    os.environ["SHARED_BY_TESTS"] = _shared.name

_FEWEST_SEEDS_TO_SHARE = 6
# Versions of the libraries differ most in how they read users' files.
_ALL_CASES_ON_LOWEST = ROOT / "tests" / "orchestrator" / "data"


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    """Gives the marks by which the Makefile shares the tests out between its environments."""
    for cases in _grouped(items, lambda case: (case.path, case.originalname)):
        _mark_further_seeds(cases)
    for in_file in _grouped(filter(_is_quick, items), lambda case: case.path):
        in_file[0].add_marker("also_newest")
        firsts = [cases[0] for cases in _grouped(in_file, lambda case: case.originalname)]
        for case in in_file if in_file[0].path.parent == _ALL_CASES_ON_LOWEST else firsts[::2]:
            case.add_marker("also_lowest")


def _grouped(cases, key):
    groups = defaultdict(list)
    for case in cases:
        groups[key(case)].append(case)
    return groups.values()


def _is_quick(case):
    return not (case.get_closest_marker("system") or case.get_closest_marker("further"))


def _mark_further_seeds(cases):
    """All but the first third of one test's seeds, unless it has chosen with `first_of`."""
    if not all(_is_quick(case) and hasattr(case, "callspec") for case in cases):
        return
    by_seed = list(_grouped(cases, lambda case: case.callspec.params.get("seed")))
    if len(by_seed) >= _FEWEST_SEEDS_TO_SHARE:
        for same_seed in by_seed[len(by_seed) // 3 :]:
            for case in same_seed:
                case.add_marker("further")


def pytest_collection_finish():
    """Each full collection of garbage would otherwise walk through all the libraries."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def experiment(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    experiment = Experiment(tmp_path, monkeypatch, capsys)
    yield experiment
    experiment.close()


@pytest.fixture
def without_tables(experiment):
    """Writing them takes much of a small sweep's time. Its findings and cross-check remain."""
    experiment.with_tables = False
