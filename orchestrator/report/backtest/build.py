"""Writing a backtest's report, and its summary on the terminal."""

from pathlib import Path

from orchestrator.console.terminal import say
from orchestrator.files import disk_errors
from orchestrator.report.backtest import figures, tables
from orchestrator.report.backtest.findings import findings
from orchestrator.report.backtest.history import History
from orchestrator.report.findings import alarms
from orchestrator.report.pages import write_page
from orchestrator.report.statistics import cross_check
from orchestrator.report.tables import show_by_method
from orchestrator.report.writing import save_figures, save_tables


def publish_backtest(history: History, folder: Path) -> bool:
    """False if the cross-check refutes a claim."""
    risk, breaches = tables.risk_table(history), tables.breach_table(history)
    every_table = [risk, breaches, tables.difference_table(history)]
    contradictions = cross_check(history.rows)
    warnings = alarms(history.rows, contradictions)
    lines = findings(history, risk.frame, breaches.frame)
    for line in warnings:
        say(line)
    for table in (risk, breaches):
        for alpha, rows in table.shown().groupby("alpha") if len(table.frame) else ():
            title = f"{table.title} at alpha {alpha}, on {history.source}"
            show_by_method(title, rows.drop(columns="alpha"))
    say("\n" + "\n".join(lines))

    with disk_errors(folder):
        save_tables(folder, every_table, backtest=history.series(), holdings=history.holdings())
        write_page(
            folder,
            "backtest/page.html.j2",
            study=history,
            alarms=warnings,
            findings=lines,
            tables=[table for table in every_table if len(table.frame)],
            images=save_figures(figures.charts(history), folder, figures.FIGURES),
        )
    return bool(contradictions.empty)
