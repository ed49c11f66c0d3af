"""Where the rows of a tableau can all be kept: the portfolio that does so, and what it breaks."""

from typing import Annotated, NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.conflicts.level_problem import LevelProblem
from solvers.tight.conflicts.tableau import EMPTY, HEIGHT, WIDTH, WORK, Tableau
from solvers.tight.kernels.jit import inner

SINGLE_PRECISION = 1e-5


class Witness(NamedTuple):
    mixture: Annotated[Floats, "corner"]
    support: Annotated[Indices, "corner"]  # the corners in it
    slacks: Annotated[Floats, "row"]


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
def broken_mass(problem: LevelProblem, witness: Witness, corners_used: int) -> float:
    """The mass of the rows that the witness breaks, in the working set or not.

    Writes witness.slacks = gains @ mixture + offsets.
    """
    broken = 0.0
    for row in range(len(witness.slacks)):
        slack, gains = problem.offsets[row], problem.gains[row]
        for at in range(corners_used):
            corner = np.uint64(witness.support[at])
            slack += gains[corner] * witness.mixture[corner]
        witness.slacks[row] = slack
        broken += problem.masses[row] * (slack < -SINGLE_PRECISION)
    return broken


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
