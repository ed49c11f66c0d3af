"""From a finished task to all that is shown of it: the summary, the files and the page."""

import numpy as np

from orchestrator.console.activity import doing
from orchestrator.console.signals import Stop
from orchestrator.console.terminal import say, transcribed
from orchestrator.console.text import listing
from orchestrator.errors import InputError, SweepError
from orchestrator.execution.protocol import Answer
from orchestrator.portfolio.exports import export
from orchestrator.portfolio.forecast import forecast
from orchestrator.portfolio.frontier import FrontierSolves
from orchestrator.portfolio.holdout import holdout_findings
from orchestrator.portfolio.request import Request
from orchestrator.portfolio.rivals import rivals
from orchestrator.portfolio.sheet import certificate_of, sheet_of
from orchestrator.portfolio.summary import show_certificate, show_portfolio
from orchestrator.report.portfolio.build import publish_portfolio
from orchestrator.report.portfolio.sentences import own_figures
from orchestrator.store.proofs import checkpoint_of
from orchestrator.store.sheet import Sheet, write_sheet
from orchestrator.store.statuses import FAILED
from solvers import Budget
from solvers.api import run_method
from solvers.inputs.return_doubts import warn_of_no_loss
from solvers.model.arrays import Floats
from solvers.model.checks import warn
from solvers.solving.infeasibility import Conflict

_NO_PROFITS = (
    "the portfolio is empty, because nothing earns anything: no asset has a mean return above "
    "zero. If the table holds losses without their premiums, add the premiums to it, or give each "
    "asset's expected profit as assets.expected_return or expected_returns."
)
_NONE_FOUND = "the portfolio is empty: nothing was found that earns anything within the limits."
_NOTHING_ASKED = "the portfolio is empty, as nothing asks for more: is the objective the one meant?"


def present_portfolio(row: Answer, request: Request, stop: Stop | None) -> None:
    """Without a `stop` to heed, as after Ctrl-C, nothing further is solved."""
    _require_portfolio(row, request)
    output, weights = request.config.output, np.array(row["weights"])
    with doing("working out the page's figures"):
        sheet = sheet_of(request, row, interrupted=stop is None)
    show_portfolio(sheet, request)
    with transcribed(sheet["notes"]):
        _warn_of_the_unlikely(sheet, request, weights)
    if row["status"] == "time_limit" and checkpoint_of(output, request.task.id).is_dir():
        say("The proof so far is saved. The same command goes on with it, given more time_limit.")
    written = export(sheet, request.costs, output)

    can_hold_out = not len(request.held_out) and request.data.probabilities is None
    advice = "; holdout=0.3 shows by how much." if can_hold_out else "."
    caveat = "This VaR is in sample, and so is likely too low for the future"
    if sheet["goals"] or sheet["are_levels"]:
        caveat = "These figures are in sample, and so are likely too good for the future"
    say(f"\n{caveat}{advice}")
    try:
        _add_further_solves(sheet, request, row, stop)
    finally:  # the page stands without them
        write_sheet(output, sheet)
        say(f"\nWritten: {listing(written)}")
        publish_portfolio(sheet, output / "report")


def _add_further_solves(sheet: Sheet, request: Request, row: Answer, stop: Stop | None) -> None:
    config, weights, least_cvar = request.config, np.array(row["weights"]), None
    if stop:
        with doing("solving the portfolios to compare with"):
            others, least_cvar = rivals(request, weights, row["seconds"])
        sheet["portfolios"] += others
    with transcribed(sheet["out_of_sample"]):
        if stop and config.forecast.folds and not (config.goals or request.data.is_sparse):
            with doing("fitting the forecast"):
                say(forecast(request, weights))
        if len(request.held_out):
            say("\n".join(["", *holdout_findings(request, weights, least_cvar)]))
    if stop and sheet["goals"][1:]:
        solves = FrontierSolves(request, sheet, row)
        if solves.figures["asked"]:
            sheet["frontier"] = solves.figures
            solves.solve(stop)


def _warn_of_the_unlikely(sheet: Sheet, request: Request, weights: Floats) -> None:
    problem, figures = request.problem, own_figures(sheet)
    are_outputs = request.config.dataset.kind == "returns" and problem.risk.table.min() >= 0
    is_var_minimised = request.form.objective.is_var and request.form.objective.means is None
    if is_var_minimised and not are_outputs:
        warn_of_no_loss(problem, request.names, weights, figures["value_at_risk"], always=True)
    if not figures["holdings"] and request.form.objective.sign > 0:
        warn(_NO_PROFITS if (problem.means <= 0).all() else _NONE_FOUND)
    elif not figures["holdings"] and request.config.goals and request.config.plus is None:
        warn(_NOTHING_ASKED)


def _require_portfolio(row: Answer, request: Request) -> None:
    if row["status"] == "not_found":
        raise SweepError(row.get("message"))
    if row["status"] == "infeasible":
        if certificate := certificate_of(request, row):
            show_certificate(request.config.output / certificate)
        raise InputError(_conflict(request) if request.config.goals else row.get("message"))
    if row["status"] in FAILED:
        raise SweepError(f"the solve failed:\n{row.get('error') or row['message']}")
    if row.get("weights") is None:
        raise SweepError("no admissible portfolio was found in time: raise time_limit.")


def _conflict(request: Request) -> str:
    config = request.config
    budget = Budget(config.gap, max(request.timetable.left, 1.0), config.threads or 1)
    with doing("finding out which limits conflict"):
        return Conflict(request.form, run_method, budget).in_words()
