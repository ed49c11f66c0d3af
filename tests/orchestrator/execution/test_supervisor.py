import numpy as np

from orchestrator.execution import supervisor
from orchestrator.execution.protocol import Job, Limits


def test_a_process_that_is_slow_to_start_is_no_time_out(monkeypatch):
    monkeypatch.setattr(supervisor, "_START_UP_SECONDS", 0)
    job = Job("", 1, np.arange(1).tobytes(), b"", 0.1, None, None, b"", 0.01, 1.0, 1)
    answer = supervisor.supervise(np.ones((1, 1)), job, Limits(0, None))
    assert (answer["status"], answer["message"]) == ("crashed", "not ready to solve in 0 s")
