"""From command-line overrides to a checked Config."""

import dataclasses
import difflib
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, cast

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import InterpolationResolutionError, OmegaConfBaseException

from orchestrator.config import hydra_settings
from orchestrator.config.overrides import LIST_KEYS, literal, sort_overrides
from orchestrator.config.schema import Config
from orchestrator.errors import InputError

_PACKAGE = Path(__file__).parent.parent
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

ConfigStore.instance().store(name="schema", node=Config)


def compose_config(
    overrides: Sequence[str],
    config_dir: Path | None = None,
    config_name: str | None = None,
    now: datetime | None = None,
) -> Config:
    folders = search_folders(config_dir)
    hydra_settings.refuse_groups(overrides)
    for_hydra, direct = sort_overrides(overrides)
    lists = [word for word in for_hydra if LIST_KEYS.fullmatch(word.partition("=")[0].lstrip("+"))]
    try:
        composed, folder = _composed(for_hydra, folders, config_name)
        sweep = next((word.partition("=")[2] for word in overrides if "+sweep=" in word[:8]), None)
        if (name := sweep or config_name) and composed.get("name") in ("default", None):
            composed.name = literal(Path(name).name.removesuffix(".yaml"))
        if folder:
            composed.output_dir = folder
        for key, value in direct.items():
            OmegaConf.update(composed, key, value, merge=False)
        OmegaConf.register_new_resolver("now", (now or datetime.now()).strftime, replace=True)
        for key in (word.partition("=")[0].lstrip("+") for word in lists):
            value = OmegaConf.select(composed, key)
            if value is not None and not OmegaConf.is_list(value):
                OmegaConf.update(composed, key, [value], merge=False)
        # Without Hydra's leniency for added keys, the merge checks each against the schema.
        checked = OmegaConf.merge(OmegaConf.structured(Config), composed)
        return cast(Config, OmegaConf.to_object(checked))
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(_explain(error, folders)) from None


def as_yaml(config: Config, package: str | None = None) -> str:
    """Resolved, and such that it can be read back with --config-name."""
    values: Any = dataclasses.asdict(config)
    values["method"] = {name: values["method"][name] for name in config.methods}
    for key in package.split(".") if package and package != "_global_" else ():
        if not isinstance(values, dict) or key not in values:
            raise InputError(f"the config has no part {package}.")
        values = values[key]
    return yaml.safe_dump(_escaped(values), sort_keys=False, allow_unicode=True)


def search_folders(config_dir: Path | None) -> list[Path]:
    if config_dir is not None and not config_dir.is_dir():
        raise InputError(f"--config-dir {config_dir} is not a folder.")
    return [CONF] if config_dir is None else [CONF, config_dir.resolve()]


def group_options(folders: Sequence[Path], group: str) -> list[str]:
    return sorted({path.stem for folder in folders for path in (folder / group).glob("*.yaml")})


def _composed(
    overrides: list[str], folders: list[Path], config_name: str | None
) -> tuple[DictConfig, str | None]:
    """The config as plain values, and any folder that it gives to Hydra."""
    methods = [{f"method@method.{name}": name} for name in group_options(folders, "method")]
    defaults = [*methods, *_primary(config_name, folders)]
    ConfigStore.instance().store(name="_entry", node={"defaults": ["schema", *defaults, "_self_"]})
    paths = (literal(str(folder)).replace("'", "\\'") for folder in folders[1:])
    search = [f"hydra.searchpath=['file://{path}']" for path in paths]
    with initialize_config_dir(str(CONF), version_base="1.3"):
        whole = compose("_entry", [*search, *overrides], return_hydra_config=True)
        folder = None
        if search or any("hydra" in word.partition("=")[0] for word in overrides):
            untouched = compose(return_hydra_config=True)
            folder = hydra_settings.folder_of(whole.hydra, untouched.hydra)
    values = cast(dict[str, Any], OmegaConf.to_container(whole))
    del values["hydra"]
    return OmegaConf.create(values), folder


def _primary(config_name: str | None, folders: list[Path]) -> list[str]:
    """A user's own file comes on top of ours, unless it has a defaults list of its own."""
    name = (config_name or "config").removesuffix(".yaml")
    path = folders[-1] / f"{name}.yaml"
    if config_name is None or (name == "config" and (len(folders) == 1 or not path.is_file())):
        return ["config"]
    if not path.is_file():
        raise InputError(f"there is no {name}.yaml: give its folder with --config-dir.")
    try:
        own = OmegaConf.load(path)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read {path}: {error}.") from None
    if not isinstance(own, DictConfig):
        raise InputError(f"{path} must hold config keys with their values.")
    ConfigStore.instance().store(name="_own", node=own)
    return ["_own"] if "defaults" in own else ["config", "_own"]


def _escaped(item: Any) -> Any:
    if isinstance(item, dict):
        return {key: _escaped(value) for key, value in item.items()}
    if isinstance(item, list):
        return [_escaped(value) for value in item]
    return literal(item) if isinstance(item, str) else item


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
        options = ", ".join(group_options(folders, group))
        return f"there is no {group or 'config'} {name!r}; choose from {options}."
    if isinstance(error, yaml.YAMLError):
        return f"a config file is not valid YAML: {' '.join(str(error).split())}"
    cause = error
    while not isinstance(cause, OmegaConfBaseException) and (cause.__cause__ or cause.__context__):
        cause = cause.__cause__ or cause.__context__ or cause
    reason, key = str(cause).splitlines()[0].rstrip("."), getattr(cause, "full_key", None)
    if isinstance(cause, InterpolationResolutionError):
        if "hydra" in reason.lower():
            reason = "Hydra only composes the config, so its job and runtime are not known"
        return f"{key} cannot be resolved: {reason}. For the text itself, write \\${{."
    if not key:
        return f"{str(error).splitlines()[0].rstrip('.')}."
    if isinstance(cause, AttributeError | KeyError) and " not in " in reason:
        keys = list(_keys(Config))
        close = [own for own in keys if own.endswith(f".{key}")]
        close = close or difflib.get_close_matches(key, keys, n=1)
        hint = f"did you mean {close[0]}?" if close else "--cfg job lists the keys."
        if ":" in key:
            hint = "put a space after each colon."
        return f"there is no config key {key}; {hint}"
    return f"{key} has a wrong value: {reason}."
