"""The batch script under Slurm itself, on three nodes in network namespaces."""

import gzip
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from solvers import verify_certificate
from tests.support import FAULTY, ROOT, saved_nodes, wait_until, write_hard_returns

pytestmark = pytest.mark.system

LED_BY_THE_SECOND = ("--nodes=3", "--constraint=front|back", "--batch=front")
NAMESPACES = ["unshare", "--net", "--uts", "--pid", "--fork", "--mount-proc", "--kill-child"]


class Slurm:
    def __init__(self, experiment, folder, env):
        self.folder, self._log = folder, experiment.folder / "job.log"
        self._env = os.environ | env | {"SLURM_CONF": str(folder / "slurm.conf")}
        self._env |= {"RAY_TMPDIR": str(folder / "tmp"), "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1"}
        script = Path(__file__).with_name("slurm_cluster.sh")
        self.process = experiment.launch([*NAMESPACES, f"--wd={folder}", "bash", script])

    def ask(self, *command):
        inside = ["nsenter", "--target", str(self.process.pid), "--net", *map(str, command)]
        return subprocess.run(inside, env=self._env, capture_output=True, text=True).stdout.strip()

    def submit(self, *options, words):
        script = [ROOT / "cluster" / "sweep.sbatch", *words, "output_dir=out"]
        return self.ask(
            "sbatch", "--parsable", f"--output={self._log}", "--time=60", *options, *script
        )

    def log(self):
        return self._log.read_text() if self._log.exists() else ""

    def field(self, job, name):
        pairs = (word.partition("=") for word in self.ask("scontrol", "show", "job", job).split())
        return next((value for key, _, value in pairs if key == name), None)

    def wait_for(self, job, condition):
        def is_over():
            return self.field(job, "JobState") in ("COMPLETED", "FAILED", "NODE_FAIL")

        wait_until(lambda: condition() or is_over(), 400, pause=0.5)  # each asks Slurm
        assert condition(), self.log()

    def lose_a_node(self, job):
        self.wait_for(job, lambda: "Ray has 3 CPUs" in self.log())
        (self.folder / "lose-n3").touch()
        self.wait_for(job, lambda: "down" in self.ask("sinfo", "-h", "-n", "n3", "-o", "%t"))
        self.wait_for(job, lambda: "Ray has 2 CPUs" in self.log().split("Ray has 3 CPUs")[-1])
        assert (self.field(job, "JobState"), self.field(job, "Restarts")) == ("RUNNING", "0")

    def preempt_and_finish(self, job):
        self.ask("sbatch", "--partition=urgent", "--nodes=2", "--output=/dev/null", "--wrap=true")
        self.wait_for(job, lambda: self.field(job, "Restarts") == "1")
        (self.folder / "lose-n3").unlink()
        self.wait_for(job, lambda: self.field(job, "JobState") == "COMPLETED")
        assert self.field(job, "Restarts") == "1" and "is pre-empted" in self.log()
        # Slurm ends Ray at once, and Ray may end the driver before it has said how to resume.
        assert "ray stop" not in self.log()
        assert self.log().count("Ray runs at 192.0.2.2:") == 2


@pytest.fixture
def slurm(experiment, loopback):
    tools = ("slurmctld", "slurmd", "sbatch", "munged", "unshare", "nsenter", "ip")
    if os.geteuid() or not all(map(shutil.which, tools)):
        pytest.skip("needs root, Slurm, munge and iproute2")
    if subprocess.run([*NAMESPACES, "ip", "link", "add", "type", "veth"]).returncode:
        pytest.skip("namespaces are not permitted")
    with tempfile.TemporaryDirectory(prefix="s", dir="/tmp", ignore_cleanup_errors=True) as folder:
        cluster = Slurm(experiment, Path(folder), loopback)
        try:
            wait_until(Path(folder, "ready-3-0").exists)
            wait_until(lambda: cluster.ask("sinfo", "-h", "-p", "usual", "-o", "%D %t") == "3 idle")
            yield cluster
        finally:
            cluster.process.kill()
            cluster.process.wait()


def test_a_sweep_in_an_array_outlives_a_node_and_a_preemption(experiment, slurm, ends_undisturbed):
    experiment.arm("hang", "hang")
    array = slurm.submit(
        *LED_BY_THE_SECOND, "--array=0-1", "--hold", words=[*FAULTY, "time_limit=900"]
    )
    # The first element stays behind under a number of its own, and the last keeps the array's.
    slurm.ask("scontrol", "update", f"JobId={array}_0", "Comment=held")
    slurm.ask("scontrol", "release", job := f"{array}_1")
    slurm.wait_for(job, lambda: experiment.stored() == 10)
    assert slurm.field(job, "JobId") == array

    slurm.lose_a_node(job)
    slurm.preempt_and_finish(job)
    assert slurm.field(f"{array}_0", "JobState") == "PENDING"
    ends_undisturbed()


def test_a_split_proof_outlives_a_node_and_a_preemption(experiment, slurm):
    (limit := Path("own/limit/now.yaml")).parent.mkdir(parents=True)
    limit.write_text("# @package _global_\ntime_limit: 9000")
    words = ["--config-dir", "own", *write_hard_returns(), "+limit=now", "certificates=true"]
    job = slurm.submit(*LED_BY_THE_SECOND, words=words)
    slurm.wait_for(job, lambda: saved_nodes(experiment.output) > 1)
    slurm.lose_a_node(job)

    state = next(experiment.output.glob("unfinished/*/state.json.gz"))
    seconds = json.loads(gzip.decompress(state.read_bytes()))["seconds"]
    nodes = saved_nodes(experiment.output)
    limit.write_text(f"# @package _global_\ntime_limit: {seconds + 15}")
    slurm.preempt_and_finish(job)
    (row,) = experiment.rows().itertuples()
    assert json.loads(row.phase_seconds)["earlier_runs"] >= seconds and row.nodes >= nodes
    assert verify_certificate(experiment.output / row.certificate).bound == row.bound


def test_a_job_that_loses_its_batch_script_goes_back_into_the_queue(
    experiment, slurm, ends_undisturbed
):
    experiment.arm("hang")
    job = slurm.submit("--nodes=2", words=[*FAULTY, "time_limit=900"])
    slurm.wait_for(job, lambda: experiment.stored() == 11)
    (slurm.folder / f"lose-{slurm.field(job, 'BatchHost')}").touch()
    slurm.wait_for(job, lambda: slurm.field(job, "JobState") == "COMPLETED")
    assert slurm.field(job, "Restarts") == "1"
    ends_undisturbed()
