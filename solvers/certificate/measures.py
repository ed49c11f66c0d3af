"""The measures of a file: the objective, and then the limits. Each is a gain."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.certificate.file import Arrays, require
from solvers.certificate.layout import CVAR, NO_RISK, stem
from solvers.certificate.tables import Floats, Indices, Table, take_table

_WHOLE_MASS, _LONGEST_NAME = 2**40, 60


@dataclass(frozen=True, eq=False)
class Risk:
    """A row's outcome is table @ x - relative_to, and a scenario's is that of its worst row.

    Those below the quantile have `masses` that add up to at most `tail_mass`, out of `whole`.
    """

    table: Table
    is_cvar: bool
    alpha: float
    relative_to: Floats
    probabilities: Floats | None
    first_rows: Indices | None

    @property
    def rows(self) -> int:
        return int(self.table.shape[0])

    @property
    def scenarios(self) -> int:
        return self.rows if self.first_rows is None else len(self.first_rows)

    def scenarios_of(self, rows: Indices) -> Indices:
        return rows if self.first_rows is None else self.first_rows.searchsorted(rows, "right") - 1

    @property
    def whole(self) -> int:
        return self.scenarios if self.probabilities is None else _WHOLE_MASS

    @cached_property
    def masses(self) -> Indices:
        if self.probabilities is None:
            return np.ones(self.scenarios, dtype=np.int64)
        return np.floor(self.probabilities * _WHOLE_MASS).astype(np.int64)

    @cached_property
    def tail_mass(self) -> int:
        return math.floor(as_meant(self.alpha) * self.whole)


class Cost(NamedTuple):
    """prices @ |x - centre| / periods."""

    prices: Floats
    centre: Floats
    periods: float

    @property
    def rates(self) -> Floats:
        """Rounded down: a portfolio that keeps a row at the exact costs keeps it at these."""
        return self.prices if self.periods == 1 else np.nextafter(self.prices / self.periods, 0)


class Measure(NamedTuple):
    """The risk, plus means @ x and the constant, less the costs.

    Attributes:
        name: Safe to print.
        sign: What the user wrote is this times the gain.
        floor: Minus infinity for the objective, and for a limit that is only reported.
    """

    name: str
    sign: int
    floor: float
    risk: Risk | None
    means: Floats
    constant: float
    costs: list[Cost]


def measures_of(arrays: Arrays) -> list[Measure]:
    """Checks what lengths and ranges alone cannot tell."""
    unread = {name: own for name, own in arrays.items() if stem(name) != name}
    has_risk = arrays["measure_risks"] != NO_RISK
    tables = {
        number: take_table(unread, number, len(arrays["lower"]))
        for number in set(arrays["measure_tables"][has_risk].tolist())
    }
    require(arrays["measure_signs"].all(), "measure_signs must be 1 or -1.")
    require(arrays["measure_floors"][0] == -math.inf, "the objective cannot have a floor.")
    prices, centres = (arrays[name].astype(float) for name in ("cost_prices", "cost_centres"))
    measures = [
        Measure(
            name=repr(str(name)[:_LONGEST_NAME])[1:-1],
            sign=int(arrays["measure_signs"][number]),
            floor=float(arrays["measure_floors"][number]),
            risk=_take_risk(arrays, unread, number, tables) if has_risk[number] else None,
            means=arrays["measure_means"][number].astype(float),
            constant=float(arrays["measure_constants"][number]),
            costs=[
                Cost(prices[at], centres[at], float(arrays["cost_periods"][at]))
                for at in np.flatnonzero(arrays["cost_measures"] == number)
            ],
        )
        for number, name in enumerate(arrays["measure_names"])
    ]
    require(not unread, "the archive has entries that are no part of the format.")
    return measures


def _take_risk(arrays: Arrays, unread: Arrays, number: int, tables: dict[int, Table]) -> Risk:
    table = tables[int(arrays["measure_tables"][number])]
    rows = table.shape[0]
    index = unread.pop(f"relative_to_{number}", np.broadcast_to(0.0, rows))
    require(len(index) == rows, f"relative_to_{number} has the wrong length.")
    if (firsts := unread.pop(f"first_rows_{number}", None)) is not None:
        firsts = firsts.astype(np.int64)
        divides = firsts[:1].tolist() == [0] and (np.diff(firsts, append=rows) > 0).all()
        require(divides, f"first_rows_{number} does not divide the table's rows.")
    if (chances := unread.pop(f"probabilities_{number}", None)) is not None:
        chances, scenarios = chances.astype(np.float64), rows if firsts is None else len(firsts)
        require(len(chances) == scenarios, f"probabilities_{number} has the wrong length.")
        require(abs(math.fsum(chances) - 1) < 1e-9, "probabilities does not add up to one.")
    is_cvar, alpha = arrays["measure_risks"][number] == CVAR, arrays["measure_alphas"][number]
    index = index.astype(np.float64, copy=False)
    return Risk(table, bool(is_cvar), float(alpha), index, chances, firsts)


def as_meant(alpha: float) -> Fraction:
    """0.29 is 29/100, though the nearest binary number is a little less."""
    simple = Fraction(alpha).limit_denominator(10**7)
    return simple if float(simple) == alpha else Fraction(repr(alpha))
