"""Has Z3 evaluate closed formulas. It calls the C API, since the Python bindings take as long to load as a query."""

import ctypes
import importlib.util
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from ctypes import c_char_p, c_int, c_uint, c_void_p
from functools import cache

_TRUE = 1
_EXTENSIONS = {"win32": "dll", "cygwin": "dll", "darwin": "dylib"}
# A call into Z3 cannot be interrupted, so each gets only about this many characters.
_BATCH = 50_000
# The result, then the arguments.
_SIGNATURES: dict[str, tuple[type | None, list[type]]] = {
    "Z3_mk_config": (c_void_p, []),
    "Z3_del_config": (None, [c_void_p]),
    "Z3_mk_context": (c_void_p, [c_void_p]),
    "Z3_del_context": (None, [c_void_p]),
    "Z3_set_error_handler": (None, [c_void_p, c_void_p]),
    "Z3_get_error_code": (c_int, [c_void_p]),
    "Z3_mk_parser_context": (c_void_p, [c_void_p]),
    "Z3_parser_context_inc_ref": (None, [c_void_p, c_void_p]),
    "Z3_parser_context_dec_ref": (None, [c_void_p, c_void_p]),
    "Z3_parser_context_from_string": (c_void_p, [c_void_p, c_void_p, c_char_p]),
    "Z3_ast_vector_inc_ref": (None, [c_void_p, c_void_p]),
    "Z3_ast_vector_dec_ref": (None, [c_void_p, c_void_p]),
    "Z3_ast_vector_size": (c_uint, [c_void_p, c_void_p]),
    "Z3_ast_vector_get": (c_void_p, [c_void_p, c_void_p, c_uint]),
    "Z3_simplify": (c_void_p, [c_void_p, c_void_p]),
    "Z3_get_bool_value": (c_int, [c_void_p, c_void_p]),
}


def all_true(definitions: Iterable[str], facts: Iterable[str], pause: Callable[[], None]) -> bool:
    """Whether each fact simplifies to true, after the definitions; both are SMT-LIB. No signal handler is touched.

    `pause` is called now and then, and may raise to end the work.
    """
    z3 = _library()
    if z3 is None:
        return _by_bindings(definitions, facts, pause)
    config = z3.Z3_mk_config()
    context = z3.Z3_mk_context(config)
    z3.Z3_del_config(config)
    z3.Z3_set_error_handler(context, None)
    parser = z3.Z3_mk_parser_context(context)
    z3.Z3_parser_context_inc_ref(context, parser)
    try:
        return all(_holds(z3, context, parser, script) for script in _scripts(definitions, facts, pause))
    finally:
        z3.Z3_parser_context_dec_ref(context, parser)
        z3.Z3_del_context(context)


def _scripts(definitions: Iterable[str], facts: Iterable[str], pause: Callable[[], None]) -> Iterator[str]:
    """The parts in batches, each with one assertion."""
    for parts, shape in ((definitions, "{} (assert true)"), (facts, "(assert (and true {}))")):
        batch, length = [], 0
        for part in parts:
            batch.append(part)
            length += len(part)
            if length > _BATCH:
                yield shape.format(" ".join(batch))
                pause()
                batch, length = [], 0
        yield shape.format(" ".join(batch))


def _holds(z3: ctypes.CDLL, context: int, parser: int, script: str) -> bool:
    vector = z3.Z3_parser_context_from_string(context, parser, script.encode())
    if z3.Z3_get_error_code(context):
        return False
    z3.Z3_ast_vector_inc_ref(context, vector)
    is_single = z3.Z3_ast_vector_size(context, vector) == 1
    value = is_single and z3.Z3_simplify(context, z3.Z3_ast_vector_get(context, vector, 0))
    holds = bool(value and z3.Z3_get_bool_value(context, value) == _TRUE)
    z3.Z3_ast_vector_dec_ref(context, vector)
    return holds


@cache
def _library() -> ctypes.CDLL | None:
    """The library in the z3-solver wheel; None if Z3 was installed in some other way, or that file does not load."""
    package = importlib.util.find_spec("z3")
    # A wheel may also hold the library of another platform.
    name = f"libz3.{_EXTENSIONS.get(sys.platform, 'so')}"
    for folder in (package and package.submodule_search_locations) or ():
        with suppress(OSError, AttributeError):
            library = ctypes.CDLL(os.path.join(folder, "lib", name))
            for function_name, (result, arguments) in _SIGNATURES.items():
                function = getattr(library, function_name)
                function.restype, function.argtypes = result, arguments
            return library
    return None


def _by_bindings(definitions: Iterable[str], facts: Iterable[str], pause: Callable[[], None]) -> bool:
    import z3

    parser = z3.ParserContext(z3.Context())
    parsed = map(parser.from_string, _scripts(definitions, facts, pause))
    return all(len(assertions) == 1 and z3.is_true(z3.simplify(assertions[0])) for assertions in parsed)
