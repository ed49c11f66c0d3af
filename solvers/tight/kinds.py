"""Which kinds of proof suit a problem, and which of them leads at the start."""

import math

from solvers.tight.boxes.proof import BoxProof
from solvers.tight.conflicts.proof import ConflictProof
from solvers.tight.groups.proof import GroupProof
from solvers.tight.groups.split import SHORT_TAIL
from solvers.tight.hulls.proof import HullProof
from solvers.tight.lifted import Lifted
from solvers.tight.schedule.proof_kind import ProofKind

_LONG_TAIL = 150  # conflicts hardly ever prove a longer one
_MANY_ASSETS, _LONG_AMONG_MANY, _SECONDS_OF_BOXES = 40, 40, 100
_CELLS_TO_SPARE, _CELLS_FOR_AN_ENTRY = 10**7, 4


def kinds_for(lifted: Lifted) -> list[ProofKind]:
    """The likeliest first. The schedule changes the lead by the progress that it sees."""
    tails, assets, hulls = lifted.tails, lifted.form.assets, HullProof(lifted)
    is_rounded = lifted.stated.constraints.needs_rounding
    if not tails.blocks:
        return [hulls, ConflictProof(lifted)] if lifted.sides else [hulls]
    if tails.count * assets > max(_CELLS_TO_SPARE, _CELLS_FOR_AN_ENTRY * tails.entries):
        return [hulls]  # the others hold their rows dense
    kinds, tail = _on_dense_rows(lifted), sum(lifted.tail_lengths)
    is_of_a_var, suits_vars = lifted.conditions[0].is_var, _hulls_suit_the_vars(lifted)
    if isinstance(kinds[0], BoxProof) and kinds[0].is_relaxed:
        return [kinds[0], hulls, *kinds[1:] * bool(lifted.sides)]  # hulls go where boxes cannot
    if not (suits_vars or lifted.cvars or (is_rounded and tail > _LONG_TAIL)):
        return kinds
    # Among many assets their first bound comes in moments, and that of the others takes long.
    is_among_many = assets > 2 * _MANY_ASSETS and tail >= _LONG_AMONG_MANY
    is_likeliest = is_among_many and (suits_vars or not is_of_a_var)
    is_likeliest |= bool(lifted.cvars) and tail > _LONG_TAIL
    if not is_likeliest or isinstance(kinds[0], BoxProof):
        return [*kinds, hulls]
    is_alone = suits_vars and assets > 4 * _MANY_ASSETS and tail > _LONG_TAIL
    return [hulls] if is_alone and not (lifted.sides or is_of_a_var) else [hulls, *kinds]


def _hulls_suit_the_vars(lifted: Lifted) -> bool:
    """They see only the bounds, which say little if a total weight keeps most assets low.

    Where assets can gain too, as shares can, they then say nothing.
    """
    region, blocks = lifted.form.constraints, lifted.tails.blocks
    if lifted.form.assets < _MANY_ASSETS * (2 if lifted.conditions[0].is_var else 0.5):
        return False
    share_in_reach = lifted.reach * lifted.spare / ((region.upper - region.lower).sum() or 1.0)
    if share_in_reach >= 1 / 4 and all(map(math.isinf, region.total_weight)):
        return True
    return share_in_reach >= 1 / 16 and all(block.risk.table.max() <= 0 for block in blocks)


def _on_dense_rows(lifted: Lifted) -> list[ProofKind]:
    corners, conflicts, lengths = lifted.corners, ConflictProof(lifted), lifted.tail_lengths
    if max(lengths) < (SHORT_TAIL if corners < _MANY_ASSETS else SHORT_TAIL / 2):
        return [conflicts]
    groups, tail = GroupProof(lifted, conflicts), sum(lengths)
    others = [conflicts, groups]
    # Many assets may mostly sit at their bounds, as in a knapsack, which keeps conflicts small.
    if tail > _LONG_TAIL * (1 if corners < _MANY_ASSETS else 2):
        others, conflicts.least_work = [groups, conflicts], math.inf
    conflicts.stands_in = corners >= _MANY_ASSETS
    if not BoxProof.suits(lifted):
        return others
    # Roughly, for a gap of 1%: the nodes, times what each takes.
    axes = corners - 1
    seconds = 60 * 3.6**axes * 1.3e-9 * (tail + 500)
    # Under steps or holdings they may not end the solve, which on a shorter tail conflicts can.
    shortest = max(30, axes**2) if lifted.stated.constraints.is_convex else _LONG_TAIL + 1
    if seconds < _SECONDS_OF_BOXES and tail >= shortest:
        return [BoxProof(lifted), *others]
    return [*others, BoxProof(lifted)]
