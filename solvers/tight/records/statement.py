"""The arrays of a certificate that state the problem and the claim."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from solvers.certificate.file import DISTANCE_LIMITS
from solvers.model.problem import Problem
from solvers.model.result import Result, Status
from solvers.reductions.scaling import scales_of
from solvers.tight.lifting import Lifted


def statement(
    problem: Problem, lifted: Lifted, names: Sequence[str], result: Result, in_full: bool
) -> dict[str, ArrayLike]:
    """`in_full`, or in the lowest format that can state it. `lifted` is scaled and normalised."""
    region, nothing = problem.constraints, np.inf if problem.max_var is None else -np.inf
    arrays: dict[str, ArrayLike] = {
        "format": 1,
        "returns": problem.returns,
        "asset_names": np.array(names, dtype=str),
        "alpha": problem.alpha,
        "means": problem.means,
        "lower": region.lower,
        "upper": region.upper,
        "limits": region.rows,
        "floors": region.floors,
        "min_return": _optional(problem.min_return),
        "max_var": _optional(problem.max_var),
        "bound": np.array(nothing if result.status == Status.INFEASIBLE else result.bound, float),
        "weights": np.zeros(0) if result.weights is None else result.weights,
        "value_at_risk": _optional(result.value_at_risk),
        "expected_return": _optional(result.expected_return),
    }
    scales = scales_of(region)
    in_full = in_full or scales is not None
    if problem.terms or in_full:
        arrays |= {"format": 2, **_mandate(problem, lifted)}
    if problem.holding_period != 1 or in_full:
        arrays |= {"format": 3, "holding_period": problem.holding_period}
    if in_full:
        scales = np.ones(problem.assets) if scales is None else scales
        arrays |= {"format": 6, "lots": np.frexp(scales)[1] - 1, "anchor": lifted.anchor * scales}
    return arrays


def _mandate(problem: Problem, lifted: Lifted) -> dict[str, ArrayLike]:
    def or_zeros(values: ArrayLike | None, length: int) -> ArrayLike:
        return np.zeros(length) if values is None else values

    region = problem.constraints
    return {
        "min_total": _optional(region.total_weight[0]),
        "max_total": _optional(region.total_weight[1]),
        **{name: _optional(region.terms.get(name)) for name in (*DISTANCE_LIMITS, "min_holding")},
        "max_assets": np.array(_optional(region.max_assets), dtype=np.int64),
        "previous": region.origin,
        "costs": or_zeros(problem.costs, problem.assets),
        "probabilities": or_zeros(problem.probabilities, 0),
        "relative_to": problem.risk.offsets,
        "index_mean": problem.index_mean,
        "anchor": lifted.anchor,
        "mass_unit": problem.risk.mass_unit,
    }


def _optional(value: float | None) -> ArrayLike:
    return np.array([] if value is None or np.isinf(value) else [value], dtype=float)
