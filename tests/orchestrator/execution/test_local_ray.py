import ipaddress
import os
import random
import signal
import sys
import time
from contextlib import suppress

import psutil
import pytest

from orchestrator import load_results
from tests.support import FAULTY, SMALL, needs_local_ray, wait_until

pytestmark = [needs_local_ray, pytest.mark.system]
SWEEP = (*FAULTY, "workers=2")


def family(process):
    return psutil.Process(process.pid).children(recursive=True)


def all_gone(processes):
    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return not any(map(running, processes))


def test_a_driver_killed_at_random_loses_nothing_and_leaves_nothing(experiment, ends_undisturbed):
    moments = random.Random(0)
    for starting_up in (True, False):
        kept, driver = experiment.stored(), experiment.start(*SWEEP, env={"FAULT_PAUSE": "1"})
        wait_until(lambda: family(driver)[3:] if starting_up else experiment.stored() > kept)
        time.sleep(moments.random())
        processes, kept = family(driver), experiment.stored()
        driver.kill()
        wait_until(lambda: all_gone(processes), 30)
        assert experiment.stored() >= kept
    assert experiment.run(*FAULTY).code == 0
    ends_undisturbed()


def test_a_killed_worker_and_a_dead_solver_are_retried(experiment, ends_undisturbed):
    experiment.arm("worker", "die")
    assert experiment.finish(experiment.start(*SWEEP)).code == 0
    assert len(list(experiment.folder.glob("struck-*"))) == 2
    ends_undisturbed()


WITH_A_FAULT_OF_OURS = """
import sys
from orchestrator import cli
from orchestrator.execution import executor, ray_executor

def job_of(*given, **options):
    print("an attempt", file=sys.stderr)
    return executor.job_of(*given, **options)._replace(columns=[10**6])

ray_executor.job_of = job_of
cli.main()
"""


def test_an_exception_of_our_own_is_an_error_and_is_not_retried(experiment):
    command = [sys.executable, "-c", WITH_A_FAULT_OF_OURS, *SWEEP, "grid.targets=1"]
    ended = experiment.finish(experiment.launch([*command, "output_dir=out"]))
    (row,) = experiment.rows().itertuples()
    assert (ended.code, row.status, ended.text.count("an attempt")) == (1, "error", 1)
    assert row.message.startswith("IndexError") and "protocol.py" in row.error


def test_retries_are_bounded(experiment):
    experiment.arm(*["die"] * 5)
    ended = experiment.finish(experiment.start(*SWEEP, "grid.targets=1", "retries=1"))
    assert (ended.code, list(experiment.rows().status)) == (1, ["crashed"])
    assert len(list(experiment.folder.glob("struck-*"))) == 2


@pytest.mark.parametrize(
    ("fault", "limits", "status", "code"),
    [
        # Each alone: on a busy machine, the clock could run out before the memory does.
        ("hang", ("time_limit=2", "grace=3"), "time_limit", 0),
        ("eat", ("time_limit=500", "memory_limit_mb=600"), "memory_limit", 1),
        ("fork", ("time_limit=500", "memory_limit_mb=600"), "memory_limit", 1),
    ],
)
def test_a_hang_and_a_memory_hog_are_killed_and_spare_the_queue(
    experiment, ends_undisturbed, fault, limits, status, code
):
    experiment.arm(fault)
    assert experiment.finish(experiment.start(*FAULTY, "workers=1", *limits)).code == code
    assert experiment.rows().status.value_counts().to_dict() == {"certified": 11, status: 1}
    assert "1 to run" in experiment.run(*FAULTY, limits[0]).text
    ends_undisturbed()


def test_loading_kernels_is_free_and_a_moment_too_late_loses_no_portfolio(experiment):
    experiment.arm("load", "late")
    limits = ("grid.targets=2", "workers=1", "time_limit=2", "grace=0", "memory_limit_mb=600")
    assert experiment.finish(experiment.start(*FAULTY, *limits)).code == 0
    rows = experiment.rows()
    assert sorted(rows.status) == ["certified", "time_limit"] and rows.weights.notna().all()


