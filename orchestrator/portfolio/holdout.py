"""The portfolio on rows that the optimiser never saw."""

from collections.abc import Iterator

import pandas as pd

from orchestrator.console.figures import figure
from orchestrator.console.text import counted, listing
from orchestrator.data.columns import label_of
from orchestrator.data.panel import Panel
from orchestrator.errors import InputError
from orchestrator.instances.goals import main_risk, offsets_of
from orchestrator.instances.sources import Cut, Source
from orchestrator.portfolio.request import Request
from orchestrator.portfolio.rivals import has_equal_weights
from solvers.baselines.quadratic import plainly_equal
from solvers.inputs.assets import Assets
from solvers.model import risk
from solvers.model.arrays import Floats
from solvers.model.expression import TOLERANCE
from solvers.reductions.scaling import Scaling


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
    problem, held_out, config = request.problem, request.held_out, request.config
    source = Source(request.data.on(held_out.fillna(0)), request.grid.names)
    cut = Cut(source, slice(None), request.task.instance.block.columns)
    table = cut.table(offsets_of(main_risk(config), config))
    later, later_index = table.matrix, 0.0 if table.relative_to is None else table.relative_to
    costs = "" if problem.costs is None else " These figures are before costs."
    yield (
        f"On the last {counted(len(held_out), 'row')}, which the fit never saw, "
        f"{problem.alpha * len(held_out):.1f} breaches of the in-sample VaR were expected.{costs}"
    )
    if config.goals:
        yield from _limits_on(cut, request, weights)
    rival = "the CVaR method" if request.goals else "minimum CVaR"
    portfolios = {"this portfolio": weights, rival: least_cvar}
    if has_equal_weights(request):
        portfolios["equal weights"] = plainly_equal(problem)
    tail = risk.tail_count(problem.alpha, len(held_out))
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
        earned = "" if request.goals else f" Mean return: {mean}."  # it would lack any premiums
        yield (
            f"With {name}, the VaR was {var} there and {in_sample} in sample. "
            f"Breaches: {breached.sum():,} ({breached.mean():.1%}).{earned}"
        )
    if len(gapped := held_out.columns[held_out.isna().any()].intersection(request.names)):
        yield (
            f"Some of those rows have no return for {listing(gapped)}, and count it as zero. A "
            "move across a gap in prices counts when they resume; a delisting loss is missed."
        )


def _limits_on(cut: Cut, request: Request, weights: Floats) -> Iterator[str]:
    """Each risk of the usual data, on these rows."""
    grid, assets = request.grid, Assets(cut.names, set(request.grid.names) - set(cut.names))
    assert grid.goals is not None
    for own in request.goals:
        if own.expression.risk and not own.goal.measure.dataset:
            measure = grid.goals.measure(own.goal, cut, assets, grid.options(grid.limits))
            values = (
                own.sign * measure.lowered(assets, own.goal.sign).value(weights),
                own.value(weights),
            )
            there, in_sample = (figure(value, request.data.unit, 4) for value in values)
            yield f"Its {own.name} was {there} there and {in_sample} in sample."
