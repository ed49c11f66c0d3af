import numpy as np

from solvers.tight.layout import RowLayout


def test_rows_keep_their_meaning_in_a_fuller_layout():
    ours = RowLayout.of(scenarios=2, upper_bounds=1, limits=1, not_held=2)
    theirs = RowLayout.of(scenarios=5, upper_bounds=3, limits=1, means=1, not_held=2)
    numbers = ours.numbers_in(theirs, scenarios=np.array([1, 4]), upper_bounds=np.array([2]))
    assert (ours.rows, list(numbers)) == (6, [1, 4, 7, 8, 10, 11])
