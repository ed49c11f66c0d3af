import numpy as np
import pytest
from scipy.optimize import linprog

from solvers.model.expression import Expression
from solvers.model.region import Region
from solvers.model.standard_form import StandardForm
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.lifted import Cut, Lifted
from solvers.tight.search.cutting import CuttingLP
from solvers.tight.search.swaps import new_swap_space
from tests.solvers.tight.helpers import LIMITS, flag, highest_level, problem_of


@pytest.mark.parametrize("seed", range(18))
def test_the_simplex_ends_at_the_optimum_of_the_rows_it_keeps(seed):
    returns = np.random.default_rng(seed).normal(size=(40, 8)).round(seed % 2 * 8)
    problem = problem_of(returns, limits=LIMITS[seed % 3])
    lp = CuttingLP(Lifted(problem), np.array([seed, 0]), flag())
    lp.vertex.priority[:4] = 0
    assert lp.improve(new_swap_space(lp.rows, lp.vertex), np.zeros(40), 5, 4)
    kept = np.flatnonzero(lp.vertex.priority)
    assert len(kept) == 36
    assert lp.level == pytest.approx(highest_level(problem, kept), abs=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_the_simplex_flips_narrow_bounds_and_takes_on_cuts(seed):
    random = np.random.default_rng(seed)
    means, cuts = random.normal(1, 1, 60), -random.random((12, 60))
    region = Region.box(np.zeros(60), random.uniform(0.01, 0.08, 60))
    lp = CuttingLP(
        Lifted(StandardForm(region, Expression(means=means))), np.array([1, 0]), flag(), 8
    )
    for count in range(1, 9):
        lp.add([Cut(cuts[count - 1], -0.45, False)])
        bounds = np.column_stack([region.lower, region.upper])
        best = linprog(-means, -cuts[:count], [0.45] * count, [[1] * 60], [1], bounds)
        assert lp.solve(anew=False) is (Verdict.SOLVED if best.success else Verdict.INFEASIBLE)
        if not best.success:
            break
        assert lp.level == pytest.approx(-best.fun, abs=1e-8)
