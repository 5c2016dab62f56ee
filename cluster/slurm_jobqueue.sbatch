#!/usr/bin/env bash
# A small job for the master, which submits the workers as jobs of their own. The arguments
# are those of slurm_jobqueue.py:
#
#   sbatch cluster/slurm_jobqueue.sbatch --jobs 16 solve model.py:f --disk 0 1 --checkpoint run.db
#
# Memory has no default here, as that would clash with sbatch's other options for it.
#SBATCH --job-name=grpf
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@120
#SBATCH --open-mode=append

# Slurm runs a copy of this file, so its neighbours are found from where you submit it.
CLUSTER=${CLUSTER:-cluster}
source "$CLUSTER/job.sh" || exit 1

run_master "$PYTHON" "$CLUSTER/slurm_jobqueue.py" ${INTERFACE:+--interface "$INTERFACE"} "$@"
