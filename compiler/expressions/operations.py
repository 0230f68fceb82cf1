"""Builds operations and conversions from typed operands, and folds the operations that are exact and constant."""

from popac.compiler.expressions.literals import number
from popac.ir.ast import BOOL, INT, INTEGER, RATIONAL, Constant, Convert, Expression, IntType, Load, Lookup, Operation
from popac.ir.common.diagnostics import Place, input_error, limit_error
from popac.ir.common.limits import MAX_POWER_BITS, MAX_RUN_TIME_POWER_BITS
from popac.ir.operators import COMPARISONS, function_of


def operation(symbol: str, operands: tuple[Expression, ...], place: Place, arithmetic: str) -> Expression:
    """An operator on integers, in the program's arithmetic."""
    if symbol == "neg":
        (operand,) = operands
        signed = operand.type if operand.type.signed else IntType(operand.type.width + 1, signed=True)
        symbol, operands = "-", (Constant(0, signed), operand)
    is_exact = arithmetic != "wrap" or symbol in ("?:", "abs") or any(operand.type.exact for operand in operands)
    if symbol in ("!", "&&", "||"):
        connective = Operation(symbol, operands, BOOL, place)
        return folded(connective) if is_exact else connective
    width = max([operand.type.width for operand in operands])
    common = IntType(width, signed=any(operand.type.signed for operand in operands))
    if not is_exact:
        operands = tuple([converted(operand, common, place) for operand in operands])
        return Operation(symbol, operands, BOOL if symbol in COMPARISONS else common, place)
    exact = Operation(symbol, operands, BOOL if symbol in COMPARISONS else INTEGER, place)
    are_narrow_variables = all(isinstance(operand, Load) and not operand.type.exact for operand in operands)
    # Operands of one signedness fit the common type, so comparing them there would give the same.
    is_plain_comparison = symbol in COMPARISONS and all(operand.type.signed == common.signed for operand in operands)
    if arithmetic == "implied" and len(operands) == 2 and are_narrow_variables and not is_plain_comparison:
        return exact._replace(narrow=common)
    return folded(exact)


def power(base: Expression, exponent: Expression, place: Place) -> Expression:
    """`base ** exponent`, which never wraps. The base may be a fraction."""
    if exponent.type == RATIONAL or (isinstance(exponent, Constant) and exponent.value < 0):
        hint = "`/` is exact in an exponent, so round in a variable first; for `x ** -1`, write `1 / x`"
        raise input_error("an exponent must be a natural number", place, hint)
    result_type = RATIONAL if base.type == RATIONAL else INTEGER
    if not isinstance(exponent, Constant):
        return Operation("**", (base, exponent), result_type, place)  # Each run checks its exponent.
    if _most_bits(base) * exponent.value > MAX_POWER_BITS:
        raise limit_error(f"this power can have more than {MAX_POWER_BITS:,} bits", place)
    return folded(Operation("**", (base, Constant(exponent.value, INTEGER)), result_type, place))


def _most_bits(expression: object) -> int:
    """A rough bound on the length of a value."""
    match expression:
        case Constant(value):
            return value.numerator.bit_length() + value.denominator.bit_length() - 1
        case Operation("**", (base, Constant(exponent))):
            return _most_bits(base) * exponent
        case Operation("**"):
            return MAX_RUN_TIME_POWER_BITS
        case Operation(_, operands):
            return 1 + sum(map(_most_bits, operands))
        case Lookup(table):
            return max(_most_bits(Constant(value, table.type)) for value in table.values)
        case Load() | Convert():
            return expression.type.width
    return INT.width


def folded(exact: Operation) -> Expression:
    """The value of an operation whose operands are constant.

    A division by zero stays, since it is a fault only if a run gets there.
    """
    if exact.operator == "?:":
        condition, then, otherwise = exact.operands
        if isinstance(condition, Constant):
            chosen = then if condition.value else otherwise
            if isinstance(chosen, Constant):
                return number(chosen.value, exact.place)
    values = [operand.value for operand in exact.operands if isinstance(operand, Constant)]
    if len(values) < len(exact.operands) or (exact.operator in ("/", "%") and values[1] == 0):
        return exact
    value = function_of(exact.operator, exact.type)(*values)
    return Constant(int(value), BOOL) if exact.type == BOOL else number(value, exact.place)


def converted(expression: Expression, target: IntType, place: Place) -> Expression:
    if expression.type == target:
        return expression
    if isinstance(expression, Constant) and target.least <= expression.value <= target.most:
        return Constant(expression.value, target)
    return Convert(expression, target, place)
