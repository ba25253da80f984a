#!/usr/bin/env bash
# Start a one-node SLURM, run a grid through it, stop it, and compare with a local run.
# Needs root, and Debian's slurm-wlm, munge and iproute2. It all happens in new network, mount
# and process namespaces: the daemons see loopback only, and none outlives this script.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)

if [ "${1:-}" != inside ]; then
    for program in slurmctld slurmd munged ip unshare; do
        command -v "$program" >/dev/null ||
            { echo "$program is missing: apt-get install slurm-wlm munge iproute2" >&2; exit 1; }
    done
    [ "$(id -u)" = 0 ] || { echo "starting SLURM needs root" >&2; exit 1; }
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    unshare --net --uts --mount --pid --fork --kill-child --mount-proc bash "$0" inside "$scratch"
    exit
fi

cd "$2"
chmod 755 .
trap 'find . -name "*.log" -size +0 -not -path "./local/*" -exec tail -n 15 {} + >&2' ERR
ip link set lo up
ip address add 127.0.0.2/8 dev lo # name look-ups want an IPv4 address besides 127.0.0.1
hostname localhost
mkdir state spool
# The plugin clears SLURM_CONF, so the config goes in the usual place, for this namespace only.
mount -t tmpfs tmpfs /etc/slurm
cat >/etc/slurm/slurm.conf <<EOF
ClusterName=tailtree
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$PWD/munge.socket
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/slurmd.pid
SlurmctldLogFile=$PWD/slurmctld.log
SlurmdLogFile=$PWD/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
EOF
export PATH="$root/.venv/bin:$PATH" TAILTREE_OFFLINE=1
(umask 077 && head -c 1024 /dev/urandom >munge.key)
munged --key-file="$PWD/munge.key" --socket="$PWD/munge.socket" --pid-file="$PWD/munge.pid" \
    --log-file="$PWD/munge.log" --seed-file="$PWD/munge.seed"
slurmctld
slurmd
for _ in $(seq 30); do
    [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ] && break
    sleep 1
done
sinfo

tailtree init local >/dev/null
tailtree init cluster >/dev/null
cat >plugin.yaml <<EOF
plugins: [config/examples/rival.py]
scenarios:
  rival:
    {model: {line: {d: 4, exponent: 1.5}}, estimators: [m, full], measures: [worst], baseline: m}
EOF
grid=(--configfile config/examples/tiny.yaml "$PWD/plugin.yaml" --quiet rules)
(cd local && snakemake "${grid[@]}" --cores 2)
# This SLURM has no accounting database, so ask squeue, not sacct, and name no account.
(cd cluster && snakemake "${grid[@]}" --profile workflow/profiles/slurm --config batch_size=2 \
    --slurm-status-command squeue --slurm-no-account --slurm-init-seconds-before-status-checks 5)

jobs=$(squeue --noheader --states=COMPLETED | wc -l)
scontrol shutdown
[ "$jobs" -gt 0 ]
tables=0
while read -r table; do
    cmp "local/$table" "cluster/$table"
    tables=$((tables + 1))
done < <(cd local && find results -name '*.csv' -not -name timings.csv -not -path '*/batches/*')
grep --quiet ",full,.*,worst," cluster/results/tiny/simulation/rival/paired.csv
echo "SLURM ran $jobs jobs, and all $tables tables equal those of the local run."
