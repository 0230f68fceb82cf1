"""Keeps the native libraries from crashing under a limit on address space, and reads the errors that they raise."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from popac.ir.common.address_space import MEGABYTE, address_space_limit, require_address_space

# What importing a package maps, with some to spare. NumPy and `scipy.linalg` each bring a copy of OpenBLAS, which ends
# the process if it cannot start.
_MEGABYTES_TO_IMPORT = {"numpy": 100, "scipy.sparse": 40, "scipy.linalg": 100, "scipy.optimize": 50, "z3": 50}


class _RoomCheck:
    """An import hook that finds no module. It only refuses to go on with a library for which there is no room."""

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name in _MEGABYTES_TO_IMPORT:
            require_address_space(_MEGABYTES_TO_IMPORT[name] * MEGABYTE)


@contextmanager
def checking_room_for_libraries() -> Iterator[None]:
    """Within this block, importing a library that does not fit raises MemoryError."""
    if address_space_limit() is None:
        yield
        return
    check = _RoomCheck()
    sys.meta_path.insert(0, check)
    try:
        yield
    finally:
        sys.meta_path.remove(check)


def is_wrapped_interrupt(error: Exception) -> bool:
    """Whether Ctrl-C came while ctypes converted an argument for Z3. Only the text of the error tells."""
    return type(error).__name__ == "ArgumentError" and "KeyboardInterrupt" in str(error)
