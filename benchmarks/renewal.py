"""A renewal from its own files: what the command takes, and how good its break-evens are.

python -m benchmarks.renewal FOLDER
"""

import argparse
import resource
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks import desks
from solvers import Budget, Tight
from solvers.building import state
from solvers.model.standard_form import StandardForm
from solvers.solving.prices import prices_at
from solvers.solving.solve import solve
from solvers.tight.method import Unproved

_LIMITS = {
    "aep100": {"var": 0.01},
    "aep250": {"var": 0.004},
    "oep100": {"var": 0.01, "of": "largest_event"},
    "us_wind250": {"var": 0.004, "where": {"zone": "US wind"}},
    "us_quake250": {"var": 0.004, "where": {"zone": "US quake"}},
    "tvar100": {"cvar": 0.01},
}
_TREATIES_TRIED = 30


def tables(own: desks.Renewal) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The losses by year, event and treaty; and the treaties."""
    width = len(str(len(own.offered)))
    names = np.array([f"T{number:0{width}}" for number in range(1, len(own.offered) + 1)])
    event, treaty = (entries := own.events.tocoo()).coords
    losses = {
        "year": own.year[event] + 1,
        "event": event + 1,
        "treaty": names[treaty],
        "loss": -entries.data,
    }
    treaties = {
        "treaty": names,
        "zone": own.zone,
        "premium": own.premium,
        "profit": own.profit,
        "offered": own.offered,
        "smallest": own.smallest,
        "whole": np.where(own.is_all_or_nothing, "yes", "no"),
    }
    return pd.DataFrame(losses).sort_values(["year", "event", "treaty"]), pd.DataFrame(treaties)


def save(folder: Path, treaties: int, years: int) -> None:
    losses, terms = tables(desks.renewal(treaties, years))
    losses.to_parquet(folder / "losses.parquet", index=False)
    terms.to_csv(folder / "treaties.csv", index=False)
    caps = (own.level for own in desks.reinsurance(treaties, years, list(_LIMITS))["subject_to"])
    roles = {"scenario": "year", "event": "event", "asset": "treaty", "scenario_count": years}
    columns = {"expected_return": "profit", "upper": "offered", "min_holding": "smallest"}
    config = {
        "dataset": {"path": "losses.parquet", "kind": "losses", "unit": "money", **roles},
        "assets": {"path": "treaties.csv", "all_or_nothing": "whole", **columns},
        "constraints": {"total_weight": None},
        "objective": {"maximize": "mean"},
        "limits": [own | {"max": cap} for own, cap in zip(_LIMITS.values(), caps, strict=True)],
    }
    (folder / "renewal.yaml").write_text(yaml.safe_dump(config, default_flow_style=None))


def time_the_command(folder: Path, time_limit: float) -> None:
    def timed(*words: str) -> float:
        command = [sys.executable, "-m", "orchestrator", "+sweep=portfolio", "renewal.yaml", *words]
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - started

    output = f"limit_{time_limit:g}_{time.time_ns()}"
    solving = timed(f"time_limit={time_limit}", "certificates=true", f"output_dir={output}")
    [certificate] = (folder / output / "certificates").resolve().glob("*.npz")
    auditing = timed(f"audit={certificate}")
    gigabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20
    seconds = f"page {solving:.0f} s, audit {auditing:.0f} s"
    print(f"  time_limit {time_limit:g}: {seconds}, at most {gigabytes:.1f} GB")


def break_even_errors(limits: tuple[str, ...]) -> np.ndarray:
    """Against the profit that the others lose as a treaty goes from nothing to its whole offer."""
    arguments = desks.reinsurance(300, 50_000, limits)
    goals = None, arguments.pop("maximize"), arguments.pop("subject_to")
    form = state(*goals, arguments, Budget()).form
    weights, profit, offered = _searched(form), form.objective.means, form.constraints.upper
    prices = prices_at(form, weights, Budget())
    assert prices is not None and profit is not None
    larger_half = np.argsort(-profit * offered)[: len(profit) // 2]  # the others drown in the noise
    errors = []
    for treaty in np.random.default_rng(0).choice(larger_half, _TREATIES_TRIED, replace=False):
        of_the_others = []
        for line in (0.0, offered[treaty]):
            lower, upper = form.constraints.lower.copy(), offered.copy()
            lower[treaty] = upper[treaty] = line
            region = replace(form.constraints, lower=lower, upper=upper)
            found = _searched(replace(form, constraints=region, initial=weights))
            of_the_others.append(profit @ found - profit[treaty] * line)
        true = (of_the_others[0] - of_the_others[1]) / offered[treaty]
        errors.append((profit[treaty] - prices.of_assets[treaty]) / true - 1)
    return np.array(errors)


def _searched(form: StandardForm) -> np.ndarray:
    weights = solve(form, Unproved(Tight()), Budget(time_limit=10)).weights
    assert weights is not None
    return weights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    for treaties, years, time_limit in ((300, 50_000, 20), (2000, 100_000, 60)):
        (own := folder / f"{treaties}x{years}").mkdir(parents=True, exist_ok=True)
        save(own, treaties, years)
        print(f"{treaties:,} treaties by {years:,} years")
        time_the_command(own, time_limit)
    for name, limits in (("All six", desks.SIX_LIMITS), ("One VaR", ("aep100",))):
        low, median, high = np.quantile(np.abs(break_even_errors(limits)), [0.1, 0.5, 0.9])
        print(f"{name}: break-evens are off by {median:.0%} ({low:.0%} to {high:.0%})")


if __name__ == "__main__":
    main()
