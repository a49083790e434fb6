#!/bin/bash
# Runs a command beside a real one-node Slurm, and stops Slurm when the command ends.
#
#     scripts/with-slurm.sh COMMAND [ARGUMENT...]
#
# It needs root, and installs Debian's packages if they are missing. The daemons run in namespaces
# of their own: loopback is their only network, and none can outlive this script.
set -euo pipefail

if [ "${1-}" != --inside ]; then
    [ $# -gt 0 ] || { echo "usage: $0 COMMAND [ARGUMENT...]" >&2; exit 2; }
    [ "$(id -u)" = 0 ] || { echo "$0 needs root, for its namespaces and for slurmd" >&2; exit 2; }
    if ! hash slurmctld slurmd sbatch munged ip 2>/dev/null; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends slurm-wlm munge iproute2
    fi
    state=$(mktemp -d /tmp/slurm.XXXXXX)
    trap 'rm -rf "$state"' EXIT
    unshare --net --uts --pid --mount-proc --kill-child bash "$0" --inside "$state" "$@"
    exit
fi

state=$2
shift 2
trap 'exit 130' INT TERM
trap '[ $? = 0 ] || tail -n 20 "$state"/*.log >&2' EXIT

# The daemons bind to the address of their host's name.
hostname localhost
ip link set lo up
# Slurm looks up addresses with AI_ADDRCONFIG, which finds none while 127.0.0.1 is the only one.
ip address add 127.0.0.2/8 dev lo

chmod 755 "$state"
mungekey --create --keyfile "$state/munge.key"
munged --key-file "$state/munge.key" --socket "$state/munge.socket" --pid-file "$state/munge.pid" \
    --log-file "$state/munge.log" --seed-file "$state/munge.seed"

export SLURM_CONF=$state/slurm.conf
mkdir "$state/controller" "$state/spool"
cat >"$SLURM_CONF" <<END
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
# A requeued job waits until its old credential has expired.
AuthInfo=socket=$state/munge.socket,cred_expire=10
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
KillWait=5
ReturnToService=2
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=localhost Default=YES
END
slurmctld
slurmd -N localhost

until [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ]; do
    [ $SECONDS -lt 60 ] || { echo "Slurm's node did not come up" >&2; exit 1; }
    sleep 0.2
done
"$@"
