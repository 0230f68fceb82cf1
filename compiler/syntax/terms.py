"""Untyped trees for expressions and formulas. This is where operators get their precedence."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from antlr4 import TerminalNode

from popac.compiler.syntax.tokens import Token, place_of
from popac.grammar.MiniProbParser import MiniProbParser
from popac.ir.common.diagnostics import Place, input_error, limit_error
from popac.ir.common.limits import MAX_TERM_DEPTH
from popac.ir.formula import SINCES, TEMPORAL, UNTILS
from popac.ir.operators import COMPARISONS

_SPELLINGS = {
    "!": "~ Not ¬",
    "&&": "And ∧",
    "||": "Or ∨",
    "-->": "Implies ⟹ ⇒ →",
    "<-->": "Iff ⟺ ⇔ ↔",
    "F": "Eventually ◇ ◊ ⋄",
    "G": "Always □ ◻",
    "N": "○ ◯",
    "<=": "≤",
    ">=": "≥",
    "!=": "≠",
    "-": "−",
    "true": "⊤",
    "false": "⊥",
}
_CANONICAL = {spelling: operator for operator, spellings in _SPELLINGS.items() for spelling in spellings.split()}
FORMULA_WORDS = (*filter(str.isalpha, _CANONICAL), *TEMPORAL, "Xor")

# Higher binds tighter. A formula's prefix operators take a whole comparison: `XNu a[mid] == val`.
_TIGHTEST, _FORMULA_PREFIX = 10, 6
_RANK = {
    **dict.fromkeys(("*", "/", "%"), 9),
    **dict.fromkeys(("+", "-"), 8),
    **dict.fromkeys(COMPARISONS, 7),
    **dict.fromkeys((*UNTILS, *SINCES, "R"), 5),
    "&&": 4,
    **dict.fromkeys(("||", "Xor"), 3),
    **dict.fromkeys(("-->", "<-->"), 2),
    "?:": 1,
}
_TO_THE_RIGHT = (*UNTILS, *SINCES, "R", "-->", "<-->", "?:")


class Term(NamedTuple):
    """`kind` is an operator (`neg` for the unary minus), or one of these:

    integer, decimal, boolean, string, name    `text`
    element, apply, query                      `text[a][b]`, `text(a, b)`, `query text(a, b)`
    scoped, reference, list                    `[text| a]`, `&a`, `[a, b]`
    choice, odds                               `a {odds} b {odds}`, and `{a}` or `{a : b}`
    """

    kind: str
    operands: tuple[Term, ...]
    place: Place
    text: str = ""
    depth: int = 1
    bracketed: bool = False

    def walk(self) -> Iterator[Term]:
        stack = [self]
        while stack:
            term = stack.pop()
            yield term
            stack.extend(reversed(term.operands))


def term_of(context: Any) -> Term:
    """The tree of an `expression` or a `formula`, by the shunting-yard method."""
    children = context.children
    if len(children) == 1 and len(children[0].children) == 1:
        return _primary(children[0].children, context.stop)
    in_formula = isinstance(context, MiniProbParser.FormulaContext)
    operands: list[Term] = []
    waiting: list[tuple[int, str, int, Place]] = []  # rank, operator, arity, place

    def reduce(rank: int) -> None:
        while waiting and waiting[-1][0] >= rank:
            _, operator, arity, place = waiting.pop()
            parts = tuple(operands[-arity:])
            span = _span(place if arity == 1 else parts[0].place, parts[-1].place, place)
            operands[-arity:] = [_node(operator, parts, span)]

    for child in children:
        if isinstance(child, TerminalNode):
            operator = _spelled(child.symbol).replace("?", "?:")
            if operator != ":":
                reduce(_RANK[operator] + (operator in _TO_THE_RIGHT))
                waiting.append((_RANK[operator], operator, 2 + (operator == "?:"), place_of(child.symbol)))
            continue
        if isinstance(child, MiniProbParser.ExpressionContext):
            operands.append(term_of(child))
            continue
        parts = child.children
        start = 0
        while isinstance(parts[start], TerminalNode) and parts[start].symbol.type in _PREFIX_TOKENS:
            operator = _spelled(parts[start].symbol)
            rank = _FORMULA_PREFIX if in_formula and operator != "-" else _TIGHTEST
            if operator != "+":
                waiting.append((rank, "neg" if operator == "-" else operator, 1, place_of(parts[start].symbol)))
            start += 1
        operands.append(_primary(parts[start:], child.stop))
    reduce(0)
    return operands[0]


def value_of(context: Any) -> Term:
    """The tree of a `value`: an expression, or a choice among several."""
    if len(context.children) == 1:
        return term_of(context.children[0])
    parts: list[Term] = []
    for child in context.children:
        if isinstance(child, MiniProbParser.ExpressionContext):
            parts.append(term_of(child))
        elif parts[-1].kind == "odds":
            raise input_error("expected a value before this probability", place_of(child.start, child.stop))
        else:
            parts.append(_node("odds", tuple(map(term_of, child.children[1::2])), place_of(child.start, child.stop)))
    return _node("choice", tuple(parts), place_of(context.start, context.stop))


def arguments_of(context: Any) -> tuple[Term, ...]:
    terms = []
    for before, child in pairwise(context.children):
        if not isinstance(child, TerminalNode):
            term, mark = value_of(child), before.symbol
            terms.append(_node("reference", (term,), place_of(mark, child.stop)) if mark.text == "&" else term)
    return tuple(terms)


def variable_of(name: Token, subscripts: list[Any]) -> Term:
    """A name, or an element of it."""
    if not subscripts:
        return Term("name", (), place_of(name), name.text)
    operands = tuple([term_of(subscript.children[1]) for subscript in subscripts])
    return _node("element", operands, place_of(name, subscripts[-1].stop), name.text)


def refuse_hierarchical(word: str, place: Place) -> None:
    if re.fullmatch(r"H[NBUS][du]", word):
        hint = (
            "the steps of a call are chained to it: from the call, `XNd f` reaches one; from a step, `XBd f` the call"
        )
        raise input_error(f"`{word}` is a hierarchical operator of POTL, which popac does not support", place, hint)


def expression_text(term: Term, rank: int = 0) -> str:
    """One spelling for all ways to space and bracket an expression. It names the expression as a proposition."""
    parts = term.operands
    if term.kind == "?:":
        text = f"{expression_text(parts[0], 2)} ? {expression_text(parts[1])} : {expression_text(parts[2])}"
        return f"({text})" if rank else text
    if term.kind in _RANK:
        own = _RANK[term.kind]
        text = f"{expression_text(parts[0], own)} {term.kind} {expression_text(parts[1], own + 1)}"
        return f"({text})" if own < rank else text
    if term.kind in ("!", "neg"):
        text = ("!" if term.kind == "!" else "-") + expression_text(parts[0], _TIGHTEST)
        # As a bare atom, `!a == b` would be read back as `!(a == b)`.
        return f"({text})" if term.kind == "!" and rank > _FORMULA_PREFIX else text
    inner = ("][" if term.kind == "element" else ", ").join([expression_text(part) for part in parts])
    layout = {"element": "{}[{}]", "apply": "{}({})", "scoped": "[{}| {}]", "list": "{}[{}]"}
    return layout.get(term.kind, "{}{}").format(term.text, inner)


_PREFIX_TOKENS = (
    MiniProbParser.PREFIX_WORD,
    MiniProbParser.PREFIX_SIGN,
    MiniProbParser.NOT,
    MiniProbParser.MINUS,
    MiniProbParser.PLUS,
)
_LEAVES = {
    MiniProbParser.INTEGER: "integer",
    MiniProbParser.DECIMAL: "decimal",
    MiniProbParser.BOOLEAN: "boolean",
    MiniProbParser.STRING: "string",
}


def _primary(parts: list[Any], last: Any) -> Term:
    head = parts[0]
    token = head.symbol if isinstance(head, TerminalNode) else head.start
    place = place_of(token, last)
    if token.type in _LEAVES:
        return Term(_LEAVES[token.type], (), place, _spelled(token).strip('"'))
    if isinstance(head, MiniProbParser.ScopedContext):
        scope = head.children[1].getText()
        return _node("scoped", (term_of(head.children[-2]),), place, "" if scope == "|" else scope.strip('"'))
    if token.text == "(":
        inner = term_of(parts[1]) if isinstance(parts[1], MiniProbParser.FormulaContext) else value_of(parts[1])
        return inner._replace(bracketed=True, place=place)
    if token.text == "[":
        if any(isinstance(part, TerminalNode) for part in parts[1:-1:2]):
            raise input_error("this list has a comma too many", place)
        return _node("list", tuple(map(term_of, parts[1:-1:2])), place)
    if token.text == "query":
        return _node("query", arguments_of(parts[2]), place, parts[1].symbol.text)
    if len(parts) > 1 and isinstance(parts[1], MiniProbParser.ArgumentsContext):
        return _node("apply", arguments_of(parts[1]), place, token.text)
    return variable_of(token, parts[1:])


def _node(kind: str, operands: tuple[Term, ...], place: Place, text: str = "") -> Term:
    depth = 1 + max((operand.depth for operand in operands), default=0)
    if depth > MAX_TERM_DEPTH:
        raise limit_error(f"operators nest or chain more than {MAX_TERM_DEPTH} deep", place)
    return Term(kind, operands, place, text, depth)


def _spelled(token: Any) -> str:
    text: str = token.text
    return _CANONICAL.get(text, text)


def _span(first: Place, last: Place, operator: Place) -> Place:
    if (first.file, first.line) != (last.file, last.line):
        return operator
    return first._replace(length=last.column + last.length - first.column)
