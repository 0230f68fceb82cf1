"""What names mean where an expression stands."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

from popac.compiler.syntax.terms import Term
from popac.ir.ast import INTEGER, WHOLE_FRACTION, Constant, Expression, Program, Table, Variable
from popac.ir.common.diagnostics import did_you_mean, input_error


class Scope(NamedTuple):
    """A scope. `effects` gives types to draws and calls. Where `effects` is None, an expression can have neither."""

    names: Mapping[str, Variable | Constant | Table]
    arithmetic: str
    effects: Callable[[Term, Scope], Expression | None] | None = None
    ambiguous: frozenset[str] = frozenset()

    def lookup(self, term: Term) -> Variable | Constant | Table:
        name, place = term.text, term.place
        if name not in self.names:
            hint = did_you_mean(name, (*self.names, "true", "false"))
            raise input_error(f"no variable is named `{name}`", place._replace(length=len(name)), hint)
        if name in self.ambiguous:
            hint = "rename one of them, or give them the same type"
            raise input_error(f"the function has several variables named `{name}`", place, hint)
        named = self.names[name]
        if named.type == WHOLE_FRACTION:
            return named._replace(type=INTEGER)
        return named

    def effect_of(self, term: Term) -> Expression | None:
        """The typed form of a draw or a call, if the term is a draw or a call that may stand here."""
        return self.effects(term, self) if self.effects else None

    def exactly(self) -> Scope:
        return self._replace(arithmetic="exact")


def scope_of(program: Program, function: str | None) -> Scope:
    """The scope of a formula or of `infer`. There a local belongs to its whole function, and not only to its block."""
    counts = Counter(variable.name for variable in program.visible(function))
    ambiguous = frozenset(name for name, count in counts.items() if count > 1 and name != "result")
    return Scope(program.constants | program.scope(function), program.arithmetic, None, ambiguous)
