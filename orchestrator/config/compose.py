"""From the command line to a checked Config: Hydra merges the files, and values go on top."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import InterpolationResolutionError, OmegaConfBaseException

from orchestrator.config.hydra_settings import changed_settings, our_key
from orchestrator.config.overrides import Override, literal
from orchestrator.config.schema import Config
from orchestrator.config.validation import map_scalars, unknown_key, validated
from orchestrator.errors import InputError

_PACKAGE = Path(__file__).parent.parent
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
_YAML = re.compile(r"\.ya?ml$")

ConfigStore.instance().store(name="schema", node=asdict(Config()))


def compose_config(
    overrides: Sequence[str],
    config_dir: Path | None = None,
    config_name: str | None = None,
    now: datetime | None = None,
) -> Config:
    if config_dir is not None and not config_dir.is_dir():
        raise InputError(f"--config-dir {config_dir} is not a folder.")
    folders = (CONF,) if config_dir is None else (CONF, config_dir.resolve())
    files, words = split_files(overrides)
    given = list(map(Override.of, words))
    groups = [own for own in given if not own.is_text and group_options(folders, own.key)]
    merge = _merged_files if config_dir else _our_merged_files

    def composed(has_goals: bool) -> DictConfig:
        methods, chosen = tuple(group_options(folders, "method")), tuple(map(str, groups))
        config = OmegaConf.create(merge(folders, config_name, methods, chosen, has_goals))
        # Only now, as Hydra has just put in its own.
        OmegaConf.register_new_resolver("now", (now or datetime.now()).strftime, replace=True)
        config.merge_with(*(_loaded(Path(own)) for own in files))
        for override in (own for own in given if own not in groups):
            _apply(override, config)
        return config

    try:
        if _has_goals(config := composed(False)):
            config = composed(True)
        name = next((own.text for own in groups if own.key == "sweep"), config_name)
        name = files[-1] if files else name
        if name and config.name in ("default", None):
            config.name = literal(_YAML.sub("", Path(name).name))
        values: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(_explain(error, folders)) from None
    if _has_goals(config) and config.dataset.get("path") and config.dataset.name == "synthetic":
        values["dataset"]["name"] = "file"
    return validated(values)


def split_files(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """The words that name a YAML file of keys, and the others."""
    files = [own for own in words if _YAML.search(own) and ("=" not in own or Path(own).is_file())]
    return files, [own for own in words if own not in files]


def _has_goals(config: DictConfig) -> bool:
    objective = config.objective
    is_set = any(objective.values()) if isinstance(objective, DictConfig) else objective
    return bool(is_set or config.limits)


def as_yaml(config: Config, package: str | None = None) -> str:
    """Resolved, and such that it can be read back with --config-name."""
    values: Any = asdict(config)
    values["method"] = {name: values["method"][name] for name in config.methods}
    for key in package.split(".") if package and package != "_global_" else ():
        if not isinstance(values, dict) or key not in values:
            raise InputError(f"the config has no part {package}.")
        values = values[key]
    return yaml.safe_dump(map_scalars(literal, str, values), sort_keys=False, allow_unicode=True)


def group_options(folders: Sequence[Path], group: str) -> list[str]:
    group = group.partition("@")[0]
    return sorted({path.stem for folder in folders for path in (folder / group).glob("*.yaml")})


def _merged_files(
    folders: Sequence[Path],
    config_name: str | None,
    methods: Sequence[str],
    groups: Sequence[str],
    has_goals: bool,
) -> dict[str, Any]:
    """The schema's defaults, every method, the primary file and the chosen groups, unresolved."""
    files = [{f"method@method.{name}": name} for name in methods]
    own, primary = _own_primary(config_name, folders), ["config", *["with_goals"] * has_goals]
    if own is not None:  # it comes on top of ours, unless it has a defaults list of its own
        ConfigStore.instance().store(name="_own", node=own)
        primary = ["_own"] if "defaults" in own else [*primary, "_own"]
    defaults = ["schema", *files, *primary, "_self_"]
    ConfigStore.instance().store(name="_entry", node={"defaults": defaults})
    paths = (literal(str(folder)).replace("'", "\\'") for folder in folders[1:])
    search = [f"hydra.searchpath=['file://{path}']" for path in paths]
    with initialize_config_dir(str(CONF), version_base="1.3"):
        merged = compose("_entry", [*search, *groups], return_hydra_config=bool(search))
        if has_goals and own is not None and "defaults" not in own:
            merged.merge_with(own)  # a file that states a problem also comes on top of the sweep
        values: Any = OmegaConf.to_container(merged)
        if search:  # only a user's files can hold settings for Hydra
            untouched: Any = OmegaConf.to_container(compose(return_hydra_config=True).hydra)
            for key, value in changed_settings(values.pop("hydra"), untouched):
                ours = our_key(key)
                values[ours] = value or values[ours]
    return dict(values)


_our_merged_files = cache(_merged_files)  # unlike a user's, they never change


def _own_primary(config_name: str | None, folders: Sequence[Path]) -> DictConfig | None:
    name = (config_name or "config").removesuffix(".yaml")
    path = folders[-1] / f"{name}.yaml"
    if config_name is None or (name == "config" and (len(folders) == 1 or not path.is_file())):
        return None
    if not path.is_file():
        raise InputError(f"there is no {name}.yaml: give its folder with --config-dir.")
    return _loaded(path)


def _loaded(path: Path) -> DictConfig:
    try:
        own = OmegaConf.load(path.expanduser())
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read {path}: {error}.") from None
    if not isinstance(own, DictConfig):
        raise InputError(f"{path} must hold config keys with their values.")
    return own


def _apply(override: Override, config: DictConfig) -> None:
    key, value = override.key, override.value()
    # The schema does not know a method's keys: a new one needs a plus, or it could be a typo.
    if key.startswith("method.") and not override.prefix:
        in_file = re.sub(r"\.parameters\..*", ".parameters", key)
        if OmegaConf.select(config, in_file, default=...) is ...:
            raise unknown_key(key)
    merges = override.types.isdisjoint({dict, list}) and not key.startswith("objective")
    try:
        OmegaConf.update(config, key, value, merge=merges)
    except (ValueError, TypeError):  # as for a key under a list
        raise InputError(f"{key} cannot be set so: --cfg job shows the keys.") from None


def _explain(error: Exception, folders: Sequence[Path]) -> str:
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        options = ", ".join(group_options(folders, group))
        return f"there is no {group or 'config'} {name!r}; choose from {options}."
    reason = " ".join(str(error).partition("full_key:")[0].split()).rstrip(".")
    if isinstance(error, yaml.YAMLError):
        return f"a config file is not valid YAML: {reason}."
    if isinstance(error, InterpolationResolutionError):
        if "hydra" in reason.lower():
            reason = "Hydra only composes the config, so its job and runtime are not known"
        return f"{error.full_key} cannot be resolved: {reason}. For the text itself, write \\${{."
    if isinstance(error, OmegaConfBaseException) and error.full_key:
        return f"{error.full_key} has a wrong value: {reason}."
    return f"{reason}."
