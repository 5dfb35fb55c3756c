#!/usr/bin/env bash
#SBATCH --job-name=bdcg_dist
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --mem=16G
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --no-kill
#SBATCH --open-mode=append
#
# usage: sbatch [options] scripts/slurm.sh instance.path=FOLDER output=FOLDER time_limit=SECONDS [key=value ...]
#
# Starts a private Ray cluster on the allocation, runs the planner on its first node, and exits with the planner's status.
#   BDCG_PYTHON   the Python that has bdcg_dist, at the same path on every node (default: python)
#   BDCG_SCRATCH  a folder on each node's own disk, of at most 26 characters (default: /tmp)
set -euo pipefail

export BDCG_PYTHON=${BDCG_PYTHON:-python} BDCG_SCRATCH=${BDCG_SCRATCH:-/tmp}
unset RAY_ADDRESS RAY_AUTH_TOKEN_PATH

fail() {
    echo "slurm.sh: $*" >&2
    exit 1
}

# run_node FOLDER ADDRESS OPTION...: one Ray node, until standard input closes. With FOLDER empty it makes its own.
# It ends only its own process group: `ray stop` would also end the user's other jobs on the node.
run_node() {
    folder=${1:-$(mktemp -d "$BDCG_SCRATCH/bdcg-XXXXXX")} || exit 1
    setsid "$BDCG_PYTHON" -m bdcg_dist.cluster.node "$folder" "${@:2}" --block </dev/null >"$folder/ray.log" 2>&1 &
    ray=$!
    trap 'kill -KILL -- "-$ray" 2>/dev/null; rm -rf "$folder"; wait "$ray" 2>/dev/null; rm -rf "$folder"' EXIT
    trap 'exit 0' TERM INT
    while kill -0 "$ray" 2>/dev/null; do
        read -r -t 1 _ || (($? > 128)) || exit 0
    done
    echo "slurm.sh: Ray has ended on $(hostname):" >&2
    tail -n 20 "$folder/ray.log" >&2
    exit 1
}

# on_node NODE COMMAND...: a step of its own, so that the loss of one node spares the others.
on_node() {
    srun --nodes=1 --ntasks=1 --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --overlap --export=ALL --nodelist="$1" "${@:2}"
}

# start_node NODE FOLDER ADDRESS OPTION...
start_node() {
    on_node "$1" bash -c "$(declare -f run_node); run_node \"\$@\"" bash "${@:2}" <"$scratch/lifeline" 9>&- &
}

# address_of NODE [ASKER]: another node is asked, because a node may know its own name as a loopback address.
address_of() {
    local name
    name=$(scontrol show node "$1" | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p')
    ${2:+on_node "$2"} "$BDCG_PYTHON" -c 'import socket, sys; print(socket.gethostbyname(sys.argv[1]))' "${name:-$1}" </dev/null
}

finish() {
    exec 9>&-
    for _ in {1..100}; do
        [[ -n $(jobs -pr) ]] || break
        sleep 0.2
    done
    rm -rf "$scratch"
}

[[ -n ${SLURM_JOB_NODELIST:-} ]] || fail "submit this script with sbatch"
((${#BDCG_SCRATCH} <= 26)) || fail "BDCG_SCRATCH is longer than 26 characters, which Ray's socket paths do not allow"
"$BDCG_PYTHON" -c 'import bdcg_dist' || fail "$BDCG_PYTHON cannot import bdcg_dist; activate its environment or set BDCG_PYTHON"

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
head=${SLURMD_NODENAME:-${nodes[0]}}
workers=()
for node in "${nodes[@]}"; do
    [[ $node == "$head" ]] || workers+=("$node")
done

scratch=$(mktemp -d "$BDCG_SCRATCH/bdcg-XXXXXX")
trap finish EXIT
trap 'fail "stopped before the planner began"' USR1 TERM INT
mkfifo "$scratch/lifeline"
exec 9<>"$scratch/lifeline"

# The token travels in the environment only: never in an argument, a file or the log.
RAY_AUTH_TOKEN=$("$BDCG_PYTHON" -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN

if ((${#workers[@]})); then
    head_ip=$(address_of "$head" "${workers[0]}")
else
    head_ip=127.0.0.1
fi
start_node "$head" "$scratch" "$head_ip" --head --port=0
head_step=$!
until [[ -s $scratch/ray_current_cluster ]]; do
    kill -0 "$head_step" 2>/dev/null || fail "the Ray head did not start"
    ((SECONDS < 600)) || fail "the Ray head did not start within ten minutes"
    sleep 0.5
done
address=$(<"$scratch/ray_current_cluster")
# The planner takes in each node as it joins, so nothing waits for the slowest.
for node in "${workers[@]}"; do
    start_node "$node" "" "$(address_of "$node")" --address="$address"
done

arguments=(cluster=attach "cluster.address=$address" "$@")
# Without a fixed output there is nothing to find, so a requeued job starts afresh.
if ((${SLURM_RESTART_COUNT:-0} > 0)) && [[ " $*" == *" output="* ]]; then
    arguments+=(resume=true)
fi
NUMBA_CACHE_DIR=$scratch/kernels "$BDCG_PYTHON" -m bdcg_dist "${arguments[@]}" 9>&- &
planner=$!
trap 'kill -TERM "$planner" 2>/dev/null || true' USR1 TERM INT
# A signal cuts `wait` short while the planner is still writing its plan.
while kill -0 "$planner" 2>/dev/null; do
    wait "$planner" || true
done
wait "$planner"
