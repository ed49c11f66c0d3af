"""The limits on a certificate's weights, by the assets' names. Nothing is decided here."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from solvers.certificate.file import Arrays

_MOST_LISTED, _LONGEST_NAME = 20, 60


def every_digit(number: Any) -> str:
    """Unrounded, or the claim would state another limit."""
    return repr(float(number)).removesuffix(".0")


def narrower_bounds(arrays: Arrays) -> list[int]:
    lower, upper = arrays["lower"], arrays["upper"]
    return [int(at) for at in np.flatnonzero((lower > lower.min()) | (upper < upper.max()))]


def named_limits(arrays: Arrays) -> tuple[str, ...]:
    def name(asset: int) -> str:
        return repr(str(arrays["asset_names"][asset])[:_LONGEST_NAME])

    def bounds(asset: int) -> str:
        lower, upper = (every_digit(arrays[side][asset]) for side in ("lower", "upper"))
        return f"{name(asset)} from {lower} to {upper}"

    def by_asset(array: str, words: str) -> list[str]:
        def size(asset: int) -> str:
            return f"{name(asset)} {words} {every_digit(arrays[array][asset])}"

        return _first_few(np.flatnonzero(arrays.get(array, 0)).tolist(), size, "assets")

    def linear(row: int) -> str:
        coefficients = arrays["limits"][row]
        terms = _first_few(
            np.flatnonzero(coefficients).tolist(),
            lambda asset: f"{every_digit(coefficients[asset])} * {name(asset)}",
            "terms",
        )
        return f"{' + '.join(terms) or 0} >= {every_digit(arrays['floors'][row] + 0.0)}"

    return (
        *_first_few(narrower_bounds(arrays), bounds, "bounds"),
        *by_asset("min_holdings", "not held, or in size at least"),
        *by_asset("step", "in steps of"),
        *_first_few(range(len(arrays["floors"])), linear, "linear limits"),
    )


def _first_few(positions: Sequence[int], text_of: Callable[[int], str], what: str) -> list[str]:
    rest = len(positions) - _MOST_LISTED
    return [*map(text_of, positions[:_MOST_LISTED]), *[f"({rest:,} more {what})"] * (rest > 0)]
