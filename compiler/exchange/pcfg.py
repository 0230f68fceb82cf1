"""Reads a probabilistic context-free grammar, as NLTK reads it and as NLTK prints it.

NP -> Det N [0.7] | 'she' [0.3]
"""

import re
from collections.abc import Container, Iterator
from fractions import Fraction
from typing import NamedTuple

from popac.compiler.exchange.rounding import Corrections, sum_text
from popac.ir.common.decimals import parse_number
from popac.ir.common.diagnostics import Diagnostic, InputError, did_you_mean, input_error, shortened
from popac.ir.common.limits import TICK, Monitor
from popac.ir.common.source import Source
from popac.ir.pushdown import NO_STATE, Production, Pushdown, Symbol

_TOLERANCE = Fraction(1, 100)  # NLTK accepts a sum that is this near to 1.
_MOST_WARNINGS = 10

_START = re.compile(r"%\s*start\s+(\S+)|Grammar with \d+ productions \(start state = (\S+)\)")
_LEFT_SIDE = re.compile(r"(\S+?)\s*(?:->|→)")
# A treebank has the nonterminal `#`, and NLTK prints its rules like any other.
_COMMENT = re.compile(r"#(?!\s*->.*\]$)")
_TOKEN = re.compile(
    r"""\s*(?:
      \[(?P<weight>[^\[\]]*)\]
    | (?P<terminal>'[^']*'|"[^"]*"|‘[^’]*’|“[^”]*”)
    | (?P<name>[^\s\[\]|'"](?:\|<\S*>|[^\s\[\]|'"])*+(?:'+(?![^\s\[|]))?)  # `NP|<DT-NN>` and `S'` are single names
    | (?P<bar>\|)
    | (?P<stray>\S)
    )""",
    re.VERBOSE,
)


class _RuleLine(NamedTuple):
    number: int
    left_side: str
    right_side: str


def read_pcfg(source: Source, monitor: Monitor, warnings: list[Diagnostic]) -> Pushdown:
    start, start_line, lines = "", 1, []
    for number, text in _logical_lines(source, monitor):
        if declared := _START.fullmatch(text):
            start, start_line = f"{declared[1] or declared[2]}", number
        elif left_side := _LEFT_SIDE.match(text):
            lines.append(_RuleLine(number, left_side[1], text[left_side.end() :]))
        else:
            hint = "a rule is written as `NP -> Det N [0.7] | 'she' [0.3]`"
            raise input_error("expected a nonterminal and `->`", source.place(number), hint)
    if not lines:
        raise input_error(f"{source.name} has no rule")

    productions: dict[str, list[Production]] = {line.left_side: [] for line in lines}
    for count, line in enumerate(lines):
        if not count & TICK:
            monitor.grow(count, "rules")
        productions[line.left_side] += _alternatives(line, productions, source)
    if not start:
        start = lines[0].left_side
    if start not in productions:
        near = did_you_mean(start, productions)
        raise input_error(f"the start symbol `{start}` has no rule", source.place(start_line), near)
    warnings += _undefined_nonterminals(productions, source)

    corrections = Corrections()
    rules = {(NO_STATE, name): _normalised(name, rows, corrections, source) for name, rows in productions.items()}
    return Pushdown(NO_STATE, start, rules, corrections.trusted)


def _logical_lines(source: Source, monitor: Monitor) -> Iterator[tuple[int, str]]:
    """Each line that is no comment, with its number. A line that ends with a backslash is joined to the next."""
    pieces: list[str] = []
    # The empty line at the end closes a last line that ends with a backslash.
    for number, line in enumerate([*source.text.split("\n"), ""], 1):
        if not number & TICK:
            monitor.tick(number, "lines")
        text = line.strip()
        if not pieces and _COMMENT.match(text):
            continue
        pieces.append(text.removesuffix("\\"))
        if text.endswith("\\"):
            continue
        if joined := " ".join(pieces).strip():
            yield number - len(pieces) + 1, joined
        pieces = []


def _alternatives(line: _RuleLine, nonterminals: Container[str], source: Source) -> Iterator[Production]:
    body: list[Symbol] = []
    weights: list[str] = []
    for token in _TOKEN.finditer(line.right_side):
        kind = token.lastgroup
        assert kind
        text = token[kind]
        if kind == "weight":
            weights.append(text.strip())
        elif kind == "bar":
            yield _production(line, body, weights, source)
            body, weights = [], []
        elif text in nonterminals:  # This includes `''`, which a treebank has for a closing quote.
            body.append(Symbol(text))
        elif kind == "terminal":
            body.append(Symbol(text[1:-1], is_terminal=True))
        elif text.startswith("#") and weights:
            break  # The rest of the line is a comment.
        elif kind == "stray" or text in ("->", "→"):
            raise _stray(text, line, source)
        else:
            body.append(Symbol(text))
    yield _production(line, body, weights, source)


def _stray(text: str, line: _RuleLine, source: Source) -> InputError:
    place = source.place(line.number)
    if text in ("->", "→"):
        return input_error("this line has a second arrow", place, "start each rule on a line of its own")
    return input_error(f"the `{text}` in this rule has no partner", place)


def _production(line: _RuleLine, body: list[Symbol], weights: list[str], source: Source) -> Production:
    if len(weights) != 1:
        problem = "several probabilities" if weights else "no probability"
        hint = "each alternative has one, as in `A -> B C [0.7] | 'a' [0.3]`"
        raise input_error(f"an alternative of `{line.left_side}` has {problem}", source.place(line.number), hint)
    probability = parse_number(weights[0])
    if probability is None or probability > 1:
        message = f"`[{shortened(weights[0], 40)}]` is no probability"
        raise input_error(message, source.place(line.number), "write a number from 0 to 1, as in `[0.25]` or `[1/3]`")
    return Production(probability, NO_STATE, tuple(body), line.number)


def _normalised(name: str, productions: list[Production], corrections: Corrections, source: Source) -> list[Production]:
    total, line = sum((production.probability for production in productions), Fraction(0)), productions[0].line
    if total == 1:
        return productions
    if abs(total - 1) > _TOLERANCE:
        message = f"the probabilities of `{name}` sum to {sum_text(total)}, not 1"
        raise input_error(message, source.place(line), "only a sum within 0.01 of 1 is taken for rounding")
    corrections.add(total, f"for `{name}` on line {line}")
    return [production._replace(probability=production.probability / total) for production in productions]


def _undefined_nonterminals(productions: dict[str, list[Production]], source: Source) -> list[Diagnostic]:
    first_use: dict[str, int] = {}
    for alternatives in productions.values():
        for production in alternatives:
            for name, is_terminal in production.body:
                if not is_terminal and name not in productions:
                    first_use.setdefault(name, production.line)
    return [
        Diagnostic(
            f"`{name}` has no rule, so a derivation that uses it is stuck and never ends",
            source.place(line),
            did_you_mean(name, productions) or f"for a terminal, write `'{name}'`",
        )
        for name, line in list(first_use.items())[:_MOST_WARNINGS]
    ]
