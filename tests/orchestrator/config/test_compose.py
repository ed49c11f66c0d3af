import pytest

from orchestrator import InputError
from orchestrator.config.compose import compose_config


def test_the_paper_sweep_is_the_papers():
    config = compose_config(["+sweep=paper"])
    assert config.grid.count() == (144, 0)
    assert config.methods == ["milp", "alg1", "alg12", "larsen1", "larsen2", "tight"]
    assert (config.time_limit, config.method["milp"]["gap"]) == (3600, 0)
    assert (config.dataset.name, config.dataset.start) == ("french", "1963-07-01")
    assert config.output_dir == "outputs/paper"


@pytest.mark.parametrize("path", ["my prices (1), é.csv", "${oops}.csv", r"a\${b}", "007", "a=b"])
def test_a_path_is_taken_as_typed(path):
    assert compose_config(["dataset=file", f"dataset.path={path}"]).dataset.path == path


def test_asset_names_stay_text():
    config = compose_config(
        ["constraints.bounds={007:[0,0.1],NO: [null, 1e-1]}", "constraints.groups=[{assets:[007]}]"]
    )
    assert list(config.constraints.bounds) == ["007", "NO"]
    assert config.constraints.groups[0].assets == ["007"]


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("costs", "1", 1),
        ("step", "1", 1),
        ("step", "0.5", 0.5),
        ("step", "null", None),
        ("step", "{007: 1, NO: 0.5}", {"007": 1.0, "NO": 0.5}),
        ("min_holding", "1", 1.0),
        ("min_holding", "{007: 1}", {"007": 1.0}),
        ("total_weight", "[0.9,1]", [0.9, 1]),
        ("previous", "{path: 2024, value: 7}", {"path": "2024", "value": "7"}),
    ],
)
def test_a_constraint_has_the_type_that_task_ids_hash(key, text, value):
    constraints = compose_config([f"constraints.{key}={text}"]).constraints
    assert repr(getattr(constraints, key)) == repr(value)


def test_no_in_a_file_is_not_zero(tmp_path):
    (tmp_path / "mine.yaml").write_text("constraints: {max_turnover: no}")
    with pytest.raises(InputError, match="max_turnover has a wrong value"):
        compose_config([], tmp_path, "mine")


def test_a_config_leaves_no_trace_in_the_next():
    compose_config(["method.tight.starts=1"]).method["tight"]["kicks"] = 1
    tight = compose_config([]).method["tight"]
    assert (tight["starts"], tight["kicks"]) == (6, 6)


def test_a_single_value_is_a_list():
    assert compose_config(["grid.alpha=0.05", "methods=tight"]).grid.alpha == [0.05]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("time_limt=3", "no config key time_limt; did you mean time_limit"),
        ("+grid.asets=[3]", "no config key grid.asets"),
        ("kind=losses", "did you mean dataset.kind"),
        ("upper=0.3", "did you mean constraints.upper"),
        ("gap=small", "gap has a wrong value"),
        ("constraints.groups=[{name:g,assets:[A]}]", "a space after each colon"),
        ("constraints.groups=[{asets:[A]}]", "did you mean constraints.groups.assets"),
        ("constraints.groups={assets:[A]}", "constraints.groups has a wrong value.*list"),
        ("constraints.step=big", "constraints.step must be a number, or numbers by name"),
        ("method.tight.strats=3", "no config key method.tight.strats"),
        ("method.mlip.parameters.lp/pricing=d", "no config key method.mlip"),
        ("+method=tight", "write methods=tight"),
        ("workers=true", "workers has a wrong value"),
        ("gap=1", "0.01 for 1%"),
        ("grid.assets=[0]", "at least 1"),
        ("grid.assets=[]", "at least one value"),
        ("grid.assets=[1", "cannot read"),
        ("methods=[fast]", "one of alg1"),
        ("+sweep=papr", "choose from backtest, benchmark, demo, frontier, paper"),
        ("sweep=paper", r"\+sweep=paper"),
        ("dataset=file", "dataset.path"),
        ("dataset.path=a.csv", "add dataset=file"),
        ("executor=dask", "ray or inline"),
        ("grid.targets=1000000000000", "limit of 1,000,000"),
        ("+sweep=portfolio dataset.path=a grid.targets=2", "one problem"),
    ],
)
def test_a_mistake_is_one_sentence(words, cause):
    with pytest.raises(InputError, match=cause) as error:
        compose_config(words.split())
    assert "\n" not in str(error.value)
