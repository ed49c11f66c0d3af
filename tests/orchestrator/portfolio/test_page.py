"""The page of one portfolio."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orchestrator.console.figures import cautious_figure
from orchestrator.portfolio import rivals
from orchestrator.report.build import publish
from orchestrator.report.portfolio.sentences import amount
from solvers import Cvar, Outcome, minimize_var, verify
from solvers.model.budget import OutOfTime
from tests.markets import market, prices_of, run_on

RETURNS = market(1, 301, 5)
HOSTILE = "<script>document.title=1</script><b>=" + "W" * 90


def page():
    return Path("out/report/index.html").read_text()


def sheet():
    return json.loads(Path("out/portfolio.json").read_text())


def test_the_figures_beside_the_others(experiment):
    words = ("constraints.upper=0.21", "constraints.previous={A: 1}", "constraints.costs=0.1")
    run_on(experiment, prices_of(RETURNS), "portfolio", "grid.alpha=0.05", *words)
    table, returns = pd.read_csv("out/report/comparison.csv", index_col=0), RETURNS[1:]
    options = {"upper": 0.21, "previous": {"A": 1}, "costs": 0.1}
    portfolios = {
        "This portfolio": experiment.rows().weights[0],
        "Today's holdings": np.eye(5)[0],
        "Minimum CVaR": minimize_var(returns, 0.05, method="cvar", **options).weights,
        "Minimum variance": minimize_var(returns, 0.05, method="variance", **options).weights,
        "Equal weights": np.full(5, 0.2),
    }
    assert list(table.index) == list(portfolios) and "Each weight" in table.remark.iloc[1]
    for name, weights in portfolios.items():
        losses = np.sort(0.1 * np.abs(weights - np.eye(5)[0]).sum() - returns @ weights)[::-1]
        shown = table.loc[name, ["value_at_risk", "cvar", "worst_loss"]]
        assert list(shown) == pytest.approx([losses[15], losses[:15].mean(), losses[0]])
    worst = (returns @ portfolios["This portfolio"]).idxmin()
    assert sheet()["worst"][0]["label"] == str(worst.date())
    edges, chances = (np.array(sheet()["histogram"][key]) for key in ("edges", "chances"))
    assert chances.sum() == pytest.approx(1)
    assert chances[edges[:-1] >= table.value_at_risk.iloc[0] - 1e-12].sum() == pytest.approx(0.05)


def test_which_limits_bind(experiment):
    groups = "constraints.groups=[{name: pair, assets: [A, B], lower: 0.9, upper: 0.99}]"
    run_on(
        experiment, RETURNS, "portfolio", groups, "constraints.max_assets=5", "grid.min_return=-1"
    )
    states = {(own["name"], own["side"]): own["state"] for own in sheet()["limits"]}
    assert states["Group pair", "at least"] == "binds"
    assert states["Group pair", "at most"] == states["Mean return", "at least"] == "slack"


def test_the_report_command_makes_the_same_page_from_the_folder_alone(experiment):
    run_on(experiment, prices_of(RETURNS), "portfolio", "capital=1e4", "holdout=0.2")
    Path("data.parquet").unlink()
    assert publish(experiment.output, folder=Path("again"))
    assert Path("again/index.html").read_text() == page() and "never saw" in page()
    assert not re.search(r'(src|href)="', page()) and Path("again/methods.csv").exists()


def test_a_stored_renewal_still_gives_its_page(tmp_path):
    assert publish(Path(__file__).parents[1] / "store" / "sheet_format_3", folder=tmp_path)
    assert "The frontier" in (tmp_path / "index.html").read_text()


def test_a_stored_portfolio_still_gives_its_page(tmp_path):
    assert publish(Path(__file__).parents[1] / "store" / "sheet_format_1", folder=tmp_path)
    assert "Cash left" in (tmp_path / "index.html").read_text()
    assert "forecast, which may be far off" in (tmp_path / "index.html").read_text()


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["time_limit=1e-9"], "time limit was reached"),
        (["methods=cvar"], "cvar ended without a proof"),
        (["grid.max_var=9"], "within 1% of the highest mean return"),
        (["constraints.total_weight=[0,1]"], "<b>0 of 5</b>"),
    ],
)
def test_it_claims_no_more_than_was_proved(experiment, words, said):
    run_on(experiment, RETURNS, "portfolio", *words)
    assert said in page() and not re.search(r"\b(nan|None|inf)\b", page())
    assert ("Proved to" in page()) == (experiment.rows().status[0] == "certified")


def test_a_rival_that_is_not_found_in_time_gets_no_figures(experiment, monkeypatch):
    def too_slow(self, problem, budget):
        assert budget.time_limit <= rivals._LEAST_SECONDS
        raise OutOfTime

    monkeypatch.setattr(Cvar, "solve", too_slow)
    run_on(experiment, RETURNS, "portfolio", "methods=equal")
    assert sheet()["portfolios"][1]["figures"] is None and "methods=[cvar] solves it" in page()


def test_a_rival_that_is_cut_short_while_behind_gets_no_figures(experiment, monkeypatch):
    riskiest = np.eye(5)[RETURNS.std().argmax()]
    monkeypatch.setattr(Cvar, "solve", lambda *_: Outcome(riskiest, timed_out=True))
    run_on(experiment, RETURNS, "portfolio")
    assert sheet()["portfolios"][1]["figures"] is None and "Not found in the time" in page()


def test_under_a_cap_equal_weights_stay_equal_and_each_breach_is_marked(experiment):
    lowest = minimize_var(RETURNS, 0.05, gap=0).value_at_risk
    cap = round(1.02 * lowest, 2)
    run_on(experiment, RETURNS, "portfolio", "grid.alpha=0.05", f"grid.max_var={cap}")
    _, *others = sheet()["portfolios"]
    assert others[-1]["figures"]["expected_return"] == pytest.approx(RETURNS.mean().mean())
    above = [own["figures"]["value_at_risk"] > cap for own in others]
    assert any(above) and above == ["above the cap" in own["remark"] for own in others]
    assert f"loses more than {cap:g} is at most" in page()


def test_it_tells_its_reader_of_the_options_that_shape_the_figures(experiment):
    words = ["grid.scenarios=200", "grid.assets=4", "half_life=90", "constraints.costs=0.1"]
    words += ["constraints.holding_period=21", "expected_returns={A: 0.1, B: 0, C: 0, D: 0, E: 0}"]
    run_on(experiment, RETURNS, "portfolio", *words)
    rows = f"first 200 rows alone, {RETURNS.index[0].date()} to {RETURNS.index[199].date()}"
    for said in (rows, "first 4 assets", "90 rows after", "1/21 of it", "not from the data"):
        assert said in page()


def test_the_hold_out_comes_with_its_rivals_and_its_gaps(experiment):
    prices = prices_of(RETURNS)
    prices.iloc[-30:, 2] = np.nan
    run_on(experiment, prices, "portfolio", "holdout=0.3")
    assert "With minimum CVaR" in page() and "With equal weights" in page()
    assert "delisting loss is missed" in page()


PROBE = """<iframe src="out/report/index.html" width="{width}" height="900" onload="
  const page = this.contentDocument, root = page.documentElement;
  document.body.textContent = JSON.stringify({{
    overflow: root.scrollWidth - root.clientWidth,
    scripts: page.scripts.length,
    bars: [...page.querySelectorAll('rect')].filter(bar => bar.getBBox().width > 1).length,
    text: page.body.innerText,
  }})"></iframe>"""


