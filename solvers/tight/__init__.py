"""`tight`: local search for the portfolio, branch and cut over conflicts for the proof."""

from solvers.tight.method import Tight

__all__ = ["Tight"]
