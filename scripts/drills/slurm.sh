#!/usr/bin/env bash
# usage (as root, with Debian's slurm-wlm and munge): scripts/drills/slurm.sh INSTANCE [key=value ...]
#
# Runs slurm.sh under a private two-node Slurm. The instance should keep the planner busy for a few minutes.
# Checks the exit status, the signal, requeueing, the clean-up, and that a second job on the same nodes is spared.
set -euo pipefail
(($# >= 1)) || { sed -n '2,5p' "$0"; exit 2; }
source "$(dirname "$0")/private_hosts.sh"
script=$(realpath "$(dirname "$0")/../slurm.sh") instance=$(realpath "$1")
export SLURM_CONF=$work/slurm.conf BDCG_PYTHON=$python BDCG_SCRATCH=$disk
cd "$work"

chmod 755 "$work"
mungekey --create --keyfile="$work/munge.key"
munged --force --key-file="$work/munge.key" --socket="$work/munge" --pid-file="$work/munge.pid" \
    --log-file="$work/munge.log" --seed-file="$work/munge.seed"
cat >"$SLURM_CONF" <<END
ClusterName=drill
SlurmctldHost=alpha
SlurmUser=root
AuthInfo=socket=$work/munge
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool-%n
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd-%n.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd-%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
NodeName=alpha,beta CPUs=2 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES
END
slurmctld
slurmd
on_beta slurmd
nodes_are_idle() { [[ $(sinfo --noheader --format=%D:%t) == 2:idle ]]; }
await 60 nodes_are_idle

submit() { sbatch --parsable --cpus-per-task=1 --mem=3G --output="$work/%j.log" "$script" "$@"; }
is_over() { [[ -z $(squeue --noheader --jobs="$1") ]]; }
workers_run() { (($(pgrep --count --full '^ray::PlannerWorker') == $1)); }
ends_with() {
    await 300 is_over "$1"
    cat "$work/$1.log"
    scontrol show job "$1" | grep -q " ExitCode=$2:0" || fail "job $1 did not exit with status $2"
}

main=$(submit "instance.path=$instance" "output=$work/plan" time_limit=1500 gap=0 "${@:2}")
has_workers_and_plan() { ! is_over "$main" || { cat "$work/$main.log"; fail "the job ended early"; }; workers_run 2 && has_gap_below 0.5 plan; }
await 600 has_workers_and_plan
workers=$(pgrep --full '^ray::PlannerWorker')

echo "== A second job on the same nodes fails with the planner's status, and spares the first"
ends_with "$(submit instance.path=nowhere "output=$work/other")" 2
[[ $(pgrep --full '^ray::PlannerWorker') == "$workers" ]] || fail "the first job lost a worker"

echo "== A requeued job resumes"
scontrol requeue "$main"
is_pending() { [[ $(squeue --noheader --jobs="$main" --format=%t) == PD ]]; }
await 120 is_pending
scontrol update "JobId=$main" StartTime=now
await 600 grep -q Resuming "$work/$main.log"
await 600 has_workers_and_plan

echo "== The signal ahead of the wall time ends the job with its plan"
used=$(squeue --noheader --jobs="$main" --format=%M)
scontrol update "JobId=$main" "TimeLimit=$((${used%%:*} + 3))"
ends_with "$main" 0
grep -q '"status": "interrupted"' plan/summary.json || fail "the plan's status is not interrupted"
"$python" -m bdcg_dist task=check "instance.path=$instance" "check.plan=$work/plan"

! pgrep --list-full --full 'ray::|raylet|gcs_server' || fail "Ray outlived its jobs"
[[ -z $(ls -A "$disk")$(on_beta ls -A "$disk") ]] || fail "the jobs left files on the nodes"
echo "Passed."
