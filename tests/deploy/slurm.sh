#!/bin/bash
# A real two-node SLURM (Debian 12: 22.05.8) on one machine. Needs root. Nothing is installed on the system:
# the packages are unpacked, and laid over /usr in private mount, PID and network (lo only) namespaces.
#   slurm.sh up            start it
#   slurm.sh in CMD...     run a command inside, from $TOP/submit, with hkdask on the PATH
#   slurm.sh down          end the namespace's first process, and with it all the others
# Example:  slurm.sh in sbatch --nodes=2 deploy/slurm/cpu.sbatch run.zarr --random 24
set -euo pipefail
: "${TOP:?an empty scratch folder}" "${BIN:?the bin folder of an environment with hkdask}" "${CHECKOUT:?the checkout}"
S=$TOP/slurm
export SLURM_CONF=$S/slurm.conf

case $1 in
up)
    if [[ ! -x $TOP/root/usr/sbin/munged ]]; then
        mkdir -p "$TOP/debs" && cd "$TOP/debs"
        apt-get download libhwloc15 liblua5.1-0 libmunge2 munge slurm-wlm-basic-plugins slurm-client slurmctld slurmd
        for deb in *.deb; do dpkg -x "$deb" "$TOP/root"; done
    fi
    for name in slurmctld slurmd slurmstepd; do ln -sf "$name-wlm" "$TOP/root/usr/sbin/$name"; done
    rm -rf "$S" && mkdir -p "$S"/{state,n1,n2,munge} "$TOP/submit"
    [[ -e $TOP/submit/deploy ]] || cp -r "$CHECKOUT/deploy" "$TOP/submit/"
    (umask 077 && head -c 1024 /dev/urandom >"$S/munge/key")
    # As at many sites, only SLURM knows the nodes' names.
    printf '127.0.0.1 localhost %s\n' "$(hostname)" >"$S/hosts"
    echo CgroupPlugin=cgroup/v1 >"$S/cgroup.conf" # loaded but never used
    : >"$S/plugstack.conf"
    # Stand-in GPUs, so that gpu.sbatch's #SBATCH lines and srun's flags can be tried.
    echo "Name=gpu File=$S/gpu[0-3] Flags=nvidia_gpu_env" >"$S/gres.conf"
    for i in 0 1 2 3; do mknod "$S/gpu$i" c 1 3; done
    cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$(hostname)(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$S/munge/socket,cred_expire=20
StateSaveLocation=$S/state
SlurmdSpoolDir=$S/%n
SlurmctldPidFile=$S/slurmctld.pid
SlurmdPidFile=$S/%n.pid
SlurmctldLogFile=$S/slurmctld.log
SlurmdLogFile=$S/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
MpiDefault=none
MailProg=/bin/true
ReturnToService=2
GresTypes=gpu
NodeName=n1 NodeHostname=n1 NodeAddr=127.0.0.2 Port=17001 CPUs=2 RealMemory=4000 Gres=gpu:4
NodeName=n2 NodeHostname=n2 NodeAddr=127.0.0.3 Port=17002 CPUs=2 RealMemory=4000 Gres=gpu:4
PartitionName=all Nodes=n1,n2 Default=YES MaxTime=INFINITE State=UP
CONF
    setsid unshare --net --mount --pid --fork --kill-child --mount-proc "$0" init >"$S/init.log" 2>&1 </dev/null &
    echo $! >"$S/unshare.pid"
    for _ in {1..60}; do [[ $("$0" in sinfo -h -o '%D %t' 2>/dev/null) == '2 idle' ]] && exit 0; sleep 1; done
    exit 1
    ;;
init)
    mount -t overlay overlay -o "ro,lowerdir=$TOP/root/usr:/usr" /usr
    mount --bind "$S/hosts" /etc/hosts
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo # SLURM resolves with AI_ADDRCONFIG, which 127.0.0.1 alone does not satisfy
    munged -F --force --key-file="$S/munge/key" --socket="$S/munge/socket" --pid-file="$S/munge/pid" \
        --seed-file="$S/munge/seed" &
    sleep 1
    slurmctld -D -i &
    slurmd -D -N n1 &
    slurmd -D -N n2 &
    touch "$S/ready"
    wait
    ;;
in)
    shift
    [[ -e $S/ready ]]
    exec nsenter -t "$(pgrep -P "$(<"$S/unshare.pid")")" -n -m -p env -i -C "$TOP/submit" HOME="$TOP/submit" \
        SLURM_CONF="$SLURM_CONF" PATH="$BIN:/usr/sbin:/usr/bin" PYTHONDONTWRITEBYTECODE=1 "$@"
    ;;
down)
    kill -KILL "$(pgrep -P "$(<"$S/unshare.pid")")"
    rm -f "$S/ready"
    ;;
esac
