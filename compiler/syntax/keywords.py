"""Decides from its neighbours whether a word is a keyword or a name, so that no keyword need be reserved.

    int int = 1;    =>    TYPE ID = INTEGER ;

That keeps every old name legal as the language grows, and keeps the grammar LL(1).
"""

import re

from popac.compiler.syntax.tokens import EOF, Token
from popac.grammar.MiniProbParser import MiniProbParser as Kind
from popac.ir.formula import PAST_PREFIXES, SINCES

_TYPE = re.compile(r"bool|var|int|[us][0-9]+")
_PREFIX_WORDS = {"N", "F", "G", "PNd", "PNu", "XNd", "XNu", "Not", "Eventually", "Always"}
_INFIX_WORDS = {"U", "Ud", "Uu", "And", "Or", "Xor", "Implies", "Iff"}
# These came later, so formulas may have them as names in any place that could take one.
_LATER_PREFIXES, _LATER_INFIXES = set(PAST_PREFIXES), {*SINCES, "W", "R"}
_PREFIX_WORDS |= _LATER_PREFIXES
_INFIX_WORDS |= _LATER_INFIXES
_HEADERS = {
    ("probabilistic", "query"): Kind.PROBABILISTIC,
    ("formula", "="): Kind.FORMULA,
    ("formula", ":"): Kind.FORMULA,
    ("arithmetic", ":"): Kind.ARITHMETIC,
    ("program", ":"): Kind.PROGRAM,
}
_BEFORE_STATEMENTS = {";", "{", "}", ")", "else"}
_OPERANDS = (Kind.ID, Kind.INTEGER, Kind.DECIMAL, Kind.BOOLEAN, Kind.STRING)
_ARITHMETIC = (Kind.COMPARISON, Kind.PRODUCT, Kind.PLUS, Kind.MINUS)
_LOOKAHEAD = 3


def with_keywords(tokens: list[Token], rule: str) -> list[Token]:
    """`rule` is the entry point of the grammar that will read the result."""
    padded = tokens + tokens[-1:] * _LOOKAHEAD
    if rule == "loneFormula":
        _mark_formula(padded, 0)
    elif rule == "document":
        _mark_bodies(padded, *_mark_top_level(padded))
        tokens = [token for token in tokens if token.type]
    for index, token in enumerate(tokens):
        token.tokenIndex = index
    return tokens


def _mark_top_level(tokens: list[Token]) -> tuple[list[range], set[str]]:
    """Marks the header, the globals and the signatures. Gives the functions' bodies and names."""
    bodies, functions = [], set()
    at = 0
    while (token := tokens[at]).type != EOF:
        after, before = tokens[at + 1], tokens[at - 1].text if at else ";"
        if token.text == "{":
            bodies.append(range(at, at := _past(tokens, at, "{", "}")))
            continue
        if token.type == Kind.ID:
            if before in (";", ":", "}") and (header := _HEADERS.get((token.text, after.text))):
                token.type = header
                at = _mark_formula(tokens, at + 2) - 1 if header == Kind.FORMULA else at
            elif after.text == "(":
                functions.add(token.text)
            elif token.text == "const" and after.type == Kind.ID:
                token.type = Kind.CONST
            elif _TYPE.fullmatch(token.text) and _starts_declaration(tokens, at):
                token.type = Kind.RESULT_TYPE if tokens[at + 2].text == "(" and after.type == Kind.ID else Kind.TYPE
        at += 1
    return bodies, functions


def _mark_bodies(tokens: list[Token], bodies: list[range], functions: set[str]) -> None:
    for at in (at for body in bodies for at in body):
        token = tokens[at]
        if token.type == Kind.ID:
            before = tokens[at - 1]
            if before.text in _BEFORE_STATEMENTS or tokens[at - 2].type == Kind.FOR:
                token.type = _first_word(tokens, at, functions)
        elif token.text == "else" and tokens[at + 1].text == "if":
            _merge(token, tokens[at + 1], Kind.ELSE_IF)
        elif token.type in (Kind.PLUS, Kind.MINUS) and token.touches(tokens[at + 1]) and _is_step(tokens, at):
            _merge(token, tokens[at + 1], Kind.STEP)
            token.text *= 2


def _first_word(tokens: list[Token], at: int, functions: set[str]) -> int:
    """The type of a word that may start a statement."""
    word, after = tokens[at].text, tokens[at + 1]
    if word in ("break", "continue") and after.text == ";" and not _follows_probability(tokens, at):
        return Kind.JUMP
    if word == "return" and not _follows_probability(tokens, at):
        is_assigned = after.text in ("=", "[") or after.type == Kind.UPDATE or _is_step(tokens, at + 1)
        return Kind.ID if is_assigned or (after.text == "(" and word in functions) else Kind.RETURN
    if word == "for" and after.text == "(":
        is_loop = any(token.text == ";" for token in tokens[at : _past(tokens, at + 1, "(", ")")])
        return Kind.FOR if is_loop or word not in functions else Kind.ID
    return Kind.TYPE if _TYPE.fullmatch(word) and _starts_declaration(tokens, at) else Kind.ID


