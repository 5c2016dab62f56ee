#!/usr/bin/env bash
# A scheduler with TLS that outlives single runs, for machines that share a folder:
#
#   cluster/scheduler.sh FOLDER [options of `dask scheduler`, such as --interface ib0]
#
# Then, in any shell on any of the machines:
#
#   export DASK_CONFIG=FOLDER/dask.json
#   dask worker --scheduler-file FOLDER/scheduler.json --nthreads 1 --nworkers 8 \
#       --memory-limit 0 --dashboard-address 127.0.0.1:0
#   grpf-dist solve model.py:f --disk 0 1 --workers FOLDER/scheduler.json

set -euo pipefail
PYTHON=${PYTHON:-python}
folder=${1:?Give a new folder for the key and the scheduler file.}
shift

DASK_CONFIG=$("$PYTHON" "$(dirname "$0")/tls.py" "$folder")
export DASK_CONFIG
# A solver that holds the GIL sends no heartbeats, and Dask would drop its worker after 5 minutes.
export DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL=${WORKER_TTL:-None}

# Dask's dashboard has no TLS, so it stays on loopback. Reach it through an SSH tunnel.
exec "$PYTHON" -m distributed.cli.dask_scheduler --scheduler-file "$folder/scheduler.json" \
    --protocol tls --port 0 --dashboard-address 127.0.0.1:0 "$@"
