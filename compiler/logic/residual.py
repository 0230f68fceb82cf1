"""What is left of a formula at a position of which something is known.

G (call And f --> x)  at a `stm`    =>    nothing is left of its operand but T
"""

from collections.abc import Callable, Iterator

from popac.ir.formula import CONNECTIVES, UNTILS, Formula

TRUE = Formula("T")
FALSE = Formula("~", (TRUE,))


def truth(value: bool) -> Formula:
    return TRUE if value else FALSE


def residual(formula: Formula, leaf: Callable[[Formula], Formula]) -> Formula:
    """Replaces each atom and each outermost temporal subformula by what `leaf` gives, and folds the constants."""
    operator = formula.operator
    if operator == "T":
        return TRUE
    if operator not in CONNECTIVES:
        return leaf(formula)
    if operator == "~":
        return _negation(residual(formula.operands[0], leaf))
    left, right = residual(formula.operands[0], leaf), residual(formula.operands[1], leaf)
    if operator in ("-->", "<-->"):
        operator, left = "Or" if operator == "-->" else "Xor", _negation(left)
    for known, other in ((left, right), (right, left)):
        if known is TRUE:
            return {"And": other, "Or": TRUE, "Xor": _negation(other)}[operator]
        if known is FALSE:
            return FALSE if operator == "And" else other
    return Formula(operator, (left, right))


def verdict_here(formula: Formula, value: Callable[[str], bool | None]) -> bool | None:
    """The formula's value, if those of the atoms at this one position settle it."""

    def leaf(part: Formula) -> Formula:
        if part.operator == "atom":
            known = value(part.name)
        else:
            *meanwhile, last = [verdict_here(operand, value) for operand in part.operands]
            if part.operator == "G":
                known = False if last is False else None
            elif part.operator == "F" or part.operator in UNTILS:
                known = last if last or meanwhile == [False] else None
            else:
                known = None
        return part if known is None else truth(known)

    left = residual(formula, leaf)
    return True if left is TRUE else False if left is FALSE else None


def leaves_of(formula: Formula) -> Iterator[Formula]:
    """The atoms and the temporal subformulas that stand under connectives only."""
    stack = [formula]
    while stack:
        part = stack.pop()
        if part.operator in CONNECTIVES:
            stack += part.operands
        elif part.operator != "T":
            yield part


def _negation(formula: Formula) -> Formula:
    return FALSE if formula is TRUE else TRUE if formula is FALSE else Formula("~", (formula,))
