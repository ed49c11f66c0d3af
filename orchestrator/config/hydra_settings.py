"""Hydra's own settings, of which most are about a launcher that is not used here."""

from collections.abc import Iterator, Sequence
from typing import Any

from omegaconf import DictConfig, OmegaConf

from orchestrator.errors import InputError

_FOLDERS = ("run.dir", "sweep.dir")
_BOOKKEEPING = ("runtime.", "overrides.", "searchpath", "job.config_name", "job.override_dirname")
_TRUE_ANYWAY = {"job.chdir": False, "output_subdir": None, "verbose": False}
_REASONS = {
    ("launcher",): "Ray runs the tasks; for Slurm, use cluster/sweep.sbatch",
    ("sweeper", "mode"): "put lists under grid, or give -m and the values on the command line",
    ("sweep",): "each combination's folder is named after its values, so that it can resume",
    ("job",): "the working folder and the environment stay as they are",
    ("output_subdir",): "the config is kept as config.yaml in output_dir",
    ("verbose", "job_logging", "hydra_logging"): "Hydra does no logging here",
}


def refuse_groups(overrides: Sequence[str]) -> None:
    for override in overrides:
        key = override.partition("=")[0].lstrip("+~")
        if key.startswith(("hydra/", "hydra.launcher", "hydra.sweeper")):
            raise _refusal(key)


def folder_of(settings: DictConfig, defaults: DictConfig) -> str | None:
    """The folder that a config file gives to Hydra. Anything else that it changes is refused."""
    before, folder = dict(_leaves(OmegaConf.to_container(defaults))), None
    for key, value in _leaves(OmegaConf.to_container(settings)):
        if key.startswith(_BOOKKEEPING) or value in (before.get(key), _TRUE_ANYWAY.get(key, ...)):
            continue
        if key not in _FOLDERS:
            raise _refusal(f"hydra.{key}")
        folder = value
    return folder


def _leaves(node: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _refusal(key: str) -> InputError:
    section = key[len("hydra.") :].partition(".")[0]
    reasons = (reason for sections, reason in _REASONS.items() if section in sections)
    reason = next(reasons, "Hydra only composes the config")
    return InputError(f"{key} would have no effect: {reason}.")