def test_a_kill_by_rays_memory_monitor_is_named(experiment):
    experiment.arm("hang", "hang")
    full = {"RAY_memory_usage_threshold": "0.001", "RAY_min_memory_free_bytes": "-1"}
    experiment.finish(experiment.start(*SWEEP, "grid.targets=1", "retries=1", env=full))
    (row,) = experiment.rows().itertuples()
    assert row.status == "memory_limit" and "ran out of memory" in row.message


AS_ON_MACOS = """
import os
from orchestrator.execution.ray_session import local_ray

group, session = os.getpgrp(), local_ray(1, 0)
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
os.environ["RAY_AUTH_MODE"] = "token"
from ray._private import utils

utils.detect_fate_sharing_support = lambda: False
with session:
    assert os.getpgrp() == group != os.getpid()
"""


def test_without_the_kernels_fate_sharing_the_driver_stays_in_the_shells_group(experiment):
    under_make = ["sh", "-c", '"$@"; exit $?', "-", sys.executable, "-c", AS_ON_MACOS]
    ended = experiment.finish(experiment.launch(under_make))
    assert ended.code == 0, ended.text


def test_a_multirun_starts_ray_for_each_run(experiment):
    ended = experiment.finish(experiment.start(*SMALL, "-m", "dataset.seed=1,2", "workers=1"))
    assert ended.code == 0, ended.text
    assert [len(load_results(folder)) for folder in experiment.output.iterdir()] == [2, 2]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_keeps_finished_rows_and_says_how_to_resume(experiment, ends_undisturbed, number):
    experiment.arm("hang")
    driver = experiment.start(*SWEEP, env={"FAULT_PAUSE": "0.5"})
    wait_until(experiment.stored)
    assert "another sweep" in experiment.run(*FAULTY).text
    processes = family(driver)
    assert all(os.getpgid(process.pid) != driver.pid for process in processes)
    os.killpg(driver.pid, number)
    ended = experiment.finish(driver)
    assert ended.code == 128 + number and "To resume:\n  python -m orchestrator" in ended.text
    assert list(experiment.rows().status) == ["certified"] * ended.text.count(": certified")
    wait_until(lambda: all_gone(processes), 30)
    experiment.run(*FAULTY)
    ends_undisturbed()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_inside_scip_stores_no_result(experiment, number):
    grid = ("grid.assets=[60]", "grid.scenarios=[2000]", "grid.targets=1", "time_limit=900")
    driver = experiment.start("executor=inline", "methods=[milp]", *grid)
    wait_until(lambda: "1 to run" in driver.log.read_text())
    time.sleep(1.5)
    driver.send_signal(number)
    assert (experiment.finish(driver).code, experiment.stored()) == (128 + number, 0)


def is_loopback(text):
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def test_a_local_sweep_listens_on_loopback_only(experiment):
    experiment.arm("hang")
    driver = experiment.start(*SWEEP)
    wait_until(experiment.stored)
    processes = [psutil.Process(driver.pid), *family(driver)]
    sockets = [entry for process in processes for entry in process.net_connections()]
    assert any(entry.status == psutil.CONN_LISTEN for entry in sockets)
    assert all(
        is_loopback(end.ip) for entry in sockets for end in (entry.laddr, entry.raddr) if end
    )


def test_a_local_sweep_contacts_no_other_address(experiment, traced):
    assert experiment.finish(experiment.start(*SWEEP, before=traced.before)).code == 0
    addresses = traced.addresses()
    assert addresses and all(map(is_loopback, addresses)), addresses


def test_a_task_reserves_its_threads_and_is_not_taken_for_one_on_fewer(experiment):
    assert experiment.run(*SMALL).code == 0
    ended = experiment.finish(experiment.start(*SMALL, "threads=2", "workers=1"))
    assert ended.code == 0 and "Ray has 2 CPUs" in ended.text and "2 to run" in ended.text
    assert experiment.rows().parameters.str.contains('"threads": 2').sum() == 2
