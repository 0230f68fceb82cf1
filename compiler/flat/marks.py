"""Writes a question into a CFG, as *marks*: silent statements that stand just before the positions that they are about.

    G x < 3;   x = x + 1;    =>    if (!(x < 3)) the formula fails;  x = x + 1;

After that, no position matters any more. A mark is a `Skip` whose `counter` says what its expression means.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from popac.compiler.flow.expansion import expanded
from popac.compiler.logic.residual import FALSE, TRUE, leaves_of, residual
from popac.compiler.optimise.halting import settles_early
from popac.compiler.optimise.relevance import residual_at
from popac.ir import ast
from popac.ir.cfg import Action, Cfg, Point, Site
from popac.ir.common.diagnostics import Place
from popac.ir.formula import Formula
from popac.ir.popa import CALL, RET, STM

# If the expression of such a mark is true, the formula is settled. They are in no frame.
HOLDS = ast.Variable("$holds", ast.BOOL, (), 0)
FAILS = ast.Variable("$fails", ast.BOOL, (), 0)


class Watch(NamedTuple):
    """What a question needs to know of a run. Each formula here is about one position."""

    marks: Sequence[tuple[ast.Variable, Formula]] = ()  # for every position, in this order
    at_the_end: Formula | None = None  # the verdict, at the `ret` or the `obs` that ends the run
    otherwise: bool | None = None  # the verdict if nothing settles it; None without a formula


def count_variable(index: int) -> ast.Variable:
    """The counter of the positions where one of the conditions holds. It is in no frame."""
    return ast.Variable(f"$count.{index}", ast.INT, (), 0)


def watch_for(formula: Formula | None, counts: Sequence[Formula]) -> Watch | None:
    """None if the formula needs an automaton."""
    if formula is None:
        if not all(map(_is_about_one_position, counts)):
            return None
        return Watch([(count_variable(index), condition) for index, condition in enumerate(counts)])
    if settles_early(formula):
        return _watch_for_until(formula, HOLDS, FAILS)
    if all(leaf.operator == "XNu" and _is_about_one_position(leaf.operands[0]) for leaf in leaves_of(formula)):
        # On a run that never ends, each `XNu` is false.
        if_endless = residual(formula, lambda leaf: FALSE)
        return Watch(at_the_end=residual(formula, lambda leaf: leaf.operands[0]), otherwise=if_endless is TRUE)
    return None


def _is_about_one_position(formula: Formula) -> bool:
    return all(leaf.operator == "atom" for leaf in leaves_of(formula))


def _watch_for_until(formula: Formula, holds: ast.Variable, fails: ast.Variable) -> Watch:
    operator, operands = formula.operator, formula.operands
    if operator == "~":
        return _watch_for_until(operands[0], fails, holds)
    marks = []
    if operator != "G":
        marks.append((holds, operands[-1]))
    if operator != "F":
        marks.append((fails, Formula("~", (operands[0],))))
    unsettled = holds if operator in ("G", "W") else fails
    return Watch(marks, otherwise=unsettled == HOLDS)


class Marker:
    def __init__(self, watch: Watch, propositions: Sequence[ast.Proposition]) -> None:
        self._watch = watch
        self._tests = dict(propositions)

    def test_at(self, formula: Formula, site: Site, place: Place) -> ast.Expression:
        """The expression for a formula about one position."""
        _, function = site
        return _expression(residual_at(formula, site, self._tests), lambda atom: self._tests[atom][function], place)

    def marks_at(self, site: Site, place: Place) -> list[ast.Skip]:
        tests = [(counter, self.test_at(formula, site, place)) for counter, formula in self._watch.marks]
        return [ast.Skip((test,), counter, is_silent=True) for counter, test in tests if test != _NEVER]

    def marked(self, cfg: Cfg) -> Cfg:
        """The CFG with the marks of each `call`, `stm` and `ret`. A query gets none, and cannot be flattened."""
        entries = set(cfg.entries.values())
        return expanded(cfg, lambda index: self._actions_for(cfg.points[index], index in entries))

    def _actions_for(self, point: Point, is_entry: bool) -> list[Action]:
        function, action, successors, place = point
        if is_entry:
            return [action, *self.marks_at((CALL, function), place)]
        if not successors:
            return [*self.marks_at((RET, function), place), action]
        if isinstance(action, ast.Assign | ast.Skip) and not action.is_silent:
            return [*self.marks_at((STM, function), place), action]
        return [action]


_NEVER = ast.Constant(0, ast.BOOL)


def _expression(formula: Formula, test_of: Callable[[str], ast.Expression], place: Place) -> ast.Expression:
    """The expression, 0 or 1, for a residual."""

    def operation(symbol: str, *operands: ast.Expression) -> ast.Expression:
        return ast.Operation(symbol, operands, ast.BOOL, place)

    if formula is TRUE or formula is FALSE:
        return ast.Constant(int(formula is TRUE), ast.BOOL)
    if formula.operator == "atom":
        test = test_of(formula.name)
        return test if test.type == ast.BOOL else operation("!", operation("!", test))
    symbol = {"~": "!", "And": "&&", "Or": "||", "Xor": "!="}[formula.operator]
    return operation(symbol, *[_expression(operand, test_of, place) for operand in formula.operands])
