import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from orchestrator.data.synthetic import synthetic_market
from orchestrator.report.build import publish
from orchestrator.report.tables import Table
from orchestrator.report.writing import save_tables
from solvers import Milp, Outcome
from tests.support import SMALL

COMPARISON = (*SMALL, "methods=[milp,larsen1,cvar,tight]", "method.milp.cuts=false")


@pytest.mark.system
@pytest.mark.also_lowest
def test_the_command_writes_everything_from_the_store_alone(experiment):
    experiment.run(*COMPARISON)
    command = [sys.executable, "-m", "orchestrator.report", "out", "--output", "again"]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    folder = experiment.folder / "again"
    for name in ("times", "gaps", "profile", "proved_gap"):
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    page = (folder / "index.html").read_text()
    assert page.index("Findings") < page.index("<table>") < page.index("<img")
    assert page.count("<table>") == 1  # nothing timed out, and this is not the paper's sweep
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert "cvar proves nothing" in text and "cvar is" not in text

    rows = experiment.rows().pivot(index="instance_id", columns="method")
    seconds, var = rows.seconds, rows.value_at_risk
    stats = pd.read_parquet(folder / "speedups.parquet").set_index("method")
    assert stats.arithmetic_mean["tight"] == pytest.approx((seconds.milp / seconds.tight).mean())
    excess = 100 * (var.cvar / var.min(axis=1) - 1).mean()
    assert pd.read_csv(folder / "table1.csv").cvar_gap_pct[0] == pytest.approx(excess, abs=1e-3)
    assert list(pd.read_csv(folder / "table2.csv").milp_seconds) == pytest.approx(
        sorted(seconds.milp)
    )


@pytest.mark.parametrize(
    "words", [("grid.targets=null",), ("methods=[milp,alg12]", "time_limit=1e-9")]
)
def test_a_sweep_of_one_task_or_only_time_outs_has_a_report(experiment, words):
    assert experiment.run(*SMALL, *words, figures=True).code == 0
    page = (experiment.output / "report" / "index.html").read_text()
    assert "<img" in page and ">nan<" not in page
    drawn = {figure.stem for figure in (experiment.output / "report").glob("*.png")}
    assert "times" in drawn and not drawn & {"profile", "gaps", "frontier"}


def test_the_papers_figures_stand_beside_ours_only_in_its_sweep(experiment):
    words = ("grid.assets=30", "grid.scenarios=1000", "methods=[cvar,tight]", "baseline=tight")
    assert experiment.run(*words).code == 0
    for name in ("index.html", "table1.csv", "table2.csv"):
        assert "paper" not in (experiment.output / "report" / name).read_text()

    papers = ("+sweep=paper", "dataset=synthetic", "grid.targets=2")
    assert experiment.run(*papers, *words).code == 0
    first, second = (pd.read_csv(f"out/report/table{number}.csv") for number in (1, 2))
    assert list(first.paper_larsen1_gap_pct) == [1.23] and first.cvar_gap_pct[0] > 0
    assert list(second.run) == ["shortest", "longest"] and list(second.paper_speedup) == [1.2, 3.0]
    page = (experiment.output / "report" / "index.html").read_text()
    assert "Table 2: time" in page and "<td>1.23</td>" in page and "gap pct" not in page


def test_a_sweep_with_no_row_yet_has_a_report(experiment, capsys):
    experiment.run(*COMPARISON)
    for part in sorted((experiment.output / "results").iterdir())[1:]:
        part.unlink()
    assert publish(experiment.output)
    assert "0 of 8 tasks stored" in capsys.readouterr().out


def test_a_beaten_bound_is_at_the_top_and_fails_the_sweep(experiment, monkeypatch):
    def boasts(self, problem, budget):
        boldest = 1.0 * (problem.means == problem.means.max())
        return Outcome(boldest, bound=-problem.quantile(boldest))

    monkeypatch.setattr(Milp, "solve", boasts)
    assert experiment.run(*COMPARISON).code == 1
    page = (experiment.output / "report" / "index.html").read_text()
    assert page.index("CROSS-CHECK FAILED") < page.index("Findings")


def test_a_files_name_stays_text(experiment):
    name = r"<b>$\frac{x$_%&.parquet"
    synthetic_market(100, 5, seed=0).to_parquet(name)
    assert experiment.run(*SMALL, "dataset=file", f"dataset.path={name}", figures=True).code == 0
    assert "<b>" not in (experiment.output / "report" / "index.html").read_text()
    latex = (experiment.output / "report" / "table1.tex").read_text()
    assert r"\textless{}b\textgreater{}\$\textbackslash{}frac\{x\$\_\%\&" in latex


def test_tables_mark_bounds_and_disarm_formulas(tmp_path):
    frame = pd.DataFrame(
        {"=a": ["@b", "c"], "ratio": [-2.0, 3.0], "kind": ["exact", "lower_bound"]}
    )
    table = Table("t", frame, qualifiers={"ratio": "kind"})
    save_tables(tmp_path, [table])
    assert (tmp_path / "t.csv").read_text().splitlines()[:2] == ["'=a,ratio,kind", "'@b,-2.0,exact"]
    assert r"c & $\geq$ 3 \\" in table.latex()


def test_the_frontier_marks_where_the_formulations_part(experiment):
    # Two assets, as in the paper's example: VaR is low at either end and high between.
    returns = np.array([[0.0, -4], [-6, -1], [1, 1], [2, 2], [4, 12], [3, 3]])
    pd.DataFrame(returns, columns=["a", "b"]).to_csv("two.csv", index=False)
    words = ("+sweep=frontier", "dataset=file", "dataset.path=two.csv", "grid.alpha=0.17")
    assert experiment.run(*words, figures=True).code == 0
    table = pd.read_csv("out/report/frontier.csv")
    flat, capped = table[table.flat], table[table.objective == "max_return"]
    assert len(flat) and len(capped) == 20 and "cvar" in set(table.method)
    for stretch in flat.itertuples():
        allowed = capped[capped.max_var >= stretch.value_at_risk]
        assert (allowed.expected_return >= stretch.expected_return * 0.998).all()
    assert (experiment.output / "report" / "frontier.pdf").exists()
