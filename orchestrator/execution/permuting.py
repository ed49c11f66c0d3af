"""A repeat: the same problem, with its rows and columns in another order."""

from typing import NamedTuple, Self

import numpy as np

from orchestrator.execution.protocol import Job, Recording
from orchestrator.hashing import digest, seeded_order
from solvers import Problem
from solvers.model.arrays import Floats, Indices
from solvers.reductions.selection import Selection


class Permutation(NamedTuple):
    rows: Indices
    columns: Indices

    @classmethod
    def of(cls, job: Job, problem: Problem) -> Self:
        """All methods get the same."""
        return cls(
            seeded_order(problem.scenarios, "rows", job.block, job.repeat),
            seeded_order(problem.assets, "columns", job.block, job.repeat),
        )

    def problem(self, given: Problem) -> Problem:
        return Selection(given.with_quantile(risk=given.risk.on(self.rows)), self.columns).apply()

    def recording(self, given: Recording, permuted: Problem) -> Recording:
        """A certificate states the problem in the order in which it was solved."""
        names = [given.names[column] for column in self.columns]
        return given._replace(names=names, data_hash=digest(permuted.returns, names))

    def in_users_order(self, weights: Floats) -> Floats:
        return weights[np.argsort(self.columns)]
