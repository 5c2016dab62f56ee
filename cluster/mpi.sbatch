#!/usr/bin/env bash
# An MPI job: a rank for the scheduler, one for the master, and a worker on each of the others.
# The arguments are those of grpf-dist, without --workers:
#
#   sbatch --ntasks=66 cluster/mpi.sbatch solve model.py:f --disk 0 1 --checkpoint run.db
#
# MPIEXEC is your site's launcher, if that is not mpiexec.
#
# Tasks, cores and memory have no default here, as that would defeat sbatch's other options for them.
#SBATCH --job-name=grpf
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@120
#SBATCH --open-mode=append

# Slurm runs a copy of this file, so its neighbours are found from where you submit it.
CLUSTER=${CLUSTER:-cluster}
source "$CLUSTER/job.sh" || exit 1

use_cores_of_task
count_tasks 4
run_master "${MPIEXEC:-mpiexec}" -n "$tasks" \
    "$PYTHON" "$CLUSTER/mpi.py" ${INTERFACE:+--interface "$INTERFACE"} "$@"
