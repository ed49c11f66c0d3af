"""From command-line overrides to a checked Config."""

import dataclasses
import difflib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, cast

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from orchestrator.config.schema import Config
from orchestrator.errors import InputError

_PACKAGE = Path(__file__).parent.parent
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

# Free text, which Hydra's grammar would trip over or interpolate.
_TEXT_KEYS = re.compile(r"output_dir|dataset\.(path|table|column|decimal|directory|url|start|end)")
_LIST_KEYS = re.compile(r"methods|baseline|grid\.(assets|scenarios|alpha|pick|min_return|max_var)")
_NAME_KEYS = re.compile(r"constraints\.(bounds|groups|linear)|expected_returns")
_SCIP_KEYS = re.compile(r"\+*((?:scip|method\.\w+)\.parameters)(?:\.([\w/]+))?")

ConfigStore.instance().store(name="schema", node=Config)


def compose_config(overrides: Sequence[str], config_dir: Path | None = None) -> Config:
    folders = [CONF]
    if config_dir is not None:
        if not config_dir.is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder.")
        folders.append(config_dir.resolve())
    for_hydra, direct = _sort_overrides(overrides)
    methods = [f"+method@method.{name}={name}" for name in _options(folders, "method")]
    search = [f"hydra.searchpath=['file://{_escaped(str(folder))}']" for folder in folders[1:]]
    try:
        with initialize_config_dir(str(CONF), version_base="1.3"):
            composed = compose("config", [*search, *methods, *for_hydra])
        sweep = next((word.partition("=")[2] for word in overrides if "+sweep=" in word[:8]), None)
        if sweep and composed.name == "default":
            composed.name = sweep
        # Without Hydra's leniency for added keys, the merge checks each against the schema.
        composed = OmegaConf.create(cast(dict[str, Any], OmegaConf.to_container(composed)))
        for key, value in direct.items():
            OmegaConf.update(composed, key, value, merge=False)
        checked = OmegaConf.merge(OmegaConf.structured(Config), composed)
        return cast(Config, OmegaConf.to_object(checked))
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(_explain(error, folders)) from None


def as_yaml(config: Config) -> str:
    values = dataclasses.asdict(config)
    values["method"] = {name: values["method"][name] for name in config.methods}
    return yaml.safe_dump(values, sort_keys=False, allow_unicode=True)


def _sort_overrides(overrides: Sequence[str]) -> tuple[list[str], dict[str, Any]]:
    """Split off the values that hold users' own text, and put single values into lists."""
    for_hydra, direct = [], dict[str, Any]()
    for override in overrides:
        key, equals, value = override.partition("=")
        if override == "dry_run":
            for_hydra.append("dry_run=true")
        elif not equals and not key.startswith("~"):
            raise InputError(f"{override!r} is not of the form key=value.")
        elif key == "sweep":
            raise InputError(f"a sweep is chosen with a plus: write +{override}.")
        elif value == "null":
            for_hydra.append(override)
        elif _TEXT_KEYS.fullmatch(key.lstrip("+")):
            quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
            direct[key.lstrip("+")] = _literal(value[1:-1] if quoted else value)
        elif key.lstrip("+") == "dataset.exclude":
            listed = value.startswith("[")
            direct["dataset.exclude"] = _by_name(key, value) if listed else [_literal(value)]
        elif _NAME_KEYS.fullmatch(key.lstrip("+")):
            direct[key.lstrip("+")] = _by_name(key, value)
        elif scip := _SCIP_KEYS.fullmatch(key):
            # Hydra's keys cannot mix dots and slashes, but its values can.
            for_hydra.append(f"++{scip[1]}=" + (f"{{{scip[2]}:{value}}}" if scip[2] else value))
        elif _LIST_KEYS.fullmatch(key) and not value.startswith("["):
            for_hydra.append(f"{key}=[{value}]")
        else:
            for_hydra.append(override)
    return for_hydra, direct


def _by_name(key: str, value: str) -> Any:
    """Read as YAML with every scalar left as text, so that assets named 007 or NO stay so."""
    spaced = re.sub(r"""("[^"]*"|'[^']*')|:(?=[\[{\d.+-])""", lambda m: m[1] or ": ", value)
    try:
        parsed = yaml.load(spaced, Loader=yaml.BaseLoader)
    except yaml.YAMLError:
        parsed = None
    if not isinstance(parsed, list if key.endswith(("groups", "linear", "exclude")) else dict):
        raise InputError(
            f"{key} cannot be read from {value!r}; docs/configuration.md has examples."
        )

    def restore(item: Any) -> Any:
        if isinstance(item, dict):
            return {name: restore(entry) for name, entry in item.items()}
        if isinstance(item, list):
            return [restore(entry) for entry in item]
        return None if item == "null" else _literal(item)

    return restore(parsed)


def _literal(text: str) -> str:
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def _escaped(text: str) -> str:
    return _literal(text).replace("'", "\\'")


def _options(folders: Sequence[Path], group: str) -> list[str]:
    return sorted({path.stem for folder in folders for path in (folder / group).glob("*.yaml")})


def _keys(schema: Any, prefix: str = "") -> Iterator[str]:
    for field in dataclasses.fields(schema):
        yield prefix + field.name
        if dataclasses.is_dataclass(field.type):
            yield from _keys(field.type, f"{prefix}{field.name}.")


def _explain(error: BaseException, folders: Sequence[Path]) -> str:
    if isinstance(error, OverrideParseException):
        return f"cannot read {error.override!r}: quote text with spaces or symbols."
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        return f"there is no {group} {name!r}; choose from {', '.join(_options(folders, group))}."
    if isinstance(error, yaml.YAMLError):
        return f"a config file is not valid YAML: {' '.join(str(error).split())}"
    cause = error
    while not isinstance(cause, OmegaConfBaseException) and (cause.__cause__ or cause.__context__):
        cause = cause.__cause__ or cause.__context__ or cause
    reason, key = str(cause).splitlines()[0].rstrip("."), getattr(cause, "full_key", None)
    if not key:
        return f"{str(error).splitlines()[0].rstrip('.')}."
    if isinstance(cause, AttributeError | KeyError) and " not in " in reason:
        close = difflib.get_close_matches(key, list(_keys(Config)), n=1)
        hint = f"did you mean {close[0]}?" if close else "--cfg job lists the keys."
        return f"there is no config key {key}; {hint}"
    return f"{key} has a wrong value: {reason}."
