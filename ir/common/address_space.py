"""The limit of `ulimit -v`. It counts all that a process has mapped, which is far more than the memory in use.

A library that is refused an allocation may crash or retry for ever. So popac checks for room before it calls one.
"""

import mmap
import sys

MEGABYTE = 1 << 20
_NEARLY_NOTHING = 64 * MEGABYTE


def address_space_limit() -> int | None:
    """The limit in bytes, if there is one."""
    if sys.platform == "win32":
        return None
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if limit == resource.RLIM_INFINITY else limit


def address_space_left() -> int | None:
    """The bytes that can still be mapped. None if there is no limit, or if the system does not tell."""
    limit = address_space_limit()
    if limit is None:
        return None
    mapped, _ = mapped_and_resident_bytes()
    return limit - mapped if mapped else None


def has_address_space(needed: int) -> bool:
    left = address_space_left()
    return left is None or left >= needed


def require_address_space(needed: int) -> None:
    """Raises MemoryError unless so many more bytes can be mapped."""
    if not has_address_space(needed):
        raise MemoryError


def is_lack_of_memory(error: BaseException) -> bool:
    """Whether a refused allocation explains an error. The loader, threads and Z3 each raise their own kind for it."""
    return isinstance(error, MemoryError) or "out of memory" in str(error) or not has_address_space(_NEARLY_NOTHING)


def mapped_and_resident_bytes() -> tuple[int, int]:
    """The address space and the memory that this process holds. Both are 0 where the system does not tell."""
    try:
        with open("/proc/self/statm", encoding="ascii") as pages:
            mapped, resident, *_ = pages.read().split()
    except OSError:
        return 0, 0
    return int(mapped) * mmap.PAGESIZE, int(resident) * mmap.PAGESIZE
