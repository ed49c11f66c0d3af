#!/usr/bin/env bash
# A real Slurm in the working folder: a controller and three nodes, each with a network and
# processes of its own. Run it as root in new namespaces, where it has no route out.
# The node nN dies, with all that runs on it, when the file lose-nN appears, and is back when that goes.
set -euo pipefail
here=$PWD
export SLURM_CONF=$here/slurm.conf
cat > slurm.conf <<CONF
ClusterName=test
SlurmctldHost=controller(192.0.2.10)
SlurmUser=root
AuthInfo=socket=$here/munge.socket,cred_expire=10
StateSaveLocation=$here/state
SlurmdSpoolDir=$here/spool-%n
SlurmctldPidFile=$here/controller.pid
SlurmdPidFile=$here/%n.pid
ProctrackType=proctrack/linuxproc
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
SlurmdTimeout=15
ReturnToService=2
# Slurm 22.05 looks for the batch script on the first node, and soon re-queues a job with --batch.
BatchStartTimeout=3600
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
NodeName=n1 NodeAddr=192.0.2.1 CPUs=1 Features=back
NodeName=n2 NodeAddr=192.0.2.2 CPUs=1 Features=front
NodeName=n3 NodeAddr=192.0.2.3 CPUs=1 Features=back
PartitionName=usual Nodes=ALL Default=YES PriorityTier=1 GraceTime=600
PartitionName=urgent Nodes=ALL PriorityTier=2 PreemptMode=OFF
CONF
printf '%s\n' '127.0.0.1 localhost' '192.0.2.10 controller' 192.0.2.{'1 n1','2 n2','3 n3'} > hosts
mount --bind hosts /etc/hosts
hostname controller
ip link set lo up
ip link add lan type bridge
ip addr add 192.0.2.10/24 dev lan
ip link set lan up

(umask 077; head -c 128 /dev/urandom > munge.key)
munged --foreground --force --key-file="$here/munge.key" --socket="$here/munge.socket" \
  --pid-file="$here/munge.pid" --seed-file="$here/munge.seed" &
until [[ -S munge.socket ]]; do sleep 0.1; done
mkdir state spool-n{1,2,3} tmp
slurmctld -D &

node() {
  local n=$1 life=0
  while true; do
    unshare --net --uts --pid --fork --mount-proc --kill-child bash -ec "
      hostname n$n; mount -t tmpfs - tmp; mount -t tmpfs - spool-n$n; touch ready-$n-$life
      until ip link show eth0 >/dev/null 2>&1; do sleep 0.1; done
      ip link set lo up; ip addr add 192.0.2.$n/24 dev eth0; ip link set eth0 up
      slurmd -D -N n$n &
      until [[ -e lose-n$n ]]; do sleep 0.2; done" &
    until [[ -e ready-$n-$life ]]; do sleep 0.1; done
    ip link add "to$n-$life" type veth peer eth0 address "02:00:00:00:00:0$n" netns $!
    ip link set "to$n-$life" master lan up
    wait
    while [[ -e lose-n$n ]]; do sleep 0.2; done
    life=$((life + 1))
  done
}
for n in 1 2 3; do node $n & done
wait
