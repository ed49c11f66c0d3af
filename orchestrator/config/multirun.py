"""A command's configs: with `-m`, one for each combination of values, in a folder of its own."""

import hashlib
import math
import re
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import product
from pathlib import Path

from orchestrator.config.compose import compose_config, split_files
from orchestrator.config.overrides import MOST_VALUES, Override
from orchestrator.config.schema import Config
from orchestrator.errors import InputError

_LONGEST_NAME = 100
_TEXT_BETWEEN_COMMAS = re.compile(r"""'[^']*'|"[^"]*"|(?:\$\{[^}]*\}|[^,])+""")


def configs_of(arguments: Namespace) -> list[Config]:
    given = (arguments.overrides, arguments.config_dir, arguments.config_name)
    return compose_each(*given) if arguments.multirun else [compose_config(*given)]


def compose_each(
    overrides: Sequence[str], config_dir: Path | None = None, config_name: str | None = None
) -> list[Config]:
    """All are checked before any runs."""
    files, overrides = split_files(overrides)
    # As in Hydra, a key's last override is the one that counts.
    last = {override.key: override for override in map(Override.of, overrides)}
    choices = [_choices(override) for override in last.values()]
    if (count := math.prod(map(len, choices))) > MOST_VALUES:
        raise InputError(
            f"-m would make {count:,} runs, above the limit of {MOST_VALUES:,}: "
            "give the grid's keys lists in brackets, which make one run."
        )
    configs, started = [], datetime.now()
    for words in product(*choices):
        config = compose_config([*files, *words], config_dir, config_name, started)
        varied = [word for word, among in zip(words, choices, strict=True) if len(among) > 1]
        configs.append(replace(config, output_dir=str(Path(config.output_dir, _name(varied)))))
    return configs


def _choices(override: Override) -> list[str]:
    if override.is_text and not override.text.endswith(")"):
        values = _TEXT_BETWEEN_COMMAS.findall(override.text)
    else:
        values = override.sweep()
    return [str(replace(override, text=text)) for text in dict.fromkeys(values or [override.text])]


def _name(varied: Sequence[str]) -> str:
    """Without `=`: pandas and DuckDB would take key=value in a path for a column."""
    words = sorted(word.lstrip("+").replace("=", "-", 1) for word in varied)
    name = ",".join(words) or "single"
    plain = re.sub(r"[^a-z0-9_.,-]+", "_", name.lower())[:_LONGEST_NAME]
    mark = hashlib.sha256(ascii(name).encode()).hexdigest()[:8]
    return name if plain == name else f"{plain}-{mark}"
