"""The scenarios' probabilities: those that are given, or those that the returns carry."""

import math
from typing import Any

import numpy as np

from solvers.inputs.series import per_scenario
from solvers.inputs.tables import PROBABILITY, carried_probabilities
from solvers.model.arrays import Floats
from solvers.model.checks import Accept, ProblemError, doubt, number_as_meant

NEARLY_ONE = 1e-4
_MOST_FRACTIONS = 2000


def checked_probabilities(returns: Any, accept: Accept) -> Floats | None:
    """Those that a table carries: adding up to one, or None if they are all equal."""
    odds = read_odds(None, returns, len(returns))
    doubt_odds(odds, returns, accept)
    return None if odds is None else scaled(odds)


def read_odds(given: Any, returns: Any, rows: int) -> Floats | None:
    """The probabilities as they are given or carried, whatever they add up to."""
    given = carried_probabilities(returns) if given is None else given
    if given is None:
        return None
    values = per_scenario("probabilities", given, returns, rows)
    if values.min() < 0:
        raise ProblemError(f"probabilities is negative in row {values.argmin()}.")
    if not values.any():
        raise ProblemError("probabilities is zero in every row.")
    return as_meant(values) if np.asarray(given).dtype == np.float32 else values


def doubt_odds(odds: Floats | None, returns: Any, accept: Accept) -> None:
    if odds is None:
        if hasattr(returns, "has_probabilities") or PROBABILITY in getattr(returns, "attrs", ()):
            message = (
                "returns was read with probabilities, and has lost them with its index: keep the "
                "index, or give probabilities."
            )
            doubt("probabilities", message, accept)
    elif abs((total := odds.sum()) - 1) > NEARLY_ONE:
        quiet = ", or add a row of zeros for quiet years" * int(total < 1)
        message = f"probabilities adds up to {total:.6g}: scale it to 1{quiet}."
        doubt("probabilities", message, accept)


def scaled(odds: Floats) -> Floats | None:
    return None if odds.min() == odds.max() else odds / math.fsum(odds)


def as_meant(singles: Floats) -> Floats:
    """In single precision, 0.1 is too large for a tail of 0.1. So each is read as an alpha is."""
    distinct, places = np.unique(singles.astype(np.float32), return_inverse=True)
    if len(distinct) > _MOST_FRACTIONS:  # such numbers were computed, and not typed
        return singles
    return np.array([number_as_meant(own) for own in distinct])[places]
