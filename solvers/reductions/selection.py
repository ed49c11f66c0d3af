"""A problem over some of its assets, in any order. The others are not held."""

from dataclasses import dataclass, replace
from typing import Any, Generic

import numpy as np

from solvers.model.arrays import Floats, Indices, canonical, is_sparse
from solvers.reductions.normalization import Form


@dataclass(frozen=True)
class Selection(Generic[Form]):
    """`assets` must include all that are held now, or that cannot be zero."""

    original: Form
    assets: Indices

    def apply(self) -> Form:
        region, take = self.original.constraints, self._take
        by_asset = ("lower", "upper", "rows", "min_holding", "step", "previous")
        region = replace(
            region,
            distances={name: (take(own[0]), own[1]) for name, own in region.distances.items()},
            **{name: take(getattr(region, name)) for name in by_asset},
        )
        form = self.original.mapped(lambda own: own.restated(take, take))
        return replace(form, constraints=region, initial=take(form.initial))

    def invert(self, weights: Floats) -> Floats:
        return np.bincount(self.assets, weights, self.original.assets).astype(float)

    def _take(self, by_asset: Any) -> Any:
        if is_sparse(by_asset):
            return canonical(by_asset[:, self.assets])
        return np.take(by_asset, self.assets, axis=-1) if np.ndim(by_asset) else by_asset
