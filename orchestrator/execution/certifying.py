"""A job's certificate, checked where it was written."""

import math
import os
import time
from pathlib import Path

from orchestrator.console.activity import doing
from orchestrator.execution.protocol import CARRIED, Answer, Job
from solvers import CertificateError, Result
from solvers.audit import audit_problem
from solvers.certificate.file import MAX_SECONDS
from solvers.model.standard_form import StandardForm

# The check has one node's cores at most, and the proof may have had all those of a cluster.
_CHECK_OVER_SOLVE = 100


def verdict(result: Result, path: Path, job: Job, form: StandardForm) -> Answer:
    """A bound whose proof is refused is withdrawn. The portfolio stays."""
    started = time.perf_counter()
    answer: Answer = {"verified": True}
    try:
        seconds = max(MAX_SECONDS, _CHECK_OVER_SOLVE * result.seconds)
        with doing("checking the certificate"):
            claim = audit_problem(path, form, job.names, math.inf, seconds, job.threads)
        # A problem of one VaR is proved with the usual signs, whichever the user chose.
        bound = claim.bound * (1 if claim.is_minimised == (form.objective.sign < 0) else -1)
        if not (math.isinf(bound) if result.bound is None else bound == result.bound):
            raise CertificateError("it makes another claim than the result.")
    except CertificateError as error:
        answer = _without_proof(result, f"the certificate was refused: {error}")
    answer["verify_seconds"] = time.perf_counter() - started
    with path.open("rb") as file:
        os.fsync(file.fileno())
        return answer | ({CARRIED: file.read()} if job.on_cluster else {})


def _without_proof(result: Result, message: str) -> Answer:
    """Of a result without a portfolio, nothing is left."""
    points = [point for point in result.trace if point.value is not None]
    status = "time_limit" if result.status == "time_limit" else "feasible"
    return {
        "status": "error" if result.weights is None else status,
        "message": message,
        "verified": False,
        **dict.fromkeys(("bound", "return_bound", "gap")),
        "trace": [point._replace(bound=None)._asdict() for point in points],
    }
