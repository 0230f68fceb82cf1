"""Untyped trees for expressions and formulas. This is where operators get their precedence."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise, takewhile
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
_SIGN, _FORMULA_PREFIX = 10, 6
_RANK = {
    "**": _SIGN + 1,  # `-x ** 2` is `-(x ** 2)`
    **dict.fromkeys(("*", "/", "%"), 9),
    **dict.fromkeys(("+", "-"), 8),
    **dict.fromkeys(COMPARISONS, 7),
    **dict.fromkeys((*UNTILS, *SINCES, "R"), 5),
    "&&": 4,
    **dict.fromkeys(("||", "Xor"), 3),
    **dict.fromkeys(("-->", "<-->"), 2),
    "?:": 1,
}
_TO_THE_RIGHT = (*UNTILS, *SINCES, "R", "-->", "<-->", "?:", "**")


class Term(NamedTuple):
    """An untyped tree. `kind` is an operator (`neg` for the unary minus), or one of these:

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


class _Pending(NamedTuple):
    """An operator whose last operand is still being read."""

    rank: int
    operator: str
    arity: int
    place: Place


def term_of(context: Any) -> Term:
    """The tree of an `expression` or a `formula`, by the shunting-yard method."""
    children = context.children
    if len(children) == 1 and len(children[0].children) == 1:
        return _primary(children[0].children, context.stop)
    in_formula = isinstance(context, MiniProbParser.FormulaContext)
    operands: list[Term] = []
    pending: list[_Pending] = []

    def apply_pending(least_rank: int) -> None:
        while pending and pending[-1].rank >= least_rank:
            _, operator, arity, place = pending.pop()
            parts = tuple(operands[-arity:])
            start = place if arity == 1 else parts[0].place
            operands[-arity:] = [_node(operator, parts, _span(start, parts[-1].place, place))]

    for child in children:
        if isinstance(child, MiniProbParser.ExpressionContext):
            operands.append(term_of(child))  # This operand stands between `?` and `:`.
        elif not isinstance(child, TerminalNode):
            prefixes = list(takewhile(_is_prefix, child.children))
            pending += [_prefix(node.symbol, in_formula) for node in prefixes if node.symbol.text != "+"]
            operands.append(_primary(child.children[len(prefixes) :], child.stop))
        elif child.symbol.text != ":":
            infix = _infix(child.symbol)
            apply_pending(infix.rank + 1 if infix.operator in _TO_THE_RIGHT else infix.rank)
            pending.append(infix)
    apply_pending(0)
    return operands[0]


def _is_prefix(node: Any) -> bool:
    return isinstance(node, TerminalNode) and node.symbol.type in _PREFIX_TOKENS


def _prefix(token: Token, in_formula: bool) -> _Pending:
    operator = _spelled(token)
    if operator == "-":
        return _Pending(_SIGN, "neg", 1, place_of(token))
    return _Pending(_FORMULA_PREFIX if in_formula else _SIGN, operator, 1, place_of(token))


def _infix(token: Token) -> _Pending:
    if token.text == "?":
        return _Pending(_RANK["?:"], "?:", 3, place_of(token))
    operator = _spelled(token)
    return _Pending(_RANK[operator], operator, 2, place_of(token))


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
            term = value_of(child)
            if before.symbol.text == "&":
                term = _node("reference", (term,), place_of(before.symbol, child.stop))
            terms.append(term)
    return tuple(terms)


def variable_of(name: Token, subscripts: list[Any]) -> Term:
    """The tree of a name, or of an element of an array."""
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


def expression_text(term: Term, outer_rank: int = 0) -> str:
    """One spelling for all ways to space and bracket an expression. This text names the expression as a proposition."""
    operands = term.operands
    if term.kind == "?:":
        condition, then, otherwise = operands
        text = f"{expression_text(condition, _RANK['?:'] + 1)} ? {expression_text(then)} : {expression_text(otherwise)}"
        return f"({text})" if outer_rank else text
    if term.kind in _RANK:
        rank = _RANK[term.kind]
        left_rank = rank + 1 if term.kind == "**" else rank
        text = f"{expression_text(operands[0], left_rank)} {term.kind} {expression_text(operands[1], rank + 1)}"
        return f"({text})" if rank < outer_rank else text
    if term.kind == "neg":
        text = f"-{expression_text(operands[0], _SIGN)}"
        return f"({text})" if outer_rank > _SIGN else text
    if term.kind == "!":
        text = f"!{expression_text(operands[0], _SIGN)}"
        # As a bare atom, `!a == b` would be read back as `!(a == b)`.
        return f"({text})" if outer_rank > _FORMULA_PREFIX else text
    separator = "][" if term.kind == "element" else ", "
    inner = separator.join([expression_text(operand) for operand in operands])
    layouts = {"element": "{}[{}]", "apply": "{}({})", "scoped": "[{}| {}]", "list": "{}[{}]"}
    return layouts.get(term.kind, "{}{}").format(term.text, inner)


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
    """The tree of an operand without its prefix operators. `last` is its last token."""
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
    """The place from `first` to `last` if they share a line, and else the place of the operator between them."""
    if (first.file, first.line) != (last.file, last.line):
        return operator
    return first._replace(length=last.column + last.length - first.column)
