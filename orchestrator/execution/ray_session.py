"""Starting a private Ray on loopback, or joining a cluster."""

import logging
import os
import secrets
import site
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import metadata
from pathlib import Path
from unittest import mock

from orchestrator.config.cpus import available_cpus
from orchestrator.config.schema import Config
from orchestrator.console.signals import Stop
from orchestrator.errors import InputError, SweepError
from orchestrator.execution.abandonable import in_background
from orchestrator.execution.protocol import USERS_HOME

# Staying on loopback leans on Ray's internals; tests/orchestrator/execution guards them.
_LOOPBACK_VERSIONS = ((2, 54), (2, 62))
_CONNECT_SECONDS, _LEAVING_SECONDS = 25, 10
_LONGEST_FOLDER = 37  # bytes: Ray's socket paths must fit in 107
_TOKEN = secrets.token_hex(32)  # one for the process: Ray keeps the first that it reads

# Ray reads all of these when it is imported.
_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_SCHEDULER_EVENTS": "0",
    "RAY_allow_out_of_band_object_ref_serialization": "1",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # else `uv run` uploads the working folder
}
_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
# A task on a node that is cut off fails only when its connection does, by default after seven
# minutes. Ray's servers may hang up on pings more frequent than these.
_PINGS = {
    "RAY_grpc_client_keepalive_time_ms": "60000",
    "RAY_grpc_client_keepalive_timeout_ms": "30000",
}


def ray_version() -> tuple[int, ...]:
    return tuple(map(int, metadata.version("ray").split(".")[:2]))


def stays_on_loopback() -> bool:
    return _LOOPBACK_VERSIONS[0] <= ray_version() < _LOOPBACK_VERSIONS[1]


@contextmanager
def on_ray(config: Config, data_bytes: int, stop: Stop) -> Iterator[None]:
    address, threads = config.ray.address, config.threads or 1
    cpus = threads * (config.workers or max(available_cpus() // threads, 1))
    with _cluster_ray(address, stop) if address else local_ray(cpus, data_bytes):
        stop.listen()  # Ray has just put in a SIGTERM handler of its own
        yield


@contextmanager
def local_ray(workers: int, data_bytes: int) -> Iterator[None]:
    if not stays_on_loopback():
        first, beyond = (".".join(map(str, version)) for version in _LOOPBACK_VERSIONS)
        raise InputError(
            f"Ray {metadata.version('ray')} is not known to stay on loopback, so none is started "
            f"here: set ray.address or executor=inline, or install 'ray>={first},<{beyond}'."
        )
    folder = make_folder()
    os.environ.update(_QUIET | _LOOPBACK | silencing_environment(folder))
    os.environ.update(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=_TOKEN)
    with ExitStack() as stack:
        stack.callback(os.environ.update, HOME=os.environ[USERS_HOME])
        stack.enter_context(_own_process_group(folder))
        import ray

        try:
            # In the main thread: Ray's processes die with the thread that started them.
            ray.init(
                address="local",
                num_cpus=workers,
                num_gpus=0,
                object_store_memory=2 * data_bytes + 200 * 2**20,
                include_dashboard=False,
                logging_level=logging.ERROR,
                _temp_dir=str(folder),
            )
        except Exception as error:
            raise SweepError(f"Ray did not start ({error}); try executor=inline.") from None
        stack.callback(ray.shutdown)
        yield


def make_folder(root: str | None = None) -> Path:
    """In `root`, by default the system's place, or in /tmp if that leaves no room for sockets."""
    folder = Path(tempfile.mkdtemp(prefix="var-", dir=root)).absolute()
    if len(os.fsencode(folder)) > _LONGEST_FOLDER:
        folder.rmdir()
        return Path(tempfile.mkdtemp(prefix="var-", dir="/tmp"))
    return folder


def silencing_environment(folder: Path) -> dict[str, str]:
    """Makes the folder the home of Ray's processes, which then contact no outside address.

    Even with usage statistics off, a head asks the clouds' metadata addresses unless its home has
    this file, and posts a report that they are off.
    """
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    return {
        "HOME": str(folder),
        USERS_HOME: str(Path.home()),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    }


@contextmanager
def _own_process_group(folder: Path) -> Iterator[None]:
    """Start Ray's processes in a group that is killed when the driver ends, however it does.

    Otherwise Ray's agents outlive a `kill -9` by a minute, and a SIGTERM to the driver's group
    takes down Ray, and the driver with it, before the last results are written.
    """
    from ray._private import services

    # `read` returns when the driver's end of the pipe closes.
    script = 'trap "" TERM INT HUP; read _; rm -rf "$1"; kill -KILL 0'
    command = ["/bin/sh", "-c", script, "-", str(folder)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0) as leader:
        in_group = partial(services.ConsolePopen, process_group=leader.pid)
        with (
            mock.patch.object(services, "ConsolePopen", in_group),
            # Ray's own reaper, used on macOS, would move the driver out of the reach of Ctrl-C.
            mock.patch.object(services, "start_reaper", return_value=None),
        ):
            yield


@contextmanager
def _cluster_ray(address: str, stop: Stop) -> Iterator[None]:
    os.environ.update(_PINGS | os.environ | _QUIET)
    if address != "auto" and not answers(address):  # Ray would try for many minutes
        raise InputError(
            f"nothing answers at ray.address {address}: give HOST:PORT of a running head, or auto."
        )
    if address.lower().startswith(("localhost:", "127.0.0.1:", "[::1]:")):
        os.environ.update(_LOOPBACK)
    import ray

    joined = in_background(lambda: ray.init(address=address, logging_level=logging.ERROR))
    deadline = time.monotonic() + _CONNECT_SECONDS
    while not wait([joined], 0.2).done:
        stop.check()
        if time.monotonic() > deadline:
            raise InputError(
                f"no Ray cluster answered at {address} within {_CONNECT_SECONDS} s: give the "
                "address that `ray start --head` printed, and run on one of the cluster's nodes."
            )
    if error := joined.exception():
        reason = " ".join(str(error).split())
        if "token" in reason.lower() or "authenticat" in reason.lower():
            raise InputError(
                f"the Ray cluster at {address} wants its authentication token: set "
                "RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN_PATH or RAY_AUTH_TOKEN, as on its nodes."
            )
        raise InputError(f"cannot join the Ray cluster at {address}: {reason}")
    try:
        yield
    finally:
        # If the head has ended, as in a pre-emption, Ray waits a minute and then kills the process.
        wait([in_background(ray.shutdown)], _LEAVING_SECONDS)


def answers(address: str) -> bool:
    """Whether this HOST:PORT accepts a connection."""
    host, _, port = address.rpartition(":")
    with suppress(OSError, ValueError, OverflowError):
        socket.create_connection((host.strip("[]"), int(port)), timeout=5).close()
        return True
    return False
