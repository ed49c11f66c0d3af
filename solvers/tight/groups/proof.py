"""The proof by groups, as the schedule sees it: for each level, as many groups as can refute it.

More groups have shorter tails, which are far quicker to prove. But each group's own optimum then
lies further above the true one, and no level under that can be refuted.
"""

import math
from functools import partial

import numpy as np

from solvers.model.arrays import Floats
from solvers.tight.groups.drafting import Draft, draft
from solvers.tight.groups.prover import GroupProver, GroupSubtree
from solvers.tight.groups.split import Split, block_to_split
from solvers.tight.incumbent import Incumbent
from solvers.tight.lifted import Lifted
from solvers.tight.schedule.anytime_bound import AnytimeBound, NarrowingBound
from solvers.tight.schedule.messages import SECOND, Assignment, Preparation
from solvers.tight.schedule.proof_kind import ProofKind
from solvers.tight.schedule.refutation import Refutation
from solvers.tight.search.local import Searcher

_MOST_GROUPS, _FEW_GROUPS, _LEADS_KEPT = 400, 5, 400
# Shares of the gap: kept above a split's optimum, and the least that is worth an attempt.
_MARGIN, _LEAST_GAIN = 0.02, 0.07
_EASIEST = 1.5  # of an attempt's gap, over that of its split
# For each unit of the last attempt's work.
_ONE_ROUND, _DRAFTING, _DRAFTING_OF_FEW = 0.05, 0.35, 1.2
_WORK_OF_A_NODE = SECOND / 2500


class GroupProof(ProofKind):
    """It takes any mandate. Its drafts are not saved: a few preparations make up for them.

    Args:
        whole: The proof without groups, which is told what these suggest it will take.
    """

    name, has_main_tree = "groups", False
    subtree_dtypes = (np.int64, np.float64, np.float64, np.int64, np.int64)
    learnt = ("_groups", "_last_work_of_a_group")

    def __init__(self, lifted: Lifted, whole: ProofKind) -> None:
        super().__init__(lifted)
        self._whole, self._block = whole, -1
        self._groups = self._first_groups(max(lifted.tail_lengths))
        self._draft: Draft | None = None  # the best of that many groups
        self._latest: Split | None = None
        self._leads: Floats = np.zeros((0, lifted.corners))
        self._value, self._tried, self._preparations = -np.inf, np.inf, 0
        self._rounds = self._spent = 0  # on that many groups, for the next attempt
        self._is_drafting, self._last_work_of_a_group = False, 0.0

    def anytime_bound(self, ceiling: float, target: float, allowance: float) -> NarrowingBound:
        first_work = self._groups * SECOND / 300 * max(self.lifted.corners / 20, 1) ** 2
        return NarrowingBound(
            ceiling, step=0.25, last_work=first_work, allowance=allowance, exponents=(3.5, 30.0)
        )

    def preparation(
        self, incumbent: Incumbent, level: float, bound: AnytimeBound
    ) -> Preparation | None:
        self._value = incumbent.value
        if self._block < 0:
            self._block = block_to_split(incumbent)
            self._groups = min(
                self._groups, self._first_groups(self.lifted.tail_lengths[self._block])
            )
        are_few, spent = self._one_less_is_much_more_work(), self._spent / bound.last_work
        if self._draft and not self._is_drafting and not are_few:
            self._use_fewer_groups()
        elif self._draft and self._rounds and spent >= _DRAFTING:
            if self._gap(self._lowest_level()) < (1 - _LEAST_GAIN) * self._gap(bound.ceiling):
                return None
            if not are_few or spent >= _DRAFTING_OF_FEW:
                if self._groups == 2:
                    return None
                self._use_fewer_groups()
        self._preparations, self._is_drafting = self._preparations + 1, True
        seed, work = self._preparations, _ONE_ROUND * bound.last_work
        return partial(
            draft, self._block, self._groups, level, self._leads, self._latest, seed, work
        )

    def learn(self, findings: Draft, work: int) -> None:
        self._leads = np.vstack([self._leads, findings.leads])[-_LEADS_KEPT:]
        if len(findings.split.allowances) == self._groups:
            self._rounds, self._spent = self._rounds + 1, self._spent + work
            self._latest = findings.split
            if self._draft is None or findings.optima.max() < self._draft.optima.max():
                self._draft = findings

    def level_in_place_of(self, level: float, bound: AnytimeBound) -> float:
        """With many groups, their number sets the work far more than the level does."""
        self._is_drafting, self._rounds, self._spent = False, 0, 0
        lowest = self._lowest_level()
        if self._gap(lowest) > (1 - _MARGIN) * self._gap(bound.ceiling):
            return math.inf
        easier = min(level, self._value + _EASIEST * self._gap(lowest))
        self._tried = lowest if self._groups > _FEW_GROUPS else max(easier, lowest)
        return self._tried

    def learn_from(self, attempt: Refutation) -> None:
        """The logarithm of a tree's size grows about in proportion to its tail."""
        self._last_work_of_a_group = attempt.work / self._groups
        nodes = max(attempt.counts["nodes"] / self._groups / 2, 1)
        suggested = _WORK_OF_A_NODE * math.exp(min(self._groups * math.log(nodes), 99))
        if self.lifted.conditions[0].is_var:  # under limits, trees are often far smaller than that
            self._whole.least_work = max(self._whole.least_work, suggested)
        if self._draft and attempt.level > self._tried:  # the search had missed a portfolio
            self._draft = self._draft._replace(optima=np.maximum(self._draft.optima, attempt.level))

    def roots(self, tree: Refutation) -> tuple[list[GroupSubtree], Split]:
        """The group with the highest optimum comes first, as it is likeliest to raise the level."""
        assert self._draft is not None
        split, optima, portfolios, _ = self._draft
        order, members, none = np.argsort(-optima, kind="stable"), split.members(), np.arange(0)
        subtrees = [
            GroupSubtree(members[group], split.allowances[[group]], portfolios[group], none, none)
            for group in order
        ]
        labels = np.argsort(order)[split.labels]
        return subtrees, Split(split.scenarios, labels, split.allowances[order])

    def prover(self, search: Searcher, assignment: Assignment) -> GroupProver:
        return GroupProver(search)

    def _first_groups(self, tail: int) -> int:
        return min(max(round(tail / (9 if self.lifted.corners < 40 else 5)), 2), _MOST_GROUPS)

    def _growth_of_the_tails(self) -> float:
        """That makes an attempt two or three times the work of the last."""
        return 1 + 1.15 / math.log(max(self._last_work_of_a_group / _WORK_OF_A_NODE, 5))

    def _one_less_is_much_more_work(self) -> bool:
        """Better drafts of as many groups, and lower levels in them, then come first."""
        is_exhausted = self._draft is not None and self._tried <= self._lowest_level()
        is_a_small_step = self._groups / (self._groups - 1) < 1.05 * self._growth_of_the_tails()
        return self._groups <= _FEW_GROUPS and not (
            is_exhausted and is_a_small_step and not self._is_drafting
        )

    def _use_fewer_groups(self) -> None:
        fewer = round(self._groups / self._growth_of_the_tails())
        self._groups, self._draft, self._latest = max(min(fewer, self._groups - 1), 2), None, None
        self._rounds = self._spent = 0

    def _gap(self, level: float) -> float:
        return max(level - self._value, 1e-9)

    def _lowest_level(self) -> float:
        assert self._draft is not None
        optimum = max(float(self._draft.optima.max()), self._value)
        return optimum + _MARGIN * self._gap(optimum)
