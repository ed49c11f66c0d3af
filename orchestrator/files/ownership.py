"""Writing under names that a user's files may have too, such as `weights.csv`.

Each such file gets a receipt with its digest, in a hidden folder beside it. Only a file that still
matches its receipt is ever replaced or deleted. One that differs is first moved to `kept/`, and one
without a receipt is never touched.
"""

import hashlib
import logging
import os
from collections.abc import Iterable
from pathlib import Path

from orchestrator.errors import InputError
from orchestrator.files.atomic import atomic_write
from orchestrator.files.earlier_releases import RECEIPTS, files_without_receipts

_logger = logging.getLogger(__name__)


def receipts(folder: Path) -> dict[Path, str]:
    """The digest that each file of ours was written with; empty for an earlier release's."""
    recorded = dict.fromkeys(files_without_receipts(folder), "")
    recorded |= {folder / own.stem: own.read_text() for own in folder.glob(f"{RECEIPTS}/*.sha256")}
    return {path: receipt for path, receipt in recorded.items() if path.is_file()}


def is_edited(path: Path) -> bool:
    """Whether a file of ours is known to have changed."""
    return receipts(path.parent)[path] not in ("", _digest(path.read_bytes()))


def refuse_foreign(paths: Iterable[Path]) -> None:
    in_the_way = filter(os.path.lexists, paths)
    if foreign := [str(path) for path in in_the_way if path not in receipts(path.parent)]:
        raise InputError(
            f"this command would replace what var-orchestrator did not write: {', '.join(foreign)}."
            " Move that away, or choose another folder with output_dir (for a report, --output)."
        )


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_bytes(path: Path, content: bytes) -> None:
    _make_room(path)
    # The receipt goes first, so that no kill leaves a file of ours without one.
    _receipt_of(path).write_text(_digest(content))
    with atomic_write(path) as file:
        file.write(content)


def remove(path: Path) -> None:
    """Delete our file, or move it to `kept/` if it may have been edited. A foreign file stays."""
    if path in receipts(path.parent):
        _make_room(path)
        path.unlink(missing_ok=True)
        _receipt_of(path).unlink(missing_ok=True)


def move(path: Path, destination: Path) -> None:
    """Move a file together with its receipt."""
    destination.parent.mkdir(parents=True, exist_ok=True)
    _make_room(destination)
    receipt = _receipt_of(path)
    _receipt_of(destination).write_text(receipt.read_text())
    path.replace(destination)
    receipt.unlink()


def _make_room(path: Path) -> None:
    """Afterwards the path is free, or holds a file just as we wrote it."""
    refuse_foreign([path])
    if not path.exists():
        return
    receipt, digest = _receipt_of(path).read_text(), _digest(path.read_bytes())
    if receipt != digest:
        kept = path.parent / "kept" / f"{path.stem}-{digest[:12]}{path.suffix}"
        kept.parent.mkdir(exist_ok=True)
        path.replace(kept)
        if receipt:
            _logger.warning("%s has changed since it was written, and is kept as %s.", path, kept)


def _receipt_of(path: Path) -> Path:
    """The first call for a folder gives an empty receipt to each file of an earlier release."""
    folder, inherited = path.parent / RECEIPTS, files_without_receipts(path.parent)
    folder.mkdir(exist_ok=True)
    for own in inherited:
        (folder / f"{own.name}.sha256").touch()
    return folder / f"{path.name}.sha256"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
