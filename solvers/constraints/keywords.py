"""The keyword arguments about weights, each with the kind of constraint that reads it."""

from typing import Annotated, TypedDict, get_type_hints

from solvers.constraints.bounds import Bounds, Pairs
from solvers.constraints.constraint import Constraint
from solvers.constraints.linear import Groups, LinearLimit, Linears
from solvers.constraints.max_assets import MaxAssets
from solvers.constraints.max_gross import MaxGross
from solvers.constraints.min_holding import MinHolding
from solvers.constraints.step import Step
from solvers.constraints.total_weight import Total, TotalWeight
from solvers.constraints.turnover import Turnover
from solvers.inputs.assets import PerAsset


class WeightOptions(TypedDict, total=False):
    """The limits on weights, which are keyword arguments of every call that solves.

    Args:
        total_weight: The sum of the weights (1): a number, a pair, or None for no limit.
        lower: The lowest weight (0), for all assets, for each, or by name; negative allows shorts.
        upper: The highest weight (1), likewise.
        bounds: (lower, upper) for all assets, for each, or by name, overriding the two above.
        groups: Limits on the total weight of groups of assets, or labels for `linear` to use.
        linear: General linear limits on the weights, also as text such as "A >= 2 * B".
        max_gross: A limit on the sum of absolute weights: 1.6 for 130/30, with a negative `lower`.
        max_assets: A limit on the number of holdings.
        min_holding: A weight is zero, or at least this in size: for all assets, each, or by name.
        step: A weight is a whole multiple of this, likewise; 0 leaves it free. A step equal to
            `upper` means all or nothing.
        previous: The weights held now, for each asset or by name.
        max_turnover: A limit on the sum of absolute changes from `previous`.
    """

    # Of constraints that cannot all be met, the first in this order that fails gets the blame.
    total_weight: Annotated[Total, TotalWeight]
    lower: Annotated[PerAsset | None, Bounds]
    upper: Annotated[PerAsset | None, Bounds]
    bounds: Annotated[Pairs | None, Bounds]
    groups: Annotated[Groups | None, LinearLimit]
    linear: Annotated[Linears | None, LinearLimit]
    max_gross: Annotated[float | None, MaxGross]
    max_assets: Annotated[int | None, MaxAssets]
    min_holding: Annotated[PerAsset | None, MinHolding]
    step: Annotated[PerAsset | None, Step]
    previous: Annotated[PerAsset | None, Turnover]
    max_turnover: Annotated[float | None, Turnover]


KEYWORDS: dict[str, type[Constraint]] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(WeightOptions, include_extras=True).items()
}
