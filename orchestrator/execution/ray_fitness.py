"""Whether a node of a cluster can run our code."""

from collections.abc import Callable
from typing import NoReturn

from orchestrator.errors import InputError
from orchestrator.version import code_version


def fitness_check(module: str) -> Callable[[], str | None]:
    """Returns a function that imports the module on a worker, or says what is wrong there.

    Ray pickles a closure by value, so it runs even on a node without our package.
    """
    expected = code_version()

    def mismatch() -> str | None:
        import importlib
        import os
        import socket

        try:
            from orchestrator.version import code_version as installed

            if installed() != expected:
                return (
                    f"the worker on {socket.gethostname()} has var-orchestrator {installed()}, "
                    f"and the driver {expected}"
                )
            from orchestrator.execution.protocol import users_home

            os.environ.update(users_home())
            importlib.import_module(module)
        except ImportError as error:
            return f"the worker on {socket.gethostname()} lacks var-orchestrator ({error})"
        return None

    return mismatch


def refuse_node(reason: str) -> NoReturn:
    raise InputError(f"{reason}: install the driver's version on every node.")
