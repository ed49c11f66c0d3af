"""What a portfolio's figures mean, in plain words."""

import math
import operator
from typing import NamedTuple

from orchestrator.console.figures import Shown, cautious_figure, figure, weight_format
from orchestrator.console.text import counted, listing
from orchestrator.store.sheet import SMALLEST_WEIGHT, GoalFigures, Limit, Purchase, Sheet


class Wording(NamedTuple):
    """Where nothing can be lost, outcomes are shown in place of losses: those times `sign`."""

    sign: int
    var: str
    cvar: str
    loss: str
    mean: str


def wording(sheet: Sheet) -> Wording:
    mean = "Expected profit" if sheet["is_profit"] and sheet["goals"] else "Mean return"
    if not sheet["are_levels"]:
        return Wording(1, "VaR", "CVaR", "loss", mean)
    level = f"P{confidence(sheet).removesuffix('%')}"
    return Wording(-1, level, f"Mean under the {level}", "outcome", "Mean outcome")


def confidence(sheet: Sheet) -> str:
    return f"{100 * (1 - sheet['alpha']):.10g}%"


def own_figures(sheet: Sheet) -> dict[str, float]:
    return sheet["portfolios"][0]["figures"] or {}


def todays_figures(sheet: Sheet) -> dict[str, float] | None:
    """Those of the previous weights, if any were given."""
    return None if sheet["holdings"][0]["previous"] is None else sheet["portfolios"][1]["figures"]


def amount(sheet: Sheet, value: float, digits: int = 4) -> str:
    """With the decimals that give the portfolio's VaR this many digits, so that columns align."""
    own = own_figures(sheet)
    size, spread = abs(own["value_at_risk"]), max(own["volatility"], abs(own["expected_return"]))
    if size <= 1e-6 * spread:  # a VaR of zero says nothing of the scale
        size = spread or 1.0
    decimals = max(digits - 1 - math.floor(math.log10(size)), 0)
    return f"{value:z,.{decimals}f}" + "%" * (sheet["unit"] == "percent")


def loss(sheet: Sheet, value: float, digits: int = 4) -> str:
    """Or the outcome, if the page speaks of those."""
    return amount(sheet, wording(sheet).sign * value, digits)


def of_goal(sheet: Sheet, goal: GoalFigures, value: float, digits: int = 5) -> str:
    if goal["measure"] == "weight":
        return weight_format_of(sheet)(value)
    return figure(
        float(f"{value:.12g}") + 0.0, sheet["unit"] if goal["measure"] == "return" else None, digits
    )


def weight_format_of(sheet: Sheet, sign: str = "") -> Shown:
    sizes = [max(abs(own["weight"]), abs(own["previous"] or 0)) for own in sheet["holdings"]]
    return weight_format(sizes, sign, sheet["are_amounts"])


def net_of(sheet: Sheet) -> str:
    against = f", against {sheet['relative_to']}" if sheet["relative_to"] else ""
    against += f", with {sheet['plus']}" if sheet["plus"] else ""
    return against + ", net of costs" * sheet["has_costs"]


def index_label(sheet: Sheet) -> str:
    against = sheet["relative_to"] and f"Against {sheet['relative_to']}"
    return "; ".join(filter(None, (against, sheet["plus"])))


def _claimable_var(sheet: Sheet) -> float:
    """Without the last bits, which would lift a VaR that is at its cap above it."""
    return float(f"{own_figures(sheet)['value_at_risk']:.12g}")


def claimed_var(sheet: Sheet) -> str:
    return cautious_figure(_claimable_var(sheet), sheet["unit"], upward=True)


def what_the_var_means(sheet: Sheet) -> str:
    """A VaR below zero is a gain, as of energy or income, and is worded as one."""
    var, scenarios = _claimable_var(sheet), counted(sheet["scenarios"], "scenario")
    if var < 0:
        by_chance = ", by their probabilities" * (sheet["worst"][0]["probability"] is not None)
        return (
            f"Its outcome is at least {cautious_figure(-var, sheet['unit'], upward=False)} in "
            f"{confidence(sheet)} of the {scenarios} given{by_chance}."
        )
    return (
        f"Across the {scenarios} given, the chance that it loses more than {claimed_var(sheet)} "
        f"is at most {100 * sheet['alpha']:.10g}%."
    )


