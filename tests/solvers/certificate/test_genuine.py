"""What `tight` writes is accepted, and says what the result says."""

import errno
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from orchestrator.data.synthetic import synthetic_market
from orchestrator.hashing import digest
from solvers import ProblemError, ProblemWarning, verify_certificate
from solvers.certificate.measures import as_meant
from solvers.model import risk
from solvers.tight.records import checkpoint
from tests.solvers.any_unit import maximize_return, minimize_var
from tests.solvers.brute_force import random_case
from tests.solvers.exact import spiked_case
from tests.solvers.tight.helpers import LIMITS, deep_case
from tests.support import ROOT

HOPELESS = {"returns": 7 * np.random.default_rng(0).normal(size=(600, 60)), "alpha": 0.1}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.npz"


def accepted(result):
    claim = verify_certificate(result.certificate)
    if result.status == "infeasible":
        assert "there is no such portfolio" in str(claim)
    else:
        assert claim.bound == result.bound
    assert claim.value_at_risk == pytest.approx(result.value_at_risk, abs=1e-9)
    return claim


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("gap", [0.05, 0])
def test_both_formulations_and_their_infeasible_cases(seed, gap, path, request):
    if seed % 2:
        request.getfixturevalue("handicapped")
    case = random_case(seed)
    arguments = {**case.arguments, "gap": gap, "certificate": path, "threads": 1 + seed % 3}
    lowest = accepted(minimize_var(**arguments)).value_at_risk
    highest = accepted(maximize_return(max_var=1e3, **arguments)).expected_return
    accepted(minimize_var(min_return=case.means @ case.inside, **arguments))
    accepted(maximize_return(max_var=lowest + 0.1, **arguments))
    beyond = 0.06 * abs(highest) + 1e-4
    assert accepted(minimize_var(min_return=highest + beyond, **arguments)).bound == np.inf
    below = 0.06 * abs(lowest) + 1e-4
    assert accepted(maximize_return(max_var=lowest - below, **arguments)).bound == -np.inf


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("threads", [1, 3])
def test_deep_trees_in_many_pieces(seed, threads, handicapped, path):
    lower, upper = LIMITS[seed]
    arguments = {"lower": lower, "upper": upper, "threads": threads, "certificate": path}
    accepted(minimize_var(deep_case(seed)[0].returns, 0.18, gap=1e-6, **arguments))
    assert np.count_nonzero(np.load(path)["tree"]) > 20


@pytest.mark.parametrize("seed", range(27))
@pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")
def test_a_huge_value_or_an_odd_unit_is_no_obstacle(seed, path):
    returns, tail, lower = spiked_case(seed)
    returns, alpha = returns * 10.0 ** (seed % 5 * 3 - 9), (tail + 0.25) / len(returns)
    claim = accepted(minimize_var(returns, alpha, lower=lower, certificate=path))
    cap = claim.value_at_risk + 0.1 * np.median(np.abs(returns))
    accepted(maximize_return(returns, alpha, cap, lower=lower, certificate=path))


@pytest.mark.parametrize("seconds", [1e-4, 1.0])
@pytest.mark.parametrize("upper", [1, 0.07])
@pytest.mark.parametrize("cap", [None, 0.6, 1.0])
def test_the_weaker_bound_of_a_time_out(seconds, upper, cap, path):
    arguments = {**HOPELESS, "upper": upper, "time_limit": seconds, "certificate": path}
    result = maximize_return(max_var=cap, **arguments) if cap else minimize_var(**arguments)
    assert result.status == "time_limit"
    accepted(result)


def test_a_long_proof_reuses_its_archive_and_is_the_same_with_or_without(path):
    returns = synthetic_market(1000, 60, seed=0)
    plain, recorded = (minimize_var(returns, 0.05, certificate=own) for own in (None, path))
    assert (plain.counts, plain.bound) == (recorded.counts, recorded.bound)
    assert recorded.counts["conflicts"] > 2**14
    assert accepted(recorded).data_hash == digest(returns.to_numpy(), list(returns.columns))
    assert np.load(path)["multipliers"].dtype == np.float32


@pytest.mark.parametrize("alpha", [0.29, 1 / 3, 0.05, 0.123456789012, 0.0])
def test_the_checker_counts_the_tail_as_the_methods_do(alpha):
    assert as_meant(alpha) * 300 == risk.tail_size(alpha, 300)


def test_the_command_needs_no_solver_and_nothing_of_the_methods(path):
    returns = pd.DataFrame(deep_case(0)[0].returns).add_prefix("é\x1b")
    result = minimize_var(returns, 0.18, upper=0.3, expected_returns=range(9), certificate=path)
    command = [sys.executable, "-X", "importtime", "-m", "solvers.verify", path]
    ended = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    loaded = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert ended.returncode == 0 and not loaded & {"numba", "pyscipopt", "scipy", "pandas"}
    ours = {name for name in loaded if name.startswith(("solvers.", "orchestrator"))}
    assert ours and all(name.startswith("solvers.certificate") for name in ours)
    shown = float(ended.stdout.partition("none has a VaR below ")[2].split()[0].rstrip("."))
    assert result.bound - 1e-6 < shown <= result.bound
    assert "each from 0 to 0.3" in ended.stdout and "not the scenarios' own" in ended.stdout

    path.write_bytes(path.read_bytes()[:-1])
    ended = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert (ended.returncode, ended.stdout, "Refused: the file" in ended.stderr) == (1, "", True)


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"certificate": "no/such/folder.npz"}, "No such file"),
        ({"certificate": "."}, "must name a file"),
        ({"certificate": True}, "must be a path"),
        ({"certificate": "proof.npz", "method": "milp"}, "only tight"),
    ],
)
def test_what_cannot_work_is_refused_before_the_solve(wrong, cause):
    with pytest.raises(ProblemError, match=cause):
        minimize_var(**HOPELESS, **wrong)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device that is always full")
def test_a_full_disk_costs_the_certificate_and_not_the_result(path, monkeypatch):
    full = SimpleNamespace(TemporaryFile=lambda dir: Path("/dev/full").open("w+b"))  # noqa: SIM115
    monkeypatch.setattr(checkpoint, "tempfile", full)
    with pytest.warns(ProblemWarning, match=os.strerror(errno.ENOSPC)):
        result = minimize_var(deep_case(0)[0].returns, 0.18, certificate=path)
    assert (result.status, result.certificate) == ("certified", None)
    assert not list(path.parent.iterdir())
