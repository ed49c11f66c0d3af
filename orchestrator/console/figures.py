"""Numbers as a reader expects them: returns, money, shares and notionals."""

from collections.abc import Callable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

Shown = Callable[[float], str]


def figure(value: float, unit: str | None, digits: int = 5) -> str:
    """Money, and whatever is too large for these digits, is written out with its thousands."""
    size = abs(value)
    if size >= 10**digits or (unit == "money" and size >= 100):
        return f"{value:,.{0 if size >= 10**6 else 2}f}"
    return f"{value:.{digits}g}{'%' if unit == 'percent' else ''}"


def cautious_figure(value: float, unit: str | None, upward: bool) -> str:
    """Rounded to the side on which a claim about it stays true."""
    nearest = figure(value, unit)
    shown = Decimal(nearest.replace(",", "").removesuffix("%"))
    if float(shown) == value or (float(shown) > value) == upward:
        return nearest
    exact = Decimal(value)
    is_written_out = abs(value) >= (100 if unit == "money" else 10**5)
    last_digit = (0 if abs(value) >= 10**6 else -2) if is_written_out else exact.adjusted() - 4
    rounding = ROUND_CEILING if upward else ROUND_FLOOR
    return figure(float(exact.quantize(Decimal(1).scaleb(last_digit), rounding)), unit)


def weight_format(weights: Sequence[float], sign: str = "", are_amounts: bool = False) -> Shown:
    """Percent for shares of a capital. Weights far beyond any leverage are notionals."""
    if are_amounts and all(abs(own - round(own)) < 1e-9 for own in weights):
        return lambda weight: f"{weight:{sign}z,.{0 if abs(weight - round(weight)) < 1e-9 else 2}f}"
    if max(map(abs, weights), default=0) <= 20 and not are_amounts:
        return lambda weight: f"{weight:{sign}.2%}"
    return lambda weight: f"{weight:{sign},.{0 if abs(weight) >= 1000 else 2}f}"
