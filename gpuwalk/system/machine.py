"""The cores, memory and card that a run may use, with container limits counted.

The limits are read from the control groups here. psutil ignores them, and loky knows only the CPU
quota of the root group, which misses the limits that systemd and Slurm set.
"""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gpuwalk.errors import DeviceError
from gpuwalk.system.device import Card, UnfitCardError, find_card, has_driver

_CGROUPS = Path("/sys/fs/cgroup")


class Place(NamedTuple):
    """The rank of a process in an MPI job, and how many ranks share its hardware."""

    rank: int = 0
    ranks: int = 1
    host_ranks: int = 1  # Ranks on this host, which share its memory.
    core_sharers: int = 1  # Ranks that may run on the same cores.
    card_rank: int = 0  # Its number among the `card_sharers`.
    card_sharers: int = 1  # Ranks that see the same cards.


class Machine(NamedTuple):
    """The share of the hardware that this process may use."""

    cores: int
    memory: int  # Bytes that are free.
    card: Card | None = None
    card_memory: int = 0
    no_card: str = ""  # Why there is none, if one was looked for.
    card_may_join: bool = False  # A card will be looked for once the search has begun.
    has_unfit_card: bool = False  # There is a card, but gpuwalk cannot use it.


def find_machine(device: str, place: Place) -> Machine:
    cores, memory = max(usable_cores() // place.core_sharers, 1), free_memory() // place.host_ranks
    if device == "cpu":
        return Machine(cores, memory)
    if device == "auto" and not has_driver():
        return Machine(cores, memory, no_card="no NVIDIA driver")
    try:
        card = find_card(place.card_rank)
        users = len(range(card.number, place.card_sharers, card.cards))
        return Machine(cores, memory, card, card.free_memory() // users)
    except DeviceError as error:
        if device == "cuda":
            raise DeviceError(f"{error}; or use --device cpu") from None
        is_unfit = isinstance(error, UnfitCardError)
        return Machine(cores, memory, no_card=str(error), has_unfit_card=is_unfit)


def usable_cores(root: Path = _CGROUPS) -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(min([cores, *_core_limits(root)]), 1)


def free_memory(root: Path = _CGROUPS) -> int:
    import psutil  # It takes 10 ms, and an easy formula is solved without a look at the machine.

    free = psutil.virtual_memory().available
    for folder, limit in _memory_limits(root):
        # The page cache gives way, so only anonymous memory counts as used.
        free = min(free, limit - _anonymous_bytes(folder))
    return max(free, 0)


@functools.cache
def _core_limits(root: Path) -> list[int]:
    quotas = (
        _numbers(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        for folder in _groups(root, "cpu")
    )
    return [math.ceil(quota[0] / quota[1]) for quota in quotas if len(quota) == 2]


@functools.cache
def _memory_limits(root: Path) -> list[tuple[Path, int]]:
    return [
        (folder, limit)
        for folder in _groups(root, "memory")
        for limit in _numbers(folder, "memory.max", "memory.limit_in_bytes")
        if limit < 1 << 60
    ]


def _groups(root: Path, controller: str) -> list[Path]:
    """Return the control groups of this process and their parents, in either version."""
    folders = {root, root / controller}
    for line in _lines(Path("/proc/self/cgroup")):
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = Path(path.lstrip("/"))
            folders |= {root / controllers / part for part in (own, *own.parents)}
    return [folder for folder in folders if folder.is_dir()]


def _lines(path: Path) -> Iterator[str]:
    with contextlib.suppress(OSError):
        yield from path.read_text().splitlines()


def _numbers(folder: Path, *names: str) -> list[int]:
    lines = (line for name in names for line in _lines(folder / name))
    return [int(word) for line in lines for word in line.split() if word.isdigit()]


def _anonymous_bytes(group: Path) -> int:
    rows = map(str.split, _lines(group / "memory.stat"))
    return next((int(row[1]) for row in rows if row and row[0] in ("anon", "total_rss")), 0)
