"""Release 0.2.0 gave these ids to tasks and these keys to saved proofs. They may never change."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

HELD = "constraints.previous={A: 0.5, B: 0.3, C: 0.2}"
CASES = {
    "plain": ["grid.min_return=0.01"],
    "rows": [
        "constraints.lower=-0.1",
        "constraints.bounds={A: [0.05, 0.3]}",
        "constraints.groups=[{assets: [B, C], lower: 0.1, upper: 0.7}]",
        "constraints.linear=[{coefficients: {D: 3, E: -1}, lower: 0}]",
        "grid.max_var=2.5",
    ],
    "every term": [
        *(HELD, "constraints.lower=-0.3", "constraints.total_weight=[0.9,1.1]"),
        *("constraints.max_gross=1.4", "constraints.max_assets=4", "constraints.min_holding=0.05"),
        *("constraints.max_turnover=0.9", "constraints.costs=0.1", "constraints.holding_period=21"),
        *("half_life=70", "relative_to=F", "grid.min_return=-0.3"),
    ],
    "idle terms": [HELD, "constraints.max_assets=9", "constraints.holding_period=5"],
    "own means": [
        "expected_returns={A: 0.1, B: 0.2, C: 0, D: -0.1, E: 0.05, F: 0.1}",
        "constraints.costs={A: 0.1}",
        "grid.assets=4",
    ],
    "notionals": [
        *("constraints.total_weight=null", "constraints.lower=-3e6", "constraints.upper=5e6"),
        *("constraints.bounds={A: [1e6, 1e6]}", "constraints.previous={A: 1e6, B: 2e5}"),
        *("constraints.max_turnover=4e6", "constraints.min_holding=1e5", "constraints.costs=0.1"),
    ],
}
PINNED = {
    "plain": ("3e45d016c0797d8b436ba10aeb23b379", "899f8b19a82d75e0"),
    "rows": ("d09d5958a78c49b98b7b2405e4e52a58", "a7775e1c1ed447bc"),
    "every term": ("10e65c718623141381bb65693c3a633c", "ef5f05740a084be7"),
    "idle terms": ("2dcc1ec976f54d3c256e402b32ebc05e", "7df517ff42402e94"),
    "own means": ("709988a58720fdd559cc5ea3b0904813", "a94d712297678964"),
    "notionals": ("ae1847ff3e0a323faed943daee3460ea", "ff5eca655094a8e4"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_task_and_its_saved_proof_are_known_again(case, experiment):
    eighths = np.random.PCG64(0).random_raw((120, 6)) % 33  # the same bits in every NumPy
    pd.DataFrame(eighths / 8 - 2, columns=list("ABCDEF")).to_parquet("returns.parquet")
    data = ["dataset.path=returns.parquet", "grid.alpha=0.1", "forecast.folds=0", "threads=1"]
    experiment.run("+sweep=portfolio", *data, *CASES[case], "time_limit=1e-9")
    (saved,) = experiment.output.glob("unfinished/*/state.json.gz")
    key = json.loads(gzip.decompress(saved.read_bytes()))["key"]
    assert (saved.parent.name, key[:16]) == PINNED[case]
