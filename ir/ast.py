"""The typed AST of a program. Names are resolved, and every conversion is explicit.

The nodes marked as sugar exist only between the type checker and the pass that removes them.

A valuation is one integer that packs all variables in scope: globals in the low bits, then the variables of one
function. A global that a pass adds lies above the variables of every function. A set of variables, or of array
elements, is a bit mask over the valuation.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import prod
from typing import Any, NamedTuple, TypeAlias

from popac.ir.common.diagnostics import Diagnostic, Place


class IntType(NamedTuple):
    """An integer type. An `exact` type never wraps. A type of width 0 belongs to no variable, and has no bounds."""

    width: int
    signed: bool = False
    exact: str = ""  # `int`, `rational` or `whole`

    @property
    def least(self) -> int:
        return -(1 << (self.width - 1)) if self.signed else 0

    @property
    def most(self) -> int:
        return self.least + (1 << self.width) - 1

    def wrap(self, value: int) -> int:
        least = self.least
        return (value - least) % (1 << self.width) + least

    def __str__(self) -> str:
        if self.exact:
            return self.exact
        return f"s{self.width}" if self.signed else f"u{self.width}"


BOOL = IntType(1)
# Python hashes a valuation modulo 2^61 - 1. With cells of 64 bits, neighbours would lie 3 bits apart there, and
# collide.
INT = IntType(74, True, "int")
INTEGER = IntType(0, True, "int")
RATIONAL = IntType(0, True, "rational")
# The type of a named constant that is a fraction, although its value is whole. In an expression it is an INTEGER.
WHOLE_FRACTION = IntType(0, True, "whole")


class Variable(NamedTuple):
    name: str
    type: IntType
    shape: tuple[int, ...]  # the length of each dimension; the cells lie row after row
    offset: int  # the position of the variable's lowest bit in the valuation
    by_result: bool = False

    @property
    def length(self) -> int | None:
        """The number of cells; None for a scalar."""
        return prod(self.shape) if self.shape else None

    @property
    def is_temporary(self) -> bool:
        return self.name.startswith("$")

    @property
    def bits(self) -> int:
        return self.type.width * prod(self.shape)

    @property
    def mask(self) -> int:
        return ((1 << self.bits) - 1) << self.offset

    @property
    def type_name(self) -> str:
        return type_name(self.type, self.shape)

    def value_in(self, valuation: int) -> int:
        """The value of a scalar, or of the first cell of an array."""
        return self.type.wrap(valuation >> self.offset)


class Constant(NamedTuple):
    value: int  # a Fraction if the type is RATIONAL
    type: IntType


class Table(NamedTuple):
    """A constant array."""

    name: str
    shape: tuple[int, ...]
    values: tuple[int, ...]
    type: IntType


class Load(NamedTuple):
    """A scalar, an array element, a whole array, or a row. The subscript counts cells."""

    variable: Variable
    subscript: "Expression | None"
    place: Place
    row_length: int | None = None  # in cells, if the subscript selects a row

    @property
    def length(self) -> int | None:
        """The number of cells; None for a scalar. An array of one cell is still an array: its value has no sign."""
        if self.subscript is None:
            return self.variable.length
        return self.row_length

    @property
    def bits(self) -> int:
        return (self.length or 1) * self.variable.type.width

    @property
    def type(self) -> IntType:
        return self.variable.type


class Convert(NamedTuple):
    operand: "Expression"
    type: IntType
    place: Place


class Operation(NamedTuple):
    """An operator, `?:`, `min`, `max` or `abs`. If it can wrap, its operands share one type.

    `narrow` is the type in which it would have wrapped, had the program not declared an `int`.
    """

    operator: str
    operands: "tuple[Expression, ...]"
    type: IntType
    place: Place
    narrow: IntType | None = None


class Index(NamedTuple):
    """The value of the operand, checked to be an index of the array `name`."""

    operand: "Expression"
    length: int
    name: str
    place: Place
    type: IntType = INTEGER


class Lookup(NamedTuple):
    table: Table
    cell: "Expression"

    @property
    def type(self) -> IntType:
        return self.table.type


class Pack(NamedTuple):
    """An array, from its cells."""

    cells: "tuple[Expression, ...]"
    type: IntType


class Draw(NamedTuple):
    """Sugar: a draw inside an expression. `holder` is the type that its values were converted to."""

    distribution: "Distribution"
    holder: IntType
    place: Place
    type: IntType = INTEGER


class Result(NamedTuple):
    """Sugar: a call inside an expression."""

    call: "Call"
    type: IntType


Expression: TypeAlias = Constant | Load | Convert | Operation | Index | Lookup | Pack | Draw | Result


class Quotient(NamedTuple):
    """A probability that is computed at run time, exactly."""

    numerator: Expression
    denominator: Expression | None
    place: Place

    @property
    def expression(self) -> Expression:
        if self.denominator is None:
            return self.numerator
        return Operation("/", (self.numerator, self.denominator), RATIONAL, self.place)


class Categorical(NamedTuple):
    """A choice among values.

    The choice has one probability for each value; or one for each value but the last, which takes the rest; or relative
    weights.
    """

    values: tuple[Expression, ...]
    probabilities: tuple[Quotient | Fraction, ...]
    place: Place
    is_relative: bool = False


class Uniform(NamedTuple):
    """A uniform draw.

    `low` has the target's type. `high` has that type too if it is included, and else may lie one past the type's range.
    """

    low: Expression
    high: Expression
    includes_high: bool
    place: Place


class TabulatedDraw(NamedTuple):
    """`Geometric(p)`, `Binomial(trials, p)` or `Poisson(rate)`. Its value is converted to the target's type."""

    name: str
    trials: Expression | None
    parameter: Quotient | Fraction
    place: Place
    # Only a pass sets this flag. A draw from the tail that the table lacks then gives -1, and does not truncate the
    # run.
    keeps_tail: bool = False


