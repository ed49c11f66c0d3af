"""The manual's examples run, and its reference is complete."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from orchestrator.config.compose import compose_config
from orchestrator.config.validation import KEY_TYPES
from orchestrator.store.schema import SCHEMA
from solvers import verify_certificate
from solvers.certificate.layout import ALL_ARRAYS
from tests.support import ROOT, SMALL, needs_local_ray

TOP = ("solvers", "orchestrator", "conf", "tests", "benchmarks")
PAGES_WITH_KEYS = ("configuration.md", "data.md", "mandates.md", "backtest.md", "limits.md")


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text()
    return [code for own, code in re.findall(r"```(\w*)\n(.*?)```", text, re.S) if own == language]


def words_of(command):
    return shlex.split(command.replace("\\\n", " "))[3:]


@pytest.mark.parametrize("number", [0, 1, 2])
def test_the_analysis_examples(experiment, number):
    words = ("methods=[milp,tight]", "method.milp.cuts=false", "output_dir=outputs/default")
    assert experiment.run(*SMALL, *words).code == 0
    exec(blocks("results.md", "python")[number], {})


def test_the_portfolio_examples(experiment):
    Path("datasets").mkdir()
    shutil.copy(ROOT / "datasets" / "example_prices.csv", "datasets")
    assert "Status: certified" in experiment.run(*words_of(blocks("portfolio.md", "")[0])).text
    exec(blocks("portfolio.md", "python")[0], {})


def test_the_mandate_examples(experiment):
    Path("datasets").mkdir()
    shutil.copy(ROOT / "datasets" / "example_prices.csv", "datasets")
    assert "VaR before" in experiment.run(*words_of(blocks("mandates.md", "")[0])).text
    exec(blocks("mandates.md", "python")[0], {})


@pytest.mark.parametrize("page", ["tight.md", "many-scenarios.md", "limits.md", "whole-units.md"])
def test_the_example_of_the_method(page):
    exec(blocks(page, "python")[0], {})


@pytest.mark.parametrize(("page", "count"), [("limits.md", 3), ("../README.md", 1)])
def test_the_files_of_keys_are_valid(tmp_path, page, count):
    assert len(blocks(page, "yaml")) == count
    for text in blocks(page, "yaml"):
        (tmp_path / "desk.yaml").write_text(text)
        assert compose_config(["+sweep=portfolio", str(tmp_path / "desk.yaml")]).goals


def test_the_scenario_examples(experiment):
    Path("datasets").mkdir()
    shutil.copy(ROOT / "datasets" / "example_events.csv", "datasets")
    assert "Status: certified" in experiment.run(*words_of(blocks("scenario-sets.md", "")[0])).text
    exec(blocks("scenario-sets.md", "python")[0], {})
    assert experiment.run(*words_of(blocks("scenario-sets.md", "")[1])).code == 0
    (row,) = experiment.rows(latest=True).itertuples()
    assert row.status == "certified" and row.weights @ [25, 15, 20] == pytest.approx(40)


def test_every_path_that_the_manual_names_exists():
    files = "\n".join(
        f"/{path.relative_to(ROOT)}/" for top in TOP for path in (ROOT / top).rglob("*")
    )
    for page in ("development.md", "tight.md", "many-scenarios.md", "certificates.md"):
        named = re.findall(r"`([\w/]+(?:\.py|/))`", (ROOT / "docs" / page).read_text())
        assert [name for name in named if f"/{name.rstrip('/')}/" not in files] == []


def test_the_estimator_example(capsys):
    pytest.importorskip("skfolio")
    exec(blocks("backtest.md", "python")[0], {})
    assert "Value at Risk" in capsys.readouterr().out


def test_the_certificate_example_and_format(experiment):
    Path("datasets").mkdir()
    shutil.copy(ROOT / "datasets" / "example_prices.csv", "datasets")
    exec(blocks("certificates.md", "python")[0], {})
    page = (ROOT / "docs" / "certificates.md").read_text()
    assert str(verify_certificate("proof.npz")).splitlines()[1] in page
    assert [name for name in ALL_ARRAYS if f"`{name}`" not in page] == []


@pytest.mark.system
@pytest.mark.further
@needs_local_ray
def test_a_users_own_method_runs_on_ray(experiment):
    for code in (blocks("own-method.md", "python")[0], blocks("own-method.md", "yaml")[0]):
        path = Path(code.splitlines()[0].removeprefix("# "))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(code)
    ended = experiment.finish(experiment.start(*words_of(blocks("own-method.md", "")[0])))
    assert ended.code == 0, ended.text
    assert list(experiment.rows().query("method == 'invvol'").status) == ["feasible"] * 4


def test_every_column_and_key_is_described():
    assert [n for n in SCHEMA.names if f"`{n}`" not in (ROOT / "docs/results.md").read_text()] == []
    text = "".join((ROOT / "docs" / page).read_text() for page in PAGES_WITH_KEYS)
    assert [key for key in KEY_TYPES if not re.search(rf"\b{key.split('.')[-1]}\b", text)] == []


@pytest.mark.system
def test_the_tutorial_shows_the_real_output(experiment):
    Path("datasets").mkdir()
    for path in (*ROOT.glob("datasets/renewal*"), ROOT / "datasets" / "example_prices.csv"):
        shutil.copy(path, "datasets")
    assert blocks("tutorial.md", "yaml") == [Path("datasets/renewal.yaml").read_text()]
    env = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    }
    steps = "".join(blocks("tutorial.md", "console")).split("$ ")[1:]
    assert len(steps) == 8
    for command, _, shown in (step.partition("\n") for step in steps):
        printed = subprocess.run(
            command,
            shell=True,
            env=env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ).stdout
        assert re.fullmatch(".*".join(map(re.escape, shown.split("..."))), printed, re.S), printed


def test_the_api_page_is_that_of_the_docstrings():
    pytest.importorskip("skfolio")
    script = runpy.run_path(str(ROOT / "docs" / "api_page.py"))
    assert script["PAGE"].read_text() == script["page"](), "run python docs/api_page.py"


def test_every_link_leads_somewhere():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
        return [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings]

    broken = []
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, name, anchor))
    assert broken == []
