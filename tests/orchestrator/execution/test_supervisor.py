import os
import signal

import cloudpickle
import numpy as np
import pytest

from orchestrator.execution import ray_executor, supervisor
from orchestrator.execution.protocol import Job


def job_with(method=b""):
    return Job("", slice(1), np.arange(1), ["A"], b"", method, 0.01, 1.0, 1, 3.0)


def test_a_process_that_is_slow_to_start_is_no_time_out(monkeypatch):
    monkeypatch.setattr(supervisor, "_START_UP_SECONDS", 0)
    answer = supervisor.supervise(np.ones((1, 1)), job_with())
    assert (answer["status"], answer["message"]) == ("crashed", "not ready to solve in 0 s")


@pytest.mark.system
@pytest.mark.parametrize(("kills", "status"), [(4, "memory_limit"), (3, "crashed")])
def test_a_kill_at_the_jobs_memory_limit_is_named(tmp_path, monkeypatch, kills, status):
    (counts := tmp_path / "vmstat").write_text("pgfault 9\noom_kill 3\n")
    monkeypatch.setattr(supervisor, "_KERNEL_COUNTS", counts)

    def as_the_kernel_does():
        counts.write_text(f"pgfault 10\noom_kill {kills}\n")
        os.kill(os.getpid(), signal.SIGKILL)

    class KilledOnLoading:
        def __reduce__(self):
            return as_the_kernel_does, ()

    job = job_with(cloudpickle.dumps(KilledOnLoading()))
    answer = supervisor.supervise(np.ones((1, 1)), job)
    assert answer["status"] == status and ray_executor._bad_luck(answer)
