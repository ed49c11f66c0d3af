"""Writing the report, and its summary on the terminal."""

import base64
import io
import warnings
from pathlib import Path
from typing import Any

import jinja2
import matplotlib

from orchestrator.files import atomic_write, disk_errors, write_text
from orchestrator.report import paper, tables
from orchestrator.report.figures import Chart, charts
from orchestrator.report.findings import alarms, findings
from orchestrator.report.study import Study
from orchestrator.store.reading import results_folder
from orchestrator.terminal import say, show_table

_MOST_ROWS_ON_PAGE = 200
# Users' names may hold dollar signs; type 42 is the font format that journals accept.
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 130,
}
_FIGURES = (
    "times",
    "speedups",
    "mean_times",
    "gaps",
    "profile",
    "frontier",
    *(f"frontier_{n}" for n in "1234"),
)


def publish(output: Path, baseline: list[str] | None = None, folder: Path | None = None) -> bool:
    """Write and summarise the report. False if the cross-check refutes a claim."""
    study = Study.load(output, baseline)
    folder = folder or results_folder(output).parent / "report"
    every_table = _tables(study)
    filled = {table.name: table for table in every_table if len(table.frame)}
    for line in alarms(study):
        say(line)
    for name in ("methods", "speedups"):
        if name in filled:
            # A column for each method: the other way round is too wide for a terminal.
            text = filled[name].shown().set_index("method").T.reset_index(names="method")
            show_table(f"{filled[name].title}, on {study.source}", text.columns, text.to_numpy())
    say("\n" + "\n".join(findings(study)))

    with disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for table in every_table:
            write_text(folder / f"{table.name}.csv", table.csv())
            if table.name in ("table1", "table2", "speedups"):
                write_text(folder / f"{table.name}.tex", table.latex())
        for name, frame in (("speedups", study.speedups), ("pairs", study.pairs)):
            with atomic_write(folder / f"{name}.parquet") as file:
                frame.to_parquet(file, index=False)
        write_text(folder / "index.html", _page(study, filled, _save_figures(study, folder)))
    say(f"\nReport: {folder / 'index.html'}")
    return bool(study.contradictions.empty)


def _tables(study: Study) -> list[tables.Table]:
    return [
        tables.by_method(study),
        tables.speedup_table(study),
        tables.by_instance(study),
        *_papers_tables(study, every_size=False),
        tables.frontier_table(study),
        tables.Table("cross_check", "Refuted claims", "", study.contradictions),
    ]


def _papers_tables(study: Study, every_size: bool) -> list[tables.Table]:
    ours = paper.lower_bound_table(study), paper.guarantee_table(study)
    return [paper.beside_the_paper(table, every_size) for table in ours]


def _save_figures(study: Study, folder: Path) -> list[tuple[Chart, str]]:
    images = []
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for chart in charts(study):
            for suffix in ("pdf", "png"):
                image = io.BytesIO()
                chart.figure.savefig(image, format=suffix)
                with atomic_write(folder / f"{chart.name}.{suffix}") as file:
                    file.write(image.getvalue())
            images.append((chart, base64.b64encode(image.getvalue()).decode()))
    # A figure of an earlier report must not pass for one of this.
    for name in set(_FIGURES) - {chart.name for chart, _ in images}:
        for suffix in ("pdf", "png"):
            (folder / f"{name}.{suffix}").unlink(missing_ok=True)
    return images


def _page(study: Study, filled: dict[str, tables.Table], images: list[tuple[Chart, str]]) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    return environment.get_template("page.html.j2").render(
        study=study,
        alarms=alarms(study),
        findings=findings(study),
        tables=filled,
        images=images,
        beside_the_paper=[table for table in _papers_tables(study, True) if len(table.frame)],
        most_rows=_MOST_ROWS_ON_PAGE,
    )
