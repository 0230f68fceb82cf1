"""Has Z3 evaluate closed formulas. It calls the C API, since the Python bindings take as long to load as a query."""

import ctypes
import importlib.util
import os
from ctypes import c_char_p, c_int, c_uint, c_void_p
from functools import cache

_TRUE = 1
# The result, then the arguments.
_SIGNATURES: dict[str, tuple[type | None, list[type]]] = {
    "Z3_mk_config": (c_void_p, []),
    "Z3_del_config": (None, [c_void_p]),
    "Z3_mk_context": (c_void_p, [c_void_p]),
    "Z3_del_context": (None, [c_void_p]),
    "Z3_set_error_handler": (None, [c_void_p, c_void_p]),
    "Z3_get_error_code": (c_int, [c_void_p]),
    "Z3_parse_smtlib2_string": (c_void_p, [c_void_p, c_char_p, c_uint, c_void_p, c_void_p, c_uint, c_void_p, c_void_p]),
    "Z3_ast_vector_inc_ref": (None, [c_void_p, c_void_p]),
    "Z3_ast_vector_dec_ref": (None, [c_void_p, c_void_p]),
    "Z3_ast_vector_size": (c_uint, [c_void_p, c_void_p]),
    "Z3_ast_vector_get": (c_void_p, [c_void_p, c_void_p, c_uint]),
    "Z3_simplify": (c_void_p, [c_void_p, c_void_p]),
    "Z3_get_bool_value": (c_int, [c_void_p, c_void_p]),
}


def all_true(script: str) -> bool:
    """Whether an SMT-LIB script has assertions, and each simplifies to true. No signal handler is touched."""
    z3 = _library()
    if z3 is None:
        return _by_bindings(script)
    config = z3.Z3_mk_config()
    context = z3.Z3_mk_context(config)
    z3.Z3_del_config(config)
    try:
        z3.Z3_set_error_handler(context, None)
        vector = z3.Z3_parse_smtlib2_string(context, script.encode(), 0, None, None, 0, None, None)
        if z3.Z3_get_error_code(context):
            return False
        z3.Z3_ast_vector_inc_ref(context, vector)
        facts = [z3.Z3_ast_vector_get(context, vector, at) for at in range(z3.Z3_ast_vector_size(context, vector))]
        values = (z3.Z3_simplify(context, fact) for fact in facts)
        holds = bool(facts) and all(value and z3.Z3_get_bool_value(context, value) == _TRUE for value in values)
        z3.Z3_ast_vector_dec_ref(context, vector)
        return holds
    finally:
        z3.Z3_del_context(context)


@cache
def _library() -> ctypes.CDLL | None:
    """The library in the z3-solver wheel; None if Z3 was installed in some other way."""
    package = importlib.util.find_spec("z3")
    for folder in (package and package.submodule_search_locations) or ():
        for extension in ("so", "dylib", "dll"):
            if os.path.exists(path := os.path.join(folder, "lib", f"libz3.{extension}")):
                library = ctypes.CDLL(path)
                for name, (result, arguments) in _SIGNATURES.items():
                    function = getattr(library, name)
                    function.restype, function.argtypes = result, arguments
                return library
    return None


def _by_bindings(script: str) -> bool:
    import z3

    facts = z3.parse_smt2_string(script, ctx=z3.Context())
    return len(facts) > 0 and all(z3.is_true(z3.simplify(fact)) for fact in facts)
