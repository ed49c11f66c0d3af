"""The rows of a file that add up to its scenarios, as a sparse table."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from solvers.model.arrays import Indices, Table, canonical


@dataclass(frozen=True, eq=False)
class Events:
    """They are tied to a panel's rows by label, and so need not follow what is done to those.

    Attributes:
        amounts: Events by assets.
        scenarios: Of each event, as a place in `labels`.
        unclear: Why the rows of `amounts` may not be single events, if so.
    """

    amounts: Table
    names: list[str]
    scenarios: Indices
    labels: pd.Index
    unclear: str | None = None

    def of(self, names: list[str]) -> Self:
        if names == self.names:
            return self
        columns = pd.Index(self.names).get_indexer(names)
        return replace(self, amounts=canonical(self.amounts[:, columns]), names=names)

    def within(self, labels: pd.Index) -> tuple[Table, Indices]:
        """The amounts of the events in these scenarios, and the place of each among them."""
        places = _as_text(labels).get_indexer(_as_text(self.labels))[self.scenarios]
        is_kept = places >= 0
        return self.amounts if is_kept.all() else self.amounts[is_kept], places[is_kept]

    def summed(self, labels: pd.Index) -> Table:
        """Scenarios by assets."""
        amounts, places = self.within(labels)
        entries = (
            np.ones(len(places)),
            (places.astype(np.int32), np.arange(len(places), dtype="i4")),
        )
        sums = sparse.csr_array(entries, (len(labels), len(places))) @ amounts
        sums.sum_duplicates()  # sorts them, in place
        return canonical(sums)


def _as_text(labels: pd.Index) -> pd.Index:
    """As they are once quiet scenarios have been named among them."""
    return pd.Index(map(str, labels.tolist()), dtype=object)
