"""Several draws of a size, and several orders of an instance."""

import numpy as np
import pandas as pd
import pytest

from orchestrator.hashing import seeded_order
from solvers import verify_certificate
from tests.support import SMALL, needs_local_ray

ONE_TARGET = (*SMALL, "grid.targets=1")


def sweep(experiment, table, *words, code=0):
    table.to_parquet("returns.parquet")
    data = ("dataset=file", "dataset.path=returns.parquet", "dataset.kind=returns")
    ended = experiment.run(*SMALL, "grid.targets=null", *data, *words)
    assert ended.code == code, ended.text
    return ended.text


def table_of(rows, assets):
    noise = np.random.default_rng(1).standard_t(4, (rows, assets))
    return pd.DataFrame(noise, pd.bdate_range("2020-01-01", periods=rows)).add_prefix("x")


def test_raising_either_resumes(experiment):
    experiment.run(*ONE_TARGET)
    assert "3 tasks, 1 already done" in experiment.run(*ONE_TARGET, "grid.draws=3").text
    assert (
        "8 tasks, 3 already done" in experiment.run(*ONE_TARGET, "grid.draws=4", "repeats=2").text
    )
    rows = experiment.rows()
    assert sorted(zip(rows.draw, rows["repeat"], strict=True)) == [*np.ndindex(4, 2)]
    assert rows.instance_id.nunique() == rows.data_hash.nunique() == 4


def test_the_orders_are_the_same_under_every_numpy():
    assert seeded_order(6, "rows", 1).tolist() == [4, 1, 2, 0, 5, 3]


def test_a_draw_is_made_of_the_datas_rows_and_has_what_the_mandate_needs(experiment):
    table = table_of(300, 12)
    table.iloc[150:200, 3] = np.nan
    words = ("grid.draws=6", "certificates=true", "constraints.bounds={x3: [0.1, 1]}")
    sweep(experiment, table, *words, "relative_to=x11")
    rows, latest = experiment.rows(), []
    for row in rows.itertuples():
        with np.load(experiment.output / row.certificate) as file:
            solved = np.column_stack([file["table_0"], file["relative_to_0"]])
        known = table[[*row.asset_names, "x11"]].to_numpy().tolist()
        places = [known.index(own) for own in solved.tolist()]
        assert places == sorted(set(places)) and len(places) == 100 and "x3" in row.asset_names
        latest.append(places[-1])
    assert sorted(latest)[0] == 99 and sorted(latest)[1] > 200
    assert len({tuple(names) for names in rows.asset_names}) > 3


def test_data_with_no_more_to_draw_is_not_counted_twice(experiment):
    assert "only 1 draw of 5 assets" in sweep(experiment, table_of(100, 5), "grid.draws=3")
    assert experiment.stored() == 1
    assert "only 6 draws" in sweep(experiment, table_of(100, 6), "grid.draws=9")


@pytest.mark.parametrize(
    "executor", ["inline", pytest.param("ray", marks=[pytest.mark.system, needs_local_ray])]
)
def test_a_repeat_solves_the_same_problem_and_answers_in_the_users_order(experiment, executor):
    table = table_of(100, 6)
    table.to_parquet("returns.parquet")
    words = (
        *(*SMALL, "dataset=file", "dataset.path=returns.parquet", "grid.targets=null"),
        *("repeats=4", "gap=0", "certificates=true", "half_life=60", "relative_to=x5"),
        "constraints.bounds={x0: [0.3, 0.5], x4: [-0.1, 0.05]}",
        "constraints.costs={x0: 0.1, x1: 0, x2: 0.3, x3: 0, x4: 0.2}",
        "constraints.previous={x1: 0.7, x2: 0.3}",
        "constraints.linear=[{coefficients: {x1: 1, x3: -2}, lower: 0}]",
        f"executor={executor}",
    )
    ended = (
        experiment.finish(experiment.start(*words)) if executor == "ray" else experiment.run(*words)
    )
    assert ended.code == 0, ended.text
    rows = experiment.rows()
    weights, chances = np.stack(rows.weights), 0.5 ** (np.arange(100)[::-1] / 60)
    assert weights == pytest.approx(np.tile(weights[0], (4, 1)), abs=1e-5)
    for row in rows.itertuples():
        cost = np.abs(row.weights - [0, 0.7, 0.3, 0, 0]) @ [0.1, 0, 0.3, 0, 0.2]
        losses = (table.x5 + cost - table.iloc[:, :5] @ row.weights).to_numpy()
        order = np.argsort(-losses)
        beyond = np.cumsum(chances[order]) > 0.03 * chances.sum()
        assert row.value_at_risk == pytest.approx(losses[order][beyond][0])
        assert row.trace[-1]["value"] == row.value_at_risk and row.verified
    claims = [verify_certificate(experiment.output / path) for path in rows.certificate]
    assert len({claim.asset_names for claim in claims}) > 2


@pytest.mark.parametrize("words", ["repeats=0", "grid.draws=0", "+sweep=backtest repeats=2"])
def test_mistakes_are_named(experiment, words):
    ended = experiment.run(*words.split())
    assert ended.code == 2 and words.split()[-1].split("=")[0] in ended.text
