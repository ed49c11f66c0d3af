"""Writing the report, and its summary on the terminal."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from orchestrator.console.terminal import complain, show_table
from orchestrator.errors import InputError
from orchestrator.report import over_time, paper, tables
from orchestrator.report.figures import charts
from orchestrator.report.findings import findings
from orchestrator.report.portfolio.build import publish_portfolio
from orchestrator.report.study import Study
from orchestrator.report.variation import variation_table
from orchestrator.report.writing import save_tables, write_report
from orchestrator.store.reading import is_multirun, results_folder
from orchestrator.store.record import RunRecord, read_config, read_plan
from orchestrator.store.sheet import Sheet, read_sheet


def publish(
    output: Path,
    baseline: list[str] | None = None,
    folder: Path | None = None,
    gaps: Sequence[float] | None = None,
) -> bool:
    """Write and summarise the report. False if the cross-check refutes a claim."""
    folder = folder or report_folder(output)
    results = None if is_multirun(output) else results_folder(output)
    plan = read_plan(results.parent) if results else None
    if results and plan and plan[0].backtest:
        from orchestrator.report.backtest.build import publish_backtest
        from orchestrator.report.backtest.history import History

        return publish_backtest(History.load(results, *plan, baseline), folder)
    study = Study.load(output, baseline)
    if results is None and (
        study.record.backtest or study.rows.duplicated(["trial", "method"]).any()
    ):
        raise InputError(
            f"the runs in {output} are backtests or solve the same instances, so they make no one "
            f"report: give one of its subfolders, such as {study.rows.run.max()}, and to compare "
            "two of them, add --against."
        )
    paper_tables = [paper.lower_bound_table(study), paper.guarantee_table(study)]
    every_table = [
        tables.by_method(study),
        tables.speedup_table(study),
        variation_table(study),
        over_time.unfinished_table(study),
        over_time.looser_gaps_table(study, gaps),
        tables.by_instance(study),
        *(paper.beside_the_paper(table, every_size=False) for table in paper_tables),
        tables.frontier_table(study),
        tables.Table("cross_check", "Refuted claims", "", study.contradictions),
    ]
    pairs = study.pairs.drop(columns="trial")
    save_tables(folder, every_table, speedups=study.speedups, pairs=pairs)
    if results and plan and (sheet := _sheet_to_show(results.parent, *plan)):
        publish_portfolio(sheet, folder)
        return True
    named = {table.name: table for table in every_table}
    _show_tables(study, named)
    named |= {own.name: paper.beside_the_paper(own, every_size=True) for own in paper_tables}
    return write_report(study, folder, "page.html.j2", findings(study), charts(study), tables=named)


def _show_tables(study: Study, named: dict[str, tables.Table]) -> None:
    for table in (named["methods"], named["speedups"]):
        tables.show_by_method(f"{table.title}, on {study.source}", table.shown())
    timed_out = (study.rows.status == "time_limit").any()
    for name in ("variation", "primal_integrals", "looser_gaps") if timed_out else ("variation",):
        if len(text := named[name].shown()):
            show_table(named[name].title, text.columns, text.to_numpy())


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
