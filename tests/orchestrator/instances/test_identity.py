"""A task keeps its id for as long as its problem and method stay the same."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orchestrator.instances import grid
from solvers.lp import attainable
from tests.support import SMALL

ONE = "{assets: [synthetic 1, synthetic 2], upper: 0.4}"
OTHER = "{assets: [synthetic 3], lower: 0.1}"
ROWS = (
    "{coefficients: {synthetic 1: 1, synthetic 4: -1}, lower: 0}",
    ("{coefficients: {synthetic 5: 2}, upper: 0.6}"),
)


def planned(experiment, *words):
    """In a folder of its own, which knows no ids. The time limit is no part of an id."""
    folder = experiment.folder / f"run-{len(list(experiment.folder.iterdir()))}"
    assert experiment.run(*SMALL, *words, "time_limit=1e-9", f"output_dir={folder}").code == 0
    return list(pd.read_parquet(folder / "plan.parquet").task_id)


@pytest.mark.parametrize(
    ("key", "one", "other"),
    [
        ("constraints.groups", f"[{ONE}, {OTHER}]", f"[{OTHER}, {ONE}, {ONE}]"),
        ("constraints.linear", "[{}, {}]".format(*ROWS), "[{1}, {0}]".format(*ROWS)),
        ("method.alg12.beta", "1", "1.0"),
        ("scip.parameters.limits/memory", "9000", "9000.0"),
    ],
)
def test_spelling_changes_no_id(experiment, key, one, other):
    ids = [planned(experiment, "methods=alg12", f"{key}={value}") for value in (one, other)]
    assert ids[0] == ids[1] != planned(experiment, "methods=alg12")


def test_the_last_bits_of_an_lp_change_no_id(experiment, monkeypatch):
    before, exact = planned(experiment, "constraints.upper=0.3"), attainable.maximizer
    monkeypatch.setattr(attainable, "maximizer", lambda *given: exact(*given) * (1 + 1e-15))
    assert planned(experiment, "constraints.upper=0.3") == before


@pytest.mark.parametrize("seed", range(4))
def test_a_rounded_target_stays_within_reach(experiment, seed):
    assert experiment.run(*SMALL, "constraints.upper=0.2", f"dataset.seed={seed}").code == 0
    assert list(experiment.rows().status) == ["certified"]


def test_caps_from_a_search_that_ended_elsewhere_resume(experiment, monkeypatch):
    words, exact = (*SMALL, "grid.targets=null", "grid.caps=5"), grid.var_range
    experiment.run(*words)
    monkeypatch.setattr(grid, "var_range", lambda *given: exact(*given) * np.array([1.001, 1]))
    assert "5 already done, 0 to run" in experiment.run(*words).text
    assert "0 already done" in experiment.run(*words, "constraints.upper=0.9").text


RELEASED = (
    *("grid.assets=[5]", "grid.scenarios=[100]", "grid.alpha=[0.03]", "grid.caps=3"),
    *("methods=[tight,alg12]", "method.alg12.beta=1.0", "constraints.upper=0.45"),
    f"constraints.groups=[{OTHER}, {ONE}]",
)


def test_a_sweep_stored_by_the_first_release_resumes(experiment):
    shutil.copytree(Path(__file__).parents[1] / "store" / "spelled_as_0.1.0", experiment.output)
    assert "7 already done, 0 to run" in experiment.run(*RELEASED, "scip.settings=default").text
    assert "5 already done, 2 to run" in experiment.run(*RELEASED).text
    assert experiment.rows().instance_id.nunique() == 5
