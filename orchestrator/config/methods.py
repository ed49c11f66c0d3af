"""Building the methods that a config names, ours and users' own."""

import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

from orchestrator.config.method_spec import MethodSpec
from orchestrator.config.own_code import OURS, own_source
from orchestrator.config.schema import Config
from orchestrator.errors import InputError
from orchestrator.hashing import as_json, plain_numbers
from solvers import Alg1, Alg12, Cvar, Gurobi, Highs, Milp
from solvers.model.checks import checked_gap
from solvers.model.method import maximizes_return
from solvers.tight.recorded import can_record

# Arguments that the MILP-based methods have gained, and the value of each that means "as before".
_AS_BEFORE: dict[str, Any] = {"settings": "default", "parameters": {}, "strong": False}


class Purpose(NamedTuple):
    """What a mode wants of its methods."""

    compares_times: bool = False  # so a result on other threads is another result
    resumable: bool = False
    folds: int = 0
    overlap: int = 0


def build_methods(config: Config, config_dir: Path | None, purpose: Purpose) -> list[MethodSpec]:
    own_folders = [Path.cwd()]
    if config_dir is not None:
        own_folders.append(config_dir.resolve())
        sys.path.append(str(own_folders[-1]))
    methods = [_build(name, config, own_folders, purpose) for name in config.methods]
    capped = config.grid.has_caps or config.dataset.name == "public"
    if capped and not any(method.maximizes_return for method in methods):
        raise InputError("a VaR cap needs tight or a full MILP, such as milp, among the methods.")
    if config.certificates and not any(method.certifies for method in methods):
        raise InputError("only tight writes certificates: add it to methods.")
    return methods


def _build(name: str, config: Config, own_folders: list[Path], purpose: Purpose) -> MethodSpec:
    if not isinstance(config.method[name], dict) or "_target_" not in config.method[name]:
        raise InputError(f"method {name!r} needs a _target_: the class that implements it.")
    parameters = dict(config.method[name])
    gap = parameters.pop("gap", None)
    gap = checked_gap(config.gap if gap is None else gap)
    try:
        method = instantiate(parameters, _convert_="all")
    except InstantiationException as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        raise InputError(
            f"method {name!r} cannot be built from {parameters['_target_']}: {cause}"
        ) from None
    if not callable(getattr(method, "solve", None)):
        raise InputError(f"method {name!r} has no solve(problem, budget).")

    _ship_by_value(own_folders)
    try:
        pickled = cloudpickle.dumps(method)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"method {name!r} cannot be sent to workers: {error}.") from None
    threads, parameters = config.threads or 1, _in_effect(parameters, method)
    if purpose.folds:
        parameters = parameters | {"forecast.folds": purpose.folds}
        parameters |= {"forecast.overlap": purpose.overlap} if purpose.overlap else {}
    recorded = parameters | ({"threads": threads} if threads > 1 else {})
    identity = as_json(plain_numbers(recorded if purpose.compares_times else parameters))
    return MethodSpec(
        name=name,
        identity=identity,
        source=own_source([type(method).__module__, *_target_modules(parameters)]),
        parameters=as_json(recorded),
        gap=gap,
        threads=threads,
        pickled=pickled,
        method=method,
        # A count of caps reaches down to the lowest VaR, which no CVaR portfolio meets.
        maximizes_return=maximizes_return(method)
        and not (config.grid.caps and isinstance(method, Cvar)),
        certifies=config.certificates and can_record(method),
        resumable=purpose.resumable and can_record(method),
        folds=purpose.folds,
        overlap=purpose.overlap,
    )


def _in_effect(configured: dict[str, Any], method: object) -> dict[str, Any]:
    """The same for a method that behaves the same, so that results of earlier releases resume."""
    if not isinstance(method, Milp | Highs | Gurobi | Alg1 | Alg12):
        return configured
    gained = {key: getattr(method, key, before) for key, before in _AS_BEFORE.items()}
    parameters = {key: value for key, value in configured.items() if key not in gained}
    if gained["settings"] == "default" and parameters.get("cuts", False) is None:
        parameters["cuts"] = True
    return parameters | {key: value for key, value in gained.items() if value != _AS_BEFORE[key]}


def _target_modules(configured: object) -> Iterator[str]:
    """Those that define what each `_target_` names, at any depth."""
    if isinstance(configured, dict):
        if "_target_" in configured:
            yield getattr(get_object(configured["_target_"]), "__module__", None) or "builtins"
        configured = list(configured.values())
    if isinstance(configured, list):
        for entry in configured:
            yield from _target_modules(entry)


def _ship_by_value(folders: list[Path]) -> None:
    """Modules that lie in the user's folders travel with the task: workers may lack them."""
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if not file or name.partition(".")[0] in (*OURS, "__main__"):
            continue
        roots = tuple(str(folder / name.partition(".")[0]) for folder in folders)
        if file.startswith(roots):
            cloudpickle.register_pickle_by_value(module)
