"""What `+sweep=portfolio` prints: the portfolio's sheet, and its means for a year."""

import shlex
from pathlib import Path

from orchestrator.console.figures import figure
from orchestrator.console.terminal import say, show_table
from orchestrator.console.text import capitalised, counted
from orchestrator.portfolio.request import Request
from orchestrator.portfolio.sheet import how_costs_count
from orchestrator.report.portfolio import goals, sentences, tables
from orchestrator.store.sheet import Sheet

_MOST_LINES_BESIDE_GOALS = 10


def show_progress(request: Request, seconds: float, value: float | None, bound: float) -> None:
    name, unit = "VaR" if request.problem.max_var is None else "mean return", request.data.unit
    if request.goals:
        own = request.goals[0]
        name, value, bound = own.name, value and own.restated(value), own.restated(bound)
        unit = unit if own.measure == "return" else None
    best = "no portfolio yet" if value is None else f"{name} {figure(value, unit)}"
    gap = f", gap {abs(1 - bound / value):.1%}" if value else ""
    say(f"{seconds:4.0f} s: {best}, bound {figure(bound, unit)}{gap}")


def show_portfolio(sheet: Sheet, request: Request) -> None:
    trading = ("today", "trade") if sentences.todays_figures(sheet) else ()
    lines, words = tables.holdings(sheet), sentences.wording(sheet)
    held = sentences.own_figures(sheet)["holdings"]
    show_table(
        f"Holdings ({held:,} of {len(sheet['holdings']):,} assets)",
        ("asset", "weight", f"part of the {words.var}", "give or take", *trading),
        [line.cells for line in lines[: _MOST_LINES_BESIDE_GOALS if sheet["goals"] else None]],
    )
    if sheet["goals"]:
        _show_goals(sheet, len(lines))
    else:
        _show_figures(sheet, request)
    say(_proof(sheet))
    if certificate := sheet["proof"]["certificate"]:
        show_certificate(request.config.output / certificate)
    tail = [] if sheet["goals"] else [_tail(sheet)]
    if findings := [*sentences.about_the_trades(sheet), *tail]:
        say("\n".join(["", *findings]))
    if purchase := sheet["purchase"]:
        title, *findings = sentences.about_the_purchase(sheet, purchase)
        show_table(title, ("asset", "shares", "price", "weight"), tables.shares(sheet, purchase))
        say("\n" + "\n".join(findings))


def _show_goals(sheet: Sheet, lines: int) -> None:
    if lines > _MOST_LINES_BESIDE_GOALS:
        say(f"and {lines - _MOST_LINES_BESIDE_GOALS:,} more, in weights.csv and on the page.")
    if limits := goals.limits(sheet):
        headers = ("limit", "allowed", "actual", "binds", "price")
        show_table(
            "Limits",
            headers,
            [(own.name, own.allowed, own.actual, own.binds, own.price) for own in limits],
        )
    objective = sheet["goals"][0]
    value = sentences.of_goal(sheet, objective, objective["value"])
    say(f"\n{capitalised(objective['name'])}: {value}")


def _show_figures(sheet: Sheet, request: Request) -> None:
    own, unit, alpha = sentences.own_figures(sheet), sheet["unit"], sheet["alpha"]
    var, cost, net = own["value_at_risk"], own["cost"], sentences.net_of(sheet)
    if sheet["are_levels"]:
        say(f"\n{sentences.wording(sheet).var}, the level reached: {figure(-var, unit)}{net}")
    else:
        say(f"\nVaR at alpha = {alpha:g}: {figure(var, unit)} a {sheet['period']}{net}")
    if var < 0:
        say(sentences.what_the_var_means(sheet))
    name, cvar = "CVaR, the mean loss", own["cvar"]
    name, cvar = ("The mean outcome", -cvar) if sheet["are_levels"] else (name, cvar)
    say(f"{name} in the worst {100 * alpha:.10g}%: {figure(cvar, unit)}")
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
    proof = sheet["proof"]
    was_interrupted = proof["interrupted"] and proof["status"] == "time_limit"
    ending = "interrupted" if was_interrupted else proof["status"]
    status = f"Status: {ending}, in {proof['seconds']:.3g} s."
    if proof["bound"] is None:
        why = f": {proof['message']}" if proof["message"] else "."
        return f"{status} No bound is proved{why}"
    claim = sentences.beyond_the_bound(sheet, proof["bound"])
    return f"{status} Proved bound: no portfolio has {claim} (gap {proof['gap']:.2%})."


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
