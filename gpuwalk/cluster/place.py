"""Where a rank stands in its job, and with whom it shares cores and cards."""

import os
from typing import Any

from gpuwalk.errors import GpuwalkError
from gpuwalk.system.device import visible_cards
from gpuwalk.system.machine import Place

# How each launcher says how many ranks it started. One may run inside another, so the order counts.
_LAUNCHERS = {
    "OMPI_COMM_WORLD_SIZE": "Open MPI's mpiexec",
    "PMI_SIZE": "mpiexec or srun",
    "SLURM_STEP_NUM_TASKS": "srun",
}


def place_in(mpi: Any) -> Place:
    """Return this rank's place, given mpi4py's MPI. Every rank must call this."""
    world = mpi.COMM_WORLD
    if world.size == 1:
        _refuse_a_split_job()
    host = world.Split_type(mpi.COMM_TYPE_SHARED)
    own = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
    core_sharers = sum(bool(own & cores) for cores in host.allgather(own))
    cards = host.allgather(visible_cards())
    alike = [rank for rank in range(host.size) if cards[rank] == cards[host.rank]]
    return Place(
        world.rank, world.size, host.size, core_sharers, alike.index(host.rank), len(alike)
    )


def _refuse_a_split_job() -> None:
    """Raise if the launcher and the library do not match, so each process is a job of one."""
    variable = next((name for name in _LAUNCHERS if name in os.environ), None)
    if variable is not None and (started := os.environ[variable]).isdigit() and int(started) > 1:
        raise GpuwalkError(
            f"{_LAUNCHERS[variable]} started {started} processes, but MPI sees each alone; use the "
            "mpiexec of this MPI library, or give srun its plugin (--mpi=pmi2 for MPICH, "
            "--mpi=pmix for Open MPI)"
        )
