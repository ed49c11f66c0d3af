"""The keys `objective` and `limits`: their mistakes, their sweeps, and the time that they take."""

from pathlib import Path

import pandas as pd
import pytest
import yaml

from orchestrator import cross_check
from orchestrator.config.compose import compose_config
from orchestrator.errors import InputError
from orchestrator.portfolio.timetable import Timetable
from solvers.model import clock
from tests.orchestrator.goals.desks import Renewal, table
from tests.support import needs_local_ray

SWEEP = ("desk.yaml", "limits.0.max=[8,9]", "methods=[tight,cvar,milp_strong]", "gap=0")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("limits=[{var: 0.01}]", "limit 1 needs a max"),
        ("limits=[{max: 3}]", "limit 1 needs var or cvar"),
        ("limits=[{var: 0.01, cvar: 0.01, max: 3}]", "both var and cvar"),
        ("limits=[{var: 0.1, min: 500}]", "max: -500 asks for a level of 500"),
        ("limits=[{var: 0.01, of: year, max: 3}]", "of can only be largest_event"),
        ("limits=[{var: 0.99, max: 3}]", "var: 0.01 is the 99%"),
        ("objective={minimize: {var: 0.01}} grid.alpha=0.05", "would change nothing"),
        ("limits=[{vra: 0.01, max: 3}]", "did you mean limits.var"),
        ("limits=[{var: 0.01, max: .inf}]", r"limits\[0\].max"),
        ("objective={maximize: cost}", "can only be kept low"),
        ("objective={maximize: mean, minimize: cost}", "not both"),
        ("objective={maximize: mean} grid.targets=3", "give a limit a list"),
        ("objective={maximize: mean} +sweep=backtest", "a backtest takes no objective"),
        ("assets.upper=offered", "add assets.path"),
        ("plus=book", "plus needs an objective"),
    ],
)
def test_a_mistake_is_one_sentence(words, said):
    first, _, second = words.partition("} ")
    with pytest.raises(InputError, match=said):
        compose_config([f"{first}}}", second] if second else [words])


@pytest.mark.parametrize("named", [["desk.yaml"], []])
def test_a_problems_file_comes_over_the_sweep_and_under_the_words(tmp_path, monkeypatch, named):
    monkeypatch.chdir(tmp_path)
    Path("desk.yaml").write_text(yaml.safe_dump(Renewal().config | {"time_limit": 7, "gap": 0.2}))
    words = ["+sweep=portfolio", "gap=0.1", "objective={minimize: {var: 0.01}}", *named]
    config = compose_config(words, *([] if named else [tmp_path, "desk"]))
    assert (config.time_limit, config.gap, config.mode) == (7, 0.1, "portfolio")
    assert config.goals[0].sign == -1 and len(config.goals) == 5


def test_the_stored_config_states_the_same_task(experiment):
    Renewal().run(experiment)
    Path("again.yaml").write_bytes(Path("out/config.yaml").read_bytes())
    assert "1 already done" in experiment.run("again.yaml").text


def test_a_sweep_over_levels_methods_and_repeats(experiment):
    (desk := Renewal()).run(experiment, "dry_run=true")
    ended = experiment.run(*SWEEP, "repeats=2", "certificates=true", figures=True)
    rows = experiment.rows()
    assert ended.code == 0 and len(rows) == 12 and rows.instance_id.nunique() == 2
    for row in rows.itertuples():
        stored = [row.objective_value, *(own["value"] for own in row.limits)]
        assert stored == pytest.approx(desk.goals(row.weights))
    proved = rows[rows.method != "cvar"].groupby("instance_id").objective_value
    assert list(proved.min()) == pytest.approx(list(proved.max()), rel=1e-5)
    assert sorted(table("instances").best) == pytest.approx(sorted([*proved.max()] * 2))
    assert rows.verified.sum() == 4 and cross_check(rows).empty
    assert len(cross_check(rows.assign(bound=rows.bound * 0.9))) == 8
    assert "12 already done" in experiment.run(*SWEEP, "repeats=2").text
    assert "alg12 cannot take several limits" in experiment.run(*SWEEP, "methods=[alg12]").text


def test_a_grid_cuts_the_years_and_the_treaties(experiment):
    (desk := Renewal()).run(experiment, "dry_run=true")
    assert experiment.run("desk.yaml", "grid.assets=5", "grid.draws=2").code == 0
    for row in experiment.rows().itertuples():
        lines = pd.Series(row.weights, row.asset_names).reindex(desk.names, fill_value=0)
        stored = [own["value"] for own in row.limits]
        assert stored == pytest.approx(desk.goals(lines.to_numpy())[1:])
    assert experiment.rows().instance_id.nunique() == 2


@pytest.mark.system
@needs_local_ray
def test_a_sweep_on_ray(experiment):
    (desk := Renewal()).run(experiment, "dry_run=true")
    ended = experiment.finish(experiment.start(*SWEEP, "certificates=true"))
    assert ended.code == 0 and "2 certificates accepted" in ended.text
    for row in experiment.rows().itertuples():
        assert row.objective_value == pytest.approx(desk.goals(row.weights)[0])


def test_the_solve_leaves_time_for_all_that_follows_it(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(clock, "now", lambda: now[0])
    short, long = Timetable(20), Timetable(7200)
    now[0] = 2.0  # for reading
    assert 9 < short.for_the_solve(is_checked=True) < short.for_the_solve(is_checked=False) < 12
    assert long.for_the_solve(is_checked=False) > 7000
    now[0] = 30.0
    assert (short.left, short.for_the_solve(is_checked=True)) == (0, 5)
