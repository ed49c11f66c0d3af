"""Writing the report, and its summary on the terminal."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from orchestrator.console.terminal import complain, say, show_table
from orchestrator.errors import InputError
from orchestrator.files import disk_errors, write_text
from orchestrator.report import over_time, paper, tables
from orchestrator.report.figures import FIGURES, charts
from orchestrator.report.findings import alarms, findings
from orchestrator.report.pages import write_page
from orchestrator.report.portfolio.build import publish_portfolio
from orchestrator.report.study import LOOSER_GAPS, Study
from orchestrator.report.variation import variation_table
from orchestrator.report.writing import save_figures, save_tables
from orchestrator.store.reading import is_multirun, results_folder
from orchestrator.store.record import RunRecord, read_config, read_plan
from orchestrator.store.sheet import Sheet, read_sheet


def publish(
    output: Path,
    baseline: list[str] | None = None,
    folder: Path | None = None,
    gaps: Sequence[float] = LOOSER_GAPS,
) -> bool:
    """Write and summarise the report. False if the cross-check refutes a claim."""
    folder = folder or report_folder(output)
    results = None if is_multirun(output) else results_folder(output)
    plan = read_plan(results.parent) if results else None
    if results and plan and plan[0].backtest:
        from orchestrator.report.backtest.build import publish_backtest
        from orchestrator.report.backtest.history import History

        configured = [name for name in plan[0].baseline or () if name in plan[0].methods]
        reference = next(iter(baseline or configured), None)
        return publish_backtest(History.load(results, *plan, reference), folder)
    study = replace(Study.load(output, baseline), gaps=gaps)
    if results is None and (
        study.record.backtest or study.rows.duplicated(["trial", "method"]).any()
    ):
        raise InputError(
            f"the runs in {output} are backtests or solve the same instances, so they make no one "
            f"report: give one of its subfolders, such as {study.rows.run.max()}, and to compare "
            "two of them, add --against."
        )
    paper_tables = [paper.lower_bound_table(study), paper.guarantee_table(study)]
    if results and plan and (sheet := _sheet_to_show(results.parent, *plan)):
        _write_tables(study, _tables(study, paper_tables), folder)
        publish_portfolio(sheet, folder)
        return True
    return _publish_study(study, paper_tables, folder)


def _sheet_to_show(output: Path, record: RunRecord, plan: pa.Table) -> Sheet | None:
    """Up to release 0.2.0, a command that found no portfolio left the last one's sheet."""
    if len(plan) != 1 or (sheet := read_sheet(output)) is None:
        return None
    if sheet["task_id"] == plan["task_id"][0].as_py():
        return sheet
    if (read_config(output, record.run_id) or {}).get("mode") != "portfolio":
        return None
    complain("warning: the latest command gave no portfolio, so the page shows an earlier one.")
    return sheet


def report_folder(output: Path) -> Path:
    top = output.expanduser() if is_multirun(output) else results_folder(output).parent
    return top / "report"


def _publish_study(study: Study, paper_tables: list[tables.Table], folder: Path) -> bool:
    every_table = _tables(study, paper_tables)
    every_size = [paper.beside_the_paper(table, every_size=True) for table in paper_tables]
    filled = {table.name: table for table in every_table if len(table.frame)}
    for line in (warnings := alarms(study.rows, study.contradictions)):
        say(line)
    for name in ("methods", "speedups"):
        if name in filled:
            tables.show_by_method(f"{filled[name].title}, on {study.source}", filled[name].shown())
    timed_out = (study.rows.status == "time_limit").any()
    unfinished = ("primal_integrals", "looser_gaps") if timed_out else ()
    for table in (filled[name] for name in ("variation", *unfinished) if name in filled):
        text = table.shown()
        show_table(table.title, text.columns, text.to_numpy())
    found = findings(study)
    say("\n" + "\n".join(found))

    _write_tables(study, every_table, folder)
    with disk_errors(folder):
        write_page(
            folder,
            "page.html.j2",
            study=study,
            alarms=warnings,
            findings=found,
            tables=filled,
            images=save_figures(charts(study), folder, FIGURES),
            beside_the_paper=[table for table in every_size if len(table.frame)],
        )
    return bool(study.contradictions.empty)


def _tables(study: Study, paper_tables: list[tables.Table]) -> list[tables.Table]:
    return [
        tables.by_method(study),
        tables.speedup_table(study),
        variation_table(study),
        over_time.unfinished_table(study),
        over_time.looser_gaps_table(study),
        tables.by_instance(study),
        *(paper.beside_the_paper(table, every_size=False) for table in paper_tables),
        tables.frontier_table(study),
        tables.Table("cross_check", "Refuted claims", "", study.contradictions),
    ]


def _write_tables(study: Study, every_table: list[tables.Table], folder: Path) -> None:
    with disk_errors(folder):
        pairs = study.pairs.drop(columns="trial")
        save_tables(folder, every_table, speedups=study.speedups, pairs=pairs)
        for table in every_table:
            if table.name in ("table1", "table2", "speedups"):
                write_text(folder / f"{table.name}.tex", table.latex())
