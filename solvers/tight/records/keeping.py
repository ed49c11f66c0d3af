"""A solve by `tight` that leaves a certificate, can be resumed, or runs on another's workers."""

import os
import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from solvers.budget import Budget
from solvers.certificate.writing import write_certificate
from solvers.checks import ProblemError, warn
from solvers.method import Method, Outcome, unit_free
from solvers.problem import Problem
from solvers.result import Result, Status, solve
from solvers.tight.crew import Crew
from solvers.tight.method import Tight, load_engine
from solvers.tight.proof.screening import proof_that_target_is_too_high
from solvers.tight.records.folder import Records
from solvers.tight.records.journal import Journal


@dataclass(frozen=True)
class _Equipped:
    method: Tight
    records: Records
    crew: Crew | None

    maximizes_return: ClassVar[bool] = True

    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        return load_engine(budget)(self.method, problem, budget, self.records, self.crew)


def can_keep(method: object) -> bool:
    """A subclass with a `solve` of its own must not be bypassed."""
    return isinstance(method, Tight) and type(method).solve is Tight.solve


def solve_and_keep(
    problem: Problem,
    method: Method,
    budget: Budget,
    names: Sequence[str],
    certificate: str | os.PathLike[str] | None = None,
    saves: Path | None = None,
    crew: Crew | None = None,
) -> Result:
    """As `solve`. Whoever gives `saves` removes that folder once the result is safe."""
    if not (isinstance(method, Tight) and can_keep(method)):
        raise ProblemError(f"only tight writes certificates, not {type(method).__name__}.")
    path = None if certificate is None else _writable(certificate)
    with closing(Records(problem, budget.gap, path and path.parent, saves)) as records:
        result = solve(problem, _Equipped(method, records, crew), budget)
        if path is None or budget.interrupted:
            return result
        with budget.phase("certificate"):
            try:
                _write(path, problem, names, result, records)
                result = replace(result, certificate=path)
            except OSError as error:
                failure = f"the certificate cannot be written to {path}: {error.strerror}."
                result = replace(result, message=" ".join(filter(None, (result.message, failure))))
                warn(failure)
    return replace(result, seconds=budget.elapsed, phases=dict(budget.phases))


def _writable(certificate: str | os.PathLike[str]) -> Path:
    if not isinstance(certificate, str | os.PathLike):
        raise ProblemError(f"certificate must be a path such as 'proof.npz', not {certificate!r}.")
    path = Path(certificate).expanduser()
    try:
        if path.exists() and not path.is_file():
            raise ProblemError(f"certificate must name a file, and {path} is none.")
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise ProblemError(f"no certificate can be written to {path}: {error.strerror}.") from None
    return path


def _write(
    path: Path, problem: Problem, names: Sequence[str], result: Result, records: Records
) -> None:
    # Where the target is out of reach, the method is never asked.
    journal = records.proof or Journal.of(proof_that_target_is_too_high(problem.normalized()))
    write_certificate(path, _statement(problem, names, result), journal.joined())


def _statement(problem: Problem, names: Sequence[str], result: Result) -> dict[str, ArrayLike]:
    def optional(value: float | None) -> ArrayLike:
        return np.array([] if value is None else [value], dtype=float)

    region, nothing = problem.constraints, np.inf if problem.max_var is None else -np.inf
    # The multipliers were found for the normalised problem.
    scales = np.ones(problem.scenarios + problem.assets + len(region.rows) + 1)
    scales[: problem.scenarios], scales[-1] = 1 / problem.unit, 1 / problem.mean_unit
    return {
        "returns": problem.returns,
        "asset_names": np.array(names, dtype=str),
        "alpha": problem.alpha,
        "means": problem.means,
        "lower": region.lower,
        "upper": region.upper,
        "limits": region.rows,
        "floors": region.floors,
        "min_return": optional(problem.min_return),
        "max_var": optional(problem.max_var),
        "bound": np.array(nothing if result.status == Status.INFEASIBLE else result.bound, float),
        "weights": np.zeros(0) if result.weights is None else result.weights,
        "value_at_risk": optional(result.value_at_risk),
        "expected_return": optional(result.expected_return),
        "row_scales": scales,
    }
