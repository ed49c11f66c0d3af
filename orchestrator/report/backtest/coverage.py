"""Whether a VaR is breached as often as it should be, and at random."""

import numpy as np
from scipy import special, stats

from solvers.model.arrays import Flags, Floats, Indices

BASEL_ROWS = 250
_YELLOW, _RED = 0.95, 0.9999


def kupiec(breached: Flags, alpha: float) -> float:
    """The p-value of the likelihood ratio for a breach rate of alpha."""
    counts = np.bincount(breached, minlength=2)
    return _p_value(counts, len(breached) * np.array([1 - alpha, alpha]))


def christoffersen(breached: Flags) -> float:
    """The p-value of the independence test: a breach is as likely after a breach as after none."""
    pairs = np.bincount(2 * breached[:-1] + breached[1:], minlength=4).reshape(2, 2)
    return _p_value(pairs, np.outer(pairs.sum(axis=1), pairs.sum(axis=0)) / max(pairs.sum(), 1))


def conditional_coverage(breached: Flags, alpha: float) -> float:
    """The p-value of Christoffersen's joint test of the breach rate and independence."""
    ratios = stats.chi2.isf([kupiec(breached, alpha), christoffersen(breached)], 1)
    return float(stats.chi2.sf(ratios.sum(), 2))


def traffic_lights(breached: Flags, alpha: float) -> list[str]:
    """The Basel zone of each stretch of 250 rows, or of all if there are fewer."""
    rows = min(len(breached), BASEL_ROWS)
    counts = np.convolve(breached, np.ones(rows, dtype=int), "valid")
    # No breach at all is never a warning, however few the rows.
    cumulative = stats.binom.cdf(counts, rows, alpha) * (counts > 0)
    return [("green", "yellow", "red")[zone] for zone in np.digitize(cumulative, [_YELLOW, _RED])]


def _p_value(observed: Indices, expected: Floats) -> float:
    return float(stats.chi2.sf(2 * special.rel_entr(observed, expected).sum(), 1))
