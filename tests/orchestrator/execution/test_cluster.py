import gzip
import json
import signal
import socket
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from orchestrator.execution import ray_session
from solvers import verify_certificate
from tests.support import (
    FAULTY,
    SMALL,
    needs_local_ray,
    saved_nodes,
    wait_until,
    write_hard_returns,
)


@pytest.mark.system
@pytest.mark.further
def test_a_late_node_gets_work_and_a_lost_one_loses_none(experiment, cluster, ends_undisturbed):
    experiment.arm("hang")
    driver = experiment.start(*FAULTY, f"ray.address={cluster.address}", env=cluster.env)
    wait_until(lambda: "waiting for a node" in driver.log.read_text())
    doomed = cluster.add_node()
    wait_until(lambda: list(experiment.folder.glob("struck-*")))
    cluster.add_node()
    wait_until(experiment.stored)
    cluster.remove(doomed)
    assert experiment.finish(driver).code == 0
    ends_undisturbed()


@pytest.mark.system
def test_a_sweep_whose_head_has_ended_still_stops_in_order(experiment, cluster):
    """As in a pre-emption. Ray itself would end the driver, after a minute and with code 1."""
    experiment.arm("wait")
    cluster.add_node()
    driver = experiment.start(*FAULTY, f"ray.address={cluster.address}", env=cluster.env)
    wait_until(lambda: list(experiment.folder.glob("struck-*")))
    cluster.remove(cluster.head)
    time.sleep(3)  # in which it asks the head for its CPUs
    driver.terminate()
    ended = experiment.finish(driver)
    assert (ended.code, "To resume" in ended.text) == (143, True), ended.text


@pytest.mark.system
@pytest.mark.further
def test_one_proof_outlives_a_node_and_its_driver(experiment, cluster):
    on_cluster = ("certificates=true", f"ray.address={cluster.address}")

    def finished_rows(*words):
        ended = experiment.finish(experiment.start(*words, *on_cluster, env=cluster.env))
        assert ended.code == 0, ended.text
        for row in (rows := experiment.rows(latest=True)).itertuples():
            assert verify_certificate(experiment.output / row.certificate).bound == row.bound
        return rows

    endless, doomed = write_hard_returns(), cluster.add_node()
    driver = experiment.start(*endless, *on_cluster, "time_limit=900", env=cluster.env)
    state = wait_until(lambda: next(experiment.output.glob("unfinished/*/state.json.gz"), None))
    wait_until(lambda: saved_nodes(experiment.output) > 1)
    cluster.add_node()
    cluster.remove(doomed)
    wait_until(lambda: "A worker was lost" in driver.log.read_text())
    driver.kill()
    assert (driver.wait(), experiment.stored()) == (-signal.SIGKILL, 0)

    cluster.add_node()
    saved = json.loads(gzip.decompress(state.read_bytes()))
    row = finished_rows(*endless, f"time_limit={saved['seconds'] + 3}").iloc[0]
    assert json.loads(row.phase_seconds)["earlier_runs"] == saved["seconds"]
    assert row.nodes >= saved["schedule"]["tracks"]["conflicts"]["main"]["counts"]["nodes"] > 1

    assert list(finished_rows(*endless, "grid.assets=[9]", "grid.scenarios=[150]").status) == [
        "certified"
    ]
    # A sweep's certificates come back with the answers.
    assert len(finished_rows(*SMALL)) == 2


@pytest.mark.system
@pytest.mark.parametrize(("assets", "gap", "written"), [(5, 0.01, "boxes"), (16, 0.6, "groups")])
def test_a_long_tail_is_proved_on_the_nodes(experiment, cluster, assets, gap, written):
    cluster.add_node()
    cluster.add_node()
    words = (*write_hard_returns((3000, assets)), f"gap={gap}", "certificates=true")
    ended = experiment.finish(
        experiment.start(*words, f"ray.address={cluster.address}", env=cluster.env)
    )
    (row,) = experiment.rows().itertuples()
    assert (ended.code, row.status, row.verified) == (0, "certified", True)
    assert np.load(experiment.output / row.certificate)["proof"] == written


@pytest.mark.system
def test_a_wrong_token_or_package_is_named(experiment, cluster):
    def refusal(words=FAULTY, **env):
        address = f"ray.address={cluster.address}"
        ended = experiment.finish(experiment.start(*words, address, env=cluster.env | env))
        assert (ended.code, experiment.stored()) == (2, 0), ended.text
        return ended.text

    assert "authentication token" in refusal(RAY_AUTH_TOKEN="")
    other = experiment.folder / "other" / "orchestrator"
    other.mkdir(parents=True)
    (other / "__init__.py").touch()
    cluster.add_node(PYTHONPATH=str(other.parent))
    assert "lacks var-orchestrator" in refusal()
    (other / "version.py").write_text("def code_version(): return '0.0.1'")
    assert "has var-orchestrator 0.0.1" in refusal()
    assert "has var-orchestrator 0.0.1" in refusal(write_hard_returns())


def test_an_address_that_does_not_answer_is_named(experiment):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"ray.address=127.0.0.1:{closed.getsockname()[1]}"
        ended = experiment.finish(experiment.start(*FAULTY, address))
    assert (ended.code, "nothing answers" in ended.text) == (2, True)


@pytest.mark.parametrize("version", ["2.53.1", "2.62.0rc1"])
def test_only_a_local_start_needs_a_ray_that_was_seen_to_stay_on_loopback(
    experiment, monkeypatch, version
):
    monkeypatch.setattr(ray_session, "metadata", SimpleNamespace(version=lambda _: version))
    ended = experiment.run(*FAULTY, "executor=ray")
    assert ended.code == 2 and "set ray.address or executor=inline" in ended.text


DEMAND = """
import sys, ray
from ray.autoscaler.v2.sdk import get_cluster_status
status = get_cluster_status(sys.argv[1])
waiting = status.resource_demands.ray_task_actor_demand
print(sum(own.count for demand in waiting for own in demand.bundles_by_count))
"""


@pytest.mark.system
@needs_local_ray
def test_a_split_proof_asks_for_its_workers_and_takes_them_as_they_come(experiment, cluster):
    def demand():
        asking = experiment.launch([sys.executable, "-c", DEMAND, cluster.address], cluster.env)
        return int(experiment.finish(asking).text.split()[-1])

    words = (*write_hard_returns(), "workers=3", "time_limit=900", f"ray.address={cluster.address}")
    driver = experiment.start(*words, env=cluster.env)
    wait_until(lambda: demand() == 3)
    cluster.add_node()
    wait_until(lambda: saved_nodes(experiment.output) > 1)
    assert demand() == 2
    cluster.add_node()
    wait_until(lambda: demand() == 1)
    driver.terminate()
    assert experiment.finish(driver).code == 143
    wait_until(lambda: demand() == 0)
