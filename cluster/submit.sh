#!/usr/bin/env bash
# A sweep as a job on a running Ray cluster. Paths are those of the head node.
#
#   export RAY_AUTH_MODE=token RAY_AUTH_TOKEN_PATH=~/.ray/auth_token
#   cluster/submit.sh http://HEAD:8265 +sweep=paper output_dir=/data/paper
set -euo pipefail
exec ray job submit --address="$1" -- python -m orchestrator ray.address=auto "${@:2}"
