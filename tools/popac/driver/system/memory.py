"""How much memory a query may take, and how many states that is."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from popac.ir.common.address_space import address_space_limit
from popac.ir.common.limits import Monitor

# A state with its share of the graph, the product and the equations. docs/performance.md has the measurements.
_BYTES_PER_STATE = 2500
_MOST_STATES = 5_000_000
_FEWEST_STATES = 1000
# Each hierarchy of control groups: its controller, the folder that it is mounted at, and the files with its limits.
_HIERARCHIES = (
    ("", "", ("memory.max", "memory.high")),
    ("", "unified", ("memory.max", "memory.high")),
    ("memory", "memory", ("memory.limit_in_bytes",)),
)


def limit_states_by_memory(monitor: Monitor, valuation_bits: int = 0) -> None:
    """Sets the monitor's limit on states to as many as fit in its memory."""
    most_bytes = _MOST_STATES * _BYTES_PER_STATE
    memory = min(monitor.max_bytes or most_bytes, most_bytes)
    states = memory // (_BYTES_PER_STATE + valuation_bits // 4)
    monitor.limit_states(max(_FEWEST_STATES, states // 1000 * 1000), is_by_memory=memory < most_bytes)


def memory_share(jobs: int) -> int | None:
    """The bytes that one of several jobs may take, if the system tells."""
    limits = [limit // jobs for limit in _shared_limits()]
    if (address_space := address_space_limit()) is not None:
        limits.append(address_space)
    if not limits:
        return None
    return min(limits) * 3 // 4


def cgroup_limits(membership: str = "/proc/self/cgroup", root: str = "/sys/fs/cgroup") -> Iterator[int]:
    """The limits of this process's control group and of all groups above it.

    Slurm and systemd set limits below the root.
    """
    groups = {"": "/", "memory": "/"}  # by controller; version 2 has one hierarchy, with no name
    with suppress(ValueError, OSError), open(membership, encoding="utf-8") as lines:
        for line in lines:
            _, controllers, path = line.rstrip("\n").split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), path)
    for controller, mount, names in _HIERARCHIES:
        for folder in _enclosing_groups(os.path.join(root, mount), groups[controller]):
            for name in names:
                # A group without a limit says `max`.
                with suppress(ValueError, OSError), open(os.path.join(folder, name), encoding="ascii") as limit:
                    yield int(limit.read())


def _enclosing_groups(mount: str, group: str) -> list[str]:
    """The folders from the mount point down to a control group.

    A container may mount one of the host's groups as its root. The group's path then starts with folders that the
    container cannot see, and these folders are dropped.
    """
    whole_path = [folder for folder in group.split("/") if folder]
    tails = (whole_path[hidden:] for hidden in range(len(whole_path)))
    path = next((tail for tail in tails if os.path.isdir(os.path.join(mount, *tail))), whole_path)
    return [os.path.join(mount, *path[:depth]) for depth in range(len(path) + 1)]


@cache
def _shared_limits() -> list[int]:
    """The limits on memory that hold for all jobs together."""
    limits = list(cgroup_limits())
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return limits
