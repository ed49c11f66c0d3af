#!/usr/bin/env bash
# A sweep as a job on a running Ray cluster. Paths are those of the head node.
#
#   export RAY_AUTH_MODE=token RAY_AUTH_TOKEN_PATH=~/.ray/auth_token
#   cluster/submit.sh http://HEAD:8265 +sweep=paper output_dir=/data/paper
set -euo pipefail

# Ray joins the words for a shell, and each version quotes them differently. So every byte that
# could need quotes travels as %XX, and orchestrator.submitted turns it back.
encoded() {
  local LC_ALL=C at byte
  for ((at = 0; at < ${#1}; at++)); do
    byte=${1:at:1}
    case $byte in
      [A-Za-z0-9_.,:/=+-]) printf %s "$byte" ;;
      *) printf %%%02X "$(($(printf %d "'$byte") & 255))" ;;
    esac
  done
}

address=${1:?give the address of the cluster, such as http://HEAD:8265}
words=()
for word in ray.address=auto "${@:2}"; do
  words+=("$(encoded "$word")")
done
exec ray job submit --address="$address" -- python -m orchestrator.submitted "${words[@]}"
