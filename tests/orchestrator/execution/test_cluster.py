import shutil
import signal
import socket

from tests.support import FAULTY, ROOT, wait_until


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


STAND_INS = {
    "srun": 'while [[ $1 == --* ]]; do shift; done; exec "$@"',
    "scontrol": 'if [[ $1 == show ]]; then printf "a\\nb\\n"; else echo "$@" > requeued; fi',
    "squeue": "echo RUNNING",
}


def test_the_slurm_script_runs_two_nodes_and_requeues_on_the_warning(experiment, loopback):
    tools = experiment.folder / "bin"
    tools.mkdir()
    for name, script in STAND_INS.items():
        (tools / name).write_text(f"#!{shutil.which('bash')}\n{script}\n")
        (tools / name).chmod(0o755)
    env = loopback | {"PATH": f"{tools}:{loopback['PATH']}", "HEAD_IP": "127.0.0.1"}
    env |= {"SLURM_JOB_NODELIST": "a,b", "SLURM_CPUS_PER_TASK": "1", "SLURM_JOB_ID": "7"}
    experiment.arm("hang")
    script = ROOT / "cluster" / "sweep.sbatch"
    job = experiment.launch(["bash", script, *FAULTY, "output_dir=out"], env)
    # One node hangs, so any result is the other's.
    wait_until(experiment.stored)
    assert set(experiment.rows().status) == {"certified"}
    job.send_signal(signal.SIGTERM)
    ended = experiment.finish(job)
    assert (ended.code, "To resume" in ended.text) == (143, True)
    assert (experiment.folder / "requeued").read_text() == "requeue 7\n"
