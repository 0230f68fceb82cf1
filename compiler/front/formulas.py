"""Formulas: their temporal structure, and the meaning of their atoms in a program."""

import re
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from popac.compiler.front.expressions import parse_warnings, typed
from popac.compiler.front.scope import scope_of
from popac.compiler.syntax.parse import parse
from popac.compiler.syntax.terms import FORMULA_WORDS, Term, expression_text, refuse_hierarchical, term_of
from popac.ir.ast import Expression, Program, Proposition, modules_of
from popac.ir.common.diagnostics import (
    Diagnostic,
    InputError,
    Place,
    did_you_mean,
    input_error,
    limit_error,
    listed_names,
)
from popac.ir.common.limits import MAX_TEMPORAL_OPERATORS
from popac.ir.common.source import Source, embedded, from_text
from popac.ir.formula import FUTURE, PAST, TEMPORAL, TEMPORAL_PREFIXES, Formula
from popac.ir.popa import CALL_MATRIX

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

    In `future`, each outermost past subformula is an atom. `past` has those, by their names.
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
    # The text is put together from tokens, to leave out comments and line breaks.
    tokens = parser.getTokenStream().tokens[context.start.tokenIndex : context.stop.tokenIndex + 1]
    gaps = [" " * (not before.touches(token)) for before, token in pairwise(tokens)]
    text = "".join(gap + token.text for gap, token in zip(["", *gaps], tokens, strict=True))
    formula, past = _structure(term, atoms), dict[str, Formula]()
    return ParsedFormula(formula, text, atoms, term, _without_past(formula, atoms, past), past)


def named_atoms(places: Mapping[str, Place | None]) -> dict[str, Term]:
    """The atoms behind names of propositions, such as those that an automaton reads."""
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


def propositions(atoms: Iterable[Term], program: Program, warnings: list[Diagnostic]) -> list[Proposition]:
    """The atoms that are expressions. The others must name a label, a function or a module."""
    names = {*CALL_MATRIX.labels, *(name for function in program.functions for name in modules_of(function))}
    found: list[Proposition] = []
    errors: list[Diagnostic] = []
    for atom in atoms:
        warnings += parse_warnings(atom) if program.arithmetic == "wrap" else []
        try:
            if atom.kind in ("name", "string") and atom.text in names:
                warnings += _name_clash(atom, program)
            elif atom.kind == "scoped":
                found.append(Proposition(expression_text(atom), _scoped(atom, program)))
            else:
                found.append(Proposition(expression_text(atom), _bare(atom, program, names, warnings)))
        except InputError as error:
            errors += error.diagnostics
    if errors:
        raise InputError(*errors)
    return found


def operator_clashes(formula: ParsedFormula, program: Program) -> list[Diagnostic]:
    """`N - 1 == x` has always meant `N (-1 == x)`, even if `N` is a name too."""
    names = {*program.constants, *(own.name for function in program.functions for own in program.visible(function))}
    warnings = []
    for term in formula.term.walk():
        first = term.operands[0] if term.kind in TEMPORAL_PREFIXES and term.kind in names else None
        while first and len(first.operands) == 2 and not first.bracketed:
            first = first.operands[0]
        if first and first.kind == "neg" and not first.bracketed:
            message = f"`{term.kind}` is the temporal operator here, and the `-` is a sign"
            warnings.append(Diagnostic(message, term.place, f"for the value, write `({term.kind}) - ...`"))
    return warnings


def observed_expression(text: str, program: Program) -> Expression:
    """An expression that is to be evaluated when the entry function returns."""
    term = term_of(parse(from_text("<expression>", text), "loneExpression").expression())
    return typed(term, scope_of(program, program.entry_name))


def _structure(term: Term, atoms: dict[str, Term]) -> Formula:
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
    if formula.operator not in PAST:
        return formula._replace(operands=tuple([_without_past(own, atoms, past) for own in formula.operands]))
    name = _past_text(formula, formula, atoms)
    past[name] = formula
    return Formula("atom", (), name, formula.place)


