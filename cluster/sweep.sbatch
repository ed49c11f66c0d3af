#!/usr/bin/env bash
# A sweep on a Slurm allocation. With the Python environment active:
#
#   sbatch --nodes=4 --cpus-per-task=32 cluster/sweep.sbatch +sweep=paper
#
#SBATCH --job-name=var-sweep
#SBATCH --ntasks-per-node=1
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --signal=B:TERM@60
#SBATCH --open-mode=append
set -euo pipefail

# With --export=NONE no environment is active, so try the one that `make run` sets up.
for python in "$(command -v python || true)" "${SLURM_SUBMIT_DIR:-.}/.venv/bin/python"; do
  if "$python" -c 'import hydra, orchestrator.slurm' 2>/dev/null; then
    exec "$python" -m orchestrator.slurm "$@"
  fi
done
echo "error: this job's python lacks var-orchestrator: activate its environment before sbatch," \
  "and with --export=NONE, in a copy of this script." >&2
exit 2