@pytest.mark.system
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
@pytest.mark.parametrize("width", [360, 1200])
def test_in_a_browser_it_fits_and_names_stay_text(experiment, width):
    table = prices_of(RETURNS).rename(columns={"A": HOSTILE})
    run_on(experiment, table, "portfolio", "capital=1e5", "constraints.lower=0.1")
    Path("probe.html").write_text(PROBE.format(width=width))
    quiet = ["disable-gpu", "disable-quic", "no-first-run", "disable-background-networking"]
    quiet += ["disable-component-update", "disable-sync", "host-resolver-rules=MAP * ~NOTFOUND"]
    quiet += ["no-sandbox"] * (os.geteuid() == 0)
    options = ["headless", "dump-dom", "allow-file-access-from-files", "user-data-dir=browser"]
    command = [
        "chromium",
        *(f"--{own}" for own in options + quiet),
        Path("probe.html").resolve().as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", shown, re.S)[1]))
    assert (seen["overflow"], seen["scripts"]) == (0, 0) and seen["bars"] > 20
    assert HOSTILE in seen["text"] and "What is proved" in seen["text"]


@pytest.mark.parametrize(
    ("value", "unit", "below", "above"),
    [
        (1.163821, "percent", "1.1638%", "1.1639%"),
        (1.152182, None, "1.1521", "1.1522"),
        (-0.0999999, None, "-0.1", "-0.099999"),
        (0.3, None, "0.3", "0.3"),
        (1234.567, "money", "1,234.56", "1,234.57"),
        (2_000_000.4, None, "2,000,000", "2,000,001"),
    ],
)
def test_a_claims_figure_is_rounded_to_its_safe_side(value, unit, below, above):
    assert [cautious_figure(value, unit, upward) for upward in (False, True)] == [below, above]


@pytest.mark.parametrize(
    ("var", "volatility", "shown"),
    [
        (2.5, 1, "0.123"),
        (2.5, 4000, "0.123"),
        (1e-17, 0.5, "0.1235"),
        (5e6, 1e6, "0"),
        (0, 0, "0.123"),
    ],
)
def test_all_amounts_have_the_decimals_of_the_var(var, volatility, shown):
    figures = {"value_at_risk": var, "volatility": volatility, "expected_return": 0}
    assert amount({"portfolios": [{"figures": figures}], "unit": None}, 0.123456) == shown


def test_the_checker_takes_all_certificates_of_a_folder(experiment, monkeypatch, capsys):
    for upper in (0.3, 0.4):
        run_on(experiment, RETURNS, "portfolio", f"constraints.upper={upper}", "certificates=true")
    files = [str(path) for path in experiment.output.glob("certificates/*.npz")]
    for more, code in (([], 0), (["data.parquet"], 1)):
        monkeypatch.setattr("sys.argv", ["", *more, *files])
        assert (verify.main(), capsys.readouterr().out.count("Accepted")) == (code, 2)
