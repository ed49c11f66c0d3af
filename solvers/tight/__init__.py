"""`tight`: local search for the portfolio, a tree over packings of conflicts for the proof."""

from solvers.tight.method import Tight

__all__ = ["Tight"]