def _past_text(formula: Formula, outer: Formula, atoms: dict[str, Term]) -> str:
    """One spelling, which reads back as the same formula. `outer` is the nearest past operator around it."""
    operator = formula.operator
    if operator in FUTURE:
        message = f"the future operator `{operator}` cannot stand under the past operator `{outer.operator}`"
        hint = _REWRITINGS.get((outer.operator, operator)) if formula in outer.operands else None
        raise input_error(
            message, formula.place, hint or "past operators may stand under future ones, but not the reverse"
        )
    if operator == "atom":
        kind, name = atoms[formula.name].kind, formula.name
        is_plain = kind == "scoped" or (kind == "name" and name not in FORMULA_WORDS)
        return f'"{name}"' if kind == "string" else name if is_plain else f"({name})"
    texts = [_past_text(own, formula if operator in PAST else outer, atoms) for own in formula.operands]
    parts = [f"({text})" if own.operands else text for own, text in zip(formula.operands, texts, strict=True)]
    return f"{parts[0]} {operator} {parts[1]}" if len(parts) == 2 else " ".join([operator, *parts])


def _scoped(atom: Term, program: Program) -> dict[str | None, Expression]:
    if not atom.text:
        return dict.fromkeys((None, *program.functions), typed(atom.operands[0], scope_of(program, None)))
    if atom.text not in program.functions:
        hint = did_you_mean(atom.text, program.functions) or f"the functions are {listed_names(program.functions)}"
        raise input_error(f"no function is named `{atom.text}`", atom.place, hint)
    return {atom.text: typed(atom.operands[0], scope_of(program, atom.text))}


def _bare(atom: Term, program: Program, names: set[str], warnings: list[Diagnostic]) -> dict[str | None, Expression]:
    if atom.kind == "string":
        atom = atom._replace(kind="name")
    scopes = {function: scope_of(program, function) for function in (None, *program.functions)}
    used = {part.text: part for part in atom.walk() if part.kind in ("name", "element")}
    for name, part in used.items():
        owners = _owners(name, program)
        if not owners and name not in scopes[None].names:
            known = {variable for scope in scopes.values() for variable in scope.names}
            is_alone = part is atom and part.kind == "name"
            what = "label, function or variable" if is_alone else "variable"
            hint = did_you_mean(name, sorted(known | names if is_alone else known))
            hint = f"as an operator, `{name}` lacks an operand" if name in FORMULA_WORDS else hint
            raise input_error(f"no {what} is named `{name}`", part.place, hint)
        if len(owners) + (name in scopes[None].names) > 1:
            message = f"`{name}` is declared {'globally and ' * (name in scopes[None].names)}in {listed_names(owners)}"
            hint = f"it means the one in scope at each position; to pick one, write `[{owners[-1]}| ...]`"
            warnings.append(Diagnostic(message, part.place, hint))
    tests = {function: typed(atom, scope) for function, scope in scopes.items() if used.keys() <= scope.names.keys()}
    if not tests:
        raise input_error(f"no function has all of {listed_names(used)} in scope", atom.place)
    return tests


def _name_clash(atom: Term, program: Program) -> list[Diagnostic]:
    name = atom.text
    is_label = name in CALL_MATRIX.labels
    owners = _owners(name, program) + [""] * (name in program.scope(None))
    if owners:
        message = f"`{name}` means the {'label' if is_label else 'function'} here, not the variable"
        return [Diagnostic(message, atom.place, f"for the variable, write `[{owners[-1]}| {name}]`")]
    if is_label and name in program.functions:
        hint = f"for the function, write `[{name}| true]`"
        return [Diagnostic(f"`{name}` means the label here, not the function", atom.place, hint)]
    return []


def _owners(name: str, program: Program) -> list[str]:
    """The functions that declare a variable of this name."""
    return [
        function.name
        for function in program.functions.values()
        if any(variable.name == name for variable in function.variables)
    ]
