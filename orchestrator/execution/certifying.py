"""A job's certificate, checked where it was written."""

import math
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from orchestrator.execution.protocol import CARRIED, Answer, Recording
from solvers import CertificateError, Result, verify_certificate


@contextmanager
def certificate_path(recording: Recording | None) -> Iterator[Path | None]:
    if recording is None or recording.certificate is None:
        yield None
    elif recording.carry:
        with tempfile.TemporaryDirectory(prefix="var-") as folder:
            yield Path(folder, "certificate.npz")
    else:
        yield recording.certificate


def verdict(result: Result, path: Path, recording: Recording) -> Answer:
    """A bound whose proof is refused is withdrawn. The portfolio stays."""
    started = time.perf_counter()
    answer: Answer = {"verified": True}
    try:
        claim = verify_certificate(path, max_gigabytes=math.inf)
        same_bound = (
            math.isinf(claim.bound) if result.bound is None else claim.bound == result.bound
        )
        if claim.data_hash != recording.data_hash or not same_bound:
            raise CertificateError("it makes another claim than the result.")
    except CertificateError as error:
        refusal = {"status": "error", "message": f"the certificate was refused: {error}"}
        answer = refusal | dict.fromkeys(("bound", "return_bound", "gap")) | {"verified": False}
        answer["trace"] = None
    answer["verify_seconds"] = time.perf_counter() - started
    with path.open("rb") as file:
        os.fsync(file.fileno())
        return answer | ({CARRIED: file.read()} if recording.carry else {})
