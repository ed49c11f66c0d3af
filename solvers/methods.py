"""The methods by name, and the one that is used where none is named."""

from collections.abc import Callable
from functools import partial

from solvers.baselines.cvar import Cvar
from solvers.baselines.gurobi import Gurobi
from solvers.baselines.highs import Highs
from solvers.baselines.quadratic import Equal, Variance
from solvers.model.checks import ProblemError
from solvers.model.method import Method
from solvers.paper.alg1 import Alg1
from solvers.paper.alg12 import Alg12
from solvers.paper.larsen import Larsen1, Larsen2
from solvers.paper.milp import Milp
from solvers.resampling.resampled import Resampled
from solvers.tight import Tight

_MILPS = (Milp, Highs, Gurobi)
_OTHERS = (Alg1, Alg12, Larsen1, Larsen2, Cvar, Variance, Equal, Resampled)
METHODS: dict[str, Callable[[], Method]] = {
    **{kind.__name__.lower(): kind for kind in (Tight, *_MILPS, *_OTHERS)},
    **{f"{kind.__name__.lower()}_strong": partial(kind, strong=True) for kind in _MILPS},
}


def method_for(method: str | Method | None) -> Method:
    if method is None:
        return Tight()
    if isinstance(method, str) and method in METHODS:
        return METHODS[method]()
    if isinstance(method, str | type) or not hasattr(method, "solve"):
        raise ProblemError(
            f"there is no method {method!r}; choose from {', '.join(METHODS)}, "
            "or give an instance such as Tight()."
        )
    return method
