"""Formulas: their temporal structure, with a name for each atom and each past subformula."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from popac.compiler.syntax.parse import parse
from popac.compiler.syntax.terms import FORMULA_WORDS, Term, expression_text, refuse_hierarchical, term_of
from popac.ir.common.diagnostics import (
    Place,
    input_error,
    limit_error,
)
from popac.ir.common.limits import MAX_TEMPORAL_OPERATORS
from popac.ir.common.source import Source, embedded
from popac.ir.formula import FUTURE, PAST, TEMPORAL, Formula

_CONNECTIVES = {"!": "~", "&&": "And", "||": "Or", "Xor": "Xor", "-->": "-->", "<-->": "<-->"}
_REWRITINGS = {
    ("Previously", "N"): "`Previously N f` is `f And Previously T`",
    ("Previously", "F"): "`Previously F f` is `Previously f Or (Previously T And F f)`",
    ("Previously", "G"): "`Previously G f` is `Previously f And G f`",
    ("Once", "F"): "`Once F f` is `Once f Or F f`",
    ("Historically", "G"): "`Historically G f` is `Historically f And G f`",
}


class ParsedFormula(NamedTuple):
    """A formula, its text on one line, and each atom by the name that it has as a proposition.

    In `future`, each outermost past subformula is an atom. `past` has these subformulas, by their names.
    """

    formula: Formula
    text: str
    atoms: dict[str, Term]
    term: Term
    future: Formula
    past: dict[str, Formula]


def parse_formula(source: Source) -> ParsedFormula:
    tree = parse(source, "loneFormula")
    return formula_of(tree.formula(), tree.parser)


def formula_of(context: Any, parser: Any) -> ParsedFormula:
    term = term_of(context)
    if sum(part.kind in TEMPORAL for part in term.walk()) > MAX_TEMPORAL_OPERATORS:
        raise limit_error(f"a formula has at most {MAX_TEMPORAL_OPERATORS} temporal operators", term.place)
    atoms: dict[str, Term] = {}
    formula = _structure(term, atoms)
    past: dict[str, Formula] = {}
    future = _without_past(formula, atoms, past)
    return ParsedFormula(formula, _text_on_one_line(context, parser), atoms, term, future, past)


def _text_on_one_line(context: Any, parser: Any) -> str:
    """The text of a formula, put together from its tokens to leave out comments and line breaks."""
    tokens = parser.getTokenStream().tokens[context.start.tokenIndex : context.stop.tokenIndex + 1]
    pieces = [tokens[0].text]
    for before, token in pairwise(tokens):
        pieces.append(token.text if before.touches(token) else f" {token.text}")
    return "".join(pieces)


def named_atoms(places: Mapping[str, Place | None]) -> dict[str, Term]:
    """The atoms behind the names of propositions, such as the names that an automaton reads."""
    atoms: dict[str, Term] = {}
    for name, place in places.items():
        if place and re.fullmatch(r"[^\W\d][\w:.]*", name):
            atoms[name] = Term("string", (), place, name)
            continue
        parsed = parse_formula(embedded(name, place) if place else Source("formula", name))
        if parsed.formula.name != name:
            hint = f"write it as `{parsed.formula.name}`" if parsed.formula.name else None
            raise input_error(f"`{name}` is not how popac spells a proposition", place, hint)
        atoms |= parsed.atoms
    return atoms


def _structure(term: Term, atoms: dict[str, Term]) -> Formula:
    """The formula of a term. Its atoms are entered in `atoms`."""
    if term.kind in TEMPORAL or term.kind in _CONNECTIVES:
        operands = tuple([_structure(operand, atoms) for operand in term.operands])
        return Formula(_CONNECTIVES.get(term.kind, term.kind), operands, place=term.place)
    if term.kind == "boolean" or (term.kind, term.text) == ("name", "T"):
        return Formula("~", (Formula("T"),)) if term.text == "false" else Formula("T")
    for part in term.walk():
        if part.kind in (*TEMPORAL, "Xor", "-->", "<-->") or (part.kind in ("scoped", "string") and part is not term):
            raise input_error("a formula cannot be part of an arithmetic expression", part.place)
        if part.kind == "apply":
            refuse_hierarchical(part.text, part.place._replace(length=len(part.text)))
    name = expression_text(term)
    atoms.setdefault(name, term)
    return Formula("atom", (), name, term.place)


def _without_past(formula: Formula, atoms: dict[str, Term], past: dict[str, Formula]) -> Formula:
    """The formula with an atom for each outermost past subformula. These subformulas are entered in `past`."""
    if formula.operator not in PAST:
        return formula._replace(operands=tuple([_without_past(operand, atoms, past) for operand in formula.operands]))
    name = _past_text(formula, formula, atoms)
    past[name] = formula
    return Formula("atom", (), name, formula.place)


def _past_text(formula: Formula, outer: Formula, atoms: dict[str, Term]) -> str:
    """One spelling of a formula, which reads back as the same formula.

    `outer` is the nearest past operator around it.
    """
    operator = formula.operator
    if operator in FUTURE:
        message = f"the future operator `{operator}` cannot stand under the past operator `{outer.operator}`"
        hint = "past operators may stand under future ones, but not the reverse"
        if formula in outer.operands:
            hint = _REWRITINGS.get((outer.operator, operator), hint)
        raise input_error(message, formula.place, hint)
    if operator == "atom":
        return _atom_text(formula.name, atoms[formula.name].kind)
    if operator in PAST:
        outer = formula
    texts = []
    for operand in formula.operands:
        text = _past_text(operand, outer, atoms)
        texts.append(f"({text})" if operand.operands else text)
    if len(texts) == 2:
        return f"{texts[0]} {operator} {texts[1]}"
    return " ".join([operator, *texts])


def _atom_text(name: str, kind: str) -> str:
    if kind == "string":
        return f'"{name}"'
    if kind == "scoped" or (kind == "name" and name not in FORMULA_WORDS):
        return name
    return f"({name})"
