"""A Ray cluster of job steps. Nodes may be shared, so no port or folder is Ray's default."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec

from orchestrator.console.signals import Stop
from orchestrator.console.terminal import complain
from orchestrator.errors import InputError
from orchestrator.execution.ray_session import make_folder, ray_version
from orchestrator.slurm import allocation

_START_UP_SECONDS, _WIND_UP_SECONDS = 300, 20
_STORE_BYTES, _STORES_SHARE = 10**9, 0.3  # the share of the memory is Ray's own default
_BANNER = re.compile(r"\t(INFO|SUCC) scripts\.py")  # it advises `ray stop`, unsafe on shared nodes


class Step:
    def __init__(self, node: str, head: str, cpus: int, folder: str, options: list[str]) -> None:
        self.node, self.joined, self._last_lines = node, False, deque[str](maxlen=12)
        # Under `sbatch --export=NONE`, srun would hand on neither the token nor the PATH.
        srun = ["srun", "--overlap", "--export=ALL", "--nodes=1", "--ntasks=1"]
        srun += [f"--cpus-per-task={cpus}", f"--nodelist={node}"]
        program = [sys.executable, "-m", "orchestrator.slurm.node", folder, head]
        common = [f"--num-cpus={cpus}", "--num-gpus=0", *_memory_options(cpus)]
        common += ["--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"]
        self._process = subprocess.Popen(
            [*srun, *program, *common, *options],
            env=os.environ | {"PYTHONUNBUFFERED": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    @property
    def ended(self) -> bool:
        return self._process.poll() is not None

    def log_tail(self) -> str:
        self._reader.join(1)
        return "".join(f"\n  {self.node}: {line}" for line in list(self._last_lines))

    def ask_to_end(self) -> None:
        if self._process.stdin:
            with suppress(OSError), self._process.stdin as stdin:  # it may have ended already
                stdin.write("end\n")

    def end(self, deadline: float) -> None:
        try:
            self._process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            self._process.terminate()

    def _read(self) -> None:
        for line in self._process.stdout or ():
            if "Ray runtime started" in line:
                self.joined = True
                self._last_lines.clear()
            elif line.strip() and not (self.joined and _BANNER.search(line)):
                self._last_lines.append(line.rstrip())


def _memory_options(cpus: int) -> list[str]:
    """By itself, Ray takes the whole node's memory for the job's."""
    limit = allocation.memory_bytes(cpus)
    usual = min(_STORE_BYTES, int(_STORES_SHARE * limit)) if limit else _STORE_BYTES
    store = int(os.environ.get("OBJECT_STORE_BYTES", usual))
    if limit and store >= limit:
        raise InputError(
            f"OBJECT_STORE_BYTES leaves nothing of the job's {limit:,} bytes on a node: lower it, "
            "or ask for more with --mem."
        )
    return [f"--object-store-memory={store}", *([f"--memory={limit - store}"] if limit else [])]


@contextmanager
def ray_cluster(cpus: dict[str, int], stop: Stop) -> Iterator[tuple[str, list[Step]]]:
    """Yields the address and the steps once all have joined. A signal ends the wait."""
    # A token for this job alone. srun hands the environment on, so it is on no disk or command.
    os.environ.update(RAY_AUTH_TOKEN=secrets.token_hex(32), RAY_AUTH_MODE="token")
    if ray_version() < (2, 52):
        complain("warning: Ray before 2.52 knows no token, so anyone on the network can use it.")
    (head, *workers), (port, client_port), steps = cpus, _two_free_ports(), list[Step]()
    host = allocation.head_address(list(cpus))
    address, folder = f"{host}:{port}", _temporary_folder()
    options = ["--head", f"--node-ip-address={host}", f"--port={port}", f"--temp-dir={folder}"]
    options.append("--include-dashboard=false")
    if find_spec("grpc"):  # then Ray serves its clients, whether wanted or not
        options.append(f"--ray-client-server-port={client_port}")
    try:
        steps.append(Step(head, head, cpus[head], folder, options))
        _await_joining(steps, address, stop)
        for node in workers:
            steps.append(Step(node, head, cpus[node], folder, [f"--address={address}"]))
        _await_joining(steps, address, stop)
        yield address, steps
    finally:
        for group in (steps[1:], steps[:1]):
            deadline = time.monotonic() + _WIND_UP_SECONDS
            for step in group:
                step.ask_to_end()
            for step in group:
                step.end(deadline)
        shutil.rmtree(folder, ignore_errors=True)


def _temporary_folder() -> str:
    root = os.environ.get("RAY_TMPDIR", "/tmp")
    try:
        folder = make_folder(root)
    except OSError as error:
        raise InputError(
            f"Ray can have no temporary folder in {root} ({error.strerror}): set RAY_TMPDIR."
        ) from None
    if not folder.parent.samefile(root):
        complain(f"warning: RAY_TMPDIR is too long a path for Ray's sockets, so it uses {folder}.")
    return str(folder)


def _await_joining(steps: list[Step], address: str, stop: Stop) -> None:
    deadline = time.monotonic() + _START_UP_SECONDS
    while waiting := [step for step in steps if step.ended or not step.joined]:
        stop.check()
        for step in waiting:
            if step.ended or time.monotonic() > deadline:
                raise InputError(
                    f"Ray did not start on {step.node}: exclude that node or, if it cannot reach "
                    f"{address}, set HEAD_IP.{step.log_tail()}"
                )
        time.sleep(0.2)


def _two_free_ports() -> tuple[int, int]:
    any_port = ("127.0.0.1", 0)
    with socket.create_server(any_port) as one, socket.create_server(any_port) as other:
        return one.getsockname()[1], other.getsockname()[1]
