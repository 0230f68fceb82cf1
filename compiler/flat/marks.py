"""Writes a question into a CFG, as *marks*: silent statements that stand just before the positions that they are about.

    G x < 3;   x = x + 1;    =>    if (!(x < 3)) the formula fails;  x = x + 1;

After that, no position matters any more. A mark is a `Skip` whose `counter` says what its expression means.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import starmap
from typing import NamedTuple

from popac.compiler.flat.trackers import Tracker, tracker_of
from popac.compiler.flow.expansion import expanded
from popac.compiler.flow.ranges import checks_in
from popac.compiler.logic.residual import FALSE, TRUE, is_about_one_position, leaves_of, residual
from popac.compiler.optimise.halting import settles_early
from popac.compiler.optimise.relevance import residual_at
from popac.ir import ast
from popac.ir.cfg import Action, Cfg, Point, Site
from popac.ir.common.diagnostics import Place
from popac.ir.formula import Formula
from popac.ir.popa import CALL, RET, STM

# The marks of an `F`, `G`, `U` or `W` that is the whole formula. The first whose expression is true ends the run.
HOLDS = ast.Variable("$formula.holds", ast.BOOL, (), 0)
FAILS = ast.Variable("$formula.fails", ast.BOOL, (), 0)


class Watch(NamedTuple):
    """What a question needs to know of a run. Each formula here is about one position. No mark is in a frame."""

    marks: Sequence[tuple[ast.Variable, Formula]] = ()  # for every position, in this order
    # The verdict, and then that of a condition, at the `ret` or the `obs` that ends the run. An atom with the name of
    # a mark in `trackers` stands for that one's verdict.
    at_the_end: Sequence[Formula] = ()
    trackers: Sequence[tuple[ast.Variable, Tracker]] = ()  # the expression of such a mark is a letter
    otherwise: bool | None = None  # the verdict if nothing settles it; None without a formula
    serves_endless_runs: bool = True  # if not, a chain that has any is of no use

    @property
    def tests(self) -> list[Formula]:
        """All that is asked at every position."""
        tracked = [test for _, tracker in self.trackers for test in tracker.tests]
        return [*(formula for _, formula in self.marks), *tracked]


def count_variable(index: int) -> ast.Variable:
    """The counter of the positions where one of the conditions holds. It is in no frame."""
    return ast.Variable(f"$count.{index}", ast.INT, (), 0)


def watch_for_counts(conditions: Sequence[Formula]) -> Watch | None:
    """Whether a count is infinite depends on the bottom components, which a flat chain merges."""
    if not all(map(is_about_one_position, conditions)):
        return None
    marks = [(count_variable(index), condition) for index, condition in enumerate(conditions)]
    return Watch(marks, serves_endless_runs=not conditions)


def watch_for_formulas(formulas: Sequence[Formula]) -> Watch | None:
    """For a formula, and its condition if it has one. None if they speak of the stack, other than by a first `XNu`."""
    if len(formulas) == 1 and settles_early(formulas[0]):
        marks, otherwise = _marks_of_until(formulas[0], HOLDS, FAILS)
        return Watch(marks, otherwise=otherwise)
    trackers: list[tuple[ast.Variable, Tracker]] = []
    final_values = {}
    for leaf in [leaf for formula in formulas for leaf in leaves_of(formula)]:
        if leaf.operator == "XNu" and is_about_one_position(leaf.operands[0]):
            final_values[leaf] = leaf.operands[0]
        elif tracker := tracker_of(leaf):
            mark = ast.Variable(f"$tracker.{len(trackers)}", ast.INT, (), 0)
            trackers.append((mark, tracker))
            final_values[leaf] = Formula("atom", name=mark.name)
        else:
            return None
    at_the_end = [residual(formula, final_values.__getitem__) for formula in formulas]
    # On a run that never ends, each `XNu` is false. A tracker cannot tell what its formula is there.
    if_endless = residual(formulas[0], lambda leaf: FALSE) is TRUE
    return Watch((), at_the_end, trackers, if_endless, serves_endless_runs=not trackers and len(formulas) == 1)


def _marks_of_until(
    formula: Formula, holds: ast.Variable, fails: ast.Variable
) -> tuple[list[tuple[ast.Variable, Formula]], bool]:
    """Its marks, and its value if none of them ever settles it."""
    operator, operands = formula.operator, formula.operands
    if operator == "~":
        marks, otherwise = _marks_of_until(operands[0], fails, holds)
        return marks, not otherwise
    marks = []
    if operator != "G":
        marks.append((holds, operands[-1]))
    if operator != "F":
        marks.append((fails, Formula("~", (operands[0],))))
    return marks, operator in ("G", "W")


class Marker:
    def __init__(self, watch: Watch, propositions: Sequence[ast.Proposition]) -> None:
        self._watch = watch
        self._tests = dict(propositions)

    def knowing(self, flags: Mapping[str, ast.Expression], function: str) -> "Marker":
        """One with more atoms, for the end of the run."""
        added = [ast.Proposition(name, {function: flag, None: flag}) for name, flag in flags.items()]
        return Marker(self._watch, [*starmap(ast.Proposition, self._tests.items()), *added])

    def test_at(self, formula: Formula, site: Site, place: Place) -> ast.Expression:
        """The expression for a formula about one position."""
        _, function = site
        return _expression(residual_at(formula, site, self._tests), lambda atom: self._tests[atom][function], place)

    def letter_at(self, tracker: Tracker, site: Site, place: Place) -> ast.Expression:
        """The expression for the letter that a tracker reads. It is a constant if the site alone tells."""
        tests = {1 << bit: self.test_at(test, site, place) for bit, test in enumerate(tracker.tests)}
        known = sum(weight for weight, test in tests.items() if test == _ALWAYS)
        letter: ast.Expression = ast.Constant(known, ast.INTEGER)
        for weight, test in tests.items():
            if test not in (_ALWAYS, _NEVER):
                share = ast.Operation("*", (ast.Constant(weight, ast.INTEGER), test), ast.INTEGER, place)
                letter = ast.Operation("+", (letter, share), ast.INTEGER, place)
        return letter

    def marks_at(self, site: Site, place: Place) -> list[ast.Skip]:
        tests = [(counter, self.test_at(formula, site, place)) for counter, formula in self._watch.marks]
        # The first mark may end the run, so the faults of all come first.
        checks = tuple([check for _, test in tests for check in checks_in(test)])
        marks = [ast.Skip(checks, is_silent=True)] if checks else []
        marks += [ast.Skip((test,), counter, is_silent=True) for counter, test in tests if test != _NEVER]
        for mark, tracker in self._watch.trackers:
            letter = self.letter_at(tracker, site, place)
            if not (isinstance(letter, ast.Constant) and tracker.ignores(letter.value)):
                marks.append(ast.Skip((letter,), mark, is_silent=True))
        return marks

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
_ALWAYS = ast.Constant(1, ast.BOOL)


def _expression(formula: Formula, test_of: Callable[[str], ast.Expression], place: Place) -> ast.Expression:
    """The expression, 0 or 1, for a residual."""

    def operation(symbol: str, *operands: ast.Expression) -> ast.Expression:
        return ast.Operation(symbol, operands, ast.BOOL, place)

    if formula is TRUE or formula is FALSE:
        return ast.Constant(int(formula is TRUE), ast.BOOL)
    if formula.operator == "atom":
        test = test_of(formula.name)
        return test if test.type == ast.BOOL else operation("!", operation("!", test))
    # A formula evaluates all its atoms, so no operator here may be lazy: it would hide a fault.
    symbol = {"~": "!", "And": "min", "Or": "max", "Xor": "!="}[formula.operator]
    return operation(symbol, *[_expression(operand, test_of, place) for operand in formula.operands])
