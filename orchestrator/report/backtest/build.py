"""Writing a backtest's report, and its summary on the terminal."""

from pathlib import Path

from orchestrator.report.backtest import figures, tables
from orchestrator.report.backtest.findings import findings
from orchestrator.report.backtest.history import History
from orchestrator.report.writing import save_tables, write_report


def publish_backtest(history: History, folder: Path) -> bool:
    """False if the cross-check refutes a claim."""
    risk, breaches = tables.risk_table(history), tables.breach_table(history)
    differences = tables.difference_table(history)
    shown = [risk, breaches, differences]
    save_tables(folder, shown, backtest=history.series(), holdings=history.holdings())
    lines = findings(history, risk.frame, differences.frame, breaches.frame)
    charts = figures.charts(history)
    return write_report(history, folder, lines, shown, charts, "backtest/page.html.j2")
