"""The measures over time, against figures worked out by hand."""

import gc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orchestrator import InputError, at_gap, primal_integrals, speedups
from orchestrator.report import traces
from orchestrator.report.build import publish
from orchestrator.report.study import Study
from orchestrator.report.variation import variation_table
from solvers import Cvar
from tests.support import SMALL


def run(method, status, seconds, *points, sign=1):
    trace = [
        {"seconds": at, "value": value and sign * value, "bound": bound and sign * bound}
        for at, value, bound in points
    ]
    return {
        "instance_id": "i",
        "repeat": 0,
        "time_limit": 10.0,
        "tolerance": 1e-6,
        "method": method,
        "status": status,
        "seconds": seconds,
        "trace": trace or None,
        "objective": "min_var" if sign == 1 else "max_return",
        "value_at_risk": points[-1][1] if points else None,
        "bound": points[-1][2] if points else None,
    }


@pytest.fixture(params=[1, -1])
def rows(request):
    sign = request.param
    return pd.DataFrame(
        [
            run("milp", "time_limit", 10, (1, None, 1), (2, 4, 1), (6, 2.5, 1.9), sign=sign),
            run("ours", "certified", 3, (1, 2.5, None), (2, 2, 1.6), (3, 2, 1.99), sign=sign),
            run("guess", "feasible", 1, (1, 8, None), sign=sign),
            run("hung", "time_limit", 40, sign=sign),
            run("broken", "error", 1, sign=sign),
        ]
    )


def test_the_primal_integral(rows):
    areas = primal_integrals(rows).set_index("method").primal_integral.to_dict()
    by_hand = {"milp": 2 + 4 * 0.5 + 4 * 0.2, "ours": 1 + 0.2, "guess": 1 + 9 * 0.75, "hung": 10}
    assert areas == pytest.approx(by_hand | {"broken": 10})


def test_the_time_to_a_looser_gap(rows):
    loose = at_gap(rows, 0.25)
    assert loose[["method", "status", "seconds"]].to_numpy().tolist() == [
        ["milp", "certified", 6],
        ["ours", "certified", 2],
        ["hung", "time_limit", 40],
        ["broken", "error", 1],
    ]
    assert speedups(loose).geometric_mean[0] == pytest.approx(3)
    assert speedups(at_gap(rows, 0.1)).geometric_mean[0] == pytest.approx(10 / 3)
    with pytest.raises(InputError, match="share"):
        at_gap(rows, -1)


def test_the_mean_gap_over_time(rows):
    points, times = traces.points_of(rows.iloc[:2]), np.array([0.5, 2, 7])
    expected = [1, (0.75 + 0.2) / 2, (0.24 + 0.005) / 2]
    assert traces.mean_gap(points, 2, times) == pytest.approx(expected)


def test_the_variation_of_each_method(experiment):
    words = ("grid.draws=3", "repeats=2", "methods=[cvar,tight]")
    experiment.run(*SMALL, *words)
    page = Path("out/report/index.html").read_text()
    assert "How much each method varies" in page and "with time-outs" not in page
    rows = experiment.rows().query("method == 'tight'")
    table = variation_table(Study.load(experiment.output)).frame.set_index(["method", "across"])
    seconds = rows.groupby(["draw", "min_return"]).seconds
    repeats, draws = table.loc["tight", "repeats"], table.loc["tight", "draws"]
    assert (repeats.groups, draws.groups) == (6, 2)
    assert repeats["median factor"] == pytest.approx((seconds.max() / seconds.min()).median())
    means = np.sqrt(seconds.prod()).to_numpy().reshape(3, 2)
    assert draws["largest factor"] == pytest.approx(max(means.max(axis=0) / means.min(axis=0)))


def test_duckdb_reads_the_trace(experiment):
    import duckdb

    experiment.run(*SMALL)
    query = "SELECT bool_and(trace[-1].bound = bound) FROM 'out/results/*.parquet'"
    assert duckdb.sql(query).fetchall() == [(True,)]


def test_where_nothing_finishes_the_findings_still_rank_the_methods(experiment):
    text = experiment.run(*SMALL, "methods=[milp,tight]", "time_limit=1e-9").text
    assert "Mean primal integrals, the best first" in text and "without a trace" not in text


def test_rows_of_an_earlier_release_are_said_to_lack_a_trace(tmp_path):
    assert publish(Path(__file__).parents[1] / "store" / "format_2", folder=tmp_path)
    assert "without a trace" in (tmp_path / "index.html").read_text()


def test_no_task_is_timed_while_the_collector_walks_the_libraries(experiment, monkeypatch):
    walked, solve = [], Cvar.solve

    def watched(self, problem, budget):
        walked.append(any(own is vars(pd) for own in gc.get_objects()))
        return solve(self, problem, budget)

    gc.unfreeze()
    monkeypatch.setattr(Cvar, "solve", watched)
    experiment.run(*SMALL, "methods=[cvar]")
    assert walked and not any(walked)
