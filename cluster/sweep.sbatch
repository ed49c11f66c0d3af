#!/usr/bin/env bash
# A sweep on a Slurm allocation. With the Python environment active:
#
#   sbatch --nodes=4 --cpus-per-task=32 cluster/sweep.sbatch +sweep=paper
#
#SBATCH --job-name=var-sweep
#SBATCH --ntasks-per-node=1
#SBATCH --requeue
#SBATCH --signal=B:TERM@60
#SBATCH --open-mode=append
set -euo pipefail

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
cpus=${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}

# A token for this job alone. srun hands the environment on, so it is on no disk or command line.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

# Nodes may be shared, so no port or folder is Ray's default, and nothing calls `ray stop`.
# The batch script runs on the first node, which is the head.
head_ip=${HEAD_IP:-$(hostname --ip-address | awk '{print $1}')}
port=$(python -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])')
temp=$(mktemp -d /tmp/ray-XXXXXX)
steps=()
trap 'kill "${steps[@]}" 2>/dev/null || true; wait; rm -rf "$temp"' EXIT

start_node() {
  srun --overlap --nodes=1 --ntasks=1 --cpus-per-task="$cpus" --nodelist="$1" \
    ray start --block --num-cpus="$cpus" --num-gpus=0 \
    --object-store-memory="${OBJECT_STORE_BYTES:-1000000000}" \
    --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 "${@:2}" >/dev/null &
  steps+=($!)
}

start_node "${nodes[0]}" --head --node-ip-address="$head_ip" --port="$port" \
  --include-dashboard=false --temp-dir="$temp"
# Ray writes this file once the head is up.
for _ in $(seq 120); do
  [[ -e $temp/ray_current_cluster ]] && break
  kill -0 "${steps[0]}" 2>/dev/null || { echo "the Ray head did not start" >&2; exit 1; }
  sleep 1
done
for node in "${nodes[@]:1}"; do
  start_node "$node" --address="$head_ip:$port"
done

python -m orchestrator "$@" ray.address="$head_ip:$port" &
driver=$!
warned=0
trap 'warned=1; kill -TERM "$driver" 2>/dev/null || true' TERM
status=0
wait "$driver" || status=$?
if ((warned)); then
  status=0
  wait "$driver" || status=$?
  # Slurm re-queues a pre-empted job itself. One that runs out of time is still RUNNING here,
  # unlike one that was cancelled.
  if [[ $(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T) == RUNNING ]]; then
    scontrol requeue "$SLURM_JOB_ID"
  fi
fi
exit "$status"
