"""One refusal for all that a file leaves open, with options that are known to get it read.

A step that is unsure raises a `Doubt`. The file is then read again under the likeliest choice, only
to meet the next doubt. So a guess can become advice, but never a result.
"""

import json
import re
import shlex
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from orchestrator.data.options import Doubt, Options
from orchestrator.errors import InputError

Spelling = Callable[[dict[str, Any]], str]
Result = TypeVar("Result")


def settled(
    read: Callable[[Options], Result], options: Options, spell: Spelling, in_python: bool = False
) -> Result:
    """What `read` gives, if it has no doubt. `spell` writes options as the user would."""

    def news(after: Options) -> dict[str, Any]:
        return {key: own for key, own in vars(after).items() if own != vars(options)[key]}

    tried, advised, lines, columns = [options], options, list[str](), ""
    while tried[-1] not in tried[:-1]:
        try:
            result = read(tried[-1])
        except Doubt as own:
            lines.append(f"- {own}" + " Choose one:" * (len(own.choices) > 1 and not own.advice))
            for condition, changes in own.choices.items():
                lines.append(f"    {condition}: {spell(news(options.changed(changes)))}")
            likeliest, columns = next(iter(own.choices.values())), columns or own.columns
            advised = advised.changed(likeliest) if own.advice else advised
            tried.append(tried[-1].changed(likeliest))
            continue
        except InputError as error:
            if not lines:
                raise
            lines.append(f"- {error}")
        if not lines:
            return result
        break
    if columns:
        lines.append(f"Its columns are {columns}.")
    if advised != options:
        rest = ", settle the rest and" if advised != tried[-1] else ","
        lines.append(f"If the first choices describe the file{rest} use:\n  {spell(news(advised))}")
        if in_python:
            lines.append("  " + ", ".join(f"{key}={own!r}" for key, own in news(advised).items()))
    raise InputError("\n".join(["it can be read in more than one way.", *lines]))


def as_overrides(changes: dict[str, Any]) -> str:
    texts = {key: own if isinstance(own, str) else as_yaml(own) for key, own in changes.items()}
    return shlex.join(f"dataset.{key}={text}" for key, text in texts.items())


def as_yaml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_yaml(key)}: {as_yaml(value[key])}" for key in value) + "}"
    if isinstance(value, list):
        items = ", ".join(map(as_yaml, value))
        return items if value == [items] else f"[{items}]"
    is_plain = isinstance(value, str) and re.fullmatch(r"(?!null$)-?\w([\w ./-]*\w)?", value)
    return str(value) if is_plain else json.dumps(value, ensure_ascii=False)
