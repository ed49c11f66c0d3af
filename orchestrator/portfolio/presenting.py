"""From a finished task to all that is shown of it: the summary, the files and the page."""

import numpy as np

from orchestrator.console.terminal import say, transcribed
from orchestrator.console.text import listing
from orchestrator.errors import InputError, SweepError
from orchestrator.execution.protocol import Answer
from orchestrator.portfolio.exports import export
from orchestrator.portfolio.forecast import forecast
from orchestrator.portfolio.holdout import holdout_findings
from orchestrator.portfolio.rivals import rivals
from orchestrator.portfolio.sheet import Request, certificate_of, sheet_of
from orchestrator.portfolio.summary import show_certificate, show_portfolio
from orchestrator.report.portfolio.build import publish_portfolio
from orchestrator.report.portfolio.sentences import own_figures
from orchestrator.store.proofs import checkpoint_of
from orchestrator.store.sheet import write_sheet
from orchestrator.store.statuses import FAILED
from solvers.inputs.return_doubts import warn_of_no_loss
from solvers.model.checks import warn

_NO_PROFITS = (
    "the portfolio is empty, because nothing earns anything: no asset has a mean return above "
    "zero. If the table holds losses without their premiums, add the premiums to it, or give each "
    "asset's expected profit as expected_returns."
)
_NONE_FOUND = "the portfolio is empty: nothing was found that earns anything within the limits."


def present_portfolio(row: Answer, request: Request, in_a_hurry: bool) -> None:
    """In a hurry, as after Ctrl-C, nothing further is solved."""
    _require_portfolio(row, request)
    config, problem, output = request.config, request.problem, request.config.output
    weights, sheet = np.array(row["weights"]), sheet_of(request, row, in_a_hurry)
    show_portfolio(sheet, request)
    with transcribed(sheet["notes"]):
        if config.dataset.kind != "returns" or problem.returns.min() < 0:  # else outputs are meant
            warn_of_no_loss(problem, request.names, weights, row["value_at_risk"], always=True)
        if problem.max_var is not None and not own_figures(sheet)["holdings"]:
            warn(_NO_PROFITS if (problem.means <= 0).all() else _NONE_FOUND)
    if row["status"] == "time_limit" and checkpoint_of(output, request.task.id).is_dir():
        say("The proof so far is saved. The same command goes on with it, given more time_limit.")
    written = export(sheet, problem.costs, output)

    holds_out = len(request.held_out) > 0
    can_hold_out = not holds_out and request.data.probabilities is None
    advice = "; holdout=0.3 shows by how much." if can_hold_out else "."
    say(f"\nThis VaR is in sample, and so is likely too low for the future{advice}")
    if config.forecast.folds and not in_a_hurry:
        with transcribed(sheet["out_of_sample"]):
            say(forecast(request, weights))
    least_cvar = None
    if not in_a_hurry:
        # The hold-out needs the minimum CVaR in full.
        cvar_seconds = config.time_limit if holds_out else 0.0
        others, least_cvar = rivals(problem, weights, row["seconds"], cvar_seconds)
        sheet["portfolios"] += others
    if holds_out:
        with transcribed(sheet["out_of_sample"]):
            say("\n".join(["", *holdout_findings(request, weights, least_cvar)]))
    write_sheet(output, sheet)
    say(f"\nWritten: {listing(written)}")
    publish_portfolio(sheet, output / "report")


def _require_portfolio(row: Answer, request: Request) -> None:
    if row["status"] == "not_found":
        raise SweepError(row.get("message"))
    if row["status"] == "infeasible":
        if certificate := certificate_of(request, row):
            show_certificate(request.config.output / certificate)
        raise InputError(row.get("message"))
    if row["status"] in FAILED:
        raise SweepError(f"the solve failed:\n{row.get('error') or row['message']}")
    if row.get("weights") is None:
        raise SweepError("no admissible portfolio was found in time: raise time_limit.")
