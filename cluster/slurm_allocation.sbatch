#!/usr/bin/env bash
# Everything inside one allocation: one worker for each task, and on the first node also the
# scheduler and the master. The arguments are those of grpf-dist, without --workers:
#
#   sbatch --ntasks=64 cluster/slurm_allocation.sbatch solve model.py:f --disk 0 1 --checkpoint run.db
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

# A new key and scheduler file for each start, so that a requeued job meets nothing stale.
private=$(mktemp -d "$PWD/.grpf-XXXXXX")
DASK_CONFIG=$("$PYTHON" "$CLUSTER/tls.py" "$private/tls")
export DASK_CONFIG

# Dask opens a web page without TLS even when its dashboard is off: keep that on loopback.
network=(--scheduler-file "$private/scheduler.json" --protocol tls
    ${INTERFACE:+--interface "$INTERFACE"} --no-dashboard --dashboard-address 127.0.0.1:0)

# What the workers print, and their complaints at being stopped, would bury the result.
log=slurm-$SLURM_JOB_ID-workers.log

"$PYTHON" -m distributed.cli.dask_scheduler "${network[@]}" --port 0 >>"$log" 2>&1 &
helpers+=($!)

use_cores_of_task
count_tasks 2
srun --ntasks="$tasks" ${crowded:+--overcommit} \
    ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"} --kill-on-bad-exit=0 --wait=0 \
    "$PYTHON" -m distributed.cli.dask_worker "${network[@]}" --nthreads 1 --memory-limit 0 \
    >>"$log" 2>&1 &
helpers+=($!)

# The width comes before your arguments, so that one of your own prevails.
if [[ ${1:-} == solve || ${1:-} == sweep ]]; then set -- "$1" --width "$tasks" "${@:2}"; fi
run_master "$PYTHON" -m grpf_dist "$@" --workers "$private/scheduler.json"
