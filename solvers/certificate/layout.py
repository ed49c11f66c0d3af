"""The arrays of each format, with their kinds and axes. See docs/certificates.md."""

Layout = dict[str, tuple[str, tuple[str, ...]]]
"""Axes of one name have one length. A "?" has 0 or 1, and a "#" stands for a measure's number."""

FORMAT = 7
REAL, WHOLE, TEXT = "f", "iu", "U"
NO_RISK, VAR, CVAR = range(3)
# Upper limits on sum |weights - centre|, in the order of their rows in a proof.
GROSS, TURNOVER = DISTANCE_LIMITS = ("max_gross", "max_turnover")

_ALWAYS: Layout = {
    "format": (WHOLE, ()),
    "asset_names": (TEXT, ("assets",)),
    "lower": (REAL, ("assets",)),
    "upper": (REAL, ("assets",)),
    "limits": (REAL, ("limits", "assets")),
    "floors": (REAL, ("limits",)),
    "bound": (REAL, ()),
    "weights": (REAL, ("weights",)),
}
MANDATE: Layout = {
    "min_total": (REAL, ("min_total?",)),
    "max_total": (REAL, ("max_total?",)),
    "max_gross": (REAL, ("max_gross?",)),
    "max_assets": (WHOLE, ("max_assets?",)),
    "min_holding": (REAL, ("min_holding?",)),
    "previous": (REAL, ("assets",)),
    "max_turnover": (REAL, ("max_turnover?",)),
}
REGION = ("lower", "upper", "limits", "floors", *MANDATE)
# A file has these only if its problem does.
BY_ASSET: Layout = {"step": (REAL, ("assets",)), "min_holdings": (REAL, ("assets",))}
_ANCHOR: Layout = {"anchor": (REAL, ("assets",))}
_LOTS: Layout = {"lots": (WHOLE, ("assets",))}
_MEASURES: Layout = {
    "measure_names": (TEXT, ("measures",)),
    "measure_signs": (WHOLE, ("measures",)),
    "measure_floors": (REAL, ("measures",)),
    "measure_means": (REAL, ("measures", "assets")),
    "measure_constants": (REAL, ("measures",)),
    "measure_risks": (WHOLE, ("measures",)),
    "measure_alphas": (REAL, ("measures",)),
    "measure_tables": (WHOLE, ("measures",)),
    "measure_values": (REAL, ("values",)),
    "cost_measures": (WHOLE, ("costs",)),
    "cost_prices": (REAL, ("costs", "assets")),
    "cost_centres": (REAL, ("costs", "assets")),
    "cost_periods": (REAL, ("costs",)),
}
# A measure has those of these that it needs, under names such as table_0.
NUMBERED: Layout = {
    "table": (REAL, ("rows#", "assets")),
    "entries": (REAL, ("entries#",)),
    "columns": (WHOLE, ("entries#",)),
    "row_starts": (WHOLE, ("rows# and one",)),
    "first_rows": (WHOLE, ("first_rows#",)),
    "probabilities": (REAL, ("probabilities#",)),
    "relative_to": (REAL, ("scenarios#",)),
}
_ANY_PROOF: Layout = {
    "proof": (TEXT, ()),
    "selection_measures": (WHOLE, ("selections",)),
    "selection_sizes": (WHOLE, ("selections",)),
    "selection_rows": (WHOLE, ("selected",)),
}
_COMBINATIONS: Layout = {
    "leaf_sizes": (WHOLE, ("leaves",)),
    "members": (WHOLE, ("members",)),
    "multipliers": (REAL, ("members",)),
}
_CONFLICTS: Layout = _COMBINATIONS | {
    "tree": (WHOLE, ("nodes",)),
    "packed": (WHOLE, ("packed",)),
    "packed_weights": (WHOLE, ("packed",)),
    "conflict_sizes": (WHOLE, ("conflicts",)),
    "row_scales": (REAL, ("scales",)),
}
# Likewise, only if its tree splits the range of a weight.
HALVES: Layout = {"halves": (WHOLE, ("halves",)), "half_points": (REAL, ("halves",))}
_GROUPS: Layout = {"groups": (WHOLE, ("scenarios",)), "allowances": (WHOLE, ("groups",))}
_BOXES: Layout = {
    "frame": (REAL, ("axes", "corners")),
    "cuts": (WHOLE, ("nodes",)),
    "foci": (WHOLE, ("foci",)),
    "run_lengths": (WHOLE, ("runs",)),
    "run_easings": (REAL, ("runs",)),
}
_HULLS: Layout = _COMBINATIONS | {
    "splits": (WHOLE, ("nodes",)),
    "split_points": (REAL, ("inner nodes",)),
    "hull_measures": (WHOLE, ("hull cuts",)),
    "hull_depths": (WHOLE, ("hull cuts",)),
    "hull_floors": (REAL, ("hull cuts",)),
    "hull_points": (REAL, ("hull points",)),
}
COMMON = _ALWAYS | MANDATE | _ANCHOR | _LOTS | _MEASURES | _ANY_PROOF
PROOFS: dict[str, Layout] = {
    "conflicts": _CONFLICTS,
    "groups": _CONFLICTS | _GROUPS | {"split": (WHOLE, ())},
    "boxes": _BOXES,
    "hulls": _HULLS,
}

# Formats 1 to 6 state one VaR and one mean.
_PLAIN: Layout = {
    "returns": (REAL, ("scenarios", "assets")),
    **_ALWAYS,
    "alpha": (REAL, ()),
    "means": (REAL, ("assets",)),
    "min_return": (REAL, ("target?",)),
    "max_var": (REAL, ("cap?",)),
    "value_at_risk": (REAL, ("portfolio?",)),
    "expected_return": (REAL, ("portfolio?",)),
}
_WITH_MANDATE: Layout = {
    **(_PLAIN | MANDATE | _ANCHOR),
    "costs": (REAL, ("assets",)),
    "probabilities": NUMBERED["probabilities"],
    "relative_to": NUMBERED["relative_to"],
    "index_mean": (REAL, ()),
    "mass_unit": (WHOLE, ()),
}
_WITH_PERIOD: Layout = _WITH_MANDATE | {"holding_period": (REAL, ())}
_WITH_UNITS: Layout = _CONFLICTS | {"leaf_units": (WHOLE, ("leaves",))}
EARLIER_FORMATS = {
    1: _PLAIN | _WITH_UNITS,
    2: _WITH_MANDATE | _WITH_UNITS,
    3: _WITH_PERIOD | _WITH_UNITS,
    4: _WITH_PERIOD | _LOTS | _WITH_UNITS | _GROUPS,
    5: _WITH_PERIOD | _LOTS | _BOXES,
    6: _WITH_PERIOD | _LOTS | _WITH_UNITS,
}
ALL_ARRAYS = EARLIER_FORMATS[6] | COMMON | NUMBERED | PROOFS["groups"] | _BOXES | _HULLS
ALL_ARRAYS |= BY_ASSET | HALVES


def stem(name: str) -> str:
    """Without the number of a measure."""
    first, _, number = name.rpartition("_")
    return first if first in NUMBERED and number.isdecimal() else name


def axes_of(name: str) -> list[str]:
    return [axis.replace("#", name.removeprefix(stem(name))) for axis in ALL_ARRAYS[stem(name)][1]]
