"""Evaluates expressions on symbols, in cases.

    max(x - 1, 0)    =>    x - 1 where x >= 1;    0 where x <= 0

Integers are mathematical here. Every run that does not fault is in some case. A value that is not linear becomes a new
symbol, of which only a range is known.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import inf
from typing import NamedTuple, TypeAlias

from popac.compiler.flow.ranges import Range, combined, fits, range_of
from popac.compiler.unbounded.zones import Zone, in_lowest_terms
from popac.ir import ast
from popac.ir.common.diagnostics import Place
from popac.ir.linear import CONSTANT, Form, constant, is_constant, minus, plus, scaled
from popac.ir.operators import ARITHMETIC, COMPARISONS

# A cell is a scalar or an element, named by its offset in the valuation. The cells of longer arrays are not followed.
LONGEST_ARRAY = 8
_MOST_CASES = 24


class Knowledge(NamedTuple):
    """What is known on one path: the value of each cell, and the forms that are not negative."""

    zone: Zone
    values: Mapping[int, Form]
    guards: tuple[Form, ...] = ()
    guessed_at: Place | None = None  # the last expression whose value was lost

    def assuming(self, form: Form, is_strict: bool = False) -> "list[Knowledge]":
        """This knowledge, with the form not negative, or positive if `is_strict`; nothing if that is impossible."""
        form = in_lowest_terms(form, is_strict)
        if self.zone.highest(scaled(form, -1)) <= 0:
            return [self]
        zone = self.zone.assuming(form)
        return [self._replace(zone=zone, guards=(*self.guards, form))] if zone else []

    def assuming_all(self, forms: Sequence[Form]) -> "list[Knowledge]":
        possible = [self]
        for form in forms:
            possible = [narrower for knowledge in possible for narrower in knowledge.assuming(form)]
        return possible

    def lowest(self, form: Form) -> float:
        """A lower bound on a form. The bound uses the zone and any one guard, since a zone cannot hold a sum."""
        candidates = [form]
        for guard in self.guards:
            shared = next((symbol for symbol in guard if symbol != CONSTANT and symbol in form), None)
            if shared is not None and (factor := Fraction(form[shared]) / guard[shared]) > 0:
                candidates.append(minus(form, scaled(guard, factor)))
        return max(self.zone.range_of(candidate).low for candidate in candidates)

    def with_symbol(self, values: Range) -> "Case":
        """A new symbol for any integer in a range."""
        zone = self.zone.with_symbol()
        symbol: Form = {zone.symbols: 1}
        forms = []
        if values.low != -inf:
            forms.append(minus(symbol, constant(Fraction(values.low))))
        if values.high != inf:
            forms.append(minus(constant(Fraction(values.high)), symbol))
        # An empty range means that no run gets here, and then it does no harm to know nothing.
        unbounded = self._replace(zone=zone)
        return next(iter(unbounded.assuming_all(forms)), unbounded), symbol


Case: TypeAlias = tuple[Knowledge, Form]


class NotLinear(Exception):
    """A fraction is not linear, and no symbol can stand for it, since symbols are integers."""


def cells_of(variable: ast.Variable) -> range:
    """The cells of a variable, if they are followed."""
    if (variable.length or 1) > LONGEST_ARRAY:
        return range(0)
    return range(variable.offset, variable.offset + variable.bits, variable.type.width)


class Evaluator:
    """Evaluates on symbols. `is_never_negative` is what the program's text shows of the cells that are not followed."""

    def __init__(self, is_never_negative: Callable[[ast.Expression], bool]) -> None:
        self._is_never_negative = is_never_negative

    def cases(self, expression: ast.Expression, known: Knowledge) -> list[Case]:
        """The values of a scalar expression."""
        found = list(self._cases(expression, known))
        if len(found) <= _MOST_CASES:
            return found
        if expression.type == ast.RATIONAL:
            raise NotLinear
        return [known.with_symbol(hull_of(found))]

    def branches(self, condition: ast.Expression, known: Knowledge) -> tuple[list[Knowledge], list[Knowledge]]:
        """The cases in which a condition holds, and the cases in which it does not."""
        try:
            holds, fails = self._branches(condition, known)
        except NotLinear:
            return [known], [known]
        return holds if len(holds) <= _MOST_CASES else [known], fails if len(fails) <= _MOST_CASES else [known]

    def located(self, load: ast.Load, known: Knowledge) -> list[tuple[Knowledge, int]]:
        """The first cell that a load or a store touches, in a variable whose cells are followed."""
        cells = cells_of(load.variable)
        if load.subscript is None:
            return [(known, cells[0])]
        return [
            (narrower, cell)
            for knowledge, subscript in self.cases(load.subscript, known)
            for index, cell in enumerate(cells)
            for narrower in _where_zero(minus(subscript, constant(index)), knowledge)
        ]

    def _cases(self, expression: ast.Expression, known: Knowledge) -> Iterator[Case]:
        match expression:
            case ast.Constant(value):
                yield known, constant(value)
            case ast.Load():
                yield from self._loaded(expression, known)
            case ast.Convert(operand, target):
                yield from (stored_as(target, case) for case in self.cases(operand, known))
            case ast.Index(operand, length):
                for knowledge, index in self.cases(operand, known):
                    in_range = knowledge.assuming_all([index, minus(constant(length - 1), index)])
                    yield from ((narrower, index) for narrower in in_range)
            case ast.Lookup():
                yield from self._looked_up(expression, known)
            case ast.Operation(symbol) if symbol in (*COMPARISONS, "!", "&&", "||"):
                holds, fails = self.branches(expression, known)
                yield from ((knowledge, constant(1)) for knowledge in holds)
                yield from ((knowledge, constant(0)) for knowledge in fails)
            case ast.Operation("?:", (condition, then, otherwise)):
                for side, chosen in zip(self.branches(condition, known), (then, otherwise), strict=True):
                    yield from (case for knowledge in side for case in self.cases(chosen, knowledge))
            case _:
                assert isinstance(expression, ast.Operation)
                can_wrap = expression.operator in ARITHMETIC and not expression.type.exact
                for knowledge, operands in self._operands(expression.operands, known):
                    for case in _applied(expression, operands, knowledge):
                        yield stored_as(expression.type, case) if can_wrap else case

    def _operands(self, operands: Sequence[ast.Expression], known: Knowledge) -> list[tuple[Knowledge, list[Form]]]:
        so_far: list[tuple[Knowledge, list[Form]]] = [(known, [])]
        for operand in operands:
            so_far = [
                (narrower, [*values, value])
                for knowledge, values in so_far
                for narrower, value in self.cases(operand, knowledge)
            ]
        return so_far

    def _loaded(self, load: ast.Load, known: Knowledge) -> Iterator[Case]:
        low, high = range_of(load)
        anything = Range(max(low, 0) if self._is_never_negative(load) else low, high)
        if not cells_of(load.variable):
            yield known._replace(guessed_at=load.place).with_symbol(anything)
            return
        for knowledge, cell in self.located(load, known):
            yield (knowledge, knowledge.values[cell]) if cell in knowledge.values else knowledge.with_symbol(anything)

    def _looked_up(self, lookup: ast.Lookup, known: Knowledge) -> Iterator[Case]:
        values = lookup.table.values
        for knowledge, cell in self.cases(lookup.cell, known):
            low, high = knowledge.zone.range_of(cell)
            if -inf < low and high < inf and high - low < _MOST_CASES:
                for index in range(max(int(low), 0), min(int(high) + 1, len(values))):
                    for narrower in _where_zero(minus(cell, constant(index)), knowledge):
                        yield narrower, constant(values[index])
            elif lookup.type == ast.RATIONAL:
                raise NotLinear
            else:
                yield knowledge.with_symbol(range_of(lookup))

    def _branches(self, condition: ast.Expression, known: Knowledge) -> tuple[list[Knowledge], list[Knowledge]]:
        holds: list[Knowledge] = []
        fails: list[Knowledge] = []
        match condition:
            case ast.Operation("!", (operand,)):
                fails, holds = self.branches(operand, known)
            case ast.Operation("&&" | "||" as symbol, (left, right)):
                left_holds, left_fails = self.branches(left, known)
                if symbol == "&&":
                    undecided, fails = left_holds, [*left_fails]
                else:
                    undecided, holds = left_fails, [*left_holds]
                for knowledge in undecided:
                    right_holds, right_fails = self.branches(right, knowledge)
                    holds += right_holds
                    fails += right_fails
            case ast.Operation(symbol, operands) if symbol in COMPARISONS:
                for knowledge, (left_value, right_value) in self._operands(operands, known):
                    holds += _compared(symbol, minus(left_value, right_value), knowledge)
                    fails += _compared(_NEGATION[symbol], minus(left_value, right_value), knowledge)
            case _:
                for knowledge, value in self.cases(condition, known):
                    holds += _compared("!=", value, knowledge)
                    fails += _compared("==", value, knowledge)
        return holds, fails


