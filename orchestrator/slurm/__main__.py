"""The batch job: check the command, start Ray, run the sweep, and re-queue while that helps."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress

from orchestrator.config.arguments import parse_arguments
from orchestrator.config.multirun import configs_of
from orchestrator.config.schema import Config
from orchestrator.console.signals import HOW_TO_RESUME, Stop
from orchestrator.console.terminal import complain, guarded, say
from orchestrator.console.text import counted
from orchestrator.errors import InputError, SweepError
from orchestrator.slurm import allocation
from orchestrator.slurm.steps import Step, ray_cluster
from orchestrator.store.proofs import UNFINISHED
from orchestrator.store.reading import read_index

_WARNING_SECONDS = 60  # the script's --signal


def run_job(words: list[str], stop: Stop) -> int:
    cpus = allocation.cpus_by_node()
    configs = configs_of(parse_arguments([*words, "ray.address=auto"]))
    _refuse_short_wall_time(configs)
    before, code = _progress(configs), 128 + signal.SIGTERM
    try:
        with suppress(KeyboardInterrupt), ray_cluster(cpus, stop) as (address, steps):
            say(f"Ray runs at {address} on {counted(len(cpus), 'node')}")
            code = _run_driver([*words, f"ray.address={address}"], steps, stop)
    except InputError:
        if not allocation.is_preempted():  # which also ends a Ray that is starting
            raise
    if not code or allocation.is_ending():  # if Slurm ends the job, it decides what is next
        return code
    if allocation.is_preempted():
        # A job that ends within its grace time would count as failed, and not run again.
        _requeue("The job is pre-empted")
        return 128 + signal.SIGTERM
    if stop.signal and code >= 128:
        if _progress(configs) == before:
            raise SweepError(
                "the wall time ran out before any task ended, so the job is not re-queued: "
                "ask for more with --time."
            )
        _requeue("The job is near its wall time")
    return code


def _requeue(cause: str) -> None:
    if allocation.allows_requeueing():
        say(f"{cause}, so it asks to be re-queued.")  # first, as that may end this script
        allocation.requeue()
        say("It is back in the queue.")
    else:
        complain(f"{cause}, and it may not be re-queued: submit it again to resume.")


def _refuse_short_wall_time(configs: Sequence[Config]) -> None:
    seconds = max(0 if _is_resumable(own) else own.seconds_of_a_task for own in configs)
    wall = allocation.wall_seconds()
    if wall is not None and wall < seconds + _WARNING_SECONDS:
        raise InputError(
            f"the wall time of {wall:,} s leaves no room for a task of {seconds:g} s "
            f"and {_WARNING_SECONDS} s to stop: ask for more with --time, or lower time_limit."
        )


def _is_resumable(config: Config) -> bool:
    """Whether it is one proof, which the next run takes up where this one leaves it."""
    return config.mode == "portfolio" and config.methods == ["tight"] and not config.memory_limit_mb


def _progress(configs: Sequence[Config]) -> tuple[int, list[float]]:
    """How many tasks are finished, and when each unfinished proof was last saved."""
    finished, saved = 0, list[float]()
    for config in configs:
        stored = read_index(config.output).values()
        finished += sum(own.settles(config.time_limit) for own in stored)
        saved += [folder.stat().st_mtime for folder in config.output.glob(f"{UNFINISHED}/*")]
    return finished, sorted(saved)


def _run_driver(words: list[str], steps: list[Step], stop: Stop) -> int:
    command = [sys.executable, "-m", "orchestrator", *words]
    running, terminated = list(steps), False
    advice = {HOW_TO_RESUME: "submit the same job again, unless it is re-queued"}
    with subprocess.Popen(command, env=os.environ | advice) as driver:
        while driver.poll() is None:
            time.sleep(0.2)
            ended = [step for step in running if step.ended]
            if not terminated and (stop.signal or (ended and allocation.is_preempted())):
                driver.terminate()
                terminated = True
            for step in () if terminated else ended:
                running.remove(step)
                left = f"{len(running)} of {len(steps)} nodes are left"
                complain(f"warning: Ray has ended on {step.node}; {left}.{step.log_tail()}")
    return driver.returncode if driver.returncode >= 0 else 128 - driver.returncode


if __name__ == "__main__":
    signals = Stop()
    with signals.deferred():
        signals.listen()
        exit_code = guarded(lambda: run_job(sys.argv[1:], signals))
    # Python drops its handlers as it exits, and Slurm's warning would then fail a finished job.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.exit(exit_code)
