"""The names of a mandate's terms, by which a method says what it `takes`."""

IN_ORDER = (
    *("total_weight", "max_gross", "max_assets", "min_holding", "max_turnover"),
    *("costs", "probabilities", "relative_to", "previous", "holding_period"),
    *("min_holding by asset", "step", "a constant in the mean"),
)
"""Task ids and saved proofs hash them in this order."""

ALL_TERMS = frozenset(IN_ORDER) - {"previous"}
DISCRETE_TERMS = frozenset({"max_assets", "min_holding", "min_holding by asset", "step"})
CONVEX_TERMS = ALL_TERMS - DISCRETE_TERMS - {"probabilities"}

ANY_FORM = "any standard form"
"""A method that does not take this is given only a `Problem`."""
EVERYTHING = ALL_TERMS | {ANY_FORM}
