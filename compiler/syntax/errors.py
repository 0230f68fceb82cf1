"""Turns ANTLR's failures into plain words."""

import unicodedata
from itertools import pairwise
from typing import Any

from antlr4.atn.Transition import Transition

from popac.compiler.syntax.prism import refuse_prism
from popac.compiler.syntax.terms import FORMULA_WORDS, refuse_hierarchical
from popac.compiler.syntax.tokens import EOF, place_of
from popac.grammar.MiniProbParser import MiniProbParser
from popac.ir.common.diagnostics import InputError, did_you_mean, input_error, listed, shortened

_KEYWORDS = ("if", "else", "while", "for", "return", "observe", "query", "const", "include", "bool", "int")
_KEYWORDS_OF_HEADER = ("probabilistic", "formula", "program", "arithmetic")
_HEADER_LINES = (MiniProbParser.PROBABILISTIC, MiniProbParser.FORMULA, MiniProbParser.ARITHMETIC)
_NOT_PROBABILISTIC = "this is input for POMC's non-probabilistic checker"
_FOREIGN = {
    **dict.fromkeys(
        ("float", "double", "real"), "variables are integers; a `const` can be a fraction: `const p = 0.1;`"
    ),
    **dict.fromkeys(("void", "def", "fun", "function"), "a function needs no keyword: write `main() { ... }`"),
    **dict.fromkeys(
        ("let", "auto", "long", "unsigned"), "declare a variable with `int`, `bool` or a type such as `u8`"
    ),
    **dict.fromkeys(("condition", "assume"), "write `observe CONDITION;`"),
    **dict.fromkeys(
        ("dtmc", "module"), "this looks like a PRISM model; popac reads programs, such as `main() { ... }`"
    ),
    "const": "a constant stands outside the functions",
    "do": "write `while (true) { ...; if (!CONDITION) break; }`",
    "switch": "write `if` and `else if`",
    "elif": "write `else if`",
}
# Two tokens in a row, of which the second cannot stand there.
_FOREIGN_PAIRS = {
    "= {": "an array literal has square brackets: `[1, 2, 3]`",
    "[ ]": "an array needs its length, as in `int[3] a`",
    "* *": "a power is written `x ** 2`, with no space between the stars",
    "< <": "there are no shifts; multiply by a power of two, such as `2 ** 10`",
    "> >": "there are no shifts; divide by a power of two",
}


def explain(failure: Any, parser: Any, tokens: list[Any]) -> InputError:
    """The error for a failure of the parser."""
    at = failure.offendingToken.tokenIndex
    token, before = tokens[at], tokens[max(0, at - 1)]
    rules = _open_rules(failure)
    in_formula = not {"formula", "formulaLine", "loneFormula"}.isdisjoint(rules)
    if refusal := _refuse_other_logics(tokens, at) if in_formula else _refuse_pomc(tokens, at):
        return refusal
    if token.type == MiniProbParser.STRAY:
        return _stray_character(token, tokens[at + 1])
    found = "the end of the input" if token.type == EOF else _quoted(token.text, "a string")
    wanted = _wanted(_expected(failure, parser), rules, in_formula)
    place = place_of(token)
    if token.type == EOF or (wanted == "`;`" and before.line < token.line):
        # What is missing belongs after the previous token, which may be lines away.
        place = place_of(before)
        place = place._replace(column=place.column + place.length, length=1)
    hint = _formula_hint(before, token, wanted) if in_formula else _program_hint(tokens, at, rules)
    if token.type == EOF and (opener := _unclosed(tokens)):
        hint = f"the `{opener.text}` on line {opener.line}, column {opener.column + 1} is never closed"
    return input_error(f"expected {wanted}, found {found}", place, hint)


def _refuse_other_logics(tokens: list[Any], at: int) -> InputError | None:
    """The error for PRISM's notation in a formula. The error for a hierarchical operator of POTL is raised instead."""
    start = max((index for index in range(at) if tokens[index].text == ";"), default=-1) + 1
    if refusal := refuse_prism(tokens[start : at + 12]):
        return refusal
    applied = [word for word, after in pairwise(tokens[start : at + 1]) if after.text in "(["]
    for word in (tokens[max(0, at - 1)], tokens[at], *applied):
        refuse_hierarchical(word.text, place_of(word))
    return None


def _stray_character(token: Any, after: Any) -> InputError:
    if token.text == '"':
        return input_error("this string is never closed", place_of(token))
    if token.text == "." and after.type == MiniProbParser.INTEGER:
        return input_error("a number starts with a digit", place_of(token), f"write `0.{after.text}`")
    if token.text == "^":
        return input_error(
            "unexpected character `^`", place_of(token), "a power is written `x ** 2`; for xor, use `!=`"
        )
    name = f"U+{ord(token.text):04X} {unicodedata.name(token.text, '')}".strip()
    return input_error(f"unexpected character {_quoted(token.text, name)}", place_of(token))


def _quoted(text: str, otherwise: str) -> str:
    return f"`{shortened(text, 40)}`" if text.isprintable() else otherwise


def _open_rules(failure: Any) -> list[str]:
    """The rules being parsed at the failure, innermost first."""
    rules, context = [], failure.ctx
    while context is not None:
        rules.append(MiniProbParser.ruleNames[context.getRuleIndex()])
        context = context.parentCtx
    return rules


