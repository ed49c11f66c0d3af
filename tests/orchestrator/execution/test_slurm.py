"""The batch script on real Ray nodes, with stand-ins for Slurm's commands."""

import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from tests.orchestrator.execution.test_local_ray import is_loopback
from tests.support import FAULTY, ROOT, wait_until, write_hard_returns

pytestmark = pytest.mark.system

STAND_INS = {
    "srun": """
        env=(env -i)
        while [[ $1 == --* ]]; do
          case $1 in --export=ALL) env=() ;; --nodelist=*) node=${1#*=} ;; esac
          shift
        done
        echo "$@" >> srun.log
        [[ $node == "${BROKEN:-}" ]] && { echo "disk on fire" >&2; exit 1; }
        [[ -e host-$node ]] && env+=(nsenter --target "$(cat "host-$node")" --net --mount "-w$PWD")
        exec "${env[@]}" "$@"
    """,
    "scontrol": """
        case $2 in
          hostnames) tr , '\\n' <<< "$3" ;;
          node) [[ -e host-$3 ]] && echo "NodeAddr=192.0.2.$3" || echo NodeAddr=127.0.1.1 ;;
          job) echo "JobId=$3 Requeue=${REQUEUE:-1} PreemptTime=None" ;;
          *) [[ -n ${REFUSAL:-} ]] && { echo "$REFUSAL" >&2; exit 1; }; echo "$@" > requeued ;;
        esac
    """,
    "squeue": """
        [[ -e no-answer ]] && { echo "Socket timed out" >&2; exit 1; }
        case $3 in
          *%l) echo "${WALL:-1-00:00:00}" ;;
          *%N) echo "$SLURM_JOB_NODELIST" ;;
          *) echo "${STATE:-RUNNING}" ;;
        esac
    """,
}


@pytest.fixture
def sbatch(experiment, loopback):
    tools, temp = experiment.folder / "bin", Path(loopback["HOME"], "t")
    tools.mkdir()
    temp.mkdir()
    for name, script in STAND_INS.items():
        (tools / name).write_text(f"#!{shutil.which('bash')}\n{script}\n")
        (tools / name).chmod(0o755)
    job = {"SLURM_JOB_NODELIST": "1,2", "SLURM_JOB_CPUS_PER_NODE": "1(x2)", "SLURM_JOB_ID": "7"}
    job |= {"PATH": f"{tools}:{loopback['PATH']}", "HEAD_IP": "127.0.0.1"}
    job |= {"RAY_TMPDIR": str(temp)}

    def submit(*words, before=(), sweep=FAULTY, **env):
        script = ROOT / "cluster" / "sweep.sbatch"
        command = [*before, "bash", script, *sweep, "output_dir=out", *words]
        return experiment.launch(command, loopback | job | env)

    submit.temp = temp
    return submit


def test_it_requeues_on_the_warning_for_as_long_as_it_gets_anywhere(experiment, sbatch):
    experiment.arm("hang")
    job = sbatch(SLURM_ARRAY_JOB_ID="7", SLURM_ARRAY_TASK_ID="3")
    requeued = experiment.folder / "requeued"
    # One node hangs, so any result is the other's.
    wait_until(experiment.stored)
    assert set(experiment.rows().status) == {"certified"}
    job.send_signal(signal.SIGTERM)
    ended = experiment.finish(job)
    assert (ended.code, "To resume" in ended.text) == (143, True)
    assert requeued.read_text() == "requeue 7_3\n" and not list(sbatch.temp.iterdir())

    requeued.unlink()
    job = sbatch(FAULT_PAUSE="600")
    wait_until(lambda: "Ray has 2 CPUs" in job.log.read_text())
    job.send_signal(signal.SIGTERM)
    ended = experiment.finish(job)
    assert (ended.code, "not re-queued" in ended.text, requeued.exists()) == (1, True, False)


def test_a_job_that_may_not_be_requeued_says_so(experiment, sbatch):
    experiment.arm("hang")
    job = sbatch(REQUEUE="0")
    wait_until(experiment.stored)
    job.send_signal(signal.SIGTERM)
    ended = experiment.finish(job)
    assert (ended.code, "submit it again to resume" in ended.text) == (143, True)
    assert "back in the queue" not in ended.text and not Path("requeued").exists()


def warned(experiment, job):
    """How a job ends that gets Slurm's warning after its first result."""
    wait_until(lambda: experiment.stored() or job.poll() is not None)
    job.send_signal(signal.SIGTERM)
    return experiment.finish(job)


def test_a_failing_squeue_does_not_cost_the_requeue(experiment, sbatch):
    experiment.arm("hang")
    Path("no-answer").touch()
    ended = warned(experiment, sbatch())
    assert (ended.code, "back in the queue" in ended.text) == (143, True), ended.text
    assert Path("requeued").read_text() == "requeue 7\n"


def test_a_failed_requeue_is_an_error(experiment, sbatch):
    experiment.arm("hang")
    ended = warned(experiment, sbatch(REFUSAL="Access denied"))
    assert (ended.code, "back in the queue" in ended.text) == (1, False), ended.text
    assert "could not be re-queued (Access denied): submit it again" in ended.text


def test_a_cancelled_job_is_not_requeued(experiment, sbatch):
    experiment.arm("hang")
    ended = warned(experiment, sbatch(STATE="COMPLETING"))
    assert (ended.code, Path("requeued").exists()) == (143, False), ended.text


