"""Writes expressions as Python source, for `codegen`.

The source holds only numbers and names that are made here, so no name from a program is read as code. The code reports
nothing: at a fault, an overflow or a wrap that has had no warning yet, the code gives up, and the closures take over.
"""

from collections.abc import Collection
from typing import Any, NoReturn

from popac.compiler.execute.closures import Wraps, applier
from popac.compiler.flow.ranges import ANY, Range, fits, is_index, stored_range_before_wrap, stored_range_of
from popac.ir import ast
from popac.ir.common.diagnostics import Place
from popac.ir.common.limits import MAX_RUN_TIME_POWER_BITS
from popac.ir.operators import ARITHMETIC, COMPARISONS, bits_of_power

_DEEPEST_EXPRESSION = 100
_LONGEST_LITERAL = 64
# Python is quickest with integers up to this size. So an `int` is first tested against this bound, and only then
# against the ends of its type.
_SMALL = (1 << 30) - 1
_SAME_IN_PYTHON = {"+", "-", "*", "%", *COMPARISONS}


class GiveUp(Exception):
    """The fast code cannot go on, and the closures must run instead."""


def _give_up() -> NoReturn:
    raise GiveUp


def _power(base: int, exponent: int) -> int:
    if exponent < 0 or bits_of_power(base, exponent) > MAX_RUN_TIME_POWER_BITS:
        raise GiveUp
    power: int = base**exponent
    return power


def _chained(operation: ast.Operation) -> list[ast.Expression]:
    """The operands of `a && b && c` or the like, however long."""
    first: ast.Expression = operation
    others = []
    while isinstance(first, ast.Operation) and first.operator == operation.operator:
        first, last = first.operands
        others.append(last)
    return [first, *reversed(others)]


def ones(bits: int) -> str:
    return f"{(1 << bits) - 1:#x}"


