"""What users of Hydra type either works, or is refused with the reason."""

import re
from pathlib import Path

import pytest
import yaml

from orchestrator import InputError, load_results
from orchestrator.config.compose import compose_config
from orchestrator.config.multirun import compose_each
from tests.support import ROOT, SMALL


@pytest.mark.parametrize(
    ("words", "key", "value"),
    [
        ("output_dir=o/${name}/${dataset.seed}", "output_dir", "o/default/0"),
        ("output_dir=o/\\${name}", "output_dir", "o/${name}"),
        ("output_dir=${oc.env:PLACE}/x", "output_dir", "there/x"),
        ("hydra.run.dir=o/${gap}", "output_dir", "o/0.01"),
        ("dataset=file dataset.path=${oc.env:PLACE}.csv", "dataset.path", "there.csv"),
        ("grid.scenarios=${grid.assets}", "grid.scenarios", [8, 15]),
        ("grid.alpha=${gap}", "grid.alpha", [0.01]),
        ("grid.assets=[3,${dataset.assets}]", "grid.assets", [3, 100]),
        ("constraints.bounds={A:[0,${gap}]}", "constraints.bounds", {"A": ["0", 0.01]}),
        ("grid.assets=range(10,30,10)", "grid.assets", [10, 20]),
        ("grid.alpha=range(0.01,0.04,0.01)", "grid.alpha", [0.01, 0.02, 0.03]),
        ("grid.assets=sort(choice(3,1))", "grid.assets", [1, 3]),
        ("grid.assets=1,2", "grid.assets", [1, 2]),
    ],
)
def test_interpolation_and_ranges(monkeypatch, words, key, value):
    monkeypatch.setenv("PLACE", "there")
    found = compose_config(words.split())
    for name in key.split("."):
        found = getattr(found, name)
    assert found == value


def test_a_folder_that_exists_as_typed_is_resumed(experiment):
    Path("${name}").mkdir()
    assert compose_config(["output_dir=${name}"]).output_dir == "${name}"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("output_dir=${nmae}", "output_dir cannot be resolved.*nmae"),
        ("output_dir=${hydra:runtime.cwd}", "job and runtime are not known"),
        ("gap=0.1,0.2", "add -m"),
        ("dataset.seed=range(3)", "add -m"),
        ("grid.assets=range(1,1000000000000)", "from 1 to 1,000 values"),
        ("grid.assets=range(5,1)", "from 1 to 1,000 values"),
        ("-m gap=interval(0,1)", "no list of values"),
        ("-m dataset.seed=range(99) retries=range(99)", "9,801 runs"),
        ("-m +sweep=glob(*)", "no list of values"),
        ("-m gap=0.1,7", "gap must be"),
        ("hydra/launcher=joblib", "Ray runs the tasks"),
        ("hydra.job.chdir=true", "working folder"),
        ("hydra.mode=MULTIRUN", "give -m"),
        ("hydra.verbose=true", "no logging"),
        ("--info", "--cfg job prints"),
        ("--cfg hydra", "use job"),
        ("--resolve", "go with --cfg"),
        ("--config-name gone", "no gone.yaml"),
    ],
)
def test_the_rest_is_refused_before_anything_runs(experiment, words, cause):
    ended = experiment.run(*words.split())
    assert ended.code == 2 and re.search(cause, ended.text), ended.text
    assert not experiment.output.exists()


def test_each_combination_has_a_folder_in_which_it_resumes(experiment):
    assert experiment.run(*SMALL, "-m", "grid.alpha=0.03,0.05", "dataset.seed=range(2)").code == 0
    rows = load_results("out/dataset.seed-1,grid.alpha-0.05")
    assert list(rows.alpha) == [0.05] * 2 and len(list(experiment.output.iterdir())) == 4
    again = experiment.run(*SMALL, "dataset.seed=1,2", "grid.alpha=0.05,0.03", "--multirun")
    assert again.text.count(" 0 to run") == 2 and len(list(experiment.output.iterdir())) == 6


def test_one_bad_file_does_not_stop_the_other_runs(experiment):
    Path("é 1.csv").write_text("A,B\n" + "0.01,-0.02\n-0.03,0.01\n" * 50)
    ended = experiment.run("-m", "+sweep=portfolio", "dataset.path=../gone.csv,é 1.csv")
    assert ended.code == 2 and "Status: certified" in ended.text and "gone.csv" in ended.text
    assert len(list(experiment.output.glob("*/weights.csv"))) == 1


def test_combinations_share_one_moment_and_never_a_folder():
    words = ["output_dir=${now:%f}", "dataset=file", "dataset.path=a/b,a_b,A_b,'x,y',007"]
    configs = compose_each(words)
    assert [config.dataset.path for config in configs] == ["a/b", "a_b", "A_b", "x,y", "007"]
    assert len({config.output.parent for config in configs}) == 1
    assert len({config.output_dir.lower() for config in configs}) == 5


def test_groups_and_scips_parameters_can_be_swept():
    configs = compose_each(["+sweep=paper,demo", "scip.parameters.separating/maxrounds=1,2"])
    found = [(c.name, *c.scip.parameters.values()) for c in configs]
    assert found == [("paper", 1), ("paper", 2), ("demo", 1), ("demo", 2)]


@pytest.mark.parametrize("head", ["", "defaults: [config, _self_]\n"])
def test_a_config_file_of_ones_own(tmp_path, head):
    body = "gap: 0.1\nmethod: {tight: {starts: 3}}\nhydra: {run: {dir: 'runs/${name}'}}"
    (tmp_path / "mine.yaml").write_text(head + body)
    config = compose_config(["time_limit=5"], tmp_path, "mine")
    assert (config.gap, config.time_limit, config.grid.assets) == (0.1, 5, [8, 15])
    assert (config.method["tight"]["starts"], config.method["tight"]["kicks"]) == (3, 6)
    assert config.output_dir == "runs/mine"
    assert compose_config(["output_dir=here"], tmp_path, "mine.yaml").output_dir == "here"


def test_hydras_settings_in_a_sweep_file_are_not_ignored(tmp_path):
    (tmp_path / "sweep").mkdir()
    text = "# @package _global_\nhydra: {sweeper: {params: {gap: '0.1,0.2'}}}"
    (tmp_path / "sweep" / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=r"hydra\.sweeper\.params\.gap would have no effect"):
        compose_config(["+sweep=mine"], tmp_path)


def test_the_first_releases_stored_config_loads():
    (folder,) = (ROOT / "tests/orchestrator/store/limits_as_typed/runs").iterdir()
    config = compose_config([], folder, "config")
    assert (config.constraints.upper, config.constraints.groups[0].lower) == (0.45, 0.1)


def test_a_stored_config_runs_again(experiment):
    assert experiment.run(*SMALL, "name=\\${x}", "method.tight.kicks=2").code == 0
    again = experiment.run("--config-path", "out", "--config-name", "config")
    assert again.code == 0 and "2 already done, 0 to run" in again.text


def test_a_part_of_the_config_is_shown_resolved(experiment):
    ended = experiment.run("--cfg", "job", "--resolve", "-p", "method.milp")
    assert yaml.safe_load(ended.text)["settings"] == "lean"