def _expected(failure: Any, parser: Any) -> set[str]:
    """The tokens that could have come. After a lookahead, ANTLR's own answer describes the start of that lookahead."""
    types: set[int] = set()
    for config in getattr(failure, "deadEndConfigs", None) or ():
        for move in config.state.transitions:
            if move.serializationType in (Transition.ATOM, Transition.SET, Transition.RANGE):
                types.update(move.label)
    names = {"EOF" if kind == EOF else _token_name(kind) for kind in types or failure.getExpectedTokens()}
    return names - {"<INVALID>"}


def _token_name(kind: int) -> str:
    symbolic = MiniProbParser.symbolicNames
    if 0 < kind < len(symbolic) and symbolic[kind] != "<INVALID>":
        return symbolic[kind]
    return MiniProbParser.literalNames[kind].strip("'") if kind > 0 else "<INVALID>"


def _wanted(expected: set[str], rules: list[str], in_formula: bool) -> str:
    """The expected tokens, in a few words."""
    if {"INTEGER", "("} <= expected:
        return "a formula" if in_formula and rules[0] != "operand" else "an expression"
    if rules[0] == "block" and "}" in expected:
        return "a statement or `}`"
    if rules[0] == "statement" and "if" in expected:
        return "a statement"
    if rules == ["document"] and "CONST" in expected:
        return "a declaration or a function"
    if "ID" in expected and "EOF" not in expected:
        return "a query kind" if rules[0] == "queryLine" else "a name"
    if "TYPE" in expected:
        return "a type"
    if "INTEGER" in expected:
        return "a number"
    if "EOF" in expected and len(rules) == 1:
        return "an operator or the end of the input"
    for closers in ((")", ","), ("]",), ("=", "("), (";",), ("}",)):
        if closers[0] in expected:
            return listed([f"`{closer}`" for closer in closers if closer in expected], "or")
    return listed(sorted(f"`{name}`" for name in expected if not name.isupper()), "or") or "an operator"


def _refuse_pomc(tokens: list[Any], at: int) -> InputError | None:
    """The error for input that is meant for POMC, the checker that POPACheck grew from."""
    token, before = tokens[at], tokens[max(0, at - 1)]
    if token.text == "*" and before.text in ("=", "("):
        hint = "draw the value instead, as in `x = uniform(0, 3);`"
        return input_error(f"nondeterministic choice `*`: {_NOT_PROBABILISTIC}", place_of(token), hint)
    for near in (before, token):
        if near.text in ("try", "catch", "throw"):
            hint = "MiniProb has no exceptions; `query` and `observe` take their place"
            return input_error(f"`{near.text}`: {_NOT_PROBABILISTIC}", place_of(near), hint)
        if near.text in ("formulas", "prec", "strings", "opa"):
            hint = "start with `probabilistic query: quantitative;` and `formula = ...;`"
            return input_error(f"`{near.text} =`: {_NOT_PROBABILISTIC}", place_of(near), hint)
    return None


def _formula_hint(before: Any, token: Any, wanted: str) -> str | None:
    if wanted == "`|`":
        return "an atom needs no square brackets, as in `x > 2`; they only name its function, as in `[main| x > 2]`"
    if token.text == "=":
        return "to compare, write `==`"
    if token.text == ">" and before.text in ("-", "="):
        return "implication is written `-->`"
    if token.text in ("&", "|"):
        return f"did you mean `{token.text * 2}`?"
    for near in (token, before):
        if near.type == MiniProbParser.ID:
            if len(near.text) > 1 and set(near.text) <= set("FGN"):
                return f"separate the operators: `{' '.join(near.text)}`"
            if near.text == "X":
                return "did you mean `N`?"
            if hint := did_you_mean(near.text, FORMULA_WORDS):
                return hint
    return None


def _program_hint(tokens: list[Any], at: int, rules: list[str]) -> str | None:
    token, before = tokens[at], tokens[at - 1]
    start = at
    while start > 0 and tokens[start - 1].text not in (";", "{", "}", ":"):
        start -= 1
    first = tokens[start]  # of the statement
    if first.text in _FOREIGN and first.type == MiniProbParser.ID:
        return _FOREIGN[first.text]
    if first.type == MiniProbParser.CONST and before.text in ("double", "float", "real"):
        return f"a constant that is a fraction needs no type: `const {token.text} = 0.1;`"
    if at and (hint := _FOREIGN_PAIRS.get(f"{before.text} {token.text}")):
        return hint
    if token.type in (MiniProbParser.STEP, MiniProbParser.UPDATE):
        return f"`{token.text}` makes a statement of its own, and cannot stand in an expression"
    if token.text == "=" and ("guarded" in rules or first.text == "observe"):
        return "to compare, write `==`"
    if token.text in ("&", "|") and before.text not in ("(", ","):
        return f"there are no bitwise operators; did you mean `{token.text * 2}`?"
    is_name = token.type == MiniProbParser.ID
    if rules[0] == "parameter" or (rules[0] == "function" and is_name and before.text in "(,"):
        return f"a parameter needs a type and a name, as in `int {token.text if is_name else 'n'}`"
    if token.type == MiniProbParser.INCLUDE:
        return "only a program file can include another"
    if rules == ["document"] and token.type in _HEADER_LINES:
        return "the header comes before the first function"
    if first.type == MiniProbParser.ID and len(first.text) > 2:
        return did_you_mean(first.text, _KEYWORDS + _KEYWORDS_OF_HEADER)
    return None


def _unclosed(tokens: list[Any]) -> Any:
    """The last bracket that is never closed, if any."""
    open_brackets = []
    for token in tokens:
        if token.text in ("(", "[", "{"):
            open_brackets.append(token)
        elif token.text in (")", "]", "}") and open_brackets:
            open_brackets.pop()
    return open_brackets[-1] if open_brackets else None
