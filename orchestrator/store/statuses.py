"""How a task can end."""

from solvers import Status

STATUSES = (*map(str, Status), "memory_limit", "crashed", "error")
FAILED = frozenset({"memory_limit", "crashed", "error"})
TIMED = ("certified", "feasible", "time_limit")
"""Those whose seconds say something about the method."""
KILLED = "killed after"
"""Begins the message of a time-out that gave no answer."""
