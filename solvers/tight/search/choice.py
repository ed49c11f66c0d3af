"""Which search suits a problem."""

import sys
from contextlib import nullcontext
from importlib import import_module

from solvers.model import clock
from solvers.model.arrays import Indices
from solvers.tight.incumbent import Incumbent
from solvers.tight.search.local import Search, Searcher

_LONG_TAIL, _MODULE = 100, "solvers.tight.search.long_tail"


def search_for(incumbent: Incumbent, seed: int, stop: Indices) -> Searcher:
    """That for long tails needs SciPy's optimisers, which are loaded with the clock stopped."""
    if incumbent.lifted.tail_length < max(_LONG_TAIL, 2 * incumbent.problem.assets):
        return Search(incumbent, seed, stop)
    with clock.paused() if _MODULE not in sys.modules else nullcontext():
        module = import_module(_MODULE)
    search: Searcher = module.LongTailSearch(incumbent, seed, stop)
    return search
