"""Refusal of bad or doubtful input, and warnings."""

import inspect
import math
import warnings
from collections.abc import Collection
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np


class ProblemError(ValueError):
    """The request cannot be taken as given; the message says what to change."""


class ProblemWarning(UserWarning):
    """The request is allowed, but probably not what was meant."""


def warn(message: str) -> None:
    """Warn at the line that called into this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("solvers."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ProblemWarning, stacklevel=level)


Accept = Collection[str] | str | None
"""The names of the doubts to let pass."""


def accepted_names(accept: Accept) -> list[str]:
    return [accept] if isinstance(accept, str) else list(accept or ())


def doubt(name: str, message: str, accept: Accept) -> None:
    """Refuse input that is probably not meant, unless the user accepts the doubts of this name."""
    if name not in accepted_names(accept):
        raise ProblemError(
            f"{message} If it is right as it is, add {name!r} to accept, or for the command to "
            "dataset.accept."
        )


def checked_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ProblemError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def checked_alpha(alpha: float) -> float:
    checked_number("alpha", alpha)
    if 0.5 < alpha < 1:
        raise ProblemError(
            f"alpha is the tail, not the confidence level: for {alpha:.4g} confidence "
            f"use alpha={1 - alpha:.4g}."
        )
    if not 0 <= alpha <= 0.5:
        raise ProblemError(
            f"alpha is the share of scenarios in the tail and lies between 0 and 0.5 "
            f"(0.01 for 1%), not {alpha:g}."
        )
    return number_as_meant(alpha)


def number_as_meant(share: float) -> float:
    """1 - 0.9 is a rounding error short of 0.1, which would make a tail one scenario shorter."""
    single = isinstance(share, np.float32)
    denominator, error = (1000, 2**-24) if single else (10**6, 2**-52)
    simple = float(Fraction(float(share)).limit_denominator(denominator))
    if abs(simple - float(share)) <= error and (simple or not single):
        return simple
    return float(str(share)) if isinstance(share, np.floating) else float(share)


def checked_gap(gap: float) -> float:
    if not 0 <= checked_number("gap", gap) < 1:
        raise ProblemError(f"gap is a share from 0 up to 1 (0.01 for 1%), not {gap:g}.")
    return float(gap)


def checked_flag(name: str, value: bool) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ProblemError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def checked_count(name: str, value: Any, least: int = 1, most: int = 2**62) -> int:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and least <= value <= most and value % 1 == 0):
        reach = f"from {least}" + f" to {most}" * (most < 2**62)
        raise ProblemError(f"{name} must be a whole number {reach}, not {value!r}.")
    return int(value)


def checked_limit(name: str, value: Any, unlimited: float = math.inf) -> float:
    """None stands for the infinity that is no limit."""
    return unlimited if value is None or value == unlimited else checked_number(name, value)


def checked_size(name: str, value: float | None) -> float | None:
    """None for no limit."""
    if (size := checked_limit(name, value)) < 0:
        raise ProblemError(f"{name} cannot be negative, but is {size:g}.")
    return None if size == math.inf else size + 0.0


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def fractions_hint(size: float) -> str:
    return " Weights are fractions: 5% is 0.05." if size > 1 else ""
