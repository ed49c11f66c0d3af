"""Recognising the files that releases up to 0.2.0 wrote, which have no receipts."""

import re
from pathlib import Path

RECEIPTS = ".written"
PART = re.compile(r"part-\d{8}T\d{12}-[0-9a-f]{6}\.parquet")
"""The name of a file of results, in every release."""

_FIRST_BYTES = {
    "config.yaml": b"",
    "run.json": b"",
    "plan.parquet": b"",
    "portfolio.json": b'{\n "format": ',
    "weights.csv": b"asset,weight\n",
    "trades.csv": b"asset,previous,weight,trade,cost\n",
    "rebalancing.csv": b"turnover,cost,value_at_risk_before,value_at_risk_after\n",
    "shares.csv": b"asset,shares,price,value,weight\n",
}
_IN_EVERY_PAGE = b".alarm { background: #fdecea; border-left: 4px solid #b3261e;"
_IN_A_REPORT = re.compile(
    r"index\.html|(table[12]|speedups)\.tex|(speedups|pairs|backtest|holdings)\.parquet"
    r"|(methods|speedups|instances|variation|primal_integrals|looser_gaps|table[12]|frontier"
    r"|cross_check|changes|risk|breaches|differences|holdings|comparison)\.csv"
    r"|(times|speedups|mean_times|gaps|profile|(proved|primal)_gap|frontier(_\d)?"
    r"|new_against_old|(breaches|growth|weights)_[\d.e-]+)\.(pdf|png)"
)


def files_without_receipts(folder: Path) -> list[Path]:
    """Empty, unless results or a page of ours show that such a release has used this folder."""
    if _is_output(folder):
        return [
            path
            for name, first in _FIRST_BYTES.items()
            if (path := folder / name).is_file() and path.read_bytes().startswith(first)
        ]
    if _is_report(folder):
        return [path for path in folder.glob("*") if _IN_A_REPORT.fullmatch(path.name)]
    return []


def _is_output(folder: Path) -> bool:
    """Later releases write a receipt before their first plan."""
    if (folder / RECEIPTS).is_dir() or not (folder / "plan.parquet").is_file():
        return False
    return any(PART.fullmatch(path.name) for path in folder.glob("results/*"))


def _is_report(folder: Path) -> bool:
    if (folder / RECEIPTS).is_dir():
        return False
    if (page := folder / "index.html").is_file():
        return _IN_EVERY_PAGE in page.read_bytes()
    return folder.name == "report" and _is_output(folder.parent)  # stopped before its page
