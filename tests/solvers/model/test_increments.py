import numpy as np
import pytest
from scipy import sparse

from solvers import Cost, CVaR, Mean, VaR
from solvers.measures.algebra import assets_of
from solvers.model.increments import increments


@pytest.mark.parametrize("seed", range(12))
def test_they_are_those_of_measuring_again(seed):
    random = np.random.default_rng(seed)
    table = random.normal(size=(300, 5)) * (random.random((300, 5)) < (0.02, 0.3, 1)[seed % 3])
    options = {"relative_to": random.normal(size=300) * (seed % 2)}
    if seed % 4 == 1:
        options |= {"worst_of": random.integers(100, size=300), "scenario_count": 120}
    if seed % 4 == 2:
        options["probabilities"] = random.dirichlet(np.ones(300))
    weights, rises = random.normal(size=5), random.uniform(0, 2, 5)
    for kind in (VaR, CVaR):
        risk = kind(sparse.csr_array(table) if seed % 2 else table, 0.05, **options)
        measure = risk - Mean(rises) + Cost(0.1, previous=weights + 0.5)
        right = [measure(weights) - measure(weights + more) for more in np.diag(rises)]
        gain = measure.lowered(assets_of([measure]), -1)
        assert increments(gain, weights, rises) == pytest.approx(right, abs=1e-12)
