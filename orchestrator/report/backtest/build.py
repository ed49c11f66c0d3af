"""Writing a backtest's report, and its summary on the terminal."""

from pathlib import Path

from orchestrator.report.backtest import figures, tables
from orchestrator.report.backtest.findings import findings
from orchestrator.report.backtest.history import History
from orchestrator.report.tables import show_by_method
from orchestrator.report.writing import save_tables, write_report


def publish_backtest(history: History, folder: Path) -> bool:
    """False if the cross-check refutes a claim."""
    risk, breaches = tables.risk_table(history), tables.breach_table(history)
    every_table = [risk, breaches, tables.difference_table(history)]
    for table in (risk, breaches):
        for alpha, rows in table.shown().groupby("alpha") if len(table.frame) else ():
            title = f"{table.title} at alpha {alpha}, on {history.source}"
            show_by_method(title, rows.drop(columns="alpha"))
    save_tables(folder, every_table, backtest=history.series(), holdings=history.holdings())
    lines, charts = findings(history, risk.frame, breaches.frame), figures.charts(history)
    return write_report(history, folder, "backtest/page.html.j2", lines, charts, tables=every_table)
