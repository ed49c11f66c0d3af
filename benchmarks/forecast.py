"""A portfolio's forecast against its VaR on fresh scenarios, and against the days that followed.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.forecast DATA
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.forecast_cases import CASES, Case, industries, lowest_var
from solvers import Budget, Problem, ProblemWarning, Tight
from solvers.model.arrays import Floats
from solvers.resampling.folds import cross_validate
from solvers.resampling.forecast import (
    forecast_for_now,
    forecast_of,
    why_no_forecast,
    why_unreliable,
)
from solvers.solving.solve import solve

_DRAWS, _FOLDS, _GAP, _SECONDS = 40, 5, 0.01, 60.0
_FIRST_SEED = 1000  # lower ones served to choose the method


def fitted(problem: Problem, overlap: int = 0) -> tuple[Floats, Floats]:
    """The weights and the unseen returns, under the command's default settings."""
    weights = solve(problem, Tight(), Budget(_GAP, _SECONDS)).weights
    if weights is None:
        raise RuntimeError("no portfolio was found in time.")
    budget = Budget(_GAP, _SECONDS)
    unseen = cross_validate(problem, Tight(), _FOLDS, budget, overlap=overlap, must_finish=True)
    return weights, unseen.outcomes


def against_fresh_draws(case: Case, data: Path) -> str:
    """A line of the table. The true VaR is that on all rows of the population but the drawn.

    Its figures are of the draws that pass `why_unreliable`, and it ends with how many are printed.
    """
    population, in_sample, forecast = case.population(case.assets, data), [], []
    overlap = case.horizon - 1
    for seed in range(_FIRST_SEED, _FIRST_SEED + _DRAWS):
        shuffled = np.random.default_rng(seed).permutation(population)
        rows = sliding_window_view(shuffled, case.horizon, axis=0).sum(axis=-1)
        problem = case.problem(rows[: case.scenarios], case.alpha)
        weights, unseen = fitted(problem, overlap)
        if why_unreliable(problem, weights, unseen):
            continue
        fresh = rows[case.scenarios + overlap :] @ weights - problem.cost(weights)
        true = -np.quantile(fresh, case.alpha)
        in_sample.append(-problem.quantile(weights) / true)
        forecast.append(forecast_of(problem, weights, unseen) / true)
    low, middle, high = np.quantile(forecast, [0.1, 0.5, 0.9])
    return (
        f"| {case.population.__name__}, {case.problem.__name__}, {case.horizon} "
        f"| {case.scenarios:,} by {case.assets} | {100 * case.alpha:g}% "
        f"| {np.median(in_sample):.2f} | {middle:.2f} ({low:.2f} to {high:.2f}) "
        f"| {0 if why_no_forecast(problem, case.horizon) else len(forecast)} |"
    )


def against_later_days(data: Path, window: int = 500, step: int = 21, alpha: float = 0.01) -> str:
    """The usual forecast is judged on the whole step, and that for now on its first day."""
    returns, usual, now = industries(49, data), [], []
    for first in range(window, len(returns) - step, step):
        problem = lowest_var(returns[first - window : first], alpha)
        weights, unseen = fitted(problem)
        if why_unreliable(problem, weights, unseen):
            continue
        losses = -returns[first : first + step] @ weights
        usual += list(losses > forecast_of(problem, weights, unseen))
        now.append(losses[0] > forecast_for_now(problem, weights, unseen, 10))
    return (
        f"Breached: for usual times {np.mean(usual):.2%} of {len(usual):,} days; "
        f"for now {sum(now)} of {len(now)} next days."
    )


def main(data: Path) -> None:
    warnings.simplefilter("ignore", ProblemWarning)
    for case in CASES:
        print(against_fresh_draws(case, data), flush=True)
    print(against_later_days(data))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
