"""What every execution back end is."""

from collections.abc import Generator

from orchestrator.execution.protocol import Answer
from orchestrator.tasks import Task

Finished = Generator[list[tuple[Task, Answer]], None, None]
"""Yields what has finished, or nothing, at least every TICK seconds. Closing it stops the work."""

TICK = 0.2
