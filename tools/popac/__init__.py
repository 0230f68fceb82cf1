"""popac: a compiler and model checker for recursive probabilistic programs.

The public API is what `__all__` names. Every submodule is internal.
"""

__version__ = "0.4.0"
__all__ = [
    "Bounds",
    "CheckResult",
    "Compiled",
    "Counterexample",
    "Diagnostic",
    "Expectation",
    "Expectations",
    "InputError",
    "LimitError",
    "Outcome",
    "Place",
    "PopacError",
    "Posterior",
    "Step",
    "check",
    "compile",
    "expect",
    "infer",
]

# The names load on first use, and even `typing` is not imported, so that `popac --help` stays quick.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from popac.api import check, compile, expect, infer
    from popac.ir.common.diagnostics import Diagnostic, InputError, LimitError, Place, PopacError
    from popac.ir.common.intervals import Bounds
    from popac.ir.execution import Counterexample, Step
    from popac.results import CheckResult, Compiled, Expectation, Expectations, Outcome, Posterior
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'popac' has no attribute {name!r}")
        from popac import api, results
        from popac.ir import execution
        from popac.ir.common import diagnostics

        return next(getattr(home, name) for home in (results, diagnostics, execution, api) if hasattr(home, name))

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
