"""Constraints written as text, as in skfolio: "Tech <= 0.4", "A >= 2 * B - 0.1"."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import chain

from solvers.model.checks import ProblemError

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def parse_inequality(
    text: str, assets: Sequence[str], groups: Mapping[str, Collection[str]]
) -> tuple[dict[str, float], float | None, float | None]:
    """Coefficients by name, and their lower and upper limit. Any other word counts as an asset."""
    members: dict[str, Collection[str]] = {name: [name] for name in chain(assets, *groups.values())}
    members.update(groups)
    # A minus parts two unknown words only with a space beside it: BRK-B is one.
    words = (part.strip(" +-") for part in re.split(r"<=|>=|==?|\*|\s[-+]|[-+]\s|\+", text))
    members |= {word: [word] for word in words if word and _sum(word, members) is None}
    sides = re.split(r"(<=|>=|==?)", text)
    left, right = (_sum(side, members) for side in (sides[0], sides[-1]))
    if len(sides) != 3 or left is None or right is None:
        raise ProblemError(
            f"the constraint {text!r} must compare sums of assets, groups and numbers, "
            f"such as '2 * {assets[0]} <= 0.4'."
        )
    row = {name: own for name in members if (own := left[name] - right[name])}
    if not row:
        raise ProblemError(f"the constraint {text!r} limits no asset.")
    limit = -(left[None] - right[None])
    return row, None if sides[1] == "<=" else limit, None if sides[1] == ">=" else limit


def _sum(text: str, members: Mapping[str, Collection[str]]) -> dict[str | None, float] | None:
    """The coefficients by asset, and under None the constant. `members` has each word's assets."""
    # The longest name first, so that BRK-B is not read as a difference.
    name = "|".join(map(re.escape, sorted(members, key=len, reverse=True)))
    term = re.compile(
        rf"\s*(?P<sign>[-+]?)\s*(?:(?:(?P<before>{_NUMBER})\s*\*\s*)?(?P<name>{name})"
        rf"(?:\s*\*\s*(?P<after>{_NUMBER}))?|(?P<constant>{_NUMBER}))\s*(?=[-+]|$)"
    )
    total, at = defaultdict[str | None, float](float), 0
    while match := term.match(text, at):
        sign, at = -1 if match["sign"] == "-" else 1, match.end()
        if match["name"] is None:
            total[None] += sign * float(match["constant"])
        elif re.fullmatch(_NUMBER, match["name"]) and float(match["name"]) <= 1:
            return None  # a column numbered 0 or 1 cannot be told from a limit
        else:
            for asset in members[match["name"]]:
                total[asset] += sign * float(match["before"] or 1) * float(match["after"] or 1)
    return total if 0 < at == len(text) else None
