"""How much memory a query may take, and how many states that is."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

# A state with its share of the graph, the product and the equations. docs/performance.md has the measurements.
_BYTES_PER_STATE = 2500
_MOST_STATES = 5_000_000
_FEWEST_STATES = 1000


def default_max_states(max_bytes: int | None, frame_bits: int = 0) -> int:
    """As many states as fit in so much memory."""
    memory = min(max_bytes or sys.maxsize, _MOST_STATES * _BYTES_PER_STATE)
    states = memory // (_BYTES_PER_STATE + frame_bits // 4)
    return max(_FEWEST_STATES, states // 1000 * 1000)


def memory_share(jobs: int) -> int | None:
    """The bytes that one of several jobs may take, if the system tells."""
    limits = [limit // jobs for limit in _shared_limits()]
    if sys.platform != "win32":
        import resource

        address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
        if address_space != resource.RLIM_INFINITY:
            limits.append(address_space)
    if not limits:
        return None
    return min(limits) * 3 // 4


def cgroup_limits(membership: str = "/proc/self/cgroup", root: str = "/sys/fs/cgroup") -> Iterator[int]:
    """The limits of this process's control group and of all above it. Slurm and systemd set theirs below the root."""
    groups = {"": "/", "memory": "/"}  # by controller; version 2 has one hierarchy, with no name
    with suppress(ValueError, OSError), open(membership, encoding="utf-8") as lines:
        for line in lines:
            _, controllers, path = line.rstrip("\n").split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), path)
    for controller, name in (("", "memory.max"), ("", "memory.high"), ("memory", "memory.limit_in_bytes")):
        folders = [folder for folder in groups[controller].split("/") if folder]
        for depth in range(len(folders) + 1):
            path = os.path.join(root, controller, *folders[:depth], name)
            # A group without a limit says `max`.
            with suppress(ValueError, OSError), open(path, encoding="ascii") as limit:
                yield int(limit.read())


@cache
def _shared_limits() -> list[int]:
    """Those that hold for all jobs together."""
    limits = list(cgroup_limits())
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return limits