_NEGATION = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


def hull_of(cases: Sequence[Case]) -> Range:
    ranges = [knowledge.zone.range_of(value) for knowledge, value in cases]
    return Range(min(low for low, _ in ranges), max(high for _, high in ranges))


def stored_as(target: ast.IntType, case: Case) -> Case:
    """A value after its conversion. A value that may wrap is lost."""
    knowledge, value = case
    if target.exact or fits(knowledge.zone.range_of(value), target):
        return case
    return knowledge.with_symbol(Range(target.least, target.most))


def _where_zero(form: Form, known: Knowledge) -> list[Knowledge]:
    return known.assuming_all([form, scaled(form, -1)])


def _compared(symbol: str, difference: Form, known: Knowledge) -> list[Knowledge]:
    """The cases in which `difference symbol 0` holds."""
    if symbol == "==":
        return _where_zero(difference, known)
    if symbol == "!=":
        return _compared("<", difference, known) + _compared(">", difference, known)
    return known.assuming(difference if symbol in (">", ">=") else scaled(difference, -1), symbol in ("<", ">"))


def _applied(operation: ast.Operation, operands: list[Form], known: Knowledge) -> list[Case]:
    """The value of an arithmetic operation, before any wrap."""
    symbol, left, right = operation.operator, operands[0], operands[-1]
    if symbol == "+":
        return [(known, plus(left, right))]
    if symbol == "-":
        return [(known, minus(left, right))]
    if symbol == "abs":
        symbol, right = "max", scaled(left, -1)
    if symbol in ("min", "max"):
        greater, lesser = (left, right) if symbol == "max" else (right, left)
        left_is_higher = [(knowledge, greater) for knowledge in _compared(">=", minus(left, right), known)]
        return left_is_higher + [(knowledge, lesser) for knowledge in _compared("<", minus(left, right), known)]
    left_value, right_value = (_only_value(operand, known) for operand in (left, right))
    if symbol == "*" and left_value is not None:
        return [(known, scaled(right, left_value))]
    if symbol == "*" and right_value is not None:
        return [(known, scaled(left, right_value))]
    if symbol == "/" and right_value and operation.type == ast.RATIONAL:
        return [(known, scaled(left, 1 / right_value))]
    if operation.type == ast.RATIONAL:
        raise NotLinear
    if symbol in ("/", "%") and right_value and right_value > 0:
        return _divided(symbol, left, int(right_value), known)
    values = combined(symbol, [known.zone.range_of(left), known.zone.range_of(right)])
    return [known._replace(guessed_at=operation.place).with_symbol(values)]


def _only_value(form: Form, known: Knowledge) -> Fraction | None:
    if is_constant(form):
        return Fraction(form.get(CONSTANT, 0))
    low, high = known.zone.range_of(form)
    return Fraction(low) if low == high else None


def _divided(symbol: str, dividend: Form, divisor: int, known: Knowledge) -> list[Case]:
    """The quotient, which rounds toward zero, or the remainder, which is never negative."""
    low, high = known.zone.range_of(dividend)
    if symbol == "%":
        if -inf < low and high < inf and low // divisor == high // divisor:
            return [(known, minus(dividend, constant(int(low) // divisor * divisor)))]
        return [known.with_symbol(Range(0, divisor - 1))]
    cases = []
    for comparison, sign in ((">=", 1), ("<", -1)):
        for knowledge in _compared(comparison, dividend, known):
            knowledge, quotient = knowledge.with_symbol(Range(0, inf) if sign > 0 else Range(-inf, 0))
            dropped = scaled(minus(dividend, scaled(quotient, divisor)), sign)
            in_range = knowledge.assuming_all([dropped, minus(constant(divisor - 1), dropped)])
            cases += [(narrower, quotient) for narrower in in_range]
    return cases
