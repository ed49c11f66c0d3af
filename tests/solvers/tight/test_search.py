import numpy as np
import pytest

from solvers.tight.lifting import Lifted
from solvers.tight.search.rows import build_rows
from solvers.tight.search.swaps import improve, new_swap_space
from tests.solvers.tight.helpers import LIMITS, flag, highest_level, problem_of


@pytest.mark.parametrize("seed", range(18))
def test_the_simplex_ends_at_the_optimum_of_the_rows_it_keeps(seed):
    returns = np.random.default_rng(seed).normal(size=(40, 8)).round(seed % 2 * 8)
    problem = problem_of(returns, limits=LIMITS[seed % 3])
    rows = build_rows(Lifted(problem), np.arange(40), np.array([seed, 0]), flag())
    space = new_swap_space(rows)
    space.current.priority[4:] = 1
    assert improve(rows, space, 4, 5, 4)
    kept = np.flatnonzero(space.best.priority)
    assert len(kept) == 36
    assert space.best.z[-1] == pytest.approx(highest_level(problem, kept), abs=1e-7)
