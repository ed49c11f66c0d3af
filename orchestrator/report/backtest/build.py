"""Writing a backtest's report, and its summary on the terminal."""

from pathlib import Path

from orchestrator.console.terminal import say, show_table
from orchestrator.files import disk_errors, write_text
from orchestrator.report.backtest import figures, tables
from orchestrator.report.backtest.findings import findings
from orchestrator.report.backtest.history import History
from orchestrator.report.findings import alarms
from orchestrator.report.pages import write_page
from orchestrator.report.statistics import cross_check
from orchestrator.report.writing import save_figures, save_parquet


def publish_backtest(history: History, folder: Path) -> bool:
    """False if the cross-check refutes a claim."""
    risk, breaches = tables.risk_table(history), tables.breach_table(history)
    every_table = [risk, breaches, tables.difference_table(history)]
    contradictions = cross_check(history.rows)
    warnings, lines = (
        alarms(history.rows, contradictions),
        findings(history, risk.frame, breaches.frame),
    )
    for line in warnings:
        say(line)
    for table in (risk, breaches):
        for alpha, rows in table.shown().groupby("alpha") if len(table.frame) else ():
            # A column for each method: the other way round is too wide for a terminal.
            text = rows.drop(columns="alpha").set_index("method").T.reset_index(names="method")
            title = f"{table.title} at alpha {alpha}, on {history.source}"
            show_table(title, text.columns, text.to_numpy())
    say("\n" + "\n".join(lines))

    with disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        save_parquet(folder / "backtest.parquet", history.series())
        save_parquet(folder / "holdings.parquet", history.holdings())
        for table in every_table:
            write_text(folder / f"{table.name}.csv", table.csv())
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
