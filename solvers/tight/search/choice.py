"""Which search suits a problem."""

from solvers.model.arrays import Indices
from solvers.tight.incumbent import Incumbent
from solvers.tight.search.local import Search, Searcher
from solvers.tight.search.long_tail import LongTailSearch
from solvers.tight.search.rounding import Rounding

_LONG_TAIL, _MANY_ASSETS, _LONG_AMONG_MANY = 100, 150, 30


def search_for(incumbent: Incumbent, seed: int, stop: Indices) -> Searcher:
    if incumbent.form.constraints.needs_rounding:
        return Rounding(incumbent, search_for(incumbent.relaxed, seed, stop))
    lifted, assets = incumbent.lifted, incumbent.form.assets
    is_wide = assets > _MANY_ASSETS and not lifted.sides
    long = _LONG_AMONG_MANY if is_wide else _LONG_TAIL * min(max(assets / 50, 1), 2)
    kind = LongTailSearch if max(lifted.tail_lengths, default=0) >= long else Search
    return kind(incumbent, seed, stop)
