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
    """The formula with what `leaf` gives for each atom and each outermost temporal subformula, and simplified."""
    operator = formula.operator
    if operator == "T":
        return TRUE
    if operator not in CONNECTIVES:
        return leaf(formula)
    if operator == "~":
        return _negation(residual(formula.operands[0], leaf))
    left, right = residual(formula.operands[0], leaf), residual(formula.operands[1], leaf)
    if operator == "-->":
        operator, left = "Or", _negation(left)
    elif operator == "<-->":
        operator, left = "Xor", _negation(left)
    for known, other in ((left, right), (right, left)):
        if known is TRUE:
            return {"And": other, "Or": TRUE, "Xor": _negation(other)}[operator]
        if known is FALSE:
            return FALSE if operator == "And" else other
    return Formula(operator, (left, right))


def verdict_here(formula: Formula, value: Callable[[str], bool | None]) -> bool | None:
    """The formula's value, if the values of the atoms at this one position settle it."""

    def at_this_position(leaf: Formula) -> Formula:
        if leaf.operator == "atom":
            known = value(leaf.name)
            return leaf if known is None else truth(known)
        *meanwhile, last = [verdict_here(operand, value) for operand in leaf.operands]
        if leaf.operator == "G" and last is False:
            return FALSE
        if (leaf.operator == "F" or leaf.operator in UNTILS) and last is True:
            return TRUE
        if leaf.operator in UNTILS and last is False and meanwhile == [False]:
            return FALSE
        return leaf

    return _known_value(residual(formula, at_this_position))


def leaves_of(formula: Formula) -> Iterator[Formula]:
    """The atoms and the temporal subformulas that stand under connectives only."""
    stack = [formula]
    while stack:
        part = stack.pop()
        if part.operator in CONNECTIVES:
            stack += part.operands
        elif part.operator != "T":
            yield part


def is_about_one_position(formula: Formula) -> bool:
    return all(leaf.operator == "atom" for leaf in leaves_of(formula))


def settles_early(formula: Formula) -> bool:
    """Whether the formula is one `F`, `G`, `U` or `W` over single positions.

    The first position that settles such a formula settles it for the whole run.
    """
    while formula.operator == "~":
        formula = formula.operands[0]
    return formula.operator in ("F", "G", "U", "W") and all(map(is_about_one_position, formula.operands))


def _negation(formula: Formula) -> Formula:
    known = _known_value(formula)
    return Formula("~", (formula,)) if known is None else truth(not known)


def _known_value(formula: Formula) -> bool | None:
    if formula is TRUE or formula is FALSE:
        return formula is TRUE
    return None
