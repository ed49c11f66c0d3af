"""The proof by hulls, as the schedule sees it: the root's bound first, and then trees."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.tight.hulls.prover import HullProver, HullSubtree, root
from solvers.tight.hulls.relaxation import WarmStart
from solvers.tight.hulls.separation import Separator
from solvers.tight.lifted import Lifted
from solvers.tight.schedule.anytime_bound import TRIVIAL_WORK, AnytimeBound, SteppingBound
from solvers.tight.schedule.messages import SECOND, Assignment
from solvers.tight.schedule.proof_kind import ProofKind
from solvers.tight.schedule.refutation import Refutation
from solvers.tight.search.local import Searcher

_FEW_ASSETS, _MANY_ASSETS = 10, 100


@dataclass(kw_only=True)
class RootFirstBound(SteppingBound):
    """Its first attempts aim at the target, and settle for what the root proves in their time.

    The cuts of a VaR that is the objective depend on the level, so there they seek it in steps.
    """

    gain_of_a_split: float  # at a guess, as a share of the gap
    is_of_a_var: bool
    is_at_root: bool = True
    last_ceiling: float = math.inf

    def next_level(self, target: float, left: float) -> float:
        gain, gap = self.last_ceiling - self.ceiling, self.ceiling - target
        if self.is_of_a_var:
            gain = self.step / 4
        if self.is_at_root and gain <= self.gain_of_a_split / 4 * gap:
            self.is_at_root, self.step = False, self.gain_of_a_split * gap
        self.last_ceiling = self.ceiling
        if self.is_at_root and not self.is_of_a_var:
            return target
        return super().next_level(target, left)


class HullProof(ProofKind):
    """It ignores `max_assets`. A round costs about as much as evaluating a portfolio."""

    name, subtree_dtypes = "hulls", (np.int64, np.float64, np.int64, np.float64)

    def __init__(self, lifted: Lifted) -> None:
        super().__init__(lifted)
        self._start = WarmStart()
        self._work_at_root, self.anytime_share = math.inf, math.inf
        # Among few assets the whole tree is small, and among many more time is of no use to it.
        self.head_start = 4 * SECOND * (lifted.form.assets <= _FEW_ASSETS)
        self.search_share = min(lifted.form.assets / _MANY_ASSETS, 1.0)

    @cached_property
    def _separators(self) -> tuple[Lifted, list[Separator]]:
        """Not before they are needed: they copy the tables."""
        loose = self.lifted.loose()
        return loose, [Separator(loose, block) for block in loose.tails.blocks]

    def anytime_bound(self, ceiling: float, target: float, allowance: float) -> RootFirstBound:
        lifted = self.lifted
        return RootFirstBound(
            ceiling,
            step=(ceiling - target) / 4,
            last_work=TRIVIAL_WORK * (1 + len(lifted.conditions)) + 200 * lifted.tails.entries,
            closest=0.001 * allowance,
            gain_of_a_split=0.5 / lifted.form.assets,
            is_of_a_var=lifted.conditions[0].is_var,
        )

    def level_in_place_of(self, level: float, bound: AnytimeBound) -> float:
        assert isinstance(bound, RootFirstBound)
        if bound.is_at_root:
            self._work_at_root = 2 * bound.last_work
        else:
            self.anytime_share = 0.1
        return level

    def roots(self, tree: Refutation) -> tuple[list[HullSubtree], None]:
        work, self._work_at_root = self._work_at_root, math.inf
        return [root(work)], None

    def prover(self, search: Searcher, assignment: Assignment) -> HullProver:
        return HullProver(*self._separators, self._start, search)
