"""Sums of measures, and their comparison with a level."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from solvers.inputs.assets import Assets, PerAsset, labelled_entries
from solvers.inputs.scenario_table import ScenarioTable
from solvers.model.checks import Accept, ProblemError, checked_number, warn
from solvers.model.expression import Expression, Limit


class Measure:
    """A sum of terms, each with its sign, and a constant."""

    __array_ufunc__ = None  # so that NumPy's numbers leave `208 >= measure` to this class

    def __init__(self, terms: Iterable[tuple[int, "Term"]], constant: float = 0.0) -> None:
        self.terms, self.constant = tuple(terms), constant
        if len(risks := [str(term) for _, term in self.terms if term.is_risk]) > 1:
            raise ProblemError(
                f"a sum may have one VaR or CVaR, and this has {' and '.join(risks)}: give each a "
                "limit of its own."
            )

    def __call__(self, weights: PerAsset, accept: Accept = None) -> float:
        """Its value. Weights by name are matched by name, and assets left out are not held."""
        assets = assets_of([self], weights)
        if np.isscalar(weights) and len(assets) > 1:
            raise ProblemError(f"weights has 1 value for {len(assets)} assets.")
        for table in tables_of([self]):
            table.doubt(accept)
        held = assets.finite("weights", weights)
        gains = (sign * term.sign * term.gain(assets).value(held) for sign, term in self.terms)
        return sum(gains, self.constant)

    def lowered(self, assets: Assets, sign: int) -> Expression:
        """Times this sign, as a gain."""
        total = Expression(constant=sign * self.constant, sign=sign)
        for own_sign, term in self.terms:
            factor, gain = sign * own_sign * term.sign, term.gain(assets)
            means = total.means
            if gain.means is not None:
                means = factor * gain.means if means is None else means + factor * gain.means
            constant, costs = total.constant + factor * gain.constant, total.costs + gain.costs
            total = Expression(gain.risk or total.risk, means, constant, costs, sign)
        return total

    def require_concave(self, sign: int, use: str) -> None:
        for own_sign, term in self.terms:
            if term.sign < 0 < sign * own_sign:
                raise ProblemError(
                    f"{term} cannot be {use}: a risk or a cost can only be minimised or capped. "
                    "A VaR is a loss, so minimising it maximises the level that is reached."
                )

    def __add__(self, other: "Measure | float") -> "Measure":
        if isinstance(other, Measure):
            return Measure(self.terms + other.terms, self.constant + other.constant)
        return Measure(self.terms, self.constant + checked_number("a measure's addend", other))

    __radd__ = __add__

    def __neg__(self) -> "Measure":
        return Measure(((-sign, term) for sign, term in self.terms), -self.constant)

    def __sub__(self, other: "Measure | float") -> "Measure":
        return -(-self + other)

    def __rsub__(self, other: float) -> "Measure":
        return -self + other

    def __le__(self, level: "Measure | float") -> "Comparison":
        return Comparison.of(self, -1, level)

    def __ge__(self, level: "Measure | float") -> "Comparison":
        return Comparison.of(self, 1, level)

    def _refuse_comparison(self, other: object) -> NoReturn:
        raise ProblemError(f"a limit on {self} is written with <= or >=.")

    def _refuse_product(self, other: object) -> NoReturn:
        raise ProblemError(f"{self} cannot be multiplied: scale its table or numbers instead.")

    __lt__ = __gt__ = _refuse_comparison
    __mul__ = __rmul__ = __truediv__ = _refuse_product

    def __str__(self) -> str:
        parts = [f"{'+' if sign > 0 else '-'} {term}" for sign, term in self.terms]
        if self.constant:
            parts.append(f"{'+' if self.constant > 0 else '-'} {abs(self.constant):g}")
        return " ".join(parts).removeprefix("+ ")

    def __repr__(self) -> str:
        return f"<{self}>"


class Term(Measure, ABC):
    """One measure by itself.

    Attributes:
        sign: -1 for a loss, and 1 for a gain.
        table: Its scenarios, if it has any.
        vector: Its value for each asset, as it was given, if it has one.
    """

    sign = -1
    is_risk = False
    table: ScenarioTable | None = None
    vector: Any = None

    def __init__(self, name: str) -> None:
        self.name = str(name)
        super().__init__([(1, self)])

    @abstractmethod
    def gain(self, assets: Assets) -> Expression:
        """Itself, times its sign."""

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Comparison:
    """sign * measure >= sign * level. Without a level, the measure is only reported."""

    measure: Measure
    sign: int
    level: float | None
    name: str

    @classmethod
    def of(cls, measure: Measure, sign: int, level: Measure | float) -> "Comparison":
        if isinstance(level, Measure):
            measure, level = measure - level, 0.0
        measure.require_concave(sign, "given a floor")
        return cls(measure, sign, checked_number(f"the limit on {measure}", level), str(measure))

    def lowered(self, assets: Assets) -> Limit:
        floor = -np.inf if self.level is None else self.sign * self.level + 0.0
        return Limit(self.measure.lowered(assets, self.sign), floor, self.name)

    def __bool__(self) -> NoReturn:
        raise ProblemError("a limit is not true or false: write each side as a limit of its own.")


def tables_of(measures: Iterable[Measure]) -> dict[ScenarioTable, str]:
    """Each with the name of a measure that has it."""
    return {term.table: term.name for own in measures for _, term in own.terms if term.table}


def assets_of(measures: Iterable[Measure], weights: Any = None) -> Assets:
    """Those of the first table with names, whose order any arrays must have too."""
    terms = [term for measure in measures for _, term in measure.terms]
    tables = [term.table for term in terms if term.table]
    if frames := [table.names for table in tables if table.is_labelled]:
        if len(set(frames)) > 1 and len(frames) < len(tables):
            warn("the frames list their assets in different orders, and arrays follow the first.")
        return Assets(frames[0])
    vectors = [
        own
        for own in (*(term.vector for term in terms), weights)
        if np.ndim(own) or hasattr(own, "items")
    ]
    if not (count := len(tables[0].names) if tables else next(map(len, vectors), 0)):
        raise ProblemError("the assets are not known: give a table, or a number for each asset.")
    for vector in vectors:
        # The order of a dict says nothing about an array's columns.
        entries = None if tables and isinstance(vector, Mapping) else labelled_entries(vector)
        names = [name for name, _ in entries or ()]
        if len(names) == count and set(names) != set(map(str, range(count))):
            return Assets(names)
    return Assets([str(at) for at in range(count)])