def _objective(sheet: Sheet) -> tuple[str, bool]:
    """Its name, and whether it is maximised."""
    if goals := sheet["goals"]:
        return goals[0]["name"], goals[0]["side"] == "at least"
    if sheet["max_var"] is not None:
        return "mean return", True
    return wording(sheet).var, sheet["are_levels"]


def beyond_the_bound(sheet: Sheet, bound: float) -> str:
    """What no portfolio has."""
    (name, is_maximised), goals = _objective(sheet), sheet["goals"]
    bound = bound if goals or sheet["max_var"] is not None else wording(sheet).sign * bound
    unit = None if goals and goals[0]["measure"] != "return" else sheet["unit"]
    article = "an" if name.lower().startswith(tuple("aeio8")) else "a"
    side = "above" if is_maximised else "below"
    return f"{article} {name} {side} {cautious_figure(bound + 0.0, unit, upward=is_maximised)}"


def verdict(sheet: Sheet) -> str:
    proof, (name, is_maximised) = sheet["proof"], _objective(sheet)
    best = f"the {'highest' if is_maximised else 'lowest'} {name}"
    stopped = "The solve was interrupted" if proof["interrupted"] else "The time limit was reached"
    if proof["status"] == "certified":
        if not proof["requested_gap"]:
            return f"Proved to have {best} that the mandate allows, on these scenarios."
        return (
            f"Proved to be within {100 * proof['requested_gap']:g}% of {best} that the mandate "
            "allows, on these scenarios."
        )
    cause = stopped if proof["status"] == "time_limit" else f"{proof['method']} ended"
    if proof["gap"] is None:
        doubt = f"This portfolio meets the mandate, but may be far from {best}."
        return f"{cause} without a proof. {doubt}"
    return (
        f"{cause} before the proof was complete. This is the best portfolio found, and the gap to "
        f"the bound on {best} is still {proof['gap']:.{2 if proof['gap'] < 0.02 else 1}%}."
    )


def proved(sheet: Sheet) -> list[str]:
    proof, unit = sheet["proof"], sheet["unit"]
    lines = [f"This portfolio meets the mandate. {what_the_var_means(sheet)}"]
    if proof["bound"] is not None and sheet["goals"]:
        lines.append(
            f"No portfolio that meets the mandate has {beyond_the_bound(sheet, proof['bound'])}."
        )
    elif proof["bound"] is not None:
        bound = cautious_figure(proof["bound"], unit, upward=sheet["max_var"] is not None)
        claim = f"has a VaR below {bound} on those scenarios"
        if sheet["max_var"] is not None:
            cap = cautious_figure(sheet["max_var"], unit, upward=False)
            claim = f"with a VaR of at most {cap} has a mean return above {bound}"
        elif own_figures(sheet)["value_at_risk"] < 0:
            most = cautious_figure(-proof["bound"], unit, upward=True)
            claim = f"reaches more than {most} that often"
        lines.append(f"No portfolio that meets the mandate {claim}.")
    if proof["certificate"]:
        lines.append(
            "A separate checker has accepted the proof. To check it again, run this in the output "
            f"folder: python -m solvers.verify {proof['certificate']}"
        )
    return lines


def not_proved(sheet: Sheet) -> list[str]:
    proof, own = sheet["proof"], own_figures(sheet)
    words, tail = wording(sheet), f"{100 * sheet['alpha']:.10g}%"
    cvar, worst = (loss(sheet, own[key]) for key in ("cvar", "worst_loss"))
    lines = [
        "Anything about other scenarios, or the future. The optimiser chooses which scenarios to "
        f"leave in the tail, so expect a {'higher' if words.sign > 0 else 'lower'} {words.var} on "
        "new ones.",
        "That the losses beyond the VaR are small. VaR ignores their size. The mean loss in the "
        f"worst {tail} (the CVaR) is {cvar}, and the worst loss is {worst}.",
    ]
    if sheet["are_levels"]:
        lines[1] = (
            f"That the outcomes under the {words.var} are near it. Their mean in the worst {tail} "
            f"is {cvar}, and the lowest is {worst}."
        )
    if proof["status"] != "certified":
        more = " A higher time_limit may narrow the gap." * (proof["status"] == "time_limit")
        why = f" The method says: {proof['message']}" if proof["message"] else ""
        lines.insert(0, f"That this portfolio is near the best.{more}{why}")
    if proof["bound"] is not None and not proof["certificate"]:
        lines.append(
            "That the solver made no mistake, as nothing else has checked its bound. With the "
            "method tight, certificates=true writes a proof that anyone can check."
        )
    return lines


