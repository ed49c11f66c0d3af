"""The checker accepts the solver's own proofs. `python -m benchmarks.certificates` tries more."""

import numpy as np
import pytest

from benchmarks.certificates import ACCEPTED, random_problem, trial
from solvers import verify_certificate
from tests.solvers.any_unit import maximize_return, minimize_var

pytestmark = pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")

TURNOVER = {"previous": [0.5, 0.3, 0.2], "max_turnover": 0.4}


@pytest.fixture
def accepted(tmp_path):
    def solved(solve, *arguments, **options):
        result = solve(*arguments, **options, certificate=tmp_path / "proof.npz")
        claim = verify_certificate(result.certificate)
        assert np.isinf(claim.bound) if result.bound is None else claim.bound == result.bound
        return result

    return solved


@pytest.mark.parametrize(
    ("kind", "seeds"),
    [
        ("conflicts", range(0, 40, 3)),
        ("boxes", (1, 10, 13, 16, 22, 25, 28, 31, 34, 40, 43, 46)),
        ("groups", (35, 38, 41, 47, 59, 80, 101, 119, 146, 149)),
        # A cap beside an offset of a million, and corners that differ by that offset.
        ("conflicts", (1029, 1692, 2222)),
    ],
)
def test_random_problems_under_strain(kind, seeds, tmp_path):
    """These end in moments, so that the time limit does not decide which proof is checked."""
    trials = {seed: trial(seed, tmp_path / "proof.npz", seconds=60) for seed in seeds}
    assert {seed: own for seed, own in trials.items() if own.verdict != ACCEPTED} == {}
    assert kind in {own.kind for own in trials.values()}


def test_boxes_so_tiny_that_the_rounding_of_single_precision_moves_their_w(accepted, prove_by):
    prove_by("boxes")
    assert accepted(random_problem(781), time_limit=60).status == "certified"


def test_boxes_on_gross_returns_under_a_turnover_limit(accepted):
    returns = 1 + 1e-4 * np.random.default_rng(3).standard_t(4, (1000, 3))
    assert accepted(minimize_var, returns, 0.05, gap=1e-6, **TURNOVER).status == "certified"


def test_boxes_on_close_trackers_under_a_turnover_limit(accepted):
    random = np.random.default_rng(0)
    own, index = random.standard_t(4, (2000, 4)), random.standard_t(4, (2000, 1))
    funds = own[:, :3] / 3000 + index
    best = accepted(minimize_var, funds, 0.05, relative_to=index[:, 0], **TURNOVER)
    assert best.status == "certified"


def test_a_large_offset_does_not_help_to_meet_the_target(accepted):
    random = np.random.default_rng(3)
    returns = 1e6 + random.standard_t(4, (2000, 4)) * random.uniform(0.5, 2, 4)
    returns += random.normal(0, 0.1, 4)
    best = accepted(minimize_var, returns, 0.05, returns.mean(axis=0).max() - 0.01, gap=1e-6)
    assert best.status == "certified" and abs(best.weights.sum() - 1) < 1e-14


HUGE = """
    -17820.1011 2518.8175 19983.4368 -105583.7070 211241.3515 -81684.0432 -91458.6890
    -28254.0046 144533.4849 35546.3913 -118788.1840 76085.6808 -27666.0646 19250.2724 15390.5027
    36214.9989 -48553.1988 3656.5326 144466.1083 -21796.3546 -160601.1682
"""
USUAL = """
    -1.1527 -0.4278 -0.0856 -0.1435 5.6906 -1.4757 -1.6579 -2.4339 0.1685 -2.9521 -0.6444
    -0.5931 0.8645 -0.5975 0.3127 -0.8081 3.1864 -0.0002 0.5950 -1.1088 -0.5518 -1.2588 2.1707
    -0.3785 0.2250 -1.5055 -0.4405 -1.1677 -0.0881 -0.2973 1.2867 0.8176 -0.7935 1.2957 1.0973
    0.6808 2.6213 0.1352 -0.1742 -5.5773 1.1321 1.1627 2.0741 -1.2503 -1.1588 0.8590 -1.0300
    -1.0178 -0.7464 -0.7064 0.2258 -0.1456 2.8642 -0.1289 1.8744 1.5776 -0.5358 -2.1928 -4.1084
    -0.5476 -0.3702 5.2213 -0.8804 1.3984 0.1683 -0.3647 2.1582 0.6313 -2.0682 2.8616 1.2743
    0.7612 -1.5081 -0.7285 0.0615 -0.1431 -1.4622 -0.1658 -1.4944 -1.8687 0.2073 -0.4077 -0.6831
    0.1430 1.5455 -0.8994 -0.6022 0.4021 1.3219 0.5251 0.6384 -1.8493 -0.4187 -0.3439 1.1817
    0.8041 -0.1043 -0.3866 -0.0210 2.8575 2.1588 -1.3326
"""


@pytest.mark.parametrize(("cap", "status"), [(0.32548, "infeasible"), (0.3255, "certified")])
def test_huge_rows_allow_no_var_above_the_cap(cap, status, accepted):
    """The lowest VaR is 0.325496, which in the unit of these rows is within 1e-9 of both caps."""
    huge, usual = (np.array(own.split(), float).reshape(-1, 3) for own in (HUGE, USUAL))
    best = accepted(maximize_return, np.vstack([huge, -huge, usual]), 0.25, cap)
    assert best.status == status and (best.weights is None or best.value_at_risk < cap + 1e-9)
