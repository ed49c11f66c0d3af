"""Constraints written as text, as in skfolio: "Tech <= 0.4", "A >= 2 * B - 0.1"."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from solvers.model.arrays import Floats
from solvers.model.checks import ProblemError

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def parse_inequality(
    text: str, rows: Mapping[str, Floats]
) -> tuple[Floats, float | None, float | None]:
    """Coefficients with their lower and upper limit; `rows` has those of each asset and label."""
    sides = re.split(r"(<=|>=|==?)", text)
    sums = [_sum(side, rows) for side in sides[::2]]
    if len(sums) != 2 or sums[0] is None or sums[1] is None:
        name = next(iter(rows))
        raise ProblemError(
            f"the constraint {text!r} must compare sums of assets, groups and numbers, "
            f"such as '2 * {name} <= 0.4'."
        )
    difference = sums[0] - sums[1]
    row, limit = difference[:-1], -float(difference[-1])
    if not row.any():
        raise ProblemError(f"the constraint {text!r} limits no asset.")
    return row, None if sides[1] == "<=" else limit, None if sides[1] == ">=" else limit


def unknown_names(text: str, known: Iterable[str]) -> list[str]:
    """Its other words. A minus parts two of them only with a space beside it: BRK-B is one."""
    rows = dict.fromkeys(known, np.zeros(1))
    parts = (part.strip(" +-") for part in re.split(r"<=|>=|==?|\*|\s[-+]|[-+]\s|\+", text))
    return [part for part in parts if part and _sum(part, rows) is None]


def _sum(text: str, rows: Mapping[str, Floats]) -> Floats | None:
    """The coefficients, and last the constant."""
    # The longest name first, so that BRK-B is not read as a difference.
    name = "|".join(map(re.escape, sorted(rows, key=len, reverse=True)))
    term = re.compile(
        rf"\s*(?P<sign>[-+]?)\s*(?:(?:(?P<before>{_NUMBER})\s*\*\s*)?(?P<name>{name})"
        rf"(?:\s*\*\s*(?P<after>{_NUMBER}))?|(?P<constant>{_NUMBER}))\s*(?=[-+]|$)"
    )
    total, at = np.zeros(len(next(iter(rows.values()))) + 1), 0
    while match := term.match(text, at):
        sign, at = -1 if match["sign"] == "-" else 1, match.end()
        if match["name"] is None:
            total[-1] += sign * float(match["constant"])
        elif re.fullmatch(_NUMBER, match["name"]) and float(match["name"]) <= 1:
            return None  # a column numbered 0 or 1 cannot be told from a limit
        else:
            factor = float(match["before"] or 1) * float(match["after"] or 1)
            total[:-1] += sign * factor * rows[match["name"]]
    return total if 0 < at == len(text) else None
