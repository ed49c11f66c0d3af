"""The certificates in an output folder, and the proofs that are still under way."""

import shutil
import zipfile
import zlib
from pathlib import Path

from orchestrator.files import atomic_write, disk_errors

CERTIFICATES, UNFINISHED = "certificates", "unfinished"


def certificate_of(output: Path, task_id: str) -> Path:
    return output / CERTIFICATES / f"{task_id}.npz"


def has_certificate(output: Path, task_id: str) -> bool:
    """Whether the task has a certificate whose checksums match."""
    try:
        with zipfile.ZipFile(certificate_of(output, task_id)) as archive:
            return archive.testzip() is None
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, NotImplementedError):
        return False


def checkpoint_of(output: Path, task_id: str) -> Path:
    return output / UNFINISHED / task_id


def store_certificate(output: Path, task_id: str, content: bytes) -> None:
    with disk_errors(output), atomic_write(certificate_of(output, task_id)) as file:
        file.write(content)


def forget_checkpoint(output: Path, task_id: str) -> None:
    shutil.rmtree(checkpoint_of(output, task_id), ignore_errors=True)
