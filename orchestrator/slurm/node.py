"""One Ray node, which ends and tidies up when its standard input closes.

A signal would not do: srun answers it by killing its task outright. The batch script writes a line
first, so that a requested shutdown can be told from a crash of that script.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from orchestrator.execution.ray_session import answers, silencing_environment
from orchestrator.slurm import allocation

_SECONDS_FOR_SLURM_TO_NOTICE, _POLL_SECONDS = 1800, 5


def serve(folder: Path, head: str, options: list[str]) -> int:
    # Every node takes the head's path for its temporary folder.
    made, stopping = not folder.exists(), threading.Event()
    folder.mkdir(0o700, parents=True, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        sys.exit(f"{folder} belongs to another user")
    path = os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])
    command = [shutil.which("ray", path=path) or "ray", "start", "--block", *options]
    try:
        env = os.environ | silencing_environment(Path(tempfile.mkdtemp(prefix="home-", dir=folder)))
        with subprocess.Popen(command, env=env, stdin=subprocess.DEVNULL, process_group=0) as ray:

            def shut_down(*_: object) -> None:
                stopping.set()
                ray.terminate()

            signal.signal(signal.SIGTERM, shut_down)
            threading.Thread(target=_end_with_input, args=[ray, stopping], daemon=True).start()
        with suppress(ProcessLookupError):
            os.killpg(ray.pid, signal.SIGKILL)
    finally:
        if made:
            shutil.rmtree(folder, ignore_errors=True)
    if options[-1].startswith("--address="):
        _requeue_if_lost(head, options[-1].removeprefix("--address="), stopping)
    return ray.returncode


def _end_with_input(ray: subprocess.Popen[bytes], stopping: threading.Event) -> None:
    while os.read(0, 4096):
        stopping.set()
    ray.terminate()


def _requeue_if_lost(head: str, address: str, stopping: threading.Event) -> None:
    """Under --no-kill, Slurm lets a job that has lost its batch script hold its nodes idly."""
    deadline = time.monotonic() + _SECONDS_FOR_SLURM_TO_NOTICE
    while time.monotonic() < deadline and not stopping.is_set() and not answers(address):
        if allocation.has_lost(head):
            allocation.requeue_or_cancel()  # either ends this step, and else is tried again
        stopping.wait(_POLL_SECONDS)


if __name__ == "__main__":
    sys.exit(serve(Path(sys.argv[1]), sys.argv[2], sys.argv[3:]))
