"""Writes output files whole, or not at all."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress

from popac.ir.common.diagnostics import InputError, input_error
from popac.ir.common.source import STDIN


def check_writable(path: str, inputs: Iterable[str] = ()) -> None:
    """Refuses, before any long work, an output that is sure to fail or that would destroy an input."""
    folder = os.path.dirname(path) or "."
    if os.path.isdir(path) or not path:
        raise input_error(f"cannot write {path}: it is a folder")
    if not os.path.isdir(folder):
        raise input_error(f"cannot write {path}: there is no folder {folder}")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise input_error(f"cannot write {path}: permission denied")
    if os.path.isfile(path) and any(os.path.isfile(name) and os.path.samefile(path, name) for name in inputs):
        raise input_error(f"cannot write {path}: it is an input")


def write_files(texts: Mapping[str, str | bytes], inputs: Iterable[str] = ()) -> None:
    """Writes each text to a temporary file, and then renames them all. A device or a pipe is written directly."""
    for path in texts:
        check_writable(path, inputs)
    staged: dict[str, str] = {}
    try:
        for path, text in texts.items():
            target = path
            if not _is_device(path):
                real = os.path.realpath(path)
                target = staged[real] = os.path.join(os.path.dirname(real), f".popac-{os.urandom(8).hex()}.tmp")
            with open(target, "wb") as stream:
                stream.write(text.encode(errors="backslashreplace") if isinstance(text, str) else text)
        for path, temporary in staged.items():
            os.replace(temporary, path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        for temporary in staged.values():
            with suppress(OSError):
                os.remove(temporary)


def _is_device(path: str) -> bool:
    return os.path.exists(path) and (not os.path.isfile(path) or path.startswith(("/dev/std", "/dev/fd/")))


def dump_paths(folder: str | None, names: list[str]) -> list[str]:
    """For each input, a distinct path in `folder` without an extension. The folder is made if need be."""
    if folder:
        try:
            os.makedirs(folder, exist_ok=True)
        except OSError as error:
            raise _unwritable(folder, error) from None
    stems = ["stdin" if name == STDIN else os.path.splitext(os.path.basename(name))[0].lstrip("-") for name in names]
    if len(set(stems)) < len(stems):
        stems = [f"{stem}.{number}" for number, stem in enumerate(stems, 1)]
    return [os.path.join(folder or "", stem) for stem in stems]


def _unwritable(path: str, error: OSError) -> InputError:
    return input_error(f"cannot write {path}: {(error.strerror or str(error)).lower()}")
