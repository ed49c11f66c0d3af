"""The portfolio on rows that the optimiser never saw."""

from collections.abc import Iterator

import pandas as pd

from orchestrator.console.figures import figure
from orchestrator.console.text import counted, listing
from orchestrator.data.columns import label_of
from orchestrator.data.panel import Panel
from orchestrator.errors import InputError
from orchestrator.portfolio.sheet import Request
from solvers.baselines.quadratic import plainly_equal
from solvers.model import risk
from solvers.model.arrays import Floats
from solvers.model.expression import TOLERANCE
from solvers.reductions.scaling import Scaling, scales_of


def split_holdout(data: Panel, share: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The returns to fit on, and the moves of the last rows, which the optimiser never sees.

    Rows without returns count too, so that no gap among the last rows can move the split.
    Later rows that overlap with a fitted one are on neither side.
    """
    if not share:
        return data.frame, data.frame.iloc[:0]
    data.require_equal_chances("holdout")
    rows = data.calendar
    count = round(share * len(rows))
    if not 0 < count < len(rows):
        raise InputError(f"holdout={share:g} of {len(rows)} rows leaves one side empty.")
    is_later = data.frame.index >= rows[-count]
    if not is_later.any():
        raise InputError(
            f"holdout={share:g} begins at {label_of(rows[-count])}, after the last row with "
            f"returns, {label_of(data.frame.index[-1])}: set dataset.end, or raise holdout."
        )
    if not len(later := data.moves()[is_later].iloc[data.span - 1 :]):
        raise InputError(f"all rows of holdout={share:g} overlap with the fitted ones: raise it.")
    return data.frame[~is_later], later


def holdout_findings(request: Request, weights: Floats, least_cvar: Floats | None) -> Iterator[str]:
    problem, held_out, index = request.problem, request.held_out, request.config.relative_to
    moves = held_out[request.names]
    later = moves.fillna(0).to_numpy()
    later_index = 0.0 if index is None else held_out[index].to_numpy()
    costs = "" if problem.costs is None else " These figures are before costs."
    yield (
        f"On the last {counted(len(later), 'row')}, which the fit never saw, "
        f"{problem.alpha * len(later):.1f} breaches of the in-sample VaR were expected.{costs}"
    )
    portfolios = {"this portfolio": weights, "minimum CVaR": least_cvar}
    if scales_of(problem.constraints) is None:
        portfolios["equal weights"] = plainly_equal(problem)
    tail = risk.tail_count(problem.alpha, len(later))
    noise = TOLERANCE * Scaling(problem).apply().unit
    for name, x in portfolios.items():
        if x is None:
            yield f"There are no figures for {name}, as it was not solved in full."
            continue
        # A cost is paid once, and not on each of these rows.
        promised, outcomes = -problem.quantile(x) - problem.cost(x), later @ x - later_index
        breached = outcomes < -promised - noise
        figures = -risk.quantile(outcomes, tail), promised, outcomes.mean()
        var, in_sample, mean = (figure(own, request.data.unit, 4) for own in figures)
        yield (
            f"With {name}, the VaR was {var} there and {in_sample} in sample. "
            f"Breaches: {breached.sum():,} ({breached.mean():.1%}). Mean return: {mean}."
        )
    if len(gapped := moves.columns[moves.isna().any()]):
        yield (
            f"Some of those rows have no return for {listing(gapped)}, and count it as zero. A "
            "move across a gap in prices counts when they resume; a delisting loss is missed."
        )
