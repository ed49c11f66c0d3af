"""`-m`: a config for each combination of values, each with a folder of its own."""

import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import product
from pathlib import Path
from typing import NamedTuple

from orchestrator.config.compose import compose_config, group_options, search_folders
from orchestrator.config.overrides import MOST_VALUES, TEXT_KEYS, canonical_key, parse, values_of
from orchestrator.config.schema import Config
from orchestrator.errors import InputError

_LONGEST_NAME = 100
_TEXT_BETWEEN_COMMAS = re.compile(r"""'[^']*'|"[^"]*"|(?:\$\{[^}]*\}|[^,])+""")


class _Groups(NamedTuple):
    """All that Hydra's glob() asks of a config loader."""

    folders: Sequence[Path]

    def get_group_options(self, group: str, **_: object) -> list[str]:
        return group_options(self.folders, "method" if group in ("methods", "baseline") else group)


def compose_each(
    overrides: Sequence[str], config_dir: Path | None = None, config_name: str | None = None
) -> list[Config]:
    """All are checked before any runs."""
    groups = _Groups(search_folders(config_dir))
    # As in Hydra, a key's last override is the one that counts.
    last = {canonical_key(word.partition("=")[0]): word for word in overrides}
    choices = [_choices(word, groups) for word in last.values()]
    if (count := math.prod(map(len, choices))) > MOST_VALUES:
        raise InputError(
            f"-m would make {count:,} runs, above the limit of {MOST_VALUES:,}: "
            "give the grid's keys lists in brackets, which make one run."
        )
    configs, started = [], datetime.now()
    for words in product(*choices):
        config = compose_config(words, config_dir, config_name, started)
        varied = [word for word, among in zip(words, choices, strict=True) if len(among) > 1]
        configs.append(replace(config, output_dir=str(Path(config.output_dir, _name(varied)))))
    return configs


def _choices(override: str, groups: _Groups) -> list[str]:
    key, _, value = override.partition("=")
    is_text = TEXT_KEYS.fullmatch(canonical_key(key).lstrip("+")) and not value.startswith("{")
    if is_text and not value.endswith(")"):
        values = _TEXT_BETWEEN_COMMAS.findall(value) or [value]
    else:
        # Else under another key, as those of SCIP's parameters are not in Hydra's grammar.
        parsed = parse(override, groups) or parse(f"value={value}", groups)
        if not parsed or not parsed.is_sweep_override():
            return [override]
        values = values_of(parsed)
    return [f"{key}={value}" for value in dict.fromkeys(values)] if value else [override]


def _name(varied: Sequence[str]) -> str:
    """Without `=`: pandas and DuckDB would take key=value in a path for a column."""
    words = sorted(word.lstrip("+").replace("=", "-", 1) for word in varied)
    name = ",".join(words) or "single"
    plain = re.sub(r"[^a-z0-9_.,-]+", "_", name.lower())[:_LONGEST_NAME]
    mark = hashlib.sha256(ascii(name).encode()).hexdigest()[:8]
    return name if plain == name else f"{plain}-{mark}"
