"""A data set as the tables that the solvers take: of some rows, of some assets, or by event."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from orchestrator.data.panel import Panel
from orchestrator.errors import InputError
from orchestrator.instances.constraints import decaying_odds
from solvers.inputs.assets import Assets
from solvers.inputs.scenario_table import ScenarioTable
from solvers.inputs.tables import Scenarios
from solvers.model.arrays import Flags, Floats, Indices, Table, canonical, dense, is_sparse

Offsets = Mapping[str, int]
"""Columns that are no assets: with 1 one that is taken off each scenario, and with -1 one added."""


class Source:
    """`table` has a column for each of `names`, of zeros if the data has none."""

    def __init__(self, data: Panel, names: Sequence[str]) -> None:
        self.data, self.names, self._whole = data, list(names), data.table()
        self._places = pd.Index(data.names).get_indexer(self.names)
        self.table = _columns(self._whole, self._places)

    def gaps(self, rows: slice) -> Flags:
        table = self.table[rows]
        return np.broadcast_to(False, table.shape) if is_sparse(table) else np.isnan(table)

    def series(self, offsets: Offsets, whole: Table | None = None) -> Floats | None:
        """What to take off each row of the data, or of another table with its columns."""
        whole, total = self._whole if whole is None else whole, None
        for name, sign in offsets.items():
            at = Assets(self.data.names).position("relative_to" if sign > 0 else "plus", name)
            if np.isnan(values := dense(whole[:, [at]])[:, 0]).any():
                first = self.data.label(int(np.isnan(values).argmax()))
                raise InputError(
                    f"the index {name!r} has no return at {first}: set dataset.gaps=rows, or other "
                    "dates with dataset.start and dataset.end."
                )
            total = sign * values if total is None else total + sign * values
        return total

    def by_event(
        self, rows: slice | Indices, offsets: Offsets
    ) -> tuple[Table, Floats | None, Indices]:
        """The assets' gains and the series in each event of these rows, and which row it is in."""
        events = self.data.events
        if events is None or events.unclear:
            reason = events.unclear if events else "set dataset.scenario, and no horizon"
            raise InputError(f"the largest event of {self.data.name} is not known: {reason}.")
        amounts, places = events.of(self.data.names).within(self.data.row_labels[rows])
        return _columns(amounts, self._places), self.series(offsets, amounts), places


class Cut:
    """Some rows of some assets of a source. Equal tables are made once, and so are shared."""

    def __init__(
        self,
        source: Source,
        rows: slice | Indices,
        columns: Indices,
        half_life: float | None = None,
    ) -> None:
        self.source, self.rows, self.columns = source, rows, columns
        self.names = tuple(source.names[column] for column in columns)
        self._matrix = _columns(source.table[rows], columns)
        self._odds = decaying_odds(half_life, self._matrix.shape[0])
        if (probabilities := source.data.probabilities) is not None:
            given = probabilities.loc[source.data.frame.index].to_numpy()[rows]
            self._odds = given / math.fsum(given) if given.any() else None
        self._tables: dict[object, ScenarioTable] = {}

    def table(
        self, offsets: Offsets, chosen: Flags | None = None, by_event: bool = False
    ) -> ScenarioTable:
        """With zeros for the assets that are not `chosen`. By event, a scenario's worst counts."""
        key = *offsets.items(), None if chosen is None else chosen.tobytes(), by_event
        if key not in self._tables:
            self._tables[key] = self._table(offsets, chosen, by_event)
        return self._tables[key]

    def _table(self, offsets: Offsets, chosen: Flags | None, by_event: bool) -> ScenarioTable:
        if not by_event:
            series = self.source.series(offsets)
            index = None if series is None else series[self.rows]
            return ScenarioTable(self._scenarios(self._matrix, chosen), self._odds, index)
        amounts, index, places = self.source.by_event(self.rows, offsets)
        scenarios = self._scenarios(_columns(amounts, self.columns), chosen)
        odds = None if self._odds is None else dict(enumerate(self._odds))
        return ScenarioTable(scenarios, odds, index, places, self._matrix.shape[0])

    def _scenarios(self, matrix: Table, chosen: Flags | None) -> Scenarios:
        if chosen is not None:
            matrix = _columns(matrix, np.where(chosen, np.arange(len(chosen)), -1))
        return Scenarios(matrix, self.names, labelled=True, dated=False)


def _columns(table: Table, places: Indices) -> Table:
    """In this order, with zeros for a place of -1."""
    if np.array_equal(places, np.arange(table.shape[1])):
        return table
    kept = np.flatnonzero(places >= 0)
    if not is_sparse(table):
        taken = table.take(places, axis=1)
        taken[:, places < 0] = 0.0
        return taken
    entries = np.ones(len(kept)), (places[kept].astype(np.int32), kept.astype(np.int32))
    taken = table @ sparse.csr_array(entries, (table.shape[1], len(places)))
    taken.sum_duplicates()  # sorts them, in place
    return canonical(taken)