def _is_step(tokens: list[Token], at: int) -> bool:
    """Whether two signs in a row are `++` or `--`. In `a--1` and `a = --b` they are not."""
    if tokens[at].text not in ("+", "-") or tokens[at + 1].text != tokens[at].text:
        return False
    if tokens[at + 2].text in (";", ")", ",", "]"):
        return True
    before = tokens[at - 1].text
    if before == ")":
        return tokens[_opener(tokens, at - 1, "(", ")") - 1].text in ("if", "while") or _closes_for(tokens, at - 1)
    if before in (",", "("):
        return tokens[_opener(tokens, at, "(", ")", 1) - 1].type == Kind.FOR
    if before == "{":
        return not _opens_probability(tokens, at - 1)
    return before in (";", "else") or (before == "}" and not _follows_probability(tokens, at))


def _closes_for(tokens: list[Token], at: int) -> bool:
    return bool(tokens[_opener(tokens, at, "(", ")") - 1].type == Kind.FOR)


def _opens_probability(tokens: list[Token], at: int) -> bool:
    """A block is empty or holds a `;` or another block. A probability does neither."""
    end = at + 1
    while tokens[end].text not in (";", "{", "}", ""):
        end += 1
    return tokens[end].text == "}" and end > at + 1


def _follows_probability(tokens: list[Token], at: int) -> bool:
    return tokens[at - 1].text == "}" and tokens[at - 2].text not in (";", "{", "}")


def _starts_declaration(tokens: list[Token], at: int) -> bool:
    at += 1
    while tokens[at].text == "[":
        at = _past(tokens, at, "[", "]")
    return tokens[at].type in (Kind.ID, Kind.AMPERSAND)


def _mark_formula(tokens: list[Token], at: int) -> int:
    """Marks the operators of the formula that starts here, and gives its end. Inside an expression, all are names."""
    wants_operand, arithmetic_until = True, 0
    while (token := tokens[at]).type != EOF and token.text != ";":
        if token.text == "(" and at >= arithmetic_until:
            end = _past(tokens, at, "(", ")")
            arithmetic_until = end if tokens[at - 1].type in _ARITHMETIC or tokens[end].type in _ARITHMETIC else 0
        if not wants_operand and token.text in _INFIX_WORDS:
            token.type = Kind.INFIX_WORD
        elif wants_operand and at >= arithmetic_until and token.text in _PREFIX_WORDS and _is_applied(tokens, at):
            token.type = Kind.PREFIX_WORD
        wants_operand = token.type not in _OPERANDS and token.text not in ("[", ")")
        at = _past(tokens, at, "[", "]") if token.text == "[" else at + 1
        if token.type == Kind.ID and tokens[at].text == "(":
            at = _past(tokens, at, "(", ")")
    return at


def _is_applied(tokens: list[Token], at: int) -> bool:
    """Whether a prefix operator's word has an operand. In `x == N - 1` and `N > x`, it is a name."""
    is_later, after = tokens[at].text in _LATER_PREFIXES, tokens[at + 1]
    if tokens[at - 1].type in _ARITHMETIC and after.text in ("-", "−", *_INFIX_WORDS):
        return False
    if after.text == "[":
        return "|" in (tokens[at + 2].text, tokens[at + 3].text)
    if after.type == Kind.MINUS:
        return not is_later
    if after.text in _INFIX_WORDS and is_later != (after.text in _LATER_INFIXES):
        return not is_later
    if after.text in _INFIX_WORDS:
        # An infix word before an operand is an operator itself.
        return not _starts_operand(tokens[at + 2]) or (
            tokens[at + 2].text in _INFIX_WORDS and _starts_operand(tokens[at + 3])
        )
    return _starts_operand(after)


def _starts_operand(token: Token) -> bool:
    return token.type in (*_OPERANDS, Kind.NOT, Kind.PREFIX_SIGN, Kind.MINUS) or token.text in ("(", "[")


def _past(tokens: list[Token], at: int, opening: str, closing: str) -> int:
    """The index after the bracket that closes the one at `at`, or that of the end."""
    depth = 0
    while tokens[at].type != EOF:
        depth += (tokens[at].text == opening) - (tokens[at].text == closing)
        at += 1
        if not depth:
            break
    return at


def _opener(tokens: list[Token], at: int, opening: str, closing: str, depth: int = 0) -> int:
    """The index of the bracket that the one at `at` closes; with a `depth` of 1, of the one that `at` lies in."""
    while at > 0 and (depth := depth + (tokens[at].text == closing) - (tokens[at].text == opening)):
        at -= 1
    return at


def _merge(first: Token, second: Token, kind: int) -> None:
    first.type, second.type = kind, 0
