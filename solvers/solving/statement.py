"""The arrays of a certificate that state the problem and the claim. See docs/certificates.md."""

from collections.abc import Sequence

import numpy as np

from solvers.certificate import layout
from solvers.certificate.file import Arrays
from solvers.certificate.tables import first_unequal_row, take_table
from solvers.model.arrays import Floats, Table, canonical, is_sparse
from solvers.model.expression import Limit
from solvers.model.result import Result, Status
from solvers.model.standard_form import StandardForm
from solvers.reductions.scaling import scales_of


def statement(form: StandardForm, names: Sequence[str]) -> Arrays:
    """`form` is as the user stated it."""
    return {"asset_names": np.array(names, dtype=str), **_region(form), **_measures(form)}


def claim(form: StandardForm, result: Result, anchor: Floats) -> Arrays:
    """`anchor` is in scaled weights, and all else as the user stated it."""
    scales, weights = scales_of(form.constraints), result.weights
    scales = np.ones(form.assets) if scales is None else scales
    no_portfolio = form.objective.as_stated(-np.inf)
    values = [] if weights is None else [own.as_stated(own.value(weights)) for own in form.measures]
    return {
        "format": np.array(layout.FORMAT),
        "bound": np.array(
            no_portfolio if result.status == Status.INFEASIBLE else result.bound, float
        ),
        "weights": np.zeros(0) if weights is None else weights,
        "measure_values": np.array(values, dtype=float),
        "lots": np.frexp(scales)[1] - 1,
        "anchor": anchor * scales,
    }


def _region(form: StandardForm) -> Arrays:
    region = form.constraints
    # Without any term, the weights held now are no part of the problem.
    previous = region.origin if form.terms else np.zeros(form.assets)
    sizes = (*layout.DISTANCE_LIMITS, "min_holding")
    by_asset = {"step": region.step, "min_holdings": region.terms.get("min_holding by asset")}
    return {
        "lower": region.lower,
        "upper": region.upper,
        "limits": region.rows,
        "floors": region.floors,
        "min_total": _optional(region.total_weight[0]),
        "max_total": _optional(region.total_weight[1]),
        **{name: _optional(region.terms.get(name)) for name in sizes},
        **{name: own for name, own in by_asset.items() if own is not None},
        "max_assets": _optional(region.max_assets).astype(np.int64),
        "previous": region.distances.get(layout.TURNOVER, (previous,))[0],
    }


def _measures(form: StandardForm) -> Arrays:
    limits = Limit(form.objective, -np.inf, "objective"), *form.limits
    gains, floors, names = zip(*limits, strict=True)
    costs = [(number, cost) for number, own in enumerate(gains) for cost in own.costs]
    kinds, alphas, tables = (
        np.full(len(gains), layout.NO_RISK),
        np.zeros(len(gains)),
        [0] * len(gains),
    )
    numbered: Arrays = {}
    for number, risk in ((number, own.risk) for number, own in enumerate(gains) if own.risk):
        kinds[number], alphas[number] = layout.CVAR if risk.is_cvar else layout.VAR, risk.alpha
        tables[number] = _add_table(numbered, risk.table, number)
        for name in ("probabilities", "relative_to", "first_rows"):
            if (series := getattr(risk, name)) is not None:
                numbered[f"{name}_{number}"] = series
    zeros = np.zeros(form.assets)
    return numbered | {
        "measure_names": np.array(names, dtype=str),
        "measure_signs": np.array([own.sign for own in gains], dtype=np.int8),
        "measure_floors": np.array(floors, dtype=float),
        "measure_means": np.array([zeros if own.means is None else own.means for own in gains]),
        "measure_constants": np.array([own.constant for own in gains], dtype=float),
        "measure_risks": kinds,
        "measure_alphas": alphas,
        "measure_tables": np.array(tables),
        "cost_measures": np.array([number for number, _ in costs], dtype=np.int64),
        "cost_prices": np.reshape([cost.prices for _, cost in costs], (-1, form.assets)),
        "cost_centres": np.reshape([cost.centre for _, cost in costs], (-1, form.assets)),
        "cost_periods": np.array([cost.periods for _, cost in costs], dtype=float),
    }


def _add_table(numbered: Arrays, table: Table, number: int) -> int:
    """Add it under this number, unless an equal one is there. Returns the number that it has."""
    own = {f"table_{number}": table}
    if is_sparse(table):
        table = canonical(table.tocsr())
        pieces = {"entries": table.data, "columns": table.indices, "row_starts": table.indptr}
        own = {f"{name}_{number}": piece for name, piece in pieces.items()}
    new = take_table(dict(own), number, table.shape[1])
    for earlier in range(number):
        if numbered.keys() & {f"table_{earlier}", f"entries_{earlier}"}:
            old = take_table(dict(numbered), earlier, table.shape[1])
            if old.shape == new.shape and first_unequal_row(old, new) is None:
                return earlier
    numbered |= own
    return number


def _optional(value: float | None) -> Floats:
    return np.array([] if value is None or np.isinf(value) else [value], dtype=float)
