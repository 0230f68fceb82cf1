"""Refuses, before any long work, a picture that cannot be drawn."""

import logging
import os
import warnings

from popac.ir.common.diagnostics import input_error

_FORMATS = ("svg", "png")


def picture_format(path: str) -> str:
    form = os.path.splitext(path)[1][1:].lower()
    if form not in _FORMATS:
        raise input_error(f"cannot draw {path}: its name must end in .svg or .png")
    return form


def load_matplotlib() -> None:
    """Imports matplotlib, whatever the user has set it up for. popac draws into a file, and uses none of those
    settings.
    """
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    # Jupyter names a backend that only its own environment has, and the import would fail on that name.
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        with warnings.catch_warnings(action="ignore"):
            import matplotlib.figure  # noqa: F401
    except ImportError:
        raise input_error("--plot needs matplotlib", hint="install popac with its `plot` extra") from None
    except (OSError, ValueError) as error:
        raise input_error(f"matplotlib does not start: {error}", hint="check your matplotlibrc") from None
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
