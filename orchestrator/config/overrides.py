"""A word of the command line. Hydra's grammar reads its value, unless that is users' text."""

import json
import os
import re
from dataclasses import dataclass, is_dataclass
from itertools import islice
from typing import Any, Self

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, RangeSweep
from hydra.errors import HydraException

from orchestrator.config.hydra_settings import our_key
from orchestrator.config.validation import KEY_TYPES, UNTYPED, map_scalars
from orchestrator.errors import InputError

MOST_VALUES = 1000
_PARSER = OverridesParser.create()
_REFERENCE = re.compile(
    rf"\$\{{\s*(({'|'.join(map(re.escape, KEY_TYPES))}|hydra)\b|now:|oc\.\w+:|\.)"
)
# Quoted text, an interpolation, or a colon that Hydra allows without a space and YAML does not.
_NOT_PLAIN_YAML = re.compile(r"""("[^"]*"|'[^']*')|(\$\{[^{}]*\})|:(?=[\[{$\d.+-])""")


@dataclass(frozen=True)
class Override:
    prefix: str  # Hydra's + or ++
    key: str
    text: str

    @classmethod
    def of(cls, word: str) -> Self:
        head, equals, text = ("dry_run=true" if word == "dry_run" else word).partition("=")
        if not (key := head.lstrip("+")) or not equals:
            raise InputError(f"{word!r} is not of the form key=value.")
        if head == "sweep":
            raise InputError(f"a sweep is chosen with a plus: write +{word}.")
        if key == "method" and not text.startswith("{"):
            raise InputError(f"methods are chosen in the plural: write methods={text}.")
        return cls(head.removesuffix(key), our_key(key), text)

    def __str__(self) -> str:
        return f"{self.prefix}{self.key}={self.text}"

    @property
    def types(self) -> set[Any]:
        """Empty for the methods' parameters, which are left to Hydra."""
        return set() if self.key.partition(".")[0] in UNTYPED else KEY_TYPES.get(self.key, set())

    @property
    def is_collection(self) -> bool:
        if self.text.startswith("{"):
            return dict in self.types or any(map(is_dataclass, self.types))
        return self.text.startswith("[") and list in self.types

    @property
    def is_text(self) -> bool:
        return str in self.types and not self.is_collection

    def value(self) -> Any:
        try:
            if self.is_collection:
                return map_scalars(self._scalar, str, _yaml_with_text_scalars(self.text))
            if self.is_text:
                quoted = re.fullmatch(r"""(['"])(.*)\1""", self.text)
                return self._escaped(quoted[2]) if quoted else self._scalar(self.text)
            if not (values := self.sweep()):
                return _parsed(self.text).value()
            if list in self.types:
                return _parsed(f"[{','.join(values)}]").value()
        except (HydraException, yaml.YAMLError):
            raise InputError(
                f"cannot read {str(self)!r}: close each bracket, and quote text with symbols."
            ) from None
        raise InputError(
            f"{self} gives {self.key} several values: add -m to run each in a folder of its own."
        )

    def sweep(self) -> list[str]:
        """The values that Hydra's grammar finds, if it reads the text as a sweep."""
        try:
            parsed = _parsed(self.text)
        except HydraException:
            return []
        if not parsed.is_sweep_override():
            return []
        if not isinstance(parsed.value(), ChoiceSweep | RangeSweep):
            raise InputError(f"{self} has no list of values: use range(), or commas.")
        values = list(islice(parsed.sweep_string_iterator(), MOST_VALUES + 1))
        if not 0 < len(values) <= MOST_VALUES:
            raise InputError(f"{self} must give from 1 to {MOST_VALUES:,} values.")
        return values

    def _scalar(self, text: str) -> str | None:
        return None if text == "null" else self._escaped(text)

    def _escaped(self, text: str) -> str:
        """`${` is an interpolation where it names a key or a resolver, and no such file exists."""
        # A mistyped reference must not quietly become a folder's name.
        refers = self.key in ("output_dir", "name") or _REFERENCE.search(text)
        exists = os.path.exists(os.path.expanduser(text))  # noqa: PTH110, PTH111
        return text if refers and not exists else literal(text)


def literal(text: str) -> str:
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def _parsed(text: str) -> Any:
    """Under another key, as those of SCIP's parameters are not in Hydra's grammar."""
    return _PARSER.parse_overrides([f"value={text}"])[0]


def _yaml_with_text_scalars(text: str) -> Any:
    """So that assets named 007 or NO stay so. The schema turns numbers into numbers."""
    plain = _NOT_PLAIN_YAML.sub(lambda m: m[1] or (json.dumps(m[2]) if m[2] else ": "), text)
    return yaml.load(plain, Loader=yaml.BaseLoader)
