"""The entry point. It imports a command only after the arguments are parsed, so that `--help` stays quick."""

import gc
import os
import sys

from popac.cli.arguments import parse_arguments

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h


def main(argv: list[str] | None = None) -> int:
    try:
        arguments = parse_arguments(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    from popac.cli.commands import run_command

    return run_command(arguments)


def _reuse_freed_memory() -> None:
    """By default glibc gives each freed array back to the system, and the next array then pays for new pages."""
    if sys.platform != "linux":
        return
    import ctypes

    if set_option := getattr(ctypes.CDLL(None), "mallopt", None):
        set_option(_M_MMAP_THRESHOLD, 32 << 20)
        set_option(_M_TRIM_THRESHOLD, 128 << 20)


def run() -> None:
    """Runs the command line and ends the process."""
    # Queries are collected one by one. Threads in BLAS only cost address space: the sparse solvers do not use them.
    gc.disable()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.set_int_max_str_digits(0)
    _reuse_freed_memory()
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        getattr(sys, name).reconfigure(errors="backslashreplace")
    try:
        status = main()
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = 130
    except BrokenPipeError:
        status = 141
    except OSError as error:
        print(f"error: cannot write the output: {error.strerror}", file=sys.stderr)
        status = 2
    # An ordinary exit would free a large model object by object, which can take as long as checking it did.
    os._exit(status)
