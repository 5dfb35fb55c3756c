#!/usr/bin/env bash
# usage (as root): scripts/drills/network.sh INSTANCE OUTPUT [key=value ...]
#
# One run across a network. The Ray head and the planner are on one host and have no CPU to offer;
# every task goes to a second host, which can see neither the instance nor the output.
set -euo pipefail
(($# >= 2)) || { sed -n '2,5p' "$0"; exit 2; }
source "$(dirname "$0")/private_hosts.sh"

instance=$(realpath "$1") output=$(realpath -m "$2")
mkdir -p "$output"
on_beta mount -t tmpfs tmpfs "$instance"
on_beta mount -t tmpfs tmpfs "$output"
[[ -z $(on_beta ls -A "$instance") ]] || fail "beta can see the instance"

RAY_AUTH_TOKEN=$("$python" -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN
"$python" -m bdcg_dist.cluster.node "$disk" "$alpha" --head --port=6379 --num-cpus=0 >/dev/null
on_beta "$python" -m bdcg_dist.cluster.node "$disk" "$beta" --address="$alpha:6379" >/dev/null

"$python" -m bdcg_dist cluster=attach "cluster.address=$alpha:6379" "instance.path=$instance" "output=$output" "${@:3}"
on_beta grep -rqs PlannerWorker "$disk/session_latest/logs" --include='worker-*' || fail "no worker ran on beta"
has_gap_below 0.1 "$output" || fail "the workers made no good plan; does the time limit leave room to compile?"
echo "Passed: workers ran on beta, and $(awk '/cable/ {print int(($2 + $10) / 1e3)}' /proc/net/dev) kB crossed the cable."
