"""One Ray node, which ends and tidies up when its standard input closes.

A signal would not do: srun answers it by killing its task outright.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path


def serve(folder: Path, options: list[str]) -> int:
    # Every node takes the head's path for its temporary folder.
    made = not folder.exists()
    folder.mkdir(0o700, parents=True, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        sys.exit(f"{folder} belongs to another user")
    path = os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])
    command = [shutil.which("ray", path=path) or "ray", "start", "--block", *options]
    try:
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, process_group=0) as ray:
            signal.signal(signal.SIGTERM, lambda *_: ray.terminate())
            threading.Thread(target=_end_with_input, args=[ray], daemon=True).start()
        with suppress(ProcessLookupError):
            os.killpg(ray.pid, signal.SIGKILL)
        return ray.returncode
    finally:
        if made:
            shutil.rmtree(folder, ignore_errors=True)


def _end_with_input(ray: subprocess.Popen[bytes]) -> None:
    while os.read(0, 4096):
        pass
    ray.terminate()


if __name__ == "__main__":
    sys.exit(serve(Path(sys.argv[1]), sys.argv[2:]))
