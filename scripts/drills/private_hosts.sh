# Sourced by the drills, as root. Puts the script in namespaces of its own, where it is the host `alpha` and shares one
# cable with the host `beta`. There is no route out, and every process ends with the script.
# Both hosts see the folder $work; each has its own disk at $disk. `on_beta COMMAND...` runs there.

if [[ -z ${BDCG_PRIVATE_HOSTS:-} ]]; then
    BDCG_PRIVATE_HOSTS=$(mktemp -d /tmp/hosts-XXXXXX)
    export BDCG_PRIVATE_HOSTS
    trap 'rmdir "$BDCG_PRIVATE_HOSTS"' EXIT
    unshare --net --uts --mount --pid --fork --kill-child --mount-proc bash "$0" "$@"
    exit
fi

work=$BDCG_PRIVATE_HOSTS disk=$BDCG_PRIVATE_HOSTS/disk
alpha=192.0.2.1 beta=192.0.2.2
python=${BDCG_PYTHON:-python}
export MLFLOW_TRACKING_URI=sqlite:///$work/mlflow.db

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# await SECONDS COMMAND...
await() {
    local deadline=$((SECONDS + $1))
    until "${@:2}"; do
        ((SECONDS < deadline)) || fail "waited $1 s for: ${*:2}"
        sleep 0.5
    done
}

# has_gap_below SHARE FOLDER. Only workers prove bounds and make good plans.
has_gap_below() {
    [[ -e $2/summary.json ]] &&
        "$python" -c 'import json, sys; sys.exit(json.load(sys.stdin)["gap"] >= float(sys.argv[1]))' "$1" <"$2/summary.json"
}

on_beta() {
    nsenter --target "$beta_init" --net --uts --mount --wd="$work" "$@"
}

mount -t tmpfs tmpfs "$work"
mkdir "$disk"
printf '127.0.0.1 localhost\n%s alpha\n%s beta\n' "$alpha" "$beta" >"$work/hosts"
mount --bind "$work/hosts" /etc/hosts
hostname alpha
unshare --net --uts --mount bash -c 'hostname beta && mount -t tmpfs tmpfs "$1" && touch "$1.ready" && exec sleep infinity' bash "$disk" &
beta_init=$!
await 30 test -e "$disk.ready"
mount -t tmpfs tmpfs "$disk"

ip link add cable type veth peer name cable netns "$beta_init"
plug='ip link set lo up && ip address add "$1/24" dev cable && ip link set cable up'
bash -c "$plug" bash "$alpha"
on_beta bash -c "$plug" bash "$beta"
