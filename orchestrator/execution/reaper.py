"""Outlives the driver for a moment, to end what a local Ray leaves behind.

After `kill -9` most of Ray dies with the driver, but its agents stay for a minute and its
temporary folder for good. The driver holds this process's standard input: EOF means it is over.
"""

import os
import select
import shutil
import signal
import sys
import time
from contextlib import suppress

import psutil

_START_UP_SECONDS = 20


def reap(driver: psutil.Process, folder: str) -> None:
    ours, started = set[psutil.Process](), time.monotonic()
    pause = 0.2
    while not select.select([sys.stdin], [], [], pause)[0]:
        with suppress(psutil.Error):
            ours = {*filter(psutil.Process.is_running, ours), *driver.children(recursive=True)}
        pause = 0.2 if time.monotonic() - started < _START_UP_SECONDS else 2.0
    # Those started since the last look still have our private folder on their command line.
    for process in psutil.process_iter(["cmdline"]):
        if any(f"={folder}/" in word for word in process.info["cmdline"] or ()):
            ours.add(process)
    for process in ours:
        if process.pid != os.getpid():
            with suppress(psutil.Error):
                process.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    reap(psutil.Process(os.getppid()), sys.argv[1])
