"""A method as a command has configured it, ready to be sent to workers."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from orchestrator.errors import InputError
from orchestrator.hashing import digest
from solvers import Method, Problem
from solvers.model.method import obstacle, unsupported
from solvers.tight.recorded import can_record


@dataclass(frozen=True)
class MethodSpec:
    name: str
    identity: str  # the parameters that make another task
    source: str  # of a user's own modules
    parameters: str
    gap: float
    threads: int
    pickled: bytes
    method: Method
    maximizes_return: bool
    certifies: bool = False
    resumable: bool = False  # an unfinished proof is saved, and taken up by the next run
    folds: int = 0  # of the cross-validation that follows each solve
    overlap: int = 0  # the rows on either side of a fold that share days with it

    @cached_property
    def key(self) -> str:
        return digest(self.name, self.identity, self.gap, self.source)

    @property
    def can_record(self) -> bool:
        """Whether it can write a certificate, be resumed, and be split across a cluster."""
        return can_record(self.method)

    def require_terms(self, terms: Iterable[str]) -> None:
        if refused := unsupported(self.method, terms):
            raise InputError(
                f"{self.name} cannot take {refused.replace('probabilities', 'half_life')}: leave "
                "it out of methods. The full MILPs, such as milp_strong, take every term."
            )

    @property
    def has_obstacles(self) -> bool:
        return hasattr(self.method, "obstacle")

    def obstacle(self, problem: Problem) -> str | None:
        return obstacle(self.method, problem)
