# What the Slurm job scripts share. They source this file.
#
#   INTERFACE     the network interface that the nodes share, such as ib0 (default: Dask's guess)
#   PYTHON        the Python that has grpf_dist installed (default: python)
#   MAX_REQUEUES  how often a job that runs out of time is queued again (default: 10)
#   WORKER_TTL    how long a worker may be silent before Dask drops it (default: for ever)

set -euo pipefail
PYTHON=${PYTHON:-python}
INTERFACE=${INTERFACE:-}
# Without a limit, a point that takes longer than the walltime would use up your allocation.
MAX_REQUEUES=${MAX_REQUEUES:-10}
# A solver that holds the GIL sends no heartbeats, and Dask would drop its worker after 5 minutes.
export DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL=${WORKER_TTL:-None}
# Dask's account of each connection would bury the result.
export DASK_LOGGING__DISTRIBUTED=${DASK_LOGGING__DISTRIBUTED:-warning}

# One point at a time on each worker, with the task's cores for the solver's own threads.
use_cores_of_task() {
    export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
    export OPENBLAS_NUM_THREADS=$OMP_NUM_THREADS MKL_NUM_THREADS=$OMP_NUM_THREADS
}

# Set `tasks` to those of the job. If it asked for no number, there are at least as many as given
# here, which share its cores: then `crowded` is set.
count_tasks() {
    local group
    tasks=0 crowded=
    for group in ${SLURM_TASKS_PER_NODE//,/ }; do  # as in 32(x3),16
        [[ $group =~ ^([0-9]+)(\(x([0-9]+)\))?$ ]]
        tasks=$((tasks + BASH_REMATCH[1] * ${BASH_REMATCH[3]:-1}))
    done
    tasks=${SLURM_NTASKS:-$tasks}
    if [[ ! ${SLURM_NTASKS:-}${SLURM_NTASKS_PER_NODE:-} ]] && ((tasks < $1)); then
        echo "Running $1 tasks on the cores of $tasks. Give sbatch --ntasks for more." >&2
        tasks=$1 crowded=yes
    fi
}

helpers=()  # ids of the background processes that the master cannot do without
private=    # a folder to delete at the end
master=
out_of_time=

stop_master() {
    if [[ $master ]]; then kill "$master" 2>/dev/null || true; fi
}

finish() {
    # Slurm ends a job with TERM to each of its processes. Ignored here, it spares rm too.
    trap '' TERM USR1
    stop_master
    if [[ $private ]]; then rm -rf -- "$private" || true; fi
    # Most sites kill whatever outlives this script, and the master has its own tidying to do.
    if [[ $master ]]; then wait "$master" || true; fi
    kill "${helpers[@]}" 2>/dev/null || true
    master= private= helpers=()
}
trap finish EXIT
trap 'finish; exit 143' TERM

# Slurm sends USR1 shortly before the walltime: see --signal in the job scripts.
trap 'out_of_time=yes; stop_master' USR1

# Run the command given, and end the job with its status. If time runs out first, queue the
# job again: the same command then resumes from its checkpoint.
run_master() {
    local status=0 helper
    if [[ ! $out_of_time ]]; then
        "$@" &
        master=$!
        while kill -0 "$master" 2>/dev/null; do
            for helper in "${helpers[@]}"; do
                if ! kill -0 "$helper" 2>/dev/null; then
                    echo "The scheduler or the workers have ended: see their log." >&2
                    stop_master
                    break 2
                fi
            done
            sleep 1
        done
        while kill -0 "$master" 2>/dev/null; do sleep 1; done
        wait "$master" || status=$?
        master=
    fi
    # Whatever the status: mpiexec may give 0 after it was told to stop.
    if [[ $out_of_time ]]; then
        if [[ " $* " != *" --checkpoint"[\ =]* ]]; then
            echo "Out of time. With --checkpoint, the job would have been queued again." >&2
            exit 1
        fi
        if ((${SLURM_RESTART_COUNT:-0} >= MAX_REQUEUES)); then
            echo "Out of time after $MAX_REQUEUES requeues. Submit the job again to resume." >&2
            exit 1
        fi
        echo "Out of time: queueing the job again, to resume from the checkpoint." >&2
        finish  # first, since the requeue ends this job
        scontrol requeue "$SLURM_JOB_ID"
    fi
    exit "$status"
}
