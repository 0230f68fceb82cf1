"""Warns where POPACheck groups an expression in another way."""

from collections.abc import Iterator

from popac.compiler.syntax.terms import Term
from popac.ir.common.diagnostics import Diagnostic

_WITH_PROBABILITIES = ("Bernoulli", "Categorical", "Geometric", "Binomial", "Poisson")


def division_warnings(term: Term) -> list[Diagnostic]:
    """A warning for each `a * b / c` without parentheses."""
    message = "`a * b / c` is read as `(a * b) / c`; POPACheck reads it as `a * (b / c)`"
    return [
        Diagnostic(message, part.place, "add parentheses to say which you mean")
        for part in _outside_draws(term)
        if part.kind == "/" and part.operands[0].kind == "*" and not part.operands[0].bracketed
    ]


def _outside_draws(term: Term) -> Iterator[Term]:
    """The parts of a term, except its probabilities. Probabilities are exact, so their grouping does not matter."""
    stack = [term]
    while stack:
        part = stack.pop()
        yield part
        if part.kind != "odds" and not (part.kind == "apply" and part.text in _WITH_PROBABILITIES):
            stack += part.operands
