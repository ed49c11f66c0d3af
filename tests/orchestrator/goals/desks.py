"""Small problems as the files that their users would have, and their figures by plain NumPy."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

YEARS = 400
READING = {"kind": "losses", "unit": "money", "scenario": "year", "scenario_count": YEARS}
LIMITS = [
    {"var": 0.02, "max": 9},
    {"var": 0.02, "of": "largest_event", "max": 7.5},
    {"cvar": 0.05, "max": 9.5},
    {"var": 0.01, "where": {"zone": "Wind"}, "max": 7},
]


def var(losses, alpha):
    return np.sort(losses)[::-1][int(alpha * len(losses) + 1e-9)]


def cvar(losses, alpha):
    shares = np.clip(alpha * len(losses) - np.arange(len(losses)), 0, 1)
    return shares @ np.sort(losses)[::-1] / shares.sum()


class Renewal:
    """The table of treaties lists them in another order than that of the losses."""

    def __init__(self, seed=0, treaties=8):
        random, events = np.random.default_rng(seed), 500
        self.year = random.integers(1, YEARS + 1, events)
        sizes = random.lognormal(2.5, 0.8, (events, treaties)).round(2)
        self.events = sizes * (random.random(sizes.shape) < 0.15)
        self.names = [f"T{number}" for number in range(treaties)]
        event, treaty = np.nonzero(self.events)
        self.losses = pd.DataFrame(
            {
                "year": self.year[event],
                "event": event + 1000,
                "treaty": np.array(self.names)[treaty],
                "loss": self.events[event, treaty],
            }
        )
        self.treaties = pd.DataFrame(
            {
                "treaty": self.names,
                "zone": np.resize(["Wind", "Quake", "Flood"], treaties),
                "profit": random.uniform(0.5, 3, treaties).round(2),
                "premium": random.uniform(4, 9, treaties).round(2),
                "offered": random.choice([0.1, 0.15, 0.2, 0.25], treaties),
                "expiring": np.resize([0.1, 0], treaties),
            }
        )
        self.config = {
            "dataset": {"path": "losses.csv", "event": "event", "asset": "treaty", **READING},
            "assets": {"path": "treaties.csv", "expected_return": "profit", "upper": "offered"},
            "constraints": {"total_weight": None},
            "objective": {"maximize": "mean"},
            "limits": LIMITS,
        }

    def annual(self, weights):
        return np.bincount(self.year - 1, self.events @ weights, YEARS)

    def largest(self, weights):
        largest = np.zeros(YEARS)
        np.maximum.at(largest, self.year - 1, self.events @ weights)
        return largest

    def goals(self, weights):
        """The profit, and the values of `LIMITS`."""
        annual, wind = self.annual(weights), self.annual(weights * (self.treaties.zone == "Wind"))
        risks = var(annual, 0.02), var(self.largest(weights), 0.02), cvar(annual, 0.05)
        return np.array([self.treaties.profit @ weights, *risks, var(wind, 0.01)])

    def run(self, experiment, *words, code=0, **keys):
        self.losses.to_csv("losses.csv", index=False)
        self.treaties.to_csv("treaties.csv", index=False)
        return run_file(experiment, self.config | keys, *words, code=code)


def run_file(experiment, config, *words, code=0):
    """One portfolio, without a frontier unless the words ask for one."""
    Path("desk.yaml").write_text(yaml.safe_dump(config))
    usual = ("+sweep=portfolio", "threads=1", "frontier.points=0")
    ended = experiment.run(*usual, "desk.yaml", *words)
    assert ended.code == code, ended.text
    return ended.text


def weights():
    return pd.read_csv("out/weights.csv").weight.to_numpy()


def table(name):
    return pd.read_csv(f"out/report/{name}.csv")


def sheet():
    return json.loads(Path("out/portfolio.json").read_text())


def page():
    return Path("out/report/index.html").read_text()


def certificate():
    return max(Path("out/certificates").glob("*.npz"), key=lambda path: path.stat().st_mtime_ns)
