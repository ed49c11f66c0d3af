"""Formats 1 to 6 state one VaR and one mean: from their arrays to today's, and back."""

import math

import numpy as np

from solvers.certificate.file import Arrays
from solvers.certificate.layout import COMMON, FORMAT, MANDATE, NO_RISK, PROOFS, VAR
from solvers.certificate.measures import Cost, Measure, Risk


def upgraded(stored: Arrays) -> Arrays:
    """The same problem, claim and proof in the latest format."""
    zeros, none = np.zeros(len(stored["lower"])), np.zeros(0, int)
    old = {
        **dict.fromkeys(MANDATE, none),
        **dict.fromkeys(("min_total", "max_total"), np.ones(1)),
        **dict.fromkeys(("previous", "costs"), zeros),
        "index_mean": np.array(0.0),
        "holding_period": np.array(1.0),
        "anchor": stored["lower"],
        "lots": zeros.astype(int),
    } | stored
    var, mean = (1, 0) if len(old["max_var"]) else (0, 1)

    def in_order(of_var: object, of_mean: object) -> np.ndarray:
        return np.array([of_mean, of_var] if var else [of_var, of_mean])

    floors = (own.max(initial=-math.inf) for own in (-old["max_var"], old["min_return"]))
    proof = "boxes" if "frame" in old else "groups" if "groups" in old else "conflicts"
    new = old | {
        "format": np.array(FORMAT),
        "measure_names": in_order("value_at_risk", "expected_return"),
        "measure_signs": in_order(-1, 1),
        "measure_floors": in_order(*floors),
        "measure_means": in_order(zeros, old["means"]),
        "measure_constants": in_order(0.0, -old["index_mean"]),
        "measure_risks": in_order(VAR, NO_RISK),
        "measure_alphas": in_order(old["alpha"], 0.0),
        "measure_tables": in_order(0, 0),
        "measure_values": in_order(old["value_at_risk"], old["expected_return"]).ravel(),
        "cost_measures": np.array([var, mean]),
        "cost_prices": np.array([old["costs"]] * 2),
        "cost_centres": np.array([old["previous"]] * 2),
        "cost_periods": np.array([1.0, old["holding_period"]]),
        "proof": np.array(proof),
        "split": np.array(var),
        **dict.fromkeys(("selection_measures", "selection_sizes", "selection_rows"), none),
    }
    series = [name for name in ("probabilities", "relative_to") if len(old.get(name, none))]
    numbered = {"table_0": old["returns"], **{f"{name}_{var}": old[name] for name in series}}
    return {name: new[name] for name in COMMON | PROOFS[proof]} | numbered


def as_one_var(arrays: Arrays, measures: list[Measure]) -> tuple[Risk, Arrays] | None:
    """The VaR, and the problem's other arrays by their earlier names, if those can state it."""
    if len(measures) != 2:
        return None
    var, mean = measures if measures[0].risk else measures[::-1]
    if not (risk := var.risk) or mean.risk or risk.is_cvar or risk.first_rows is not None:
        return None
    is_capped, free = var is measures[1], Cost(0 * mean.means, arrays["previous"], 1.0)
    (cost, *more), (spread, *further) = var.costs or [free], mean.costs or [free]
    is_plain = (var.sign, mean.sign, var.constant) == (-1, 1, 0) and not var.means.any()
    has_one_cost = not (more or further) and cost.periods == 1
    is_shared = np.array_equal(cost[:2], spread[:2]) and np.array_equal(cost.centre, free.centre)
    if not (is_plain and has_one_cost and is_shared) or (is_capped and math.isinf(var.floor)):
        return None
    return risk, arrays | {
        "alpha": np.array(risk.alpha),
        "probabilities": np.zeros(0) if risk.probabilities is None else risk.probabilities,
        "relative_to": risk.relative_to,
        "costs": cost.prices,
        "holding_period": np.array(spread.periods),
        "min_return": np.array([mean.floor] * math.isfinite(mean.floor)),
        "max_var": np.array([0.0 - var.floor] * is_capped),
        "means": mean.means,
        "index_mean": np.array(0.0 - mean.constant),
    }
