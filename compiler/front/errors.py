"""Gathers the independent errors of a program, so that they are reported together."""

from popac.ir.common.diagnostics import Diagnostic, InputError, Place, in_source_order

_MOST_ERRORS = 100


class Errors:
    """A context that collects errors.

    Inside `with errors:`, an InputError is noted, and checking goes on after the block.
    """

    def __init__(self) -> None:
        self.diagnostics: list[Diagnostic] = []

    def add(self, message: str, place: Place, hint: str | None = None) -> None:
        self.diagnostics.append(Diagnostic(message, place, hint))

    def raise_any(self) -> None:
        if self.diagnostics:
            raise InputError(*in_source_order(self.diagnostics)[:_MOST_ERRORS])

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, InputError):
            self.diagnostics += error.diagnostics
            if len(self.diagnostics) >= _MOST_ERRORS:
                self.raise_any()
        return isinstance(error, InputError)
