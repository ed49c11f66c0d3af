"""The columns that tell a scenario's rows apart. Rows add up only once all of those have a role."""

import numpy as np

from orchestrator.data import vocabulary as words
from orchestrator.data.refusals import Choices, Doubt
from orchestrator.data.tables.evidence import Column, combined, firsts, splits
from orchestrator.data.tables.roles import Roles
from orchestrator.errors import InputError

_VARIANTS = {"type", "quantile", "percentile", "perspective", "measure", "basis", "version"}


def find_assets(roles: Roles) -> None:
    """The column that names the assets of a long table, if none is stated and one is plain."""
    for column in roles.free:
        if column.subject in words.TICKERS - {"id"} and list(column.distinct) == [""]:
            raise InputError(f"column {column!r} is empty: name the assets in it, or exclude it.")
    has_value = roles.values or any(words.is_a_value(own.name) for own in roles.free)
    if roles.assets or (roles.rows.max() + 1 == len(roles.rows) and not has_value):
        return  # in a wide table, an asset may be called Fund or ID
    is_one_day = not roles.rows.any()
    keys = [own for own in roles.free if _may_name_assets(own) and (own.repeats or is_one_day)]
    books = [own for own in keys if words.mentions(f"{own.name} {own.subject}", words.BOOKS)]
    candidates = books or (keys if len(roles.free + roles.values) == 2 else [])
    for column in sorted(candidates, key=lambda own: own.subject == "name"):
        # With a second key that tells rows apart, it is not plain which of them make an asset.
        cells = combined(roles.rows, [*roles.events, column])
        if not any(splits(cells, own) for own in keys):
            roles.assets = roles.take([column])
            return


def _may_name_assets(column: Column) -> bool:
    is_named = column.subject in words.BOOKS - {"id"}  # its cells may be 7203, or NA
    is_worded = column.has_words and not column.has_dates
    return is_worded or (is_named and (column.can_name or not column.has_numbers))


def refuse_unplaced_keys(roles: Roles) -> None:
    """Those that tell rows apart, or that sort a set of scenarios into kinds."""
    cells = combined(roles.rows, roles.assets)
    entries = combined(cells, roles.events)
    keys = [own for own in roles.free if not own.is_a_counter and (own.repeats or not own.is_an_id)]
    keys.sort(key=lambda own: (not words.mentions(own.name, _VARIANTS), not own.can_name))
    for column in (own for own in keys if splits(entries, own)):
        reason = f"{column!r} has no role, and tells apart rows that are otherwise alike."
        raise Doubt(reason, _choices(column, roles), columns=roles.table.shown())
    if cells.max() + 1 < len(cells) and not roles.options.adds_up:
        later = int(np.setdiff1d(np.arange(len(cells)), firsts(cells))[0])
        places = roles.table.place(later), roles.table.place(firsts(cells)[cells[later]])
        what = "date" if roles.dates is not None else " and ".join(map(repr, roles.labels))
        reason = f"{places[0]} repeats the {what}{' and asset' * bool(roles.assets)} of {places[1]}"
        if roles.dates is not None or roles.options.scenario:
            raise InputError(f"{reason}: remove one, or set dataset.scenario if such rows add up.")
        raise Doubt(f"Its {reason}.", {"if such rows add up": {"scenario": roles.scenario}})
    for column in keys if roles.dates is None else ():
        is_a_kind = column.is_a_code or (column.has_words and len(roles.values + roles.assets) == 1)
        is_of_the_asset = roles.assets and not splits(roles.assets[0].codes, column)
        is_varied = column.repeats and len(column.distinct) > 1 and not column.has_dates
        if is_a_kind and is_varied and not (is_of_the_asset or words.counts_steps(column.name)):
            roles.doubt(f"{column!r} has no role, and sorts the rows.", _choices(column, roles))


def _choices(column: Column, roles: Roles) -> Choices:
    """The roles that a key may have, with the likeliest first."""
    name, options, kinds = column.name, roles.options, column.distinct
    count = options.scenario_count and options.scenario_count * len(kinds)
    keys = sorted([*roles.assets, column], key=lambda own: own.at)
    choices: Choices = {
        "if it names assets": {"asset": [own.name for own in keys]},
        "to keep one kind": {"select": {name: kinds[0 if column.can_name else len(kinds) // 2]}},
        "if it parts scenarios": {"scenario": [*roles.scenario, name], "scenario_count": count},
        "if it names events, which add up": {"event": [*options.event, name]},
        "to ignore it": {"exclude": [name]},
    }
    assets, variants, scenarios, events, ignored = choices
    is_a_step = words.counts_steps(name) or column.has_dates
    if words.mentions(name, _VARIANTS) and not words.mentions(name, {"risk", "loss"}):
        likeliest = variants
    elif column.subject in words.REALISATIONS or (is_a_step and not roles.has_events):
        likeliest = scenarios
    elif _may_name_assets(column) and len(roles.values) == 1:
        likeliest = assets
    elif is_a_step or column.has_words or column.is_an_id:
        likeliest = events
    else:
        is_a_variant = column.is_a_code and not words.mentions(name, words.DESCRIPTION)
        likeliest = variants if is_a_variant else ignored
    possible = choices if roles.dates is None else (assets, variants, ignored)
    return {own: choices[own] for own in (likeliest, *possible) if own in possible}
