"""The environment of a process that evaluates f, be it a worker or a solver of the user's."""

import os
import re

LIBRARY_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
)
# These can be set only before a process starts.
THREAD_VARIABLES = (
    *LIBRARY_VARIABLES,
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
# An MPI launcher gives each rank one of these.
_RANKS = ("PMI_RANK", "PMI_ID", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
# What ties a process to its launcher. Settings such as OMPI_MCA_btl are the user's, and stay.
_TIES = re.compile(
    r"PMI_|PMIX_(?!MCA_)|MPI_LOCAL|HYDI_|PRTE_LAUNCHED|I_MPI_INFO_"
    r"|OMPI_(APP_CTX|ARGV|COMM|FILE_LOCATION|FIRST_RANKS|NUM_APP|UNIVERSE|WORLD)"
    r"|OMPI_MCA_(ess|orte_|pmix|initial_wdir|num_procs|shmem_RUNTIME)"
)


def thread_count() -> int:
    """The number of BLAS and OpenMP threads for f: one, unless the user says."""
    # OpenMP allows a list, with a count for each level of nesting.
    counts = [os.environ.get(name, "").partition(",")[0].strip() for name in LIBRARY_VARIABLES]
    return max([1, *(int(count) for count in counts if count.isdecimal())])


def thread_limits() -> dict[str, str]:
    """The variables that give a new process that many threads. The user's own win."""
    count = str(thread_count())
    return {name: os.environ.get(name, count) for name in THREAD_VARIABLES}


def launcher_variables() -> list[str]:
    """The variables by which a child that uses MPI would take itself for this process's rank."""
    if not any(name in os.environ for name in _RANKS):
        return []
    return [name for name in os.environ if _TIES.match(name)]


def for_program() -> dict[str, str]:
    """The whole environment of a solver, which is the same on every back end."""
    ties = launcher_variables()
    return {name: text for name, text in os.environ.items() if name not in ties} | thread_limits()
