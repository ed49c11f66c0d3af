"""No method gains by a time-out, a failure or a false proof, and only like is set beside like."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orchestrator import at_gap, load_results, speedups
from orchestrator.data.synthetic import synthetic_market
from orchestrator.report import figures
from orchestrator.report.build import publish
from orchestrator.report.study import Study
from solvers import Cvar, Milp, Outcome
from tests.orchestrator.report.test_against import edited_copy
from tests.support import SMALL, first_of

pytestmark = pytest.mark.usefixtures("without_tables")

NO_PORTFOLIO = ["value_at_risk", "expected_return", "bound", "gap", "trace"]


def staged(experiment, words, **runs):
    """A real sweep, in which each method's runs are given these statuses and seconds."""
    targets = len(next(iter(runs.values())))
    experiment.run(*SMALL, f"grid.targets={targets}", f"methods=[{','.join(runs)}]", *words)

    def edit(rows):
        rows = rows.sort_values("min_return", ignore_index=True).assign(time_limit=100.0)
        for method, own in runs.items():
            rows.loc[rows.method == method, "status"] = [status for status, _ in own]
            rows.loc[rows.method == method, "seconds"] = [float(seconds) for _, seconds in own]
        rows.loc[rows.status == "error", NO_PORTFOLIO] = None
        return rows

    edited_copy("out", "staged", edit)
    return Path("staged")


@pytest.fixture
def table(monkeypatch):
    """Writes a folder's report, once and without figures, and reads one of its tables."""
    monkeypatch.setattr("orchestrator.report.build.charts", lambda study: [])
    publish_once = cache(publish)

    def read(folder, name):
        publish_once(Path(folder))
        return pd.read_csv(Path(folder, "report", f"{name}.csv"))

    return read


def chart(folder, name):
    charts = figures.charts(Study.load(Path(folder)))
    return next(own for own in charts if own.name == name).figure.axes[0]


def test_the_best_objective_of_pooled_files_is_the_var_or_under_a_cap_the_mean(experiment, table):
    for seed in (0, 1):
        synthetic_market(100, 5, seed=seed).to_parquet(f"{seed}.parquet")
    files = ("dataset=file", "dataset.path=0.parquet,1.parquet")
    experiment.run("-m", *SMALL, *files, "methods=[cvar,tight]", "grid.max_var=[9]")
    rows, shown = load_results("out"), table("out", "instances")
    lowest = rows[rows.objective == "min_var"].groupby("instance_id").value_at_risk.min()
    highest = rows[rows.objective == "max_return"].groupby("instance_id").expected_return.max()
    assert sorted(shown.best) == pytest.approx(sorted([*lowest, *highest]))
    assert sorted(shown.best[shown.objective == "max_return"]) == pytest.approx(sorted(highest))


@pytest.mark.parametrize(
    ("baseline", "method", "second_ratio", "kind", "mark"),
    [
        (("time_limit", 100), ("certified", 100 / 2.4), 2.4, "lower_bound", r"$\geq$ 1.2"),
        (("certified", 15), ("time_limit", 100), 0.15, "upper_bound", r"$\leq$ 0.3"),
        (("certified", 15), ("error", 0.01), 0.15, "upper_bound", r"$\leq$ 0.3"),
        (("time_limit", 100), ("time_limit", 130), 1, "capped", "capped 0.7746"),
    ],
)
def test_every_speedup_counts_the_runs_that_did_not_finish(
    experiment, table, baseline, method, second_ratio, kind, mark
):
    folder = staged(
        experiment, (), milp=[("certified", 6), baseline], tight=[("certified", 10), method]
    )
    right, shown = (0.6 * second_ratio) ** 0.5, table(folder, "speedups").iloc[0]
    assert (shown["geometric mean"], shown.kind) == (pytest.approx(right), kind)
    assert shown["arithmetic mean"] == shown["median"] == pytest.approx((0.6 + second_ratio) / 2)
    assert mark in (folder / "report" / "speedups.tex").read_text()
    stored = pd.read_parquet(folder / "report" / "speedups.parquet").iloc[0]
    assert (stored.geometric_mean, stored.kind) == (pytest.approx(right), kind)
    assert "0.6" not in (folder / "report" / "index.html").read_text().split("Findings")[1][:400]


def test_the_gap_that_a_time_out_left_counts(experiment, table):
    def edit(rows):
        rows.loc[rows.index[0], ["status", "gap"]] = "time_limit", 2.85
        return rows

    experiment.run(*SMALL, "grid.targets=2")
    edited_copy("out", "staged", edit)
    assert table("staged", "methods")["proved gap %"].tolist() == [285]


def test_a_quick_failure_is_no_quick_run(experiment, table):
    runs = {
        "milp": [("certified", 6), ("certified", 15)],
        "tight": [("certified", 2), ("error", 1)],
    }
    folder = staged(experiment, (), **runs)
    shown = table(folder, "methods").set_index("method")
    assert (shown["mean s"]["tight"], shown["longest s"]["tight"]) == (51, 100)
    assert [line.get_ydata()[-1] for line in chart(folder, "profile").lines] == [100, 50]
    looser = table(folder, "looser_gaps").query("method == 'tight'")
    assert set(zip(looser.runs, looser.reached, looser.kind, strict=True)) == {
        (2, 1, "upper_bound")
    }


