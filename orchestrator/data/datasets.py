"""The data set that a config names: a file, a download, or the synthetic market."""

import hashlib
from dataclasses import replace
from pathlib import Path

from orchestrator.config.schema import Config, DatasetConfig
from orchestrator.console.text import counted, listing
from orchestrator.data.download import download
from orchestrator.data.files.sources import naming
from orchestrator.data.options import Choices, Doubt, Options, check_cells
from orchestrator.data.panel import Panel
from orchestrator.data.read import read_panel
from orchestrator.data.refusals import Spelling, as_overrides, settled
from orchestrator.data.series.calendar import stretches_of
from orchestrator.data.synthetic import synthetic_market
from orchestrator.data.window import in_window, stated_unit
from orchestrator.errors import InputError


def load_dataset(config: Config, dataset: DatasetConfig, spell: Spelling = as_overrides) -> Panel:
    """The config's own, or that of one of its limits."""
    options = Options(**vars(dataset), relative_to=config.series, keeps_events=config.has_terms)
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
        panel = settled(lambda own: _fit_for(config, path, own), options, spell)
        file_hash = hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None
    return replace(panel, name=panel.name if options.path else "french", file_hash=file_hash)


def _fit_for(config: Config, path: Path, options: Options) -> Panel:
    """With the doubts that matter only for what this command does."""
    panel = read_panel(path, options)
    if options.gaps is None:
        _refuse_losing_data(panel, config.holdout)
    forecasts = config.mode == "portfolio" and config.forecast.folds and not config.goals
    if (forecasts or config.holdout or config.mode == "backtest") and (span := panel.overlap) > 1:
        reason = f"Its rows seem to overlap, each covering {span}, so a fit would see later rows."
        options.doubt("overlap", reason, {"if they do": {"span": span}})
    if config.mode == "backtest":
        check_cells(len(panel.frame) * len(panel.names))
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


def _refuse_losing_data(panel: Panel, holdout: float) -> None:
    """One portfolio does without an asset or a scenario only if the user says so."""
    fitted = panel.calendar[: len(panel.calendar) - round(holdout * len(panel.calendar))]
    gaps = panel.frame[panel.frame.index <= fitted.max()].isna()
    rows, assets = gaps.any(axis=1), gaps.any()
    choices: Choices = {
        f"to leave out {counted(rows.sum(), 'row')}": {"gaps": "rows"},
        f"to leave out {counted(assets.sum(), 'asset')}": {"gaps": "assets"},
    }
    if rows.any():
        choices = dict(reversed(choices.items())) if assets.mean() < rows.mean() else choices
        first = panel.label(int(rows.argmax()))
        raise Doubt(f"{listing(map(repr, gaps.columns[assets]))} has gaps, from {first}.", choices)
    if panel.prices is not None and stretches_of(fitted).any():
        reason = "Weeks of rows are missing, and the move across them is no scenario of one row."
        raise Doubt(reason, {"to leave it out": {"gaps": "rows"}})
