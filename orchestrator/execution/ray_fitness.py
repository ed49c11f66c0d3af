"""Whether a node of a cluster can run our code."""

import importlib
import os
import socket
from collections.abc import Callable

from orchestrator.version import code_version


def fitness_check(module: str) -> Callable[[], str | None]:
    """Returns a function that imports the module on a worker, or says what is wrong there.

    Ray pickles a closure by value, so it runs even on a node without our package.
    """
    expected = code_version()

    def mismatch() -> str | None:
        worker = f"the worker on {socket.gethostname()}"
        advice = "install the driver's version on every node."
        try:
            from orchestrator.version import code_version

            if (found := code_version()) != expected:
                return f"{worker} has var-orchestrator {found}, and the driver {expected}: {advice}"
            from orchestrator.execution.protocol import users_home

            os.environ.update(users_home())
            importlib.import_module(module)
        except ImportError as error:
            return f"{worker} lacks var-orchestrator ({error}): {advice}"
        return None

    return mismatch
