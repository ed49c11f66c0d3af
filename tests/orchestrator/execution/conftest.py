import os
import re
import secrets
import shutil
import socket
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pandas as pd
import psutil
import pytest

from orchestrator.execution.ray_session import silencing_environment, stays_on_loopback
from tests.support import FAULTY, once_for_all_processes, wait_until

VARYING = "seconds|memory|host|cpu_model|run_id|finished_at|time_limit|trace"


@pytest.fixture
def ends_undisturbed(experiment):
    """Reads the results after each write; call it to compare them with those of a quiet run."""
    problems, done = [], threading.Event()

    def poll():
        seen = {}
        while not done.wait(0.02):
            try:
                if (files := experiment.result_files()) != seen:
                    seen = files
                    rows = pd.read_parquet(experiment.output / "results")
                    assert rows.task_id.is_unique and rows.status.notna().all()
            except Exception as error:
                problems.append(error)

    def lasting(folder):
        rows = pd.read_parquet(experiment.folder / folder / "results").set_index("task_id")
        return rows.drop(columns=rows.filter(regex=VARYING).columns).sort_index()

    def run_quietly():
        assert experiment.run(*FAULTY, "output_dir=quiet").code == 0
        return lasting("quiet")

    def compare():
        pd.testing.assert_frame_equal(lasting("out"), quiet)
        assert not problems

    quiet = once_for_all_processes("quiet", run_quietly)
    reader = threading.Thread(target=poll)
    reader.start()
    yield compare
    done.set()
    reader.join()


@pytest.fixture
def traced(experiment):
    """Traces a command in a network of its own, so that even a regression reaches nobody."""
    isolated = ["unshare", "--net", "--map-root-user", "sh", "-c", 'ip link set lo up && "$@"', "-"]
    tracing = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect,bind,sendto", "-o", "trace"]
    if not all(map(shutil.which, ("unshare", "ip", "strace"))):
        pytest.skip("needs unshare, ip and strace")
    if experiment.finish(experiment.launch([*isolated, *tracing, "true"])).code:
        pytest.skip("network namespaces or tracing are not permitted")

    def addresses():
        trace = (experiment.folder / "trace").read_text()
        return set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', trace))

    return SimpleNamespace(before=[*isolated, *tracing], addresses=addresses)


@pytest.fixture
def loopback():
    """The environment in which `ray start` stays on loopback. To silence it is the caller's job."""
    if not stays_on_loopback() and any(
        status.isup for name, status in psutil.net_if_stats().items() if name != "lo"
    ):
        pytest.skip("this version of Ray may run only in a network of loopback alone")
    with tempfile.TemporaryDirectory(prefix="ray-", dir="/tmp", ignore_cleanup_errors=True) as home:
        command = Path(home, "ray")
        script = Path(__file__).with_name("loopback_ray.py")
        command.write_text(f'#!/bin/sh\nexec "{sys.executable}" "{script}" "$@"\n')
        command.chmod(0o755)
        yield {
            "HOME": home,
            "MPLCONFIGDIR": matplotlib.get_cachedir(),  # or each new home lists the fonts again
            "PATH": os.pathsep.join([home, str(Path(sys.executable).parent), os.environ["PATH"]]),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_USAGE_STATS_REPORT_URL": "",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
        }


class Cluster:
    """Real Ray nodes on this machine; the head has no CPUs."""

    def __init__(self, experiment, env):
        self.env, self._experiment, self._nodes = env, experiment, []
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.address = f"127.0.0.1:{port}"
        head = ["--head", f"--port={port}", "--include-dashboard=false"]
        self.head = self._start([*head, f"--temp-dir={env['HOME']}", "--num-cpus=0"], {})

    def add_node(self, **env):
        return self._start([f"--address={self.address}", "--num-cpus=1"], env)

    def remove(self, node):
        if node.poll() is None:
            for process in [*psutil.Process(node.pid).children(recursive=True), node]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            node.wait()

    def close(self):
        for node in reversed(self._nodes):
            self.remove(node)

    def _start(self, options, env):
        ports = ["--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"]
        command = ["ray", "start", "--block", "--object-store-memory=100000000", *ports, *options]
        node = self._experiment.launch(command, self.env | {"PYTHONUNBUFFERED": "1"} | env)
        self._nodes.append(node)
        wait_until(lambda: "Ray runtime started" in node.log.read_text() or node.poll())
        assert node.poll() is None, node.log.read_text()
        return node


@pytest.fixture
def cluster(experiment, loopback):
    cluster = Cluster(experiment, loopback | silencing_environment(Path(loopback["HOME"])))
    yield cluster
    cluster.close()
