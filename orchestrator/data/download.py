"""Fetching a data set once, into a folder."""

import io
import zipfile
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter, Retry

from orchestrator.console.terminal import say
from orchestrator.errors import InputError
from orchestrator.files import atomic_write

_RETRY = Retry(2, backoff_factor=0.3, status_forcelist=(429, 500, 502, 503, 504))
_CONNECT_SECONDS, _READ_SECONDS = 4, 30


class DownloadError(InputError):
    pass


def download(url: str, folder: Path) -> Path:
    path = folder / (PurePosixPath(urlsplit(url).path).name or "download")
    if path.is_file():
        return path
    say(f"Downloading {url}")
    try:
        with requests.Session() as session:
            session.mount(url, HTTPAdapter(max_retries=_RETRY))
            response = session.get(url, timeout=(_CONNECT_SECONDS, _READ_SECONDS))
        response.raise_for_status()
        if path.suffix == ".zip" and not zipfile.is_zipfile(io.BytesIO(response.content)):
            raise OSError("what arrived is no zip file, but perhaps a login page")
    except OSError as error:
        hint = "Behind a proxy, check HTTPS_PROXY and REQUESTS_CA_BUNDLE."
        raise DownloadError(f"cannot download {url}: {error}. {hint}") from None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as file:
            file.write(response.content)
    except OSError as error:
        raise InputError(f"cannot write to {folder} ({error}): set dataset.directory.") from None
    return path
