"""The typed AST of a program. Names are resolved, and every conversion is explicit.

A frame is one integer that packs all variables in scope: globals in the low bits, then one function's own.
A set of variables, or of array elements, is a bit mask over the frame.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from popac.ir.diagnostics import Place


class IntType(NamedTuple):
    width: int
    signed: bool = False

    @property
    def least(self) -> int:
        return -(1 << self.width - 1) if self.signed else 0

    @property
    def most(self) -> int:
        return (1 << self.width - self.signed) - 1

    def wrap(self, value: int) -> int:
        least = self.least
        return (value - least) % (1 << self.width) + least

    def __str__(self) -> str:
        return f"{'s' if self.signed else 'u'}{self.width}"


BOOL = IntType(1)


class Variable(NamedTuple):
    name: str
    type: IntType
    length: int | None  # None for a scalar
    offset: int  # of its lowest bit in the frame
    by_result: bool = False

    @property
    def bits(self) -> int:
        return self.type.width * (self.length or 1)

    @property
    def mask(self) -> int:
        return (1 << self.bits) - 1 << self.offset

    @property
    def type_name(self) -> str:
        return f"{self.type}" if self.length is None else f"{self.type}[{self.length}]"


class Constant(NamedTuple):
    value: int
    type: IntType


class Load(NamedTuple):
    """A scalar, an array element, or (as an argument only) a whole array."""

    variable: Variable
    subscript: Expression | None
    place: Place

    @property
    def type(self) -> IntType:
        return self.variable.type


class Convert(NamedTuple):
    operand: Expression
    type: IntType
    place: Place


class Operation(NamedTuple):
    """An operator, `min` or `max`. The operands share one type, except those of `&&` and `||`."""

    operator: str
    operands: tuple[Expression, ...]
    type: IntType
    place: Place


Expression: TypeAlias = Constant | Load | Convert | Operation


class Quotient(NamedTuple):
    """A probability that is computed at run time, exactly."""

    numerator: Expression
    denominator: Expression
    place: Place


class Categorical(NamedTuple):
    """One probability for each value but the last, which takes the rest."""

    values: tuple[Expression, ...]
    probabilities: tuple[Quotient | Fraction, ...]
    place: Place


class Uniform(NamedTuple):
    """`low` has the target's type. So has `high` if it is included; if not, it may be one past that type."""

    low: Expression
    high: Expression
    includes_high: bool
    place: Place


class Assign(NamedTuple):
    target: Load
    value: Expression | Categorical | Uniform
    place: Place


class Call(NamedTuple):
    """`results` pairs each value-result parameter with the variable that it is copied out to."""

    callee: str
    arguments: tuple[Expression, ...]
    results: tuple[tuple[Variable, Load], ...]
    is_query: bool
    place: Place


class Observe(NamedTuple):
    condition: Expression
    place: Place


class Guarded(NamedTuple):
    condition: Expression
    body: tuple[Statement, ...]
    place: Place


class If(NamedTuple):
    arms: tuple[Guarded, ...]
    otherwise: tuple[Statement, ...]


class While(NamedTuple):
    loop: Guarded


Statement: TypeAlias = Assign | Call | Observe | If | While


class Function(NamedTuple):
    name: str
    parameters: tuple[Variable, ...]
    locals: tuple[Variable, ...]
    body: tuple[Statement, ...]
    place: Place
    end: Place

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.parameters + self.locals


class Program(NamedTuple):
    """The first function is the entry point."""

    globals: tuple[Variable, ...]
    functions: dict[str, Function]

    @property
    def entry(self) -> Function:
        return next(iter(self.functions.values()))

    @property
    def global_mask(self) -> int:
        return (1 << sum(variable.bits for variable in self.globals)) - 1

    def scope(self, function: str | None) -> dict[str, Variable]:
        """The variables that `function` can name; for None, the globals."""
        own = () if function is None else self.functions[function].variables
        return {variable.name: variable for variable in (*self.globals, *own)}


class Proposition(NamedTuple):
    """An expression that labels positions. It is false in a function that `tests` lacks; None is no function."""

    name: str
    tests: dict[str | None, Expression]


def loads_in(node: object) -> Iterator[Load]:
    """The reads of variables in an expression, a distribution or a simple statement, from left to right."""
    if isinstance(node, Assign):
        node = (node.target.subscript, node.value)
    elif isinstance(node, Call):
        node = node.arguments
    elif isinstance(node, Load):
        yield node
        node = (node.subscript,)
    if isinstance(node, tuple):
        for part in node:
            if isinstance(part, tuple) and not isinstance(part, Constant | Place | IntType):
                yield from loads_in(part)


def targets_of(statement: object) -> list[Load]:
    if isinstance(statement, Call):
        return [target for _, target in statement.results]
    return [statement.target] if isinstance(statement, Assign) else []


def modules_of(function: str) -> list[str]:
    """The names that label a function's positions: `A::B::f` gives `A`, `A::B` and itself."""
    parts = function.split("::")
    return ["::".join(parts[: count + 1]) for count in range(len(parts))]
