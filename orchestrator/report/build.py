"""Writing the report, and its summary on the terminal."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from orchestrator.console.terminal import complain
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
    solves_twice = study.rows.duplicated(["trial", "method"]).any()
    if results is None and (study.record.backtest or solves_twice):
        raise InputError(
            f"the runs in {output} are backtests or solve the same instances, so they make no one "
            f"report: give one of its subfolders, such as {study.rows.run.max()}, and to compare "
            "two of them, add --against."
        )
    main = [tables.by_method(study), variation_table(study), tables.by_instance(study)]
    unfinished = [over_time.primal_integral_table(study), over_time.looser_gaps_table(study, gaps)]
    as_in_paper = [paper.table_1(study), paper.table_2(study)]
    files_only = [
        tables.speedup_table(study),
        tables.Table("frontier", tables.frontier(study)),
        tables.Table("cross_check", study.contradictions),
    ]
    every_table = [*main, *unfinished, *as_in_paper, *files_only]
    save_tables(folder, every_table, speedups=study.speedups, pairs=study.pairs)
    if results and plan and (sheet := _sheet_to_show(results.parent, *plan)):
        publish_portfolio(sheet, folder)
        return True
    if gaps or (study.rows.status == "time_limit").any():
        main += unfinished
    shown = [*main, *paper.for_the_page(as_in_paper)]
    return write_report(study, folder, findings(study), shown, charts(study))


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
