"""popac: a compiler and model checker for recursive probabilistic programs.

The public API is what `__all__` names. Every submodule is internal.
"""

__version__ = "0.1.0"
