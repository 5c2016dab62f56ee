#!/usr/bin/env bash
# Run a command on a host of its own: one with no link to any network, so that nothing outside
# can reach Slurm's daemons, and with its own processes, which all end with the command.
set -euo pipefail

if ((EUID != 0)) || ! hash slurmctld slurmd munged ip unshare nsenter; then
    echo "The cluster tests need root, and Debian's slurm-wlm, munge and iproute2." >&2
    exit 1
fi

# This shell stays as process 1, to reap the orphans. Slurm resolves no name unless the host
# has an address besides 127.0.0.1. Shared memory is private too: process ids repeat from run to
# run here, and MPICH hangs on the segment that a killed launcher of the same id left behind.
exec unshare --net --uts --ipc --pid --mount-proc --kill-child bash -ec '
    mount -t tmpfs tmpfs /dev/shm
    hostname head
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo
    "$@" & wait $!' isolated "$@"
