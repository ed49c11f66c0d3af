"""What `+sweep=portfolio` prints: the portfolio's sheet, and its means for a year."""

import shlex
from pathlib import Path

from orchestrator.console.figures import cautious_figure, figure
from orchestrator.console.terminal import say, show_table
from orchestrator.console.text import counted
from orchestrator.portfolio.sheet import Request, how_costs_count
from orchestrator.report.portfolio import sentences, tables
from orchestrator.store.sheet import Sheet


def show_progress(request: Request, seconds: float, value: float | None, bound: float) -> None:
    name, unit = "VaR" if request.problem.max_var is None else "mean return", request.data.unit
    best = "no portfolio yet" if value is None else f"{name} {figure(value, unit)}"
    gap = f", gap {abs(1 - bound / value):.1%}" if value else ""
    say(f"{seconds:4.0f} s: {best}, bound {figure(bound, unit)}{gap}")


def show_portfolio(sheet: Sheet, request: Request) -> None:
    trading = ("today", "trade") if sentences.todays_figures(sheet) else ()
    show_table(
        f"Holdings ({sentences.own_figures(sheet)['holdings']} of {len(sheet['holdings'])} assets)",
        ("asset", "weight", "part of the VaR", "give or take", *trading),
        [line.cells for line in tables.holdings(sheet)],
    )
    _show_figures(sheet, request)
    say(_proof(sheet))
    if certificate := sheet["proof"]["certificate"]:
        show_certificate(request.config.output / certificate)
    say("\n".join(["", *sentences.about_the_trades(sheet), _tail(sheet)]))
    if purchase := sheet["purchase"]:
        title, *findings = sentences.about_the_purchase(sheet, purchase)
        show_table(title, ("asset", "shares", "price", "weight"), tables.shares(sheet, purchase))
        say("\n" + "\n".join(findings))


def _show_figures(sheet: Sheet, request: Request) -> None:
    own, unit, alpha = sentences.own_figures(sheet), sheet["unit"], sheet["alpha"]
    var, cost, net = own["value_at_risk"], own["cost"], sentences.net_of(sheet)
    say(f"\nVaR at alpha = {alpha:g}: {figure(var, unit)} a {sheet['period']}{net}")
    if var < 0:
        say(sentences.what_the_var_means(sheet))
    say(f"CVaR, the mean loss in the worst {100 * alpha:.10g}%: {figure(own['cvar'], unit)}")
    say(f"Mean return: {rate(request, own['expected_return'], cost)}{net}")
    if sheet["min_return"] is not None:
        say(f"Target: {rate(request, sheet['min_return'], cost)}{net}")
    if cost:
        say(how_costs_count(request))


def rate(request: Request, mean: float, cost: float = 0.0) -> str:
    """The mean of a row bears its share of the cost. That of a year bears the cost once."""
    unit, period = request.data.unit, request.period
    text = f"{figure(mean, unit)} a {period.name}"
    if not period.per_year:
        return text
    before_cost = mean + cost / request.problem.holding_period
    return f"{text}, or {figure(before_cost * period.per_year - cost, unit, 4)} a year"


def _proof(sheet: Sheet) -> str:
    proof, is_capped = sheet["proof"], sheet["max_var"] is not None
    was_interrupted = proof["interrupted"] and proof["status"] == "time_limit"
    ending = "interrupted" if was_interrupted else proof["status"]
    status = f"Status: {ending}, in {proof['seconds']:.3g} s."
    if proof["bound"] is None:
        why = f": {proof['message']}" if proof["message"] else "."
        return f"{status} No bound is proved{why}"
    claim = "a mean return above" if is_capped else "a VaR below"
    bound = cautious_figure(proof["bound"], sheet["unit"], upward=is_capped)
    return f"{status} Proved bound: no portfolio has {claim} {bound} (gap {proof['gap']:.2%})."


def show_certificate(path: Path) -> None:
    command = shlex.join(["python", "-m", "solvers.verify", str(path)])
    say(f"Its certificate was checked, and holds. To check it yourself: {command}")


def _tail(sheet: Sheet) -> str:
    if not (size := sheet["tail"]):
        return f"The tail of {sheet['scenarios']} rows is empty, so this VaR is the worst loss."
    worst = ", ".join(
        f"{own['label']} ({figure(0.0 - own['loss'], sheet['unit'], 3)})"
        for own in sheet["worst"][:size]
    )
    return f"The tail holds {counted(size, 'scenario')}. The worst, with their returns: {worst}"
