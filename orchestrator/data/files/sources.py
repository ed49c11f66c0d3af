"""The files behind a path: itself, or the members of a folder or an archive."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.data import options as limits
from orchestrator.data.files.formats import ZIP
from orchestrator.errors import InputError

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet", ".pq", ".zip", ".gz")
_JSON = (".json", ".jsonl")


def stem_of(name: str) -> str:
    file = Path(name.removesuffix(".gz"))
    return file.stem if file.suffix.lower() in _TABLES + _JSON else file.name


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the file's name before the sentence of any error in it."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{place} cannot be read: {reason}.") from None


def sources(path: Path, notes: list[str]) -> Iterator[tuple[str, bytes]]:
    """The name and the unpacked content of each."""
    names = [own.name for own in path.iterdir() if own.is_file()] if path.is_dir() else None
    files = [path] if names is None else [path / name for name in _data_files(names, notes)]
    if sum(file.stat().st_size for file in files) > limits.MAX_FILE_BYTES:
        raise InputError(f"it is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes.")
    for file in files:
        # A mapped file can be sliced and searched as bytes can, and spares a copy.
        content: Any = np.memmap(file, mode="r").base if file.stat().st_size else file.read_bytes()
        if content[:2] == b"\x1f\x8b":
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.MAX_UNPACKED_BYTES + 1)
            limits.check_unpacked(len(content))
        if content[:4] == ZIP:
            archive = zipfile.ZipFile(io.BytesIO(content))
            # zipfile stops at the declared sizes, so they cannot understate.
            limits.check_unpacked(sum(member.file_size for member in archive.infolist()))
            if "[Content_Types].xml" not in (names := archive.namelist()):  # else it is a workbook
                names = names if len(names) == 1 else _data_files(names, notes)
                yield from ((Path(name).name, archive.read(name)) for name in names)
                continue
        yield file.name, content


def _data_files(names: list[str], notes: list[str]) -> list[str]:
    visible = sorted(name for name in names if not Path(name).name.startswith((".", "~$")))
    for suffixes in (_TABLES, _JSON):  # beside other data, JSON is likely to describe it
        data = [name for name in visible if name.lower().endswith(suffixes)]
        if data := [name for name in data if Path(name).stem.lower() != "readme"]:
            notes += [f"Left out {name}, which is no data." for name in visible if name not in data]
            return data
    raise InputError("it holds no CSV, TSV, text, xlsx, JSON or Parquet file.")
