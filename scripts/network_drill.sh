#!/usr/bin/env bash
# usage (as root): scripts/network_drill.sh INSTANCE OUTPUT [key=value ...]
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
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
echo 'provider: {type: local}' >"$work/ray_bootstrap_config.yaml"
ray_start=(env "HOME=$work" "$python" -m ray.scripts.scripts start --num-gpus=0 --object-store-memory=300000000)
"${ray_start[@]}" --head --node-ip-address="$alpha" --port=6379 --num-cpus=0 --temp-dir="$disk/alpha" \
    --include-dashboard=false --no-monitor >/dev/null
on_beta "${ray_start[@]}" --address="$alpha:6379" --node-ip-address="$beta" --num-cpus=2 --temp-dir="$disk/beta" >/dev/null

"$python" -m bdcg_dist cluster=attach "cluster.address=$alpha:6379" "instance.path=$instance" "output=$output" "${@:3}"
on_beta grep -rqs PlannerWorker "$disk/beta/session_latest/logs" --include='worker-*' || fail "no worker ran on beta"
echo "Passed: workers ran on beta, and $(awk '/cable/ {print int(($2 + $10) / 1e6)}' /proc/net/dev) MB crossed the cable."
