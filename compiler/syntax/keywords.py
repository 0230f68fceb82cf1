"""Decides from its neighbours whether a word is a keyword or a name, so that no keyword need be reserved.

    int int = 1;    =>    TYPE ID = INTEGER ;

This keeps every old name legal as the language grows, and keeps the grammar LL(1).
"""

import re

from popac.compiler.syntax.tokens import EOF, Token
from popac.grammar.MiniProbParser import MiniProbParser as Kind
from popac.ir.formula import PAST_PREFIXES, SINCES

_TYPE = re.compile(r"bool|var|int|[us][0-9]+")
# Where a word could be an operator or a name, these words are names: formulas that use them as names must keep their
# meaning.
_YIELDING_PREFIXES = set(PAST_PREFIXES)
_YIELDING_INFIXES = {*SINCES, "W", "R"}
_PREFIX_WORDS = {"N", "F", "G", "PNd", "PNu", "XNd", "XNu", "Not", "Eventually", "Always", *_YIELDING_PREFIXES}
_INFIX_WORDS = {"U", "Ud", "Uu", "And", "Or", "Xor", "Implies", "Iff", *_YIELDING_INFIXES}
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
_MERGED = 0  # the type of a token that has become part of the token before it


def with_keywords(tokens: list[Token], rule: str) -> list[Token]:
    """The tokens, with keywords marked by their types. `rule` is the entry point of the grammar that will read them."""
    padded = tokens + tokens[-1:] * _LOOKAHEAD
    if rule == "loneFormula":
        _mark_formula(padded, 0)
    elif rule == "document":
        bodies, functions = _mark_top_level(padded)
        for body in bodies:
            _mark_body(padded, body, functions)
        tokens = [token for token in tokens if token.type != _MERGED]
    for index, token in enumerate(tokens):
        token.tokenIndex = index
    return tokens


def _mark_top_level(tokens: list[Token]) -> tuple[list[range], set[str]]:
    """The bodies and the names of the functions.

    This function marks the rest: the header, the globals and the signatures.
    """
    bodies, functions = [], set()
    at = 0
    while tokens[at].type != EOF:
        token, after = tokens[at], tokens[at + 1]
        end = at + 1
        if token.text == "{":
            end = _past(tokens, at, "{", "}")
            bodies.append(range(at, end))
        elif token.type == Kind.ID:
            starts_line = at == 0 or tokens[at - 1].text in (";", ":", "}")
            if starts_line and (token.text, after.text) in _HEADERS:
                token.type = _HEADERS[token.text, after.text]
                if token.type == Kind.FORMULA:
                    end = _mark_formula(tokens, at + 2)
            elif after.text == "(":
                functions.add(token.text)
            elif token.text == "const" and after.type == Kind.ID:
                token.type = Kind.CONST
            elif _TYPE.fullmatch(token.text) and _starts_declaration(tokens, at):
                starts_function = after.type == Kind.ID and tokens[at + 2].text == "("
                token.type = Kind.RESULT_TYPE if starts_function else Kind.TYPE
        at = end
    return bodies, functions


def _mark_body(tokens: list[Token], body: range, functions: set[str]) -> None:
    for at in body:
        token = tokens[at]
        if token.type == Kind.ID:
            if tokens[at - 1].text in _BEFORE_STATEMENTS or tokens[at - 2].type == Kind.FOR:
                token.type = _first_word(tokens, at, functions)
        elif token.text == "else" and tokens[at + 1].text == "if":
            token.type, tokens[at + 1].type = Kind.ELSE_IF, _MERGED
        elif token.type in (Kind.PLUS, Kind.MINUS) and token.touches(tokens[at + 1]) and _is_step(tokens, at):
            token.type, tokens[at + 1].type = Kind.STEP, _MERGED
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
    # Otherwise the two signs must start a statement.
    before = tokens[at - 1].text
    if before == ")":
        keyword = _before_parentheses(tokens, at - 1, depth=0)
        return keyword.text in ("if", "while") or keyword.type == Kind.FOR
    if before in (",", "("):
        return _before_parentheses(tokens, at, depth=1).type == Kind.FOR
    if before == "{":
        return not _opens_probability(tokens, at - 1)
    return before in (";", "else") or (before == "}" and not _follows_probability(tokens, at))


def _opens_probability(tokens: list[Token], at: int) -> bool:
    """Whether a `{` opens a probability. A block is empty, or holds a `;` or another block."""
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
    """The end of the formula that starts here.

    This function marks its operators; inside an expression, all words are names.
    """
    wants_operand = True
    arithmetic_end = 0  # of the parentheses at hand, if they are an operand of arithmetic
    while tokens[at].type != EOF and tokens[at].text != ";":
        token = tokens[at]
        if token.text == "(" and at >= arithmetic_end:
            end = _past(tokens, at, "(", ")")
            if tokens[at - 1].type in _ARITHMETIC or tokens[end].type in _ARITHMETIC:
                arithmetic_end = end
        if not wants_operand and token.text in _INFIX_WORDS:
            token.type = Kind.INFIX_WORD
        elif wants_operand and at >= arithmetic_end and token.text in _PREFIX_WORDS and _is_applied(tokens, at):
            token.type = Kind.PREFIX_WORD
        wants_operand = token.type not in _OPERANDS and token.text not in ("[", ")")
        # Subscripts, scoped atoms and arguments hold no operator of a formula.
        at = _past(tokens, at, "[", "]") if token.text == "[" else at + 1
        if token.type == Kind.ID and tokens[at].text == "(":
            at = _past(tokens, at, "(", ")")
    return at


def _is_applied(tokens: list[Token], at: int) -> bool:
    """Whether a prefix operator's word has an operand. In `x == N - 1` and `N > x`, the word `N` is a name."""
    after = tokens[at + 1]
    yields_to_names = tokens[at].text in _YIELDING_PREFIXES
    if tokens[at - 1].type in _ARITHMETIC and after.text in ("-", "−", *_INFIX_WORDS):
        return False
    if after.text == "[":
        return "|" in (tokens[at + 2].text, tokens[at + 3].text)
    if after.type == Kind.MINUS:
        return not yields_to_names
    if after.text not in _INFIX_WORDS:
        return _starts_operand(after)
    # Of this word and the infix word after it, one is an operator and the other a name.
    if yields_to_names != (after.text in _YIELDING_INFIXES):
        return not yields_to_names
    third, fourth = tokens[at + 2], tokens[at + 3]
    return not _starts_operand(third) or (third.text in _INFIX_WORDS and _starts_operand(fourth))


def _starts_operand(token: Token) -> bool:
    return token.type in (*_OPERANDS, Kind.NOT, Kind.PREFIX_SIGN, Kind.MINUS) or token.text in ("(", "[")


def _past(tokens: list[Token], at: int, opening: str, closing: str) -> int:
    """The index after the bracket that closes the bracket at `at`, or else the index of the end."""
    depth = 0
    while tokens[at].type != EOF:
        if tokens[at].text == opening:
            depth += 1
        elif tokens[at].text == closing:
            depth -= 1
        at += 1
        if not depth:
            break
    return at


def _before_parentheses(tokens: list[Token], at: int, depth: int) -> Token:
    """The token before the `(` that the `)` at `at` closes; with a `depth` of 1, before the `(` that encloses `at`."""
    while at > 0:
        if tokens[at].text == ")":
            depth += 1
        elif tokens[at].text == "(":
            depth -= 1
        if not depth:
            break
        at -= 1
    return tokens[at - 1]