def about_the_trades(sheet: Sheet) -> list[str]:
    own, unit = own_figures(sheet), sheet["unit"]
    cost, var = figure(own["cost"], unit, 4), own["value_at_risk"]
    if sheet["goals"]:
        trades = [own["weight"] - (own["previous"] or 0) for own in sheet["holdings"]]
        count = counted(sum(abs(trade) > SMALLEST_WEIGHT for trade in trades), "asset")
        paid = f", at a cost of {cost}" if own["cost"] else ""
        return [f"It takes a trade in {count}{paid}."] * bool(paid or todays_figures(sheet))
    if not (today := todays_figures(sheet)):
        return [f"Buying all of it costs {cost}."] * sheet["has_costs"]
    sign, name = wording(sheet)[:2]
    before, after = (figure(sign * value, unit) for value in (today["value_at_risk"], var))
    gross = f" ({figure(sign * (var - own['cost']), unit)} without that cost)" * bool(own["cost"])
    return [
        f"Turnover: {weight_format_of(sheet)(own['turnover'])}, at a cost of {cost}.",
        f"{name} before: {before}; after: {after}{gross}.",
    ]


def about_the_purchase(sheet: Sheet, purchase: Purchase) -> list[str]:
    cost = f", after costs of {purchase['cost']:,.2f}" if purchase["cost"] else ""
    cash = "Cash left" if purchase["cash"] >= 0 else "Borrowed"
    lines = [
        f"In whole shares at the prices of {purchase['priced_at']}, for a capital of "
        f"{purchase['capital']:,.2f}:",
        f"{cash}: {abs(purchase['cash']):,.2f}{cost}.",
        f"VaR of the rounded portfolio: {figure(purchase['value_at_risk'], sheet['unit'])} of the "
        f"capital, or {purchase['value_at_risk_in_money']:,.2f}.",
    ]
    if not any(purchase["shares"]):
        return [*lines, "The capital is too small for a single share in these proportions."]
    if missed := [
        f"{own['asset']} ({own['weight']:.2%})"
        for own, count in zip(sheet["holdings"], purchase["shares"], strict=True)
        if not count and abs(own["weight"]) > SMALLEST_WEIGHT
    ]:
        lines.append(f"These get no share at all: {listing(missed)}.")
    if purchase["stale"]:
        lines.append(f"These have only an older price: {listing(purchase['stale'])}.")
    for limit in purchase["broken"]:
        stated, value = limit_and_value(sheet, limit)
        whose = f" ({listing(limit['assets'])})" if limit["assets"] else ""
        lines.append(f"Rounding breaks a limit. {limit['name']}: {stated}, but is {value}{whose}.")
    spent = math.fsum(map(operator.mul, purchase["shares"], purchase["prices"]))
    invested = f"{spent / purchase['capital']:z.2%}"
    total = f"{math.fsum(own['weight'] for own in sheet['holdings']):z.2%}"
    short = f"the weights add up to {invested} and not {total}"
    if not purchase["broken"]:
        exception = f", except that {short}" if invested != total else ""
        lines.append(f"Rounding breaks no limit{exception}.")
    elif invested != total:
        lines.append(f"After rounding, {short}.")
    return lines


def limit_and_value(sheet: Sheet, limit: Limit) -> tuple[str, str]:
    """Unless it binds, the value gets more digits where the two would look the same."""
    if limit.get("is_each_own"):
        return f"{limit['side']} its own", ""
    numbers = limit["limit"], limit["value"]
    if limit["measure"] == "weight":
        stated, value = (weight_format_of(sheet)(round(own, 9) + 0.0) for own in numbers)
    else:
        unit = sheet["unit"] if limit["measure"] == "return" else None
        stated, value = (figure(round(own, 12) + 0.0, unit) for own in numbers)
    if limit["state"] != "binds" and stated == value:
        sign = "%" * value.endswith("%")
        exact = limit["value"] * (100 if sign and limit["measure"] == "weight" else 1)
        value = f"{exact:,.10g}{sign}"
    return f"{limit['side']} {stated}", value
