"""Which kinds of proof suit a problem, and which of them leads at the start."""

import math

from solvers.tight.boxes.proof import BoxProof
from solvers.tight.conflicts.proof import ConflictProof
from solvers.tight.groups.proof import GroupProof
from solvers.tight.lifting import Lifted
from solvers.tight.schedule.proof_kind import ProofKind

# Conflicts prove a tail under the first in moments, and one over the second hardly ever.
_SHORT_TAIL, _LONG_TAIL = 12, 150
_MANY_ASSETS, _SECONDS_OF_BOXES = 40, 20


def kinds_for(lifted: Lifted) -> list[ProofKind]:
    """The likeliest first. The schedule changes the lead by the progress that it sees."""
    problem, conflicts = lifted.problem, ConflictProof(lifted)
    tail = lifted.tail_length
    if tail < (_SHORT_TAIL if problem.assets < _MANY_ASSETS else _SHORT_TAIL / 2):
        return [conflicts]
    groups = GroupProof(lifted, conflicts)
    others = [conflicts, groups]
    # Many assets may mostly sit at their bounds, as in a knapsack, which keeps conflicts small.
    if tail > _LONG_TAIL * (1 if problem.assets < _MANY_ASSETS else 2):
        others, conflicts.least_work = [groups, conflicts], math.inf
    conflicts.stands_in = problem.assets >= _MANY_ASSETS
    if not BoxProof.suits(lifted):
        return others
    # Roughly, for a gap of 1%: the nodes, times what each takes.
    axes = problem.assets - 1
    seconds = 60 * 3.6**axes * 1.3e-9 * (tail + 500)
    if seconds < _SECONDS_OF_BOXES and tail >= max(30, axes**2):
        return [BoxProof(lifted), *others]
    return [*others, BoxProof(lifted)]
