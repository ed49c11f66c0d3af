"""Writing under names that a user's files may have too, such as `weights.csv`.

Each such file gets a receipt with its digest, in a hidden folder beside it. Only a file that still
matches its receipt is ever replaced or deleted. One that differs is first moved to `kept/`, and one
without a receipt is never touched.
"""

import hashlib
import logging
import os
from collections.abc import Iterable
from enum import Enum, auto
from pathlib import Path

from orchestrator.errors import InputError
from orchestrator.files.atomic import atomic_write
from orchestrator.files.earlier_releases import RECEIPTS, files_without_receipts

_logger = logging.getLogger(__name__)


class Origin(Enum):
    OURS = auto()
    EDITED = auto()  # we wrote a file of this name, with other content
    EARLIER_RELEASE = auto()  # which left no digest, so the file may have been edited
    FOREIGN = auto()


def origins(folder: Path) -> dict[Path, Origin]:
    """The origin of each file in the folder that is not foreign."""
    return {path: origin_of(path) for path in _receipts(folder) if path.is_file()}


def origin_of(path: Path) -> Origin:
    if (receipt := _receipts(path.parent).get(path)) is None or not path.is_file():
        return Origin.FOREIGN
    if not receipt:
        return Origin.EARLIER_RELEASE
    return Origin.OURS if receipt == _digest(path.read_bytes()) else Origin.EDITED


def refuse_foreign(paths: Iterable[Path]) -> None:
    foreign = [
        str(path) for path in paths if os.path.lexists(path) and origin_of(path) is Origin.FOREIGN
    ]
    if foreign:
        raise InputError(
            f"this command would replace what var-orchestrator did not write: {', '.join(foreign)}."
            " Move that away, or choose another folder with output_dir (for a report, --output)."
        )


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_bytes(path: Path, content: bytes) -> None:
    refuse_foreign([path])
    _keep_unless_ours(path)
    # The receipt goes first, so that no kill leaves a file of ours without one.
    _receipt_of(path).write_text(_digest(content))
    with atomic_write(path) as file:
        file.write(content)


def remove(path: Path) -> None:
    """Delete our file, or move it to `kept/` if it may have been edited. A foreign file stays."""
    if origin_of(path) is not Origin.FOREIGN:
        _keep_unless_ours(path)
        path.unlink(missing_ok=True)
        _receipt_of(path).unlink(missing_ok=True)


def move(path: Path, destination: Path) -> None:
    """Move a file together with its receipt."""
    destination.parent.mkdir(parents=True, exist_ok=True)
    refuse_foreign([destination])
    _keep_unless_ours(destination)
    receipt = _receipt_of(path)
    _receipt_of(destination).write_text(receipt.read_text())
    path.replace(destination)
    receipt.unlink()


def _keep_unless_ours(path: Path) -> None:
    if not path.exists() or (origin := origin_of(path)) is Origin.OURS:
        return
    _receipt_of(path)  # while the files that show an earlier release's folder are still there
    kept = path.parent / "kept" / f"{path.stem}-{_digest(path.read_bytes())[:12]}{path.suffix}"
    kept.parent.mkdir(exist_ok=True)
    path.replace(kept)
    if origin is Origin.EDITED:
        _logger.warning("%s has changed since it was written, and is kept as %s.", path, kept)


def _receipts(folder: Path) -> dict[Path, str]:
    if not (folder / RECEIPTS).is_dir():
        return dict.fromkeys(files_without_receipts(folder), "")
    return {folder / own.stem: own.read_text() for own in (folder / RECEIPTS).glob("*.sha256")}


def _receipt_of(path: Path) -> Path:
    """The first call for a folder gives an empty receipt to each file of an earlier release."""
    receipts = path.parent / RECEIPTS
    if not receipts.is_dir():
        inherited = files_without_receipts(path.parent)
        receipts.mkdir(exist_ok=True)
        for own in inherited:
            (receipts / f"{own.name}.sha256").touch()
    return receipts / f"{path.name}.sha256"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
