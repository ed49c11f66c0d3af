"""Building the methods that a config names, ours and users' own."""

import pickle
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

from orchestrator.config.own_code import OURS, own_source
from orchestrator.config.schema import Config
from orchestrator.errors import InputError
from orchestrator.hashing import as_json, digest, plain_numbers
from solvers import Alg1, Alg12, Cvar, Gurobi, Highs, Method, Milp
from solvers.model.checks import checked_gap
from solvers.model.method import maximizes_return, obstacle, unsupported
from solvers.model.standard_form import StandardForm
from solvers.tight.recorded import can_record

# Arguments that the MILP-based methods have gained, and the value of each that means "as before".
_AS_BEFORE: dict[str, Any] = {"settings": "default", "parameters": {}, "strong": False}


class Purpose(NamedTuple):
    """What a mode wants of its methods."""

    compares_times: bool = False  # so a result on other threads is another result
    resumable: bool = False  # an unfinished proof is saved, and taken up by the next run
    folds: int = 0  # of the cross-validation that follows each solve
    overlap: int = 0  # the rows on either side of a fold that share days with it


class MethodSpec:
    """A method as a command has configured it, ready to be sent to workers.

    Attributes:
        identity: The parameters that make another task.
        key: Its part of a task's id.
        can_record: Whether it can write a certificate, be resumed, and be split across a cluster.
    """

    def __init__(self, name: str, config: Config, folders: list[Path], purpose: Purpose) -> None:
        if not isinstance(config.method[name], dict) or "_target_" not in config.method[name]:
            raise InputError(f"method {name!r} needs a _target_: the class that implements it.")
        self.name, self.purpose, parameters = name, purpose, dict(config.method[name])
        gap = parameters.pop("gap", None)
        self.gap = checked_gap(config.gap if gap is None else gap)
        self.method = method = _instantiated(name, parameters)
        self.pickled = _pickled(name, method, folders)
        self.can_record = can_record(method)
        self.certifies = config.certificates and self.can_record
        # A count of caps reaches down to the lowest VaR, which no CVaR portfolio meets.
        misses_caps = config.grid.caps and isinstance(method, Cvar)
        self.maximizes_return = maximizes_return(method) and not misses_caps

        parameters = _in_effect(parameters, method)
        if purpose.folds:
            parameters |= {"forecast.folds": purpose.folds}
            parameters |= {"forecast.overlap": purpose.overlap} if purpose.overlap else {}
        recorded = parameters | ({} if config.threads == 1 else {"threads": config.threads})
        self.parameters = as_json(recorded)
        self.identity = as_json(plain_numbers(recorded if purpose.compares_times else parameters))
        self._source = own_source([type(method).__module__, *_target_modules(parameters)])
        self.key = self.key_with(self.identity)

    def key_with(self, identity: str) -> str:
        return digest(self.name, identity, self.gap, self._source)

    def require_terms(self, terms: Iterable[str]) -> None:
        if refused := unsupported(self.method, terms):
            raise InputError(
                f"{self.name} cannot take {refused.replace('probabilities', 'half_life')}: leave "
                "it out of methods. The full MILPs take every term: 'methods=[milp_strong]'."
            )

    def obstacle(self, problem: StandardForm) -> str | None:
        return obstacle(self.method, problem)


def build_methods(config: Config, config_dir: Path | None, purpose: Purpose) -> list[MethodSpec]:
    own_folders = [Path.cwd()]
    if config_dir is not None:
        own_folders.append(config_dir.resolve())
        sys.path.append(str(own_folders[-1]))
    methods = [MethodSpec(name, config, own_folders, purpose) for name in config.methods]
    capped = config.grid.has_caps or config.dataset.name == "public"
    if capped and not any(method.maximizes_return for method in methods):
        raise InputError("a VaR cap needs tight or a full MILP, such as milp, among the methods.")
    if config.certificates and not any(method.certifies for method in methods):
        raise InputError("only tight writes certificates: add it to methods.")
    return methods


def _instantiated(name: str, parameters: dict[str, Any]) -> Method:
    try:
        method: Method = instantiate(parameters, _convert_="all")
    except InstantiationException as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        raise InputError(
            f"method {name!r} cannot be built from {parameters['_target_']}: {cause}"
        ) from None
    if not callable(getattr(method, "solve", None)):
        raise InputError(f"method {name!r} has no solve(problem, budget).")
    return method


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


def _pickled(name: str, method: Method, folders: list[Path]) -> bytes:
    """Modules that lie in the user's folders travel with the task: workers may lack them."""
    for module_name, module in list(sys.modules.items()):
        package = module_name.partition(".")[0]
        file = getattr(module, "__dict__", {}).get("__file__") or ""
        is_own = file.startswith(tuple(str(folder / package) for folder in folders))
        if is_own and package not in (*OURS, "__main__"):
            cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(method))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"method {name!r} cannot be sent to workers: {error}.") from None
