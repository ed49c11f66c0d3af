"""The arrays that a proof by groups adds to a certificate. See docs/certificates.md."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.certificate.writing import Chunked
from solvers.model.problem import Problem
from solvers.tight.conflicts import certificate as conflicts
from solvers.tight.lifting import Lifted
from solvers.tight.records.journal import Journal

FORMAT = 4


def proof_arrays(
    journal: Journal, problem: Problem, lifted: Lifted
) -> dict[str, ArrayLike | Chunked]:
    """The journal's first piece is the split, and the others are those of a proof by conflicts."""
    root, *entries = journal.entries()
    scenarios, labels, allowances = (journal.read(array) for array in root.arrays)
    groups = np.zeros(problem.scenarios, dtype=np.uint16)
    groups[scenarios] = labels + 1
    return {
        "format": FORMAT,
        "groups": groups,
        "allowances": np.rint(allowances * problem.risk.mass_unit).astype(np.int64),
        **conflicts.proof_arrays(journal, entries, problem, lifted),
    }
