"""The arrays that a proof by groups adds to a certificate. See docs/certificates.md."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.certificate.writing import Chunked
from solvers.model.standard_form import StandardForm
from solvers.tight.conflicts import certificate as conflicts
from solvers.tight.lifted import Lifted
from solvers.tight.records.journal import Journal


def proof_arrays(
    journal: Journal, form: StandardForm, lifted: Lifted
) -> dict[str, ArrayLike | Chunked]:
    """The journal's first piece is the split, and the others are those of a proof by conflicts."""
    root, *entries = journal.entries()
    scenarios, labels, allowances = (journal.read(array) for array in root.arrays)
    block, _, rows = next(own for own in lifted.tails.split(scenarios) if len(own[2]))
    risk = form.measures[block.number].risk
    assert risk is not None
    groups = np.zeros(risk.scenarios, dtype=np.uint16)
    groups[risk.scenario_of_row[block.as_stated(rows)]] = labels + 1
    return {
        "split": block.number,
        "groups": groups,
        "allowances": np.rint(allowances * risk.mass_unit).astype(np.int64),
        **conflicts.proof_arrays(journal, form, lifted, entries),
    }
