"""The scripts behind the manual's figures lean on internals, and must follow when those move."""

import runpy

import numpy as np
import pytest

from benchmarks import figures, knapsacks
from orchestrator import load_results
from orchestrator.data.synthetic import synthetic_market
from solvers import optimize
from tests.support import ROOT, needs_gurobi


@pytest.mark.parametrize(
    "script",
    [
        "overhead.py",
        "reading.py",
        "scaling.py",
        "growth.py",
        "arm_code.py",
        "limits.py",
        "renewal.py",
    ],
)
def test_a_benchmark_script_loads(script):
    assert callable(runpy.run_path(str(ROOT / "benchmarks" / script))["main"])


@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_the_knapsacks_own_big_ms_keep_the_optimum(alpha):
    rng = np.random.default_rng(0)
    knapsack = rng.uniform(1, 9, 6), np.array([12, 15]), rng.uniform(1, 9, (40, 2, 6))
    arguments = knapsacks.stated(knapsack, alpha) | {"gap": 1e-6}
    strengthened = optimize(**arguments, method=knapsacks.QuantileScip())
    assert strengthened.objective == pytest.approx(optimize(**arguments, method="milp").objective)


def test_without_any_data_the_missing_files_are_named(tmp_path, capsys):
    assert figures.main(["performance", str(tmp_path), "--only", "lead", "public"]) == 2
    assert "ff100_size_inv.parquet is missing" in capsys.readouterr().out


@pytest.mark.system
@needs_gurobi
def test_the_headline_comes_from_its_sweep_which_resumes(tmp_path):
    synthetic_market(300, 9, seed=0).to_parquet(tmp_path / "ff100_size_inv.parquet")
    words = ["performance", str(tmp_path), "--output", str(tmp_path), "--only", "lead", "--set"]
    for _ in range(2):
        assert figures.main([*words, "grid.assets=5", "grid.scenarios=100", "executor=inline"]) == 0
    assert "15 already done, 0 to run" in (tmp_path / "lead" / "log.txt").read_text()
    rows = load_results(tmp_path / "lead")
    seconds = rows.pivot(index="draw", columns="method", values="seconds")
    mean = (seconds.drop(columns="tight").min(axis=1) / seconds.tight).prod() ** (1 / 3)
    shown = (tmp_path / "tables.md").read_text().split("its speed-up is ")[1].split()[0]
    assert float(shown) == pytest.approx(mean, rel=0.06)


@pytest.mark.system
@needs_gurobi
def test_a_time_out_or_a_mistake_gives_no_headline(tmp_path, capsys):
    synthetic_market(300, 9, seed=0).to_parquet(tmp_path / "ff100_size_inv.parquet")
    words = ["performance", str(tmp_path), "--output", str(tmp_path), "--only", "lead", "--set"]
    words += ["grid.assets=5", "grid.scenarios=100", "executor=inline"]
    assert figures.main([*words, "time_limt=1"]) == 1
    assert "did you mean time_limit" in capsys.readouterr().out
    assert figures.main([*words, "time_limit=1e-9"]) == 0
    tables = (tmp_path / "tables.md").read_text()
    assert "no headline" in tables and "time_limit=1e-9" in tables and "nan" not in tables
