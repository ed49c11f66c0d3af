"""The data set that a config names: a file, a download, or the synthetic market."""

import hashlib
import io
import zipfile
from dataclasses import replace
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter, Retry

from orchestrator.config.schema import Config
from orchestrator.console.terminal import say
from orchestrator.console.text import listing
from orchestrator.data.files.sources import naming
from orchestrator.data.options import Options, check_cells
from orchestrator.data.panel import Panel
from orchestrator.data.read import read_panel
from orchestrator.data.refusals import as_overrides, doubt, settled
from orchestrator.data.synthetic import synthetic_market
from orchestrator.data.window import in_window, refuse_losing_data, stated_unit
from orchestrator.errors import InputError
from orchestrator.files import atomic_write

_RETRY = Retry(2, backoff_factor=0.3, status_forcelist=(429, 500, 502, 503, 504))
_CONNECT_SECONDS, _READ_SECONDS = 4, 30


def load_dataset(config: Config) -> Panel:
    options = Options(**vars(config.dataset), relative_to=config.relative_to)
    # In a sweep or a backtest, each instance leaves out the assets with gaps in its own rows.
    if options.gaps == "assets" or (options.gaps is None and config.mode != "portfolio"):
        options.gaps = "keep"
    if options.name == "synthetic":
        with naming("the synthetic market"):
            if options.unit not in (None, "percent"):
                raise InputError("it is in percent: leave out dataset.unit.")
            check_cells(options.rows * options.assets)
            market = synthetic_market(options.rows, options.assets, options.seed)
            return in_window(Panel(market, "synthetic", "synthetic", "percent"), options)
    if options.path is not None:
        path = Path(options.path).expanduser()
    elif options.url is not None:
        path = download(options.url, Path(options.directory).expanduser())
    else:
        raise InputError("dataset=french needs dataset.url or dataset.path.")
    with naming(path):
        panel = settled(lambda own: _fit_for(config, path, own), options, as_overrides)
        file_hash = hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None
    return replace(panel, name=panel.name if options.path else "french", file_hash=file_hash)


def _fit_for(config: Config, path: Path, options: Options) -> Panel:
    """With the doubts that matter only for what this command does."""
    panel = read_panel(path, options)
    if options.gaps is None:
        refuse_losing_data(panel, config.holdout)
    forecasts = config.mode == "portfolio" and config.forecast.folds
    if (forecasts or config.holdout or config.mode == "backtest") and (span := panel.overlap) > 1:
        reason = f"Its rows seem to overlap, each covering {span}, so a fit would see later rows."
        doubt(options, "overlap", reason, {"if they do": {"span": span}})
    if config.mode == "backtest":
        stated_unit(panel, "A backtest")
    if not config.capital or panel.prices is None:
        return panel
    if len(panel.currencies) > 1:
        currencies = listing(sorted(panel.currencies))
        raise InputError(f"capital needs one currency, and its prices are in {currencies}.")
    if panel.close is not None:
        traded = options.changed({"column": panel.close, "accept": ["split", "stale"]})
        return replace(panel, quotes=read_panel(path, traded).prices)
    if "adj" in panel.field.lower() and panel.calendar[-1] < panel.prices.index[-1]:
        raise InputError("nobody could trade at its adjusted prices: add the closes.")
    return replace(panel, quotes=panel.prices)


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
