"""Gives variables their places in the valuation."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from popac.compiler.expressions.literals import named_type
from popac.compiler.expressions.scope import Scope
from popac.compiler.front.constants import shape_of
from popac.compiler.syntax.terms import Term, value_of
from popac.compiler.syntax.tokens import place_of
from popac.ir import ast
from popac.ir.common.diagnostics import Place, limit_error
from popac.ir.common.limits import MAX_VALUATION_BITS


class Declared(NamedTuple):
    name: str
    type: ast.IntType
    shape: tuple[int, ...]
    place: Place
    initialiser: Term | None = None
    by_result: bool = False


class Layout:
    """The places of the globals, or of one function's variables, which lie after the globals."""

    def __init__(self, start: int, variables: tuple[ast.Variable, ...] = ()) -> None:
        self.variables = list(variables)
        self.end = start + sum(variable.bits for variable in variables)
        self._known = {
            (variable.name, variable.type, variable.shape): variable for variable in variables if not variable.by_result
        }

    def add(self, declared: Declared) -> ast.Variable:
        """The variable for a declaration. Declarations of one name and type are one variable."""
        key = declared.name, declared.type, declared.shape
        if key in self._known:
            return self._known[key]
        variable = ast.Variable(*key, self.end, declared.by_result)
        self.variables.append(variable)
        self.end += variable.bits
        if not declared.by_result:
            self._known[key] = variable
        if self.end > MAX_VALUATION_BITS:
            raise limit_error(f"the variables in scope take more than {MAX_VALUATION_BITS:,} bits", declared.place)
        return variable


def declared_in(declaration: Any, scope: Scope) -> Iterator[Declared]:
    element = named_type(declaration.start.text, place_of(declaration.start))
    for declarator in declaration.declarator():
        shape = shape_of([*declarator.subscript(), *declaration.subscript()], scope)
        initialiser = value_of(declarator.value()) if declarator.value() else None
        yield Declared(declarator.start.text, element, shape, place_of(declarator.start), initialiser)


def parameter_of(parameter: Any, scope: Scope) -> Declared:
    element = named_type(parameter.start.text, place_of(parameter.start))
    name = parameter.ID().symbol
    shape = shape_of(parameter.subscript(), scope)
    return Declared(name.text, element, shape, place_of(name), by_result=parameter.AMPERSAND() is not None)
