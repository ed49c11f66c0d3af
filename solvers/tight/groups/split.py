"""The scenarios of one VaR in groups, and each group as a problem of its own."""

from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.incumbent import Incumbent
from solvers.tight.lifted import Lifted

SHORT_TAIL = 12
"""Conflicts prove such a tail in moments."""


class Split(NamedTuple):
    """Scenarios, known by their first rows. Those that no good portfolio loses are in no group."""

    scenarios: Indices
    labels: Indices  # the group of each
    allowances: Floats  # by group: the mass that it may drop

    def members(self) -> list[Indices]:
        order = np.argsort(self.labels, kind="stable")
        ends = np.cumsum(np.bincount(self.labels, minlength=len(self.allowances)))
        return np.split(self.scenarios[order], ends[:-1])


def block_to_split(incumbent: Incumbent) -> int:
    """One with a long tail: the objective, or else the limit that is nearest to binding."""
    lifted, weights = incumbent.lifted, incumbent.reference
    long = min(SHORT_TAIL, max(lengths := lifted.tail_lengths))
    margins = [
        (length < long, not own.on_level, own.margin(weights) / (abs(own.floor) or 1.0))
        for own, length in zip(lifted.tails.blocks, lengths, strict=True)
    ]
    return margins.index(min(margins))


def group_of(lifted: Lifted, scenarios: Indices, allowance: float) -> Lifted:
    """Of the other VaRs it keeps the objective and those with short tails."""
    tails, lengths = lifted.tails, lifted.tail_lengths
    split, rows, tail_masses = tails.block_of(scenarios[0]), [], tails.tail_masses.copy()
    for at, (block, span) in enumerate(tails):
        if at == split:
            rows.append(tails.with_siblings(scenarios))
        elif block.on_level or lengths[at] < SHORT_TAIL:
            rows.append(span.numbers)
    tail_masses[split] = allowance
    return lifted.part(np.concatenate(rows), tail_masses)