def test_a_refuted_method_loses_its_certified_and_its_speedup(experiment, table, monkeypatch):
    honest, calls = Milp.solve, []

    def boasts_once(self, problem, budget):
        calls.append(problem)
        if len(calls) > 1:
            return honest(self, problem, budget)
        boldest = 1.0 * (problem.means == problem.means.max())
        return Outcome(boldest, bound=-problem.quantile(boldest))

    monkeypatch.setattr(Milp, "solve", boasts_once)
    ended = experiment.run(*SMALL, "methods=[milp,tight]", "baseline=tight")
    assert ended.code == 1 and "milp has no speed-up" in ended.text
    shown = table("out", "methods").set_index("method").loc["milp"]
    assert (shown.certified, shown.refuted, pd.isna(shown["proved gap %"])) == (1, 1, True)
    assert table("out", "speedups")["geometric mean"].isna().all()
    assert table("out", "table2").milp_speedup.isna().all()
    assert set(table("out", "looser_gaps").method) == {"tight"}
    rows = experiment.rows()
    for own in (rows, at_gap(rows, 0.05)):
        assert speedups(own, "tight").filter(like="mean").isna().all(axis=None)
    assert speedups(rows, "milp").pairs[0] == 1


def test_a_heuristic_gains_nothing_by_failing_on_the_hard_half(experiment, table, monkeypatch):
    words = (*SMALL, "grid.targets=4", "methods=[cvar,tight]", "time_limit=100")
    experiment.run(*words, "output_dir=whole")
    whole = Study.load(Path("whole")).minimized.query("method == 'cvar'")
    hard, honest = set(whole.nlargest(2, "excess").min_return), Cvar.solve

    def gives_up(self, problem, budget):
        assert problem.min_return not in hard
        return honest(self, problem, budget)

    monkeypatch.setattr(Cvar, "solve", gives_up)
    text = experiment.run(*words).text
    assert "no portfolio for 2 of 4 instances" in text and "above the best found" not in text
    first = table("out", "table1").iloc[0]
    assert np.isnan(first.cvar_gap_pct) and first.cvar_no_portfolio == 2
    integrals = table("out", "primal_integrals").set_index("method")
    assert list(integrals.runs) == [4, 4] and integrals["primal integral s"]["cvar"] >= 50


@pytest.mark.parametrize(
    "file", first_of(1, ["100_Portfolios_10x10_Daily.parquet", "other.parquet"])
)
def test_the_papers_means_are_of_our_sizes_and_only_beside_its_data(experiment, file, monkeypatch):
    monkeypatch.setattr("orchestrator.report.build.charts", lambda study: [])
    synthetic_market(1000, 30, seed=0).to_parquet(file)
    words = ("grid.assets=30", "grid.scenarios=1000", "grid.alpha=0.01", "time_limit=1e-9")
    words += ("dataset=file", f"dataset.path={file}", "methods=[milp,alg12,larsen1,tight]")
    experiment.run(*words, "grid.targets=2")
    edited_copy(
        "out",
        "staged",
        lambda rows: rows.assign(
            status=np.where(rows.method == "larsen1", "feasible", "certified"),
            seconds=np.where(rows.method == "milp", 5.0, 1.0),
            value_at_risk=2.0,
            bound=np.nan,
        ),
    )
    publish(Path("staged"))
    page, is_papers = Path("staged/report/index.html").read_text(), file != "other.parquet"
    assert "14.03" not in page and "3.0%" not in page
    # Its two rows of this size: (2.2 / 1.78 + 3.4 / 1.13) / 2.
    assert ("5 (the paper, on the same 1 size: 2.122)" in page) == is_papers
    assert ("(the paper, on the same 1 size: 1.23%)" in page) == is_papers
    assert ("The columns marked paper" in page) == is_papers
    publish(Path("staged"), ["alg12"])
    assert "2.122" not in Path("staged/report/index.html").read_text()


@pytest.mark.parametrize(
    ("milp", "tight", "first_line"),
    [
        ((8, 8), (2, 2), "tight wins: it is 4 times as fast as milp on 2 instances"),
        ((2, 2), (8, 8), "milp wins: it is 4 times as fast as tight on 2 instances"),
        ((None, None), (2, 2), "tight wins: it is at least 50 times as fast as milp"),
        ((8, 2), (1, 4), "No clear winner: tight is 2 times as fast as milp"),
        ((None, *[64] * 5), (None, *[1] * 5), "tight wins: it is 32 times as fast as milp"),
        ((None, 80, *[64] * 6), (1, None, *[1] * 6), "No clear winner: tight is 39.13 times"),
        ((90, 90), (1, None), "No clear winner: tight is at most 9 times as fast as milp"),
    ],
)
def test_the_terminal_names_a_winner_only_beyond_doubt(
    experiment, capsys, table, milp, tight, first_line
):
    runs = {
        method: [("certified", own) if own else ("time_limit", 100) for own in seconds]
        for method, seconds in (("milp", milp), ("tight", tight))
    }
    table(staged(experiment, (), **runs), "methods")
    lines = capsys.readouterr().out.splitlines()
    assert lines[1].startswith(first_line)
    assert len(lines) <= 25 and sum(line.startswith("─") for line in lines) == 1


def test_other_cpus_and_other_gaps_are_named(experiment, capsys, table):
    experiment.run(*SMALL, "methods=[milp,tight]", "method.milp.gap=0")
    edited_copy("out", "staged", lambda rows: rows.assign(cpu_model=rows.method))
    table("staged", "methods")
    text = capsys.readouterr().out
    assert "2 comparisons timed on different CPU" in text and "gaps: milp 0%, tight 1%" in text
