"""Finds the `int` variables that are never negative.

The analysis first supposes that no variable is ever negative, and then drops each variable that may be given a negative
value. The result holds on every run, truncated or not, since no step relies on the size of a cell.
"""

from collections.abc import Callable, Container, Iterator

from popac.compiler.flow.ranges import range_of
from popac.ir import ast
from popac.ir.cfg import Cfg


def never_negative(cfg: Cfg) -> Callable[[ast.Expression], bool]:
    """A test that an expression is never negative. The test may miss some such expressions, but accepts no other."""
    assignments = list(_assignments(cfg))
    signed: set[ast.Variable] = set()
    while True:
        suspects = {variable for variable, value in assignments if not _is_never_negative(value, signed)}
        if suspects <= signed:
            return lambda expression: _is_never_negative(expression, signed)
        signed |= suspects


def _assignments(cfg: Cfg) -> Iterator[tuple[ast.Variable, ast.Expression]]:
    """Each variable with each value that it is given. Of a uniform draw, only the least value matters."""
    for variable, bits in cfg.program.initial.items():
        for offset in range(0, variable.bits, variable.type.width):
            yield variable, ast.Constant(variable.type.wrap(bits >> offset), variable.type)
    for node in cfg.nodes:
        match node.action:
            case ast.Assign(target, ast.Categorical(values)):
                yield from ((target.variable, value) for value in values)
            case ast.Assign(target, ast.TabulatedDraw(keeps_tail=keeps_tail)):
                yield target.variable, ast.Constant(-1 if keeps_tail else 0, ast.INTEGER)
            case ast.Assign(target, ast.Uniform(low)):
                yield target.variable, low
            case ast.Assign(target, value):
                assert not isinstance(value, ast.Distribution)
                yield target.variable, value
            case ast.Call(callee, arguments, results):
                yield from zip(cfg.program.functions[callee].parameters, arguments, strict=True)
                for parameter, target in results:
                    yield target.variable, ast.Load(parameter, None, node.place)


def _is_never_negative(expression: ast.Expression, signed: Container[ast.Variable]) -> bool:
    match expression:
        case ast.Load(variable) if variable.type.exact:
            return variable not in signed
        case ast.Convert(operand, target) if target.exact:
            return _is_never_negative(operand, signed)
        case ast.Pack(operands) | ast.Operation("+" | "*" | "/" | "**" | "min", operands, ast.INTEGER):
            return all(_is_never_negative(operand, signed) for operand in operands)
        case ast.Operation("?:" | "%", (_, *operands_after_first), ast.INTEGER):
            return all(_is_never_negative(operand, signed) for operand in operands_after_first)
        case ast.Operation("max", operands, ast.INTEGER):
            return any(_is_never_negative(operand, signed) for operand in operands)
    return range_of(expression).low >= 0
