"""What the types alone say about an expression: its range, and where it can fault."""

from collections.abc import Callable
from fractions import Fraction
from math import inf

from popac.ir import ast
from popac.ir.cfg import Cfg

Range = tuple[float, float]  # the ends are integers unless they are infinite

_ANY: Range = -inf, inf


def range_of(expression: ast.Expression) -> Range:
    match expression:
        case ast.Constant(value):
            return value, value
        case ast.Index(_, length):
            return 0, length - 1
        case ast.Lookup(table):
            return min(table.values), max(table.values)
        case ast.Convert(operand, own) if fits(inner := range_of(operand), own):
            return inner
        case ast.Operation(_, _, own) if own != ast.BOOL or expression.operator in "+-*/%":
            exact = unwrapped_range(expression)
            return exact if own.exact or fits(exact, own) else (own.least, own.most)
    return (expression.type.least, expression.type.most) if expression.type.width else _ANY


def unwrapped_range(operation: ast.Operation) -> Range:
    """Of an arithmetic operation, before any wrap."""
    if operation.type == ast.RATIONAL:
        return _ANY
    return combined(operation.operator, [range_of(operand) for operand in operation.operands])


def combined(symbol: str, ranges: list[Range]) -> Range:
    (low, high), (least, most) = ranges[0], ranges[-1]
    try:
        if symbol in ("+", "-"):
            return (low + least, high + most) if symbol == "+" else (low - most, high - least)
        if symbol == "*":
            products = [a * b if a and b else 0 for a in (low, high) for b in (least, most)]
            return min(products), max(products)
    except OverflowError:
        return _ANY
    if symbol in ("min", "max"):
        pick = min if symbol == "min" else max
        return pick(low, least), pick(high, most)
    if symbol == "?:":
        return min(ranges[1][0], least), max(ranges[1][1], most)
    if symbol == "%":
        return min(0, least + 1), max(0, most - 1)
    if symbol in ("/", "abs"):
        size = max(-low, high)
        return 0 if symbol == "abs" or min(low, least) >= 0 else -size, size
    return 0, 1


def fits(values: Range, own: ast.IntType) -> bool:
    return own.least <= values[0] and values[1] <= own.most


def is_index(subscript: ast.Expression, length: int) -> bool:
    low, high = range_of(subscript)
    return low >= 0 and high < length


def checks_in(node: ast.Expression | None) -> list[ast.Expression]:
    """The smallest parts of an expression that fault exactly when it does. A constant that wraps is one too."""
    if node is None or isinstance(node, ast.Constant):
        return []
    if isinstance(node, ast.Load) and node.subscript and not is_index(node.subscript, node.variable.length or 0):
        return [ast.Index(node.subscript, node.variable.length or 0, node.variable.name, node.place)]
    if isinstance(node, ast.Index) and not is_index(node.operand, node.length):
        return [node]
    if isinstance(node, ast.Convert) and isinstance(node.operand, ast.Constant):
        return [node]
    found = [checks_in(part) for part in ast.parts_of(node) if isinstance(part, ast.Expression)]
    if isinstance(node, ast.Operation):
        low, high = range_of(node.operands[-1]) if node.operator in ("/", "%") else (1, 1)
        if low <= 0 <= high or (node.operator in ("&&", "||", "?:") and any(found[1:])):
            return [node]
    return [check for own in found for check in own]


def is_safe(distribution: ast.Distribution) -> bool:
    """Whether a draw can never fault."""
    if isinstance(distribution, ast.Uniform):
        low, high, own = range_of(distribution.low), range_of(distribution.high), distribution.low.type
        is_ordered = low[1] < high[0] + distribution.includes_high and high[1] <= own.most + 1
        return is_ordered and not (checks_in(distribution.low) or checks_in(distribution.high))
    total = Fraction(0)
    for probability in distribution.probabilities:
        if not isinstance(probability, Fraction):
            above, below, _ = probability
            if not (
                isinstance(above, ast.Constant) and isinstance(below, ast.Constant) and above.value >= 0 < below.value
            ):
                return False
            probability = Fraction(above.value, below.value)
        total += probability
    is_complete = len(distribution.probabilities) == len(distribution.values)
    is_sound = total > 0 if distribution.is_relative else total == 1 if is_complete else total <= 1
    return is_sound and not any(map(checks_in, distribution.values))


def never_negative(cfg: Cfg) -> Callable[[ast.Expression], bool]:
    """A test that may miss some. It supposes that no `int` is ever negative, and drops each that it cannot confirm."""
    given: list[tuple[ast.Variable, ast.Expression]] = []
    for own, bits in cfg.program.initial.items():
        given += [(own, ast.Constant(own.type.wrap(bits >> at), own.type)) for at in range(0, own.bits, own.type.width)]
    for _, action, _, place in cfg.points:
        if isinstance(action, ast.Assign):
            value = action.value
            values = (
                value.values
                if isinstance(value, ast.Categorical)
                else [value.low if isinstance(value, ast.Uniform) else value]
            )
            given += [(action.target.variable, own) for own in values]
        elif isinstance(action, ast.Call):
            given += zip(cfg.program.functions[action.callee].parameters, action.arguments, strict=True)
            given += [(target.variable, ast.Load(own, None, place)) for own, target in action.results]
    signed: set[ast.Variable] = set()

    def test(node: ast.Expression) -> bool:
        match node:
            case ast.Load(variable) if variable.type == ast.INT:
                return variable not in signed
            case ast.Convert(operand, ast.INT):
                return test(operand)
            case ast.Pack(operands) | ast.Operation("+" | "*" | "/" | "min", operands, ast.INTEGER):
                return all(map(test, operands))
            case ast.Operation("?:" | "%", (_, *rest), ast.INTEGER):
                return all(map(test, rest))
            case ast.Operation("max", operands, ast.INTEGER):
                return any(map(test, operands))
        return range_of(node)[0] >= 0

    while more := {variable for variable, value in given if variable not in signed and not test(value)}:
        signed |= more
    return test
