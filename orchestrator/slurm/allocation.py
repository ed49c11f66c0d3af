"""What Slurm has given this job."""

import ipaddress
import os
import re
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import suppress

import psutil

from orchestrator.console.terminal import complain
from orchestrator.errors import InputError, SweepError

_PAUSES = (1, 3)  # seconds before each further try: a busy controller fails now and then


def cpus_by_node() -> dict[str, int]:
    """The node on which the batch script runs comes first: `--batch` can make that any of them."""
    if "SLURM_JOB_NODELIST" not in os.environ:
        raise InputError("this is no Slurm job: submit the script with sbatch.")
    nodes = _ask("scontrol", "show", "hostnames", os.environ["SLURM_JOB_NODELIST"]).split()
    if not nodes:
        raise InputError("`scontrol show hostnames` names no node of this job.")
    if asked := os.environ.get("SLURM_CPUS_PER_TASK"):
        counts = [int(asked)] * len(nodes)
    else:
        runs = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ["SLURM_JOB_CPUS_PER_NODE"])  # 8(x2),4
        counts = [int(count) for count, times in runs for _ in range(int(times or 1))]
    here = os.environ.get("SLURMD_NODENAME")
    return dict(sorted(zip(nodes, counts, strict=True), key=lambda node: node[0] != here))


def head_address(nodes: list[str]) -> str:
    """This node's address as the others reach it. Its host name often resolves to 127.0.1.1."""
    reachable = (address for address in _addresses(nodes) if _is_routable(address))
    return os.environ.get("HEAD_IP") or next(reachable, "127.0.0.1")


def memory_bytes(cpus: int) -> int | None:
    """The job's limit on a node where it has these CPUs. None if it may take all."""
    per_node, per_cpu = (int(os.environ.get(f"SLURM_MEM_PER_{own}", 0)) for own in ("NODE", "CPU"))
    return (per_node or per_cpu * cpus) * 2**20 or None


def wall_seconds() -> int | None:
    match = re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)", _about_this_job("%l"))
    if not match:
        return None
    days, hours, minutes, seconds = map(int, match.groups("0"))
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def is_ending() -> bool:
    """Whether Slurm says that it is ending the job, as after scancel. Silence does not say so.

    Near the wall time and in a pre-emption's grace time, the job still runs.
    """
    return _about_this_job("%T") not in ("RUNNING", "")


def is_preempted() -> bool:
    """In a grace time Slurm signals the steps alone, so the batch script has to ask."""
    return bool(re.search(r"\bPreemptTime=\d", _ask("scontrol", "show", "job", _job_id())))


def requeue() -> None:
    done = _run("scontrol", "requeue", _job_id())
    # Slurm's signal to the re-queued job may end that very command.
    if done.returncode and not is_ending():
        reason = done.stderr.strip() or f"exit code {done.returncode}"
        raise SweepError(f"the job could not be re-queued ({reason}): submit it again to resume.")


def allows_requeueing() -> bool:
    return not re.search(r"\bRequeue=0\b", _ask("scontrol", "show", "job", _job_id()))


def has_lost(node: str) -> bool:
    nodes = _about_this_job("%N")
    names = _ask("scontrol", "show", "hostnames", nodes).split() if nodes else []
    return bool(names) and node not in names


def requeue_or_cancel() -> None:
    """Cancel the job if it still runs after the request: the site then does not re-queue."""
    with suppress(SweepError):
        requeue()
    if _about_this_job("%T") == "RUNNING":
        _run("scancel", _job_id())


def _job_id() -> str:
    """The last element of an array has the array's own number, which stands for all elements."""
    if array := os.environ.get("SLURM_ARRAY_JOB_ID"):
        return f"{array}_{os.environ['SLURM_ARRAY_TASK_ID']}"
    return os.environ["SLURM_JOB_ID"]


def _addresses(nodes: list[str]) -> Iterator[str]:
    for node in [*nodes[1:2], nodes[0]]:
        known = re.search(r"NodeAddr=(\S+)", _ask("scontrol", "show", "node", node))
        # Connecting a datagram socket sends nothing, but picks the route.
        with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.connect((known[1] if known else node, 9))
            yield probe.getsockname()[0]
    for entries in psutil.net_if_addrs().values():
        yield from (entry.address for entry in entries if entry.family == socket.AF_INET)


def _is_routable(address: str) -> bool:
    parsed = ipaddress.ip_address(address)
    return not (parsed.is_loopback or parsed.is_link_local)


def _about_this_job(field: str) -> str:
    return _ask("squeue", "--noheader", f"--jobs={_job_id()}", f"--format={field}")


def _ask(*command: str) -> str:
    """Empty if Slurm gives no answer."""
    done = _run(*command)
    if done.returncode:
        complain(f"warning: {command[0]} failed: {done.stderr.strip()}")
        return ""
    return done.stdout.strip()


def _run(*command: str) -> subprocess.CompletedProcess[str]:
    """A command that fails is tried again, unless a signal ended it."""
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode <= 0:
            break
    return done
