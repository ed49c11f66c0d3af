from functools import partial

import numpy as np
import pytest

from solvers.tight import engine
from solvers.tight.boxes.proof import BoxProof
from solvers.tight.conflicts import explorer, tree
from solvers.tight.conflicts.explorer import Explorer
from solvers.tight.conflicts.proof import ConflictProof
from solvers.tight.groups.proof import GroupProof
from solvers.tight.hulls.proof import HullProof
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.schedule import scheduler
from solvers.tight.search.local import Search


@pytest.fixture
def handicapped(monkeypatch):
    """No search, a tiny working set and stack, one round a node, and the shortest slices."""
    explore = Explorer.explore

    def explore_and_branch(self, work):
        outcome = explore(self, work)
        if outcome is Verdict.PAUSED and self._tree.counts[tree.ROUNDS]:
            self.branch()
        return outcome

    monkeypatch.setattr(Explorer, "explore", explore_and_branch)
    monkeypatch.setattr(Search, "polish", lambda *_, **__: 0.0)
    monkeypatch.setattr(scheduler.Schedule, "_search_is_due", lambda _: False)
    monkeypatch.setattr(ConflictProof, "first_rows", lambda *_: np.arange(1))
    monkeypatch.setattr(explorer, "_DEEPEST_STACK", 5)
    monkeypatch.setattr(scheduler, "_SLICES", (1, 1))


@pytest.fixture
def prove_by(monkeypatch):
    """Call it with the names of the kinds of proof that `tight` is to use, whatever the tail."""

    def kinds(names, lifted):
        if not lifted.tails.blocks:  # as when limits that conflict are sought
            return [HullProof(lifted)]
        conflicts = ConflictProof(lifted)
        every = {"conflicts": conflicts, "groups": GroupProof(lifted, conflicts)}
        every["hulls"] = HullProof(lifted)
        every["boxes"] = BoxProof(lifted) if BoxProof.suits(lifted) else conflicts
        return list(dict.fromkeys(every[name] for name in names))

    return lambda *names: monkeypatch.setattr(engine, "kinds_for", partial(kinds, names))
