"""Help for people who write formulas as they would in PRISM."""

import re
from typing import Any

from popac.compiler.syntax.terms import Term
from popac.compiler.syntax.tokens import place_of
from popac.ir.common.diagnostics import Diagnostic, InputError, input_error
from popac.ir.formula import TEMPORAL

_CONNECTIVES = ("&&", "||", "Xor", "-->", "<-->")
_OPERATOR = re.compile(r"([PRS])(?:min|max)? (?:\{ \S+ \} (?:min |max )?)?(?:= \?|([<>]=?|≤|≥) ([\d./ e-]+)) \[ ")
_BOUNDED = re.compile(r"([FGU]) (?:(?:[<>]=?|=|≤|≥) (\S+)|\[ \S+ , (\S+) \]) ")


def grouping_warnings(formula: Term) -> list[Diagnostic]:
    """A warning for each place where PRISM would group the formula in another way.

    In PRISM a temporal operator takes all that follows it, and an until also takes all that comes before it.
    """
    warnings = []
    for term in formula.walk():
        if term.kind not in _CONNECTIVES:
            continue
        left, right = term.operands
        last = left
        while last.kind in (*_CONNECTIVES, "!") and not last.bracketed:
            last = last.operands[-1]
        symbol = term.kind
        if last.kind in ("F", "G", "N", "U", "W", "R") and not last.bracketed and not _is_temporal(right):
            start = f"p {last.kind}" if len(last.operands) == 2 else last.kind
            forms = f"{start} a {symbol} b", f"({start} a) {symbol} b", f"{start} (a {symbol} b)"
        elif right.kind == "U" and not right.bracketed and symbol in ("&&", "||") and not _is_temporal(left):
            forms = f"a {symbol} b U q", f"a {symbol} (b U q)", f"(a {symbol} b) U q"
        else:
            continue
        written, ours, theirs = forms
        message = f"`{written}` is read as `{ours}`; PRISM reads it as `{theirs}`"
        warnings.append(Diagnostic(message, term.place, "add parentheses to say which you mean"))
    return warnings


def refuse_prism(tokens: list[Any]) -> InputError | None:
    """The error for PRISM's notation among the tokens of a formula that could not be parsed."""
    for at, token in enumerate(tokens):
        text = " ".join(following.text for following in tokens[at : at + 12]) + " "
        if match := _OPERATOR.match(text):
            operator, comparison, number = match.groups()
            shown = f"{operator}{comparison}{number.replace(' ', '')}" if comparison else f"{operator}=?"
            return input_error(f"`{shown} [...]` is PRISM's notation", place_of(token), _instead(*match.groups()))
        if match := _BOUNDED.match(text):
            bound = match[2] or match[3]
            example = {"F": "F (p And steps <= {})", "G": "G (steps <= {} --> p)", "U": "p U (q And steps <= {})"}
            hint = f"count the steps in a global variable, and write `{example[match[1]].format(bound)}`"
            return input_error(f"`{match[0].replace(' ', '')}` is PRISM's bounded operator", place_of(token), hint)
    return None


def _instead(operator: str, comparison: str | None, number: str | None) -> str:
    """What to write in place of PRISM's operator P, R or S."""
    if operator == "R":
        return "for an expected value, run `popac expect FILE EXPR`, or `popac expect FILE --count CONDITION`"
    if operator == "S":
        return "popac has no steady-state queries; `F G p` says that p holds in the end, and `G F p` that it recurs"
    hint = "write only the formula inside the brackets, as in `F x == 1`; popac gives its probability"
    if comparison and number:
        flag = "--at-least" if comparison[0] in ">≥" else "--at-most"
        hint += f", and `{flag} {number.replace(' ', '')}` compares it"
    return hint


def _is_temporal(term: Term) -> bool:
    return any(part.kind in TEMPORAL for part in term.walk())
