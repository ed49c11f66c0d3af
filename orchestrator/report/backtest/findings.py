"""What a backtest shows, in plain words."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from orchestrator.console.text import counted, listing
from orchestrator.data.columns import label_of
from orchestrator.report.backtest.history import History
from orchestrator.report.tables import figure
from orchestrator.store.backtest import predates_corrections

_SIGNIFICANT = 0.05


def findings(
    history: History, risk: pd.DataFrame, differences: pd.DataFrame, breaches: pd.DataFrame
) -> Iterator[str]:
    for alpha in history.by_alpha:
        level = f"{100 * (1 - alpha):g}% VaR"
        if len(own := risk[risk.alpha == alpha].set_index("method")):
            compared = differences[(differences.alpha == alpha) & (differences.measure == "VaR")]
            yield _risk(history, level, own["VaR %" if history.in_percent else "VaR"], compared)
        if len(breaches) and len(own := breaches[breaches.alpha == alpha]):
            yield from _breaches(history, level, own.set_index("method"))
    yield from _circumstances(history)


def _risk(history: History, level: str, var: pd.Series, compared: pd.DataFrame) -> str:
    lowest = f"{var.min():.3g}%" if history.in_percent else figure(var.min())
    rank = "the lowest, " * (len(var) > 1)
    text = f"Out of sample, the {level} of {var.idxmin()} was {rank}{lowest}."
    phrases = {"lower": "Clearly below", "higher": "Clearly above", "not clear": "Within chance of"}
    for verdict, names in compared.groupby("verdict").method:
        text += f" {phrases[verdict]} that of {history.reference}: {listing(names)}."
    return text


def _breaches(history: History, level: str, table: pd.DataFrame) -> Iterator[str]:
    name = history.reference if history.reference in table.index else table.index[0]
    own, rows = table.loc[name], f"{history.period.name}s"
    text = (
        f"The in-sample {level} of {name} was breached on {own['in-sample rate %']:.2g}% of "
        f"{rows}, where {100 * own.alpha:g}% is right."
    )
    if history.terms.folds:
        text += f" Its forecast was breached on {own['rate %']:.2g}%."
    text += f" That is {own.breaches:,} against {own.expected:,.1f} expected"
    if own["Kupiec p"] >= _SIGNIFICANT:
        text += ", which chance could explain"
    else:
        text += f", too {'many' if own.breaches > own.expected else 'few'} for chance"
    if own["Christoffersen p"] < _SIGNIFICANT:
        text += f". Breaches were not independent from one {history.period.name} to the next"
    yield f"{text}. The latest Basel zone is {own['Basel zone']}."
    if len(wrong := table.index[table["Kupiec p"] < _SIGNIFICANT].drop(name, errors="ignore")):
        rates = [f"{other} ({table['rate %'][other]:.2g}%)" for other in wrong]
        yield f"At {level}, chance does not explain the breach rates of {listing(rates)}."


def _circumstances(history: History) -> Iterator[str]:
    terms, dates = history.terms, history.dates
    against = "" if terms.relative_to is None else f", against {terms.relative_to}"
    starts = (own.days.index[0] for own in history.tracks)
    first_tested = min(starts, default=history.spans[0].start)
    tasks = counted(terms.tasks - len(history.impossible), "task")
    yield (
        f"{len(history.rows):,} of {tasks} stored, on {history.source}: fits on {terms.window:,} "
        f"rows, each held for {terms.held_for}{' and left to drift' * terms.drift}, from "
        f"{label_of(dates[first_tested])} to {label_of(dates[-1])}{against}."
    )
    used = history.rows.assets
    if history.tracks and used.min() < (assets := len(history.tracks[0].weights.columns)):
        yield f"Windows use from {used.min():,} to {used.max():,} of the {assets:,} assets."
    if terms.unit is None:
        yield "The unit of the returns is not known, so no figure is converted: set dataset.unit."
    elif history.record.unit is None:
        unit = "percent" if terms.unit == "percent" else "fractions"
        yield f"By their size the returns are taken to be {unit}; if not, set dataset.unit."
    if predates_corrections(history.record) and "prices, turned into" in history.record.data:
        yield "An earlier release stored this without the moves across gaps: run its command again."
    if len(impossible := history.impossible):
        yield (
            "Windows whose mandate cannot be met, which keep any last portfolio: "
            f"{_by_method(Counter(impossible.method))}. The first: "
            f"{impossible.sort_values('tested_from').obstacle.iloc[0]}"
        )
    sentences = {
        "unproved": "Windows that reached the time limit, and hold the best portfolio found",
        "kept": "Windows without a portfolio for the target or cap, which keep the last one",
        "without forecast": "Windows without a forecast, which count no breaches",
        "unpriced": "Rows on which a holding had no return, so that any loss on it is missed",
        "ruined": "Rows that lost ALL THE CAPITAL, after which the next rebalancing starts afresh",
        "settled": "Holdings that were sold during a halt, and settled at their next price",
        "stale": "Windows that hold an asset whose price has stood still, and so looks riskless",
    }
    for event, sentence in sentences.items():
        counts = Counter[str]()
        for track in history.tracks:
            counts[track.method] += track.events[event]
        if counts := +counts:
            yield f"{sentence}: {_by_method(counts)}."
    tested = {(own.method, own.alpha, row) for own in history.tracks for row in own.weights.index}
    stored = history.rows[["method", "alpha", "tested_from"]].itertuples(index=False)
    if untested := sum(slot not in tested for slot in stored):
        yield f"{counted(untested, 'task')} gave no portfolio to hold, and those rows are left out."


def _by_method(counts: Counter[str]) -> str:
    return listing(f"{count:,} for {name}" for name, count in counts.items())
