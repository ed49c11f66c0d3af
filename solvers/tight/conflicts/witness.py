"""Where the rows of a tableau can all be kept: the portfolio that does so, and what it breaks."""

from typing import Annotated, NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.conflicts.level_problem import LevelProblem
from solvers.tight.conflicts.tableau import EMPTY, HEIGHT, WIDTH, WORK, Tableau
from solvers.tight.kernels.jit import inner
from solvers.tight.layout import HOLDINGS

SINGLE_PRECISION = 1e-5


class Witness(NamedTuple):
    mixture: Annotated[Floats, "corner"]
    support: Annotated[Indices, "corner"]  # the corners in it
    slacks: Annotated[Floats, "row"]
    broken: Annotated[Floats, "block"]  # the mass of the scenarios that it breaks


@inner
def read_witness(tableau: Tableau, line: int, witness: Witness) -> int:
    """Write into `witness` the mixture of corners that proves this line infeasible.

    By Farkas's lemma the line's entries for the corners' surpluses, scaled to add up to one, are a
    portfolio that keeps all rows of the tableau. Returns how many corners it holds.
    """
    mixture, width, total, corners_used = witness.mixture, tableau.shape[WIDTH], 0.0, 0
    for corner in range(len(mixture)):
        mixture[corner] = ~corner == tableau.basic[line]
    for column in range(width):
        if EMPTY < tableau.nonbasic[column] < 0:
            mixture[~tableau.nonbasic[column]] = max(tableau.cells[line * width + column], 0.0)
    for corner in range(len(mixture)):
        total += mixture[corner]
    for corner in range(len(mixture)):
        mixture[corner] /= total
        witness.support[corners_used] = corner
        corners_used += mixture[corner] > 0
    tableau.shape[WORK] += 4 * len(witness.slacks) * (corners_used + 8)
    return corners_used


@inner
def measure(problem: LevelProblem, witness: Witness, corners_used: int) -> None:
    """Write witness.slacks = gains @ mixture + offsets, and `witness.broken`, over all rows."""
    owners, blocks, masses, _ = problem.drops
    witness.broken[:], counted = 0.0, -1
    for row in range(len(witness.slacks)):
        slack, gains = problem.offsets[row], problem.gains[row]
        for at in range(corners_used):
            corner = np.uint64(witness.support[at])
            slack += gains[corner] * witness.mixture[corner]
        witness.slacks[row] = slack
        if slack < -SINGLE_PRECISION and owners[row] != counted:
            counted = owners[row]
            witness.broken[blocks[row]] += masses[row]


@inner
def fits(broken: Floats, allowed: Floats) -> bool:
    """Whether no block has more broken than it is allowed, but perhaps that of holdings."""
    overdrawn = 0
    for block in range(len(broken)):
        overdrawn += broken[block] > allowed[block] and block != len(broken) + HOLDINGS
    return not overdrawn


@inner
def excuse_tableau(tableau: Tableau, rows: Indices, slacks: Floats) -> None:
    """Set to zero the `slacks`, by row, of the rows in the tableau: only rounding can break those.

    `rows` is the row of each place.
    """
    for column in range(tableau.shape[WIDTH]):
        if tableau.nonbasic[column] >= 0:
            slacks[rows[tableau.nonbasic[column]]] = 0.0
    for line in range(tableau.shape[HEIGHT]):
        if tableau.basic[line] >= 0:
            slacks[rows[tableau.basic[line]]] = 0.0


@inner
def most_broken(slacks: Floats) -> int:
    """The row with the lowest slack."""
    worst = 0
    for row in range(len(slacks)):
        worst = row if slacks[row] < slacks[worst] else worst
    return worst