Distribution: TypeAlias = Categorical | Uniform | TabulatedDraw


class Assign(NamedTuple):
    """An assignment or a draw.

    A silent assignment makes no position. It draws nothing, and only clears a variable or fills a temporary.
    """

    target: Load
    value: Expression | Distribution
    place: Place
    is_silent: bool = False


class Call(NamedTuple):
    """A call. `results` pairs each value-result parameter, and the result, with the place that it is copied out to."""

    callee: str
    arguments: tuple[Expression, ...]
    results: tuple[tuple[Variable, Load], ...]
    is_query: bool
    place: Place


class Observe(NamedTuple):
    condition: Expression
    place: Place


class Skip(NamedTuple):
    """What a pass leaves of an assignment: its position, and the expressions that must still be evaluated.

    If there is a `counter`, the assignment added the first of those expressions to the counter, as a reward.
    """

    evaluated: tuple[Expression, ...] = ()
    counter: Variable | None = None
    is_silent: bool = False


class Fail(NamedTuple):
    """A fault, if a run gets here."""

    diagnostic: Diagnostic
    place: Place


class Truncate(NamedTuple):
    """Truncates a run: the model does not follow it further, and the bounds allow for all that it may do.

    Only a pass makes this statement.
    """

    diagnostic: Diagnostic  # why, for a result that is too wide
    place: Place


class Jump(NamedTuple):
    keyword: str  # break, continue or return
    place: Place


class Guarded(NamedTuple):
    """A condition with statements: `before` runs each time that the condition is about to be tested."""

    condition: Expression
    body: "tuple[Statement, ...]"
    place: Place
    before: "tuple[Statement, ...]" = ()


class If(NamedTuple):
    arms: tuple[Guarded, ...]
    otherwise: "tuple[Statement, ...]"


class While(NamedTuple):
    """A loop. `step` runs after the body, and after a `continue`."""

    loop: Guarded
    step: "tuple[Statement, ...]" = ()


class Declare(NamedTuple):
    """Sugar: the declaration of a local."""

    target: Load
    initialiser: Assign | None


class Return(NamedTuple):
    """Sugar: `return e;`."""

    result: Assign


Statement: TypeAlias = Assign | Call | Observe | Fail | Jump | If | While | Declare | Return


class Function(NamedTuple):
    name: str
    parameters: tuple[Variable, ...]
    locals: tuple[Variable, ...]
    body: tuple[Statement, ...]
    place: Place
    end: Place
    result: Variable | None = None  # one of the locals
    # A pass has made this function, to keep a counter on the stack. Its `call` and `ret` do not count as positions.
    is_level: bool = False

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.parameters + self.locals


class Program(NamedTuple):
    """A whole program. `arithmetic` is `wrap`, `exact`, or `implied`: exact, because the program declares an `int`."""

    globals: tuple[Variable, ...]
    functions: dict[str, Function]
    entry_name: str
    arithmetic: str
    constants: dict[str, Constant | Table]
    initial: dict[Variable, int]  # the bits of each global that has an initialiser

    @property
    def entry(self) -> Function:
        return self.functions[self.entry_name]

    @property
    def initial_valuation(self) -> int:
        return sum(bits << variable.offset for variable, bits in self.initial.items())

    @property
    def global_mask(self) -> int:
        return sum(variable.mask for variable in self.globals)

    def valuation_bits(self, function: str) -> int:
        """The length of a function's valuation, which is also the offset for one more variable."""
        variables = (*self.globals, *self.functions[function].variables)
        return max((variable.offset + variable.bits for variable in variables), default=0)

    def initial_value(self, scalar: Variable) -> int:
        return scalar.type.wrap(self.initial.get(scalar, 0))

    def visible(self, function: str | None) -> list[Variable]:
        """The variables that a position in `function` shows; for None, the globals.

        A local takes the place of the global that it hides. Further locals of one name come last.
        """
        declared = () if function is None else self.functions[function].variables
        named_locals = [variable for variable in declared if not variable.is_temporary]
        first_locals: dict[str, Variable] = {}
        for variable in named_locals:
            first_locals.setdefault(variable.name, variable)
        by_name = {variable.name: variable for variable in self.globals} | first_locals
        return [*by_name.values(), *(variable for variable in named_locals if variable != by_name[variable.name])]

    def scope(self, function: str | None) -> dict[str, Variable]:
        """What each name means to a formula in `function`. The result, if there is one, is `result`."""
        names: dict[str, Variable] = {}
        for variable in self.visible(function):
            names.setdefault(variable.name, variable)
        if function and (result := self.functions[function].result):
            names[result.name] = result
        return names


