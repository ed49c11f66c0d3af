"""`tight`: local search for the portfolio, and a tree that refutes the level above it.

docs/tight.md explains the method. `engine.py` runs it: `search/` finds portfolios; `conflicts/`,
`boxes/`, `groups/` and `hulls/` prove; and `schedule/` shares the time between them.
"""

from solvers.tight.method import Tight

__all__ = ["Tight"]
