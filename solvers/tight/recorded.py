"""A solve by `tight` that leaves a certificate, can be resumed, or runs on remote workers."""

import os
import tempfile
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

from solvers.certificate.writing import write_certificate
from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import ProblemError, warn
from solvers.model.method import Method, Outcome
from solvers.model.result import Result, Status, on_interrupt
from solvers.model.standard_form import StandardForm
from solvers.reductions.normalization import unit_free
from solvers.reductions.scaling import Scaling
from solvers.solving.solve import solve, unscaled
from solvers.solving.statement import claim, statement
from solvers.tight.method import Tight, effort_of, load_engine
from solvers.tight.records.checkpoint import Records
from solvers.tight.schedule.remote import RemoteWorkers

_UNFINISHED = "no certificate is written, as the proof of that was not finished."


@dataclass(frozen=True)
class _Equipped:
    """`tight`, with the records and the workers of one solve."""

    method: Tight
    records: Records
    remote: RemoteWorkers | None

    maximizes_return: ClassVar[bool] = True
    takes: ClassVar = Tight.takes

    @unit_free
    def solve(self, problem: StandardForm, budget: Budget) -> Outcome:
        engine = load_engine()
        outcome: Outcome = engine.solve(
            effort_of(self.method), problem, budget, self.records, self.remote
        )
        return outcome


def can_record(method: object) -> bool:
    """Whether `solve_recorded` takes it: it must not bypass the `solve` of a subclass."""
    return isinstance(method, Tight) and type(method).solve is Tight.solve


def solve_recorded(
    stated: StandardForm,
    method: Method,
    budget: Budget,
    names: Sequence[str],
    certificate: str | os.PathLike[str] | None = None,
    checkpoint: Path | None = None,
    remote: RemoteWorkers | None = None,
) -> Result:
    """As `solve`. Whoever gives `checkpoint` removes that folder once the result is safe."""
    if not (isinstance(method, Tight) and can_record(method)):
        raise ProblemError(f"only tight writes certificates, not {type(method).__name__}.")
    path = None if certificate is None else _writable(certificate)
    problem = (scaling := Scaling(stated)).apply()
    with closing(Records(problem, budget.gap, path and path.parent, checkpoint)) as records:
        equipped = _Equipped(method, records, remote)
        with on_interrupt(lambda result: result and unscaled(scaling, result)):
            result = unscaled(scaling, solve(problem, equipped, budget))
        if path is None or budget.interrupted:
            return result
        with on_interrupt(lambda _: result), budget.phase("certificate"):
            failure = _write(path, stated, problem, names, result, equipped, budget)
    if failure:
        warn(failure)
    return replace(
        result,
        message=" ".join(filter(None, (result.message, failure))) or None,
        certificate=None if failure else path,
        seconds=budget.elapsed,
        phases=dict(budget.phases),
    )


def _write(
    path: Path,
    stated: StandardForm,
    problem: StandardForm,
    names: Sequence[str],
    result: Result,
    equipped: _Equipped,
    budget: Budget,
) -> str | None:
    """Returns why there is no certificate, if so. `problem` is the stated one, scaled."""
    records = equipped.records
    # Where the target is out of reach, the method has not been asked.
    is_unasked = records.proof is None and result.status == Status.INFEASIBLE
    if is_unasked and not problem.constraints.is_convex:  # or else one LP shows it
        with suppress(ProblemError, OutOfTime):
            is_unasked = not equipped.solve(problem, budget).infeasible
        if is_unasked:
            return _UNFINISHED
    elif records.proof is None and not is_unasked:
        return _UNFINISHED
    try:
        anchor, proof = load_engine().proof_arrays(problem, records.proof, result.bound)
        write_certificate(
            path, {**statement(stated, names), **claim(stated, result, anchor), **proof}
        )
    except OSError as error:
        return f"the certificate cannot be written to {path}: {error.strerror}."
    return None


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