class ExpressionWriter:
    """Writes expressions. A scalar is a local that holds its value, and an array is a local that holds its packed bits.

    The `unpacked` arrays have a list of their elements too. `depth` counts the operators above an expression.
    """

    def __init__(self, unpacked: Collection[ast.Variable], wraps: Wraps) -> None:
        self.wraps = wraps
        self.lists = {array: f"a{number}" for number, array in enumerate(unpacked)}
        self.locals: dict[ast.Variable, str] = {}
        self.namespace: dict[str, Any] = {"__builtins__": {}, "give_up": _give_up}
        self._temporaries = 0

    def local(self, variable: ast.Variable) -> str:
        return self.locals.setdefault(variable, f"v{len(self.locals)}")

    def test(self, node: ast.Expression, depth: int = 0) -> str:
        """Code that is true if the value is not 0."""
        if isinstance(node, ast.Operation) and node.operator in ("&&", "||") and depth < _DEEPEST_EXPRESSION:
            connective = " and " if node.operator == "&&" else " or "
            return f"({connective.join(self.test(operand, depth + 1) for operand in _chained(node))})"
        return self.value(node, depth)

    def value(self, node: ast.Expression, depth: int = 0) -> str:
        depth += 1
        if depth > _DEEPEST_EXPRESSION:
            raise GiveUp
        match node:
            case ast.Constant(int(value)):
                return f"({value:#x})"
            case ast.Constant(fraction):
                return self._named(fraction)
            case ast.Load(variable, None):
                return self.local(variable)
            case ast.Load():
                return self._element(node, depth)
            case ast.Convert(operand, target, place):
                return self._converted(self.value(operand, depth), stored_range_of(operand), target, place)
            case ast.Index():
                return self._index(node, depth)
            case ast.Lookup(table, cell):
                return f"{self._named(table.values)}[{self.value(cell, depth)}]"
            case ast.Operation():
                return self._operation(node, depth)
            case ast.Pack(cells, cell_type) if len(cells) <= _LONGEST_LITERAL:
                width = cell_type.width
                parts = [
                    f"({self.value(cell, depth)} & {ones(width)}) << {at * width}" for at, cell in enumerate(cells)
                ]
                return f"({' | '.join(parts)})"
        raise GiveUp

    def drawn(self, distribution: ast.Distribution, target: ast.IntType) -> str:
        """Code for the value of the local `outcome`."""
        if isinstance(distribution, ast.Uniform):
            if target.exact:
                return self._converted("outcome", ANY, target, distribution.place)
            return "outcome"
        if isinstance(distribution, ast.TabulatedDraw):
            outcome = "outcome" if distribution.keeps_tail else "(outcome if outcome >= 0 else give_up())"
            return self._converted(outcome, ANY, target, distribution.place)
        values = distribution.values
        constants = [value.value for value in values if isinstance(value, ast.Constant)]
        if len(constants) == len(values):
            return f"{self._named(constants)}[outcome]"
        cases = [f"{self.value(value, index)} if outcome == {index} else " for index, value in enumerate(values[:-1])]
        return f"({''.join(cases)}{self.value(values[-1])})"

    def cell_value(self, bits: str, cell_type: ast.IntType) -> str:
        """Code for the value of a cell, given the code for its bits."""
        if not cell_type.signed:
            return f"({bits})"
        sign_bit = f"{-cell_type.least:#x}"
        if not cell_type.exact:
            return f"(({bits} ^ {sign_bit}) - {sign_bit})"
        name = self._temporary()
        return f"({name} if ({name} := {bits}) <= {_SMALL:#x} else ({name} ^ {sign_bit}) - {sign_bit})"

    def offset(self, element: ast.Load, depth: int = 0) -> str:
        """Code for the offset of an element in its array."""
        return f"({self._index(ast.checked_subscript(element), depth)} * {element.type.width})"

    def _element(self, element: ast.Load, depth: int) -> str:
        array = self.local(element.variable)
        is_scalar = element.length is None
        if is_scalar and element.variable in self.lists:
            return f"{self.lists[element.variable]}[{self._index(ast.checked_subscript(element), depth)}]"
        bits = f"{array} >> {self.offset(element, depth)} & {ones(element.bits)}"
        return self.cell_value(bits, element.type) if is_scalar else f"({bits})"

    def _index(self, index: ast.Index, depth: int) -> str:
        code = self.value(index.operand, depth)
        if is_index(index.operand, index.length):
            return code
        name = self._temporary()
        return f"({name} if 0 <= ({name} := {code}) < {index.length} else give_up())"

    def _operation(self, node: ast.Operation, depth: int) -> str:
        symbol = node.operator
        if symbol in ("&&", "||"):
            return f"(1 if {self.test(node, depth)} else 0)"
        if symbol == "!":
            return f"(not {self.test(node.operands[0], depth)})"
        operands = [self.value(operand, depth) for operand in node.operands]
        if symbol == "?:":
            condition, then, otherwise = operands
            return f"({then} if {condition} else {otherwise})"
        if python_operator := _python_operator(node):
            code = f"({operands[0]} {python_operator} {operands[1]})"
        elif ast.has_variable_exponent(node):
            code = f"{self._named(_power)}({', '.join(operands)})"
        else:
            code = f"{self._named(applier(node, self.wraps))}({', '.join(operands)})"
        if symbol in ARITHMETIC and not node.type.exact:
            return self._converted(code, stored_range_before_wrap(node), node.type, node.place)
        return code

    def _converted(self, code: str, values: Range, target: ast.IntType, place: Place) -> str:
        """Code for a conversion.

        The range `values` may rest on the size of a cell, since this code runs only on valuations.
        """
        if fits(values, target):
            return code
        least, most, warned = target.least, target.most, self.wraps.by_place

        def convert(value: int) -> int:
            if least <= value <= most:
                return value
            if target.exact or place not in warned:
                raise GiveUp
            return target.wrap(value)

        name = self._temporary()
        low, high = (-_SMALL, _SMALL) if target.exact else (least, most)
        return f"({name} if {low:#x} <= ({name} := {code}) <= {high:#x} else {self._named(convert)}({name}))"

    def _named(self, constant: object) -> str:
        name = f"c{len(self.namespace)}"
        self.namespace[name] = constant
        return name

    def _temporary(self) -> str:
        self._temporaries += 1
        return f"t{self._temporaries}"


def _python_operator(node: ast.Operation) -> str | None:
    """The Python operator that does exactly what this operation does, if there is one."""
    if node.narrow:
        return None  # The operation may have to warn.
    if node.operator in _SAME_IN_PYTHON:
        return node.operator
    # Python rounds down and MiniProb toward zero. The two agree on natural numbers.
    is_integer_division = node.operator == "/" and node.type != ast.RATIONAL
    if is_integer_division and all(stored_range_of(operand).low >= 0 for operand in node.operands):
        return "//"
    return None
