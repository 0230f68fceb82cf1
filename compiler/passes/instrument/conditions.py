"""Turns formulas about one position into expressions of the program."""

from collections.abc import Callable

from popac.compiler.flow.observation import Observation
from popac.compiler.flow.relevance import residual_at
from popac.compiler.logic.dfa import Dfa
from popac.compiler.logic.residual import FALSE, TRUE, residual
from popac.ir import ast
from popac.ir.cfg import Site
from popac.ir.common.diagnostics import Place
from popac.ir.formula import Formula

NEVER = ast.Constant(0, ast.BOOL)
ALWAYS = ast.Constant(1, ast.BOOL)
_OPERATORS = {"~": "!", "And": "&&", "Or": "||", "Xor": "!="}


def condition_at(formula: Formula, site: Site, observation: Observation, place: Place) -> ast.Expression:
    """The expression, 0 or 1, for a formula about one position. An atom that is not asked at the site is false."""
    tests = observation.tests[site]
    at_the_site = residual_at(formula, site, dict(observation.subjects.propositions))
    asked = residual(at_the_site, lambda atom: atom if atom.name in tests else FALSE)
    return combination(asked, lambda atom: tests[atom.name], place)


def combination(formula: Formula, value_of: Callable[[Formula], ast.Expression], place: Place) -> ast.Expression:
    """The expression, 0 or 1, for a Boolean combination. `value_of` gives the expression for each of its leaves."""

    def operation(symbol: str, *operands: ast.Expression) -> ast.Expression:
        return ast.Operation(symbol, operands, ast.BOOL, place)

    def translated(part: Formula) -> ast.Expression:
        if part is TRUE or part is FALSE:
            return ALWAYS if part is TRUE else NEVER
        if part.operator in _OPERATORS:
            return operation(_OPERATORS[part.operator], *map(translated, part.operands))
        value = value_of(part)
        return value if value.type == ast.BOOL else operation("!", operation("!", value))

    return translated(residual(formula, lambda leaf: leaf))


def letter_at(dfa: Dfa, site: Site, observation: Observation, place: Place) -> ast.Expression:
    """The expression for the letter that a DFA reads.

    The expression is a constant if the site alone tells the letter.
    """
    tests = {1 << bit: condition_at(test, site, observation, place) for bit, test in enumerate(dfa.tests)}
    known = sum(weight for weight, test in tests.items() if test == ALWAYS)
    letter: ast.Expression = ast.Constant(known, ast.INTEGER)
    for weight, test in tests.items():
        if test not in (ALWAYS, NEVER):
            share = ast.Operation("*", (ast.Constant(weight, ast.INTEGER), test), ast.INTEGER, place)
            letter = ast.Operation("+", (letter, share), ast.INTEGER, place)
    return letter


def entry_for(table: ast.Table, dfa: Dfa, state: ast.Load, letter: ast.Expression) -> ast.Lookup:
    """The entry of one of a DFA's tables, for a state and a letter."""
    first_of_row = ast.Operation("*", (state, ast.Constant(dfa.letters, ast.INTEGER)), ast.INTEGER, state.place)
    return ast.Lookup(table, ast.Operation("+", (first_of_row, letter), ast.INTEGER, state.place))
