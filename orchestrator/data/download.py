"""Fetching a data set's file, once."""

import time
import zipfile
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

import requests
from rich.progress import BarColumn, DownloadColumn, Progress, TransferSpeedColumn

from orchestrator.data.options import MAX_FILE_BYTES
from orchestrator.errors import InputError
from orchestrator.files import atomic_write
from orchestrator.terminal import console, say

_PAUSES = (0.5, 1.0, None)
_CONNECT_SECONDS, _READ_SECONDS = 4, 30


class DownloadError(InputError):
    def __init__(self, url: str, filename: str, reason: str) -> None:
        super().__init__(f"cannot download {url}: {reason}.")
        self.filename = filename


def download(url: str, folder: Path) -> Path:
    path = folder / (PurePosixPath(urlsplit(url).path).name or "download")
    if path.is_file():
        return path
    say(f"Downloading {url}")
    for pause in _PAUSES:
        started = time.monotonic()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _fetch(url, path)
            return path
        except requests.HTTPError as error:
            status = error.response.status_code
            reason, hopeless = f"the server answered {status}", status < 500 and status != 429
        except requests.ConnectionError as error:
            # A network that is merely slow to refuse would make each try as slow.
            unreached = "Max retries" in str(error) and time.monotonic() - started > 2
            reason, hopeless = "there is no connection", unreached
        except (requests.RequestException, zipfile.BadZipFile) as error:
            reason, hopeless = f"no whole file arrived ({type(error).__name__})", False
        except OSError as error:
            raise InputError(
                f"cannot write to {folder} ({error.strerror}): set dataset.directory."
            ) from None
        if hopeless or pause is None:
            break
        time.sleep(pause)
    raise DownloadError(url, path.name, reason)


def _fetch(url: str, path: Path) -> None:
    columns = (BarColumn(), DownloadColumn(), TransferSpeedColumn())
    with (
        requests.get(url, stream=True, timeout=(_CONNECT_SECONDS, _READ_SECONDS)) as response,
        Progress(*columns, console=console, disable=not console.is_terminal) as progress,
        atomic_write(path) as file,
    ):
        response.raise_for_status()
        length = response.headers.get("Content-Length", "")
        bar = progress.add_task("", total=int(length) if length.isdigit() else None)
        for chunk in response.iter_content(2**16):
            file.write(chunk)
            progress.advance(bar, len(chunk))
            if file.tell() > MAX_FILE_BYTES:
                raise InputError(f"{url} is larger than the limit of {MAX_FILE_BYTES:,} bytes.")
        file.flush()
        if path.suffix == ".zip":
            # A login page or a cut-off transfer must not be kept as the data.
            with zipfile.ZipFile(file.name):
                pass