class Proposition(NamedTuple):
    """An expression that labels positions. It is false in a function that `tests` lacks.

    The key None stands for the positions outside every function.
    """

    name: str
    tests: dict[str | None, Expression]


def type_name(element: IntType, shape: tuple[int, ...]) -> str:
    return f"{element}" + "".join(f"[{length}]" for length in shape)


def checked_subscript(element: Load) -> Index:
    """The subscript of an element or a row, as an expression that faults if it is out of range."""
    assert element.subscript is not None
    return Index(element.subscript, element.variable.length or 0, element.variable.name, element.place)


def parts_of(node: object) -> tuple[object, ...]:
    """The operands of an expression, a distribution or a simple statement, in the order of evaluation."""
    match node:
        case Constant() | None:
            return ()
        case Load():
            return () if node.subscript is None else (node.subscript,)
        case Operation():
            return node.operands
        case Convert() | Index():
            return (node.operand,)
        case Call():
            return node.arguments
        case Assign():
            return (*parts_of(node.target), node.value)
        case Quotient():
            return node.numerator, node.denominator
        case Uniform():
            return node.low, node.high
        case TabulatedDraw():
            return node.trials, node.parameter
        case Categorical():
            return (*node.probabilities, *node.values)
        case Skip():
            return node.evaluated
        case Lookup():
            return (node.cell,)
        case Pack():
            return node.cells
        case Draw():
            return (node.distribution,)
        case Result():
            return (node.call,)
    return (node.condition,) if hasattr(node, "condition") else ()


def with_parts(node: Any, parts: Sequence[Any]) -> Any:
    """A copy of a node that has no sugar, with other operands. The operands are ordered as in `parts_of`."""
    match node:
        case _ if not parts:
            return node
        case Load():
            return node._replace(subscript=parts[0])
        case Operation():
            return node._replace(operands=tuple(parts))
        case Convert() | Index():
            return node._replace(operand=parts[0])
        case Call():
            return node._replace(arguments=tuple(parts))
        case Assign():
            return node._replace(target=with_parts(node.target, parts[:-1]), value=parts[-1])
        case Quotient():
            return node._replace(numerator=parts[0], denominator=parts[1])
        case Uniform():
            return node._replace(low=parts[0], high=parts[1])
        case TabulatedDraw():
            return node._replace(trials=parts[0], parameter=parts[1])
        case Categorical():
            count = len(node.probabilities)
            return node._replace(probabilities=tuple(parts[:count]), values=tuple(parts[count:]))
        case Skip():
            return node._replace(evaluated=tuple(parts))
        case Lookup():
            return node._replace(cell=parts[0])
        case Pack():
            return node._replace(cells=tuple(parts))
    return node._replace(condition=parts[0])


def nodes_in(node: object) -> Iterator[object]:
    """A node and all below it, from left to right."""
    stack = [node]
    while stack:
        node = stack.pop()
        yield node
        stack += reversed(parts_of(node))


def loads_in(node: object) -> list[Load]:
    return [part for part in nodes_in(node) if isinstance(part, Load)]


def targets_of(statement: object) -> list[Load]:
    """What a simple statement stores into."""
    if isinstance(statement, Call):
        return [target for _, target in statement.results]
    return [statement.target] if isinstance(statement, Assign) else []


def is_draw(action: object) -> bool:
    return isinstance(action, Assign) and isinstance(action.value, Distribution)


def has_variable_exponent(node: object) -> bool:
    """Whether the expression is a power whose exponent is not constant.

    Such a power can fault, or be too large to work out.
    """
    return isinstance(node, Operation) and node.operator == "**" and not isinstance(node.operands[1], Constant)


def is_silent(action: object) -> bool:
    """Whether the node is an assignment that makes no position."""
    return isinstance(action, Assign | Skip) and action.is_silent


def is_costly(action: object) -> bool:
    return isinstance(action, Skip) and action.counter is not None


def modules_of(function: str) -> list[str]:
    """The names that label a function's positions: `A::B::f` gives `A`, `A::B` and itself."""
    parts = function.split("::")
    return ["::".join(parts[: count + 1]) for count in range(len(parts))]