def test_a_job_contacts_no_other_address(experiment, sbatch, traced):
    ended = experiment.finish(sbatch("grid.targets=2", before=traced.before))
    assert ended.code == 0, ended.text
    addresses = traced.addresses()
    assert addresses and all(map(is_loopback, addresses)), addresses


def test_a_long_temporary_folder_breaks_no_socket(experiment, sbatch):
    (long := experiment.folder / ("scratch" * 9)).mkdir()
    ended = experiment.finish(sbatch("grid.targets=2", RAY_TMPDIR=str(long)))
    assert (ended.code, experiment.stored()) == (0, 2), ended.text
    assert not Path(re.search(r"--temp-dir=(\S+)", Path("srun.log").read_text())[1]).exists()


@pytest.mark.parametrize(
    ("env", "store", "memory"),
    [
        ({"SLURM_MEM_PER_NODE": "8192"}, 10**9, 2**33 - 10**9),
        ({"SLURM_MEM_PER_CPU": "500", "SLURM_CPUS_PER_TASK": "2"}, 300 * 2**20, 700 * 2**20),
        ({"SLURM_MEM_PER_NODE": "0"}, 10**9, None),
    ],
)
def test_ray_is_told_the_jobs_memory(experiment, sbatch, env, store, memory):
    experiment.finish(sbatch(BROKEN="1", **env))
    told = dict(re.findall(r"--([a-z-]*memory)=(\d+)", Path("srun.log").read_text()))
    assert (told["object-store-memory"], told.get("memory")) == (str(store), memory and str(memory))


def test_one_proof_may_take_longer_than_the_wall_time(experiment, sbatch):
    job = sbatch("time_limit=90000", sweep=write_hard_returns(), WALL="10:00")
    wait_until(lambda: list(experiment.output.glob("unfinished/*/state.json.gz")))
    job.send_signal(signal.SIGTERM)
    ended = experiment.finish(job)
    assert (ended.code, "Proved bound" in ended.text) == (143, True)
    assert (experiment.folder / "requeued").exists()


@pytest.mark.parametrize(
    ("word", "env", "cause"),
    [
        ("time_limit=3600", {"WALL": "1:00:00"}, "wall time of 3,600 s leaves no room"),
        ("time_limt=1", {}, "did you mean time_limit"),
    ],
)
def test_a_hopeless_job_is_refused_before_ray_starts(experiment, sbatch, word, env, cause):
    ended = experiment.finish(sbatch(word, **env))
    assert (ended.code, cause in ended.text) == (2, True)
    assert not (experiment.folder / "srun.log").exists()


def test_a_worker_that_does_not_start_ends_the_job(experiment, sbatch):
    ended = experiment.finish(sbatch(BROKEN="2"))
    assert ended.code == 2 and "did not start on 2" in ended.text and "2: disk on" in ended.text
    assert not experiment.stored()


def test_with_grpcio_the_client_server_gets_a_free_port(experiment, sbatch):
    (experiment.folder / "grpc.py").touch()
    experiment.finish(sbatch(BROKEN="1"))
    assert re.search(r"--ray-client-server-port=(?!10001)", Path("srun.log").read_text())


# Node 1 and two others on a bridge, each with a temporary folder of its own, and no route out.
THREE_HOSTS = """
set -e
ip link set lo up; ip link add lan type bridge
ip addr add 192.0.2.1/24 dev lan; ip link set lan up
trap 'kill $(cat host-*)' EXIT
for n in 2 3; do
  unshare -nm sh -c "mount -t tmpfs - $RAY_TMPDIR; echo \\$\\$ > host-$n; exec sleep 600" &
  until [ -s host-$n ]; do sleep 0.1; done
  ip link add to$n type veth peer eth0 netns $!; ip link set to$n master lan up
  nsenter --target $! --net sh -c \\
    "ip link set lo up; ip addr add 192.0.2.$n/24 dev eth0; ip link set eth0 up"
done
"$@" & job=$!
trap 'kill $job' TERM
until [ -e cut-off ] || ! kill -0 $job; do sleep 0.1; done
ip link set to3 down
wait $job
nsenter --target $(cat host-2) --mount ls $RAY_TMPDIR > left-behind
"""


def test_on_three_hosts_of_which_one_is_cut_off(experiment, sbatch, ends_undisturbed):
    isolated = ["unshare", "--net", "--map-root-user"]
    if not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        pytest.skip("needs unshare, nsenter and ip")
    if subprocess.run([*isolated, "ip", "link", "add", "type", "veth"]).returncode:
        pytest.skip("network namespaces are not permitted")
    experiment.arm(*["wait"] * 4)
    job = sbatch(
        "time_limit=600",
        before=[*isolated, "bash", "-c", THREE_HOSTS, "-"],
        HEAD_IP="",
        SLURM_JOB_NODELIST="1,2,3",
        SLURM_JOB_CPUS_PER_NODE="1,2,1",
        RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="1",
        RAY_health_check_timeout_ms="3000",
        RAY_health_check_period_ms="1000",
    )
    wait_until(lambda: len(list(experiment.folder.glob("struck-*"))) == 4 or job.poll())
    (experiment.folder / "cut-off").touch()
    ended = experiment.finish(job)
    assert ended.code == 0, ended.text
    assert all(text in ended.text for text in ("at 192.0.2.1:", "has 4 CPUs", "has 3 CPUs"))
    assert (experiment.folder / "left-behind").read_text() == ""
    ends_undisturbed()
