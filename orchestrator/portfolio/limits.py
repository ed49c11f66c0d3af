"""Where a portfolio stands against each limit of the mandate."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from orchestrator.store.sheet import Limit
from solvers.constraints.constraint import Constraint, Standing
from solvers.model.arrays import Floats
from solvers.model.standard_form import StandardForm
from solvers.reductions.scaling import Scaling

_MOST_OF_A_KIND = 2


class Mandate:
    def __init__(
        self, constraints: Sequence[Constraint], form: StandardForm | None, names: list[str]
    ) -> None:
        """Without the `form`, it has only the limits on weights."""
        self._constraints, self._names = constraints, names
        self._limits = form.limits_in_force if form else []
        self._units = [own.unit for own in Scaling(form).apply().expressions[1:]] if form else []

    def limits(self, weights: Floats, tolerance: float = 1e-6) -> Iterator[Limit]:
        """Within the tolerance, as a share of the sizes involved, a limit binds."""
        for own in self._standings(weights):
            for side, limit, past in own.violations():
                noise = tolerance * max(own.size, abs(limit))
                is_broken = past.max() > noise
                counted = past > noise if is_broken else past >= -noise
                assets = () if own.assets is None else own.assets[counted]
                yield Limit(
                    name=own.name,
                    side=side,
                    measure=own.measure,
                    limit=float(limit),
                    value=float(np.atleast_1d(own.values)[past.argmax()]),
                    state="broken" if is_broken else "binds" if counted.any() else "slack",
                    assets=[self._names[at] for at in assets],
                )

    def _standings(self, weights: Floats) -> Iterator[Standing]:
        for constraint in self._constraints:
            yield from constraint.standings(weights)
        for (own, floor, name), unit in zip(self._limits, self._units, strict=True):
            value, level = own.as_stated(own.value(weights)), own.as_stated(floor)
            lowest, highest = (level, None) if own.sign > 0 else (None, level)
            title = "Mean return" if name == "mean" else name
            yield Standing(title, value, lowest, highest, "return", unit)


def merged(limits: Iterable[Limit]) -> Iterator[Limit]:
    """Many limits of one kind, such as a bound for each asset, as one without figures."""
    kinds = defaultdict[tuple[str, str], list[Limit]](list)
    for own in limits:
        kinds[own["name"], own["side"]].append(own)
    for alike in kinds.values():
        if len(alike) <= _MOST_OF_A_KIND:
            yield from alike
            continue
        worst = min(alike, key=lambda own: ("broken", "binds", "slack").index(own["state"]))
        assets = [name for own in alike if own["state"] == worst["state"] for name in own["assets"]]
        yield worst | {
            "name": worst["name"].replace(" other", ""),
            "assets": assets,
            "is_each_own": True,
        }
