"""The entry point. It imports a command only after the arguments are parsed, so that `--help` stays quick."""

import gc
import os
import sys

from popac.cli.arguments import parse_arguments


def main(argv: list[str] | None = None) -> int:
    try:
        arguments = parse_arguments(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    from popac.cli.commands import run_command

    return run_command(arguments)


def run() -> None:
    """Runs the command line and ends the process."""
    # Queries are collected one by one. Threads in BLAS only cost address space: the sparse solvers do not use them.
    gc.disable()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.set_int_max_str_digits(0)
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
