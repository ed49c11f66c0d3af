"""Times `read_returns` beside pandas, on generated files of returns and of scenarios."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

TITLES = (
    "Average Value Weighted Returns -- Daily",
    "Average Equal Weighted Returns -- Daily",
    "Number of Firms in Portfolios",
    "Average Firm Size",
)
PROBE = """
import re, sys, time, pandas
from orchestrator.data import read_returns
def kilobytes(key): return int(re.search(key + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
before, started = kilobytes("VmRSS"), time.perf_counter()
{call}(sys.argv[1])
print(time.perf_counter() - started, (kilobytes("VmHWM") - before) / 1024)
"""


def table(rows: int) -> str:
    values = np.random.default_rng(0).normal(size=(rows, 100))
    days = (np.datetime64("1926-07-01") + np.arange(rows)).astype(str)
    form = "%s" + ",%8.2f" * 100 + "\r\n"
    lines = (form % (day.replace("-", ""), *row) for day, row in zip(days, values, strict=True))
    return "".join(f",P{number}" for number in range(100)) + "\r\n" + "".join(lines)


def measure(call: str, path: Path) -> tuple[float, float]:
    """The best of five first reads, each in a new process."""
    command = [sys.executable, "-c", PROBE.format(call=call), str(path)]
    runs = [subprocess.check_output(command).split() for _ in range(5)]
    return min((float(seconds), float(memory)) for seconds, memory in runs)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        whole, alone = Path(folder, "whole.csv"), Path(folder, "alone.csv")
        for rows in (2_600, 26_000, 260_000):
            text = table(rows)
            alone.write_text(text)
            tables = "".join(f"  {title}\r\n{text}\r\n\r\n" for title in TITLES)
            whole.write_text(f"This file was created using the CRSP database.\r\n\r\n{tables}")
            (ours, memory), (theirs, _) = (
                measure("read_returns", whole),
                measure("pandas.read_csv", alone),
            )
            print(
                f"{rows} rows, {whole.stat().st_size / 1e6:.0f} MB: {ours:.3f} s and "
                f"{memory:.0f} MB; pandas {theirs:.3f} s; ratio {ours / theirs:.2f}"
            )
        scenarios = pd.DataFrame(np.random.default_rng(0).normal(0, 9e3, (10**6, 20)).round(2))
        for form in ("csv", "parquet"):
            path = Path(folder, f"set.{form}")
            getattr(scenarios.add_prefix("book "), f"to_{form}")(path, index=False)
            ours, theirs = (
                measure(call, path)[0] for call in ("read_returns", f"pandas.read_{form}")
            )
            print(
                f"A million by 20, {form}: {ours:.3f} s; pandas {theirs:.3f} s; "
                f"ratio {ours / theirs:.2f}"
            )
        for columns in (500, 2000, 4000):
            path, shape = Path(folder, "wide.csv"), (250, columns)
            values = pd.DataFrame(np.random.default_rng(0).normal(size=shape).round(4))
            values.add_prefix("A").set_axis(pd.bdate_range("2020", periods=250)).to_csv(path)
            ours, theirs = (measure(call, path)[0] for call in ("read_returns", "pandas.read_csv"))
            print(
                f"250 by {columns}: {ours:.3f} s; pandas {theirs:.3f} s; ratio {ours / theirs:.2f}"
            )


if __name__ == "__main__":
    main()
