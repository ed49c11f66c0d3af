"""The rows that a tree finds on its way: cuts of the CVaRs, and halves of the weights' ranges.

Each worker numbers them as it finds them, so subtrees and records must spell them out.
"""

from collections.abc import Iterable

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.conflicts.certificate import TreePiece
from solvers.tight.conflicts.explorer import Decisions, Explorer
from solvers.tight.conflicts.level_problem import Corners
from solvers.tight.lifted import Cut
from solvers.tight.records.journal import Piece
from solvers.tight.records.numbering import certificate_layout
from solvers.tight.records.selections import as_selection, numbered_in_piece
from solvers.tight.schedule.messages import Subtree
from solvers.tight.splits import OVER, UNDER, Path


class FoundRows:
    """It writes them into the corners, and gives them to the explorer."""

    def __init__(self, corners: Corners, explorer: Explorer) -> None:
        self._corners, self._explorer, self._first = corners, explorer, corners.layout.cuts.first
        self._rows: dict[tuple[int, bytes], int] = {}
        self._pairs: dict[tuple[int, float], list[int]] = {}
        self._halves: dict[int, tuple[int, float, int]] = {}  # by row, as a step of a path

    def add(self, cuts: Iterable[Cut]) -> list[int]:
        """Returns their rows, whether they are new or not."""
        rows = []
        for cut in cuts:
            if (key := cut.origin.key) not in self._rows:
                self._rows[key] = self._corners.add_cut(cut)
            rows.append(self._rows[key])
        if rows:
            self._explorer.tighten(self._corners.at_level(self._explorer.level))
            self._explorer.include(np.array(rows))
        return rows

    def halves(self, asset: int, point: float) -> list[int]:
        """The rows of the two at this point, by side. They are asleep until a node keeps one."""
        if (asset, point) not in self._pairs:
            lifted = self._corners.lifted
            ends = lifted.stated.constraints.holes_at(np.array([point]), np.array([asset]))[:, 0]
            scale, cuts = 1 / lifted.reach, []
            unit = scale * (np.arange(lifted.form.assets) == asset)
            for side, sign in ((UNDER, -1), (OVER, 1)):
                row, floor = lifted.along(sign * unit[None])[0], sign * ends[side] * scale
                error = 2.0**-44 * (1 + abs(floor))
                cuts.append(Cut(row, floor, False, error, as_selection(asset, point, side)))
            rows = self._pairs[asset, point] = self.add(cuts)
            self._halves |= {row: (asset, point, side) for side, row in enumerate(rows)}
            self._explorer.put_to_sleep(rows)
        return self._pairs[asset, point]

    def halves_in_force(self) -> list[Cut]:
        """At the node at hand."""
        return [self._corners.cuts[row - self._first] for row in self._among(self._explorer.kept)]

    def box(self) -> Floats:
        """Likewise."""
        return self._path(self._explorer.kept).box(self._corners.lifted.stated.constraints)

    def decisions(self, subtree: Subtree) -> Decisions:
        dropped, kept, *path = subtree
        halves = (self.halves(*split)[side] for *split, side in zip(*path, strict=True))
        return Decisions(dropped, np.array([*kept, *halves], dtype=np.int64))

    def subtree(self, node: Decisions) -> Subtree:
        """The inverse of that."""
        if not self._halves:
            return node
        return (*(rows[rows < self._first] for rows in node), *self._path(node.kept))

    def spelled_out(self, piece: TreePiece) -> Piece:
        """With those that it uses at its end."""
        if not self._rows:
            return piece
        rows, count = np.append(piece.members, np.abs(piece.tree) - 1), len(piece.members)
        first_cut = certificate_layout(self._corners.lifted).rows
        rows, selections = numbered_in_piece(rows, first_cut, self._corners.cuts)
        tree = (np.sign(piece.tree) * (rows[count:] + 1)).astype(piece.tree.dtype)
        members = rows[:count].astype(piece.members.dtype)
        return (*piece._replace(tree=tree, members=members), *selections)

    def _among(self, rows: Indices) -> list[int]:
        return [row for row in rows[rows >= self._first].tolist() if row in self._halves]

    def _path(self, rows: Indices) -> Path:
        assets, points, sides = np.reshape([*map(self._halves.get, self._among(rows))], (-1, 3)).T
        return Path(assets.astype(np.int64), points, sides.astype(np.int64))
