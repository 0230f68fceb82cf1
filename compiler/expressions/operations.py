"""Builds operations and conversions from typed operands, and folds those that are exact and constant."""

from popac.compiler.expressions.literals import number
from popac.ir.ast import BOOL, INTEGER, Constant, Convert, Expression, IntType, Load, Operation
from popac.ir.common.diagnostics import Place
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
    if arithmetic == "implied" and len(operands) == 2 and are_narrow_variables:
        return exact._replace(narrow=common)
    return folded(exact)


def folded(exact: Operation) -> Expression:
    """Its value, if its operands are constant. A division by zero stays: it is a fault only if a run gets there."""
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
