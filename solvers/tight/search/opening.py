"""The searches before the proof."""

from solvers.lp.attainable import plain_portfolio
from solvers.model.budget import Budget
from solvers.tight.incumbent import Incumbent
from solvers.tight.lifting import Lifted
from solvers.tight.search.choice import search_for
from solvers.tight.search.effort import Effort
from solvers.tight.search.local import Searcher
from solvers.tight.search.shortlist import shortlists


class Opening:
    """Under a cap most choices of scenarios are infeasible, so it starts from those of low VaR.

    `safest` is the incumbent of the lowest VaR, which under a cap is another than the search's.
    """

    def __init__(self, effort: Effort, search: Searcher) -> None:
        self._effort, self._search, self.stop = effort, search, search.stop
        self._best = self.safest = search.incumbent
        self._for_safety = search
        if self._best.problem.max_var is not None:
            self.safest = Incumbent(self._best.lifted.without_cap())
            self._for_safety = search_for(self.safest, search.seed, search.stop)

    def among_all(self, budget: Budget) -> None:
        problem, kicks = self._best.problem, self._effort.kicks
        if problem.initial is not None:
            self._best.offer(problem.initial)
            self._search.polish_from(problem.initial, kicks)
        self._lower_the_var()
        if self.stop[0] or self.safest.weights is None:
            self.safest.offer(plain := plain_portfolio(problem, budget))
            if problem.constraints.limits_holdings:  # rounding them at random may never succeed
                self._for_safety.polish_from(plain, kicks)
        self._raise_the_mean()

    def among_shortlists(self, budget: Budget) -> None:
        seed, stop, problem = self._search.seed, self.stop, self._best.problem
        one_start = self._effort._replace(starts=1)
        for shortlist in shortlists(problem, budget):
            search = search_for(Incumbent(Lifted(shortlist.apply())), seed, stop)
            opening = Opening(one_start, search)
            opening._lower_the_var()
            opening._raise_the_mean()
            for own, found in ((self.safest, opening.safest), (self._best, opening._best)):
                if found.weights is not None:
                    own.offer(shortlist.invert(found.weights))

    def _lower_the_var(self) -> None:
        self._for_safety.explore(self._effort.starts, self._effort.kicks)

    def _raise_the_mean(self) -> None:
        if self.safest is self._best:
            return
        if self.safest.weights is not None:
            self._best.offer(self.safest.weights)
        for weights in self.safest.local_optima:
            self._search.polish_from(weights, self._effort.kicks)
        self._search.explore(self._effort.starts, self._effort.kicks)
