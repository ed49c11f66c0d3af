import socket
from types import SimpleNamespace

import pytest

from orchestrator.execution import ray_session
from tests.support import FAULTY, wait_until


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


def test_a_wrong_token_or_package_is_named(experiment, cluster):
    def refusal(**env):
        address = f"ray.address={cluster.address}"
        ended = experiment.finish(experiment.start(*FAULTY, address, env=cluster.env | env))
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
