"""Reads a probabilistic pushdown automaton in the format of PTSV.

let p = 0.3
%BEGIN pPDA config   q0 := q   gamma0 := X   %END pPDA config
%BEGIN pPDA rules    q X (p) -> q X X.   (q, X, 1 - p, (q, pop))   %END pPDA rules
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from popac.compiler.exchange.rounding import Corrections, sum_text
from popac.ir.common.decimals import parse_number
from popac.ir.common.diagnostics import InputError, Place, did_you_mean, input_error, limit_error, shortened
from popac.ir.common.limits import MAX_CONSTANT_BITS, TICK, Monitor
from popac.ir.common.settings import Value
from popac.ir.common.source import Source
from popac.ir.pushdown import NO_STATE, Production, Pushdown, Symbol

# A sum may be below 1 on purpose. Only a sum that is this near to 1 can be taken for rounding.
_TOLERANCE = Fraction(1, 10**5)

_TOKEN = re.compile(
    r"""(?P<skipped>\s+|//[^\n]*|/\*.*?\*/|\(\*.*?\*\))
    | (?P<open_comment>/\*|\(\*)
    | (?P<number>[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)
    | (?P<name>\w[\w']*)
    | (?P<mark>%\w+|:=|->|\S)""",
    re.VERBOSE | re.DOTALL,
)


class _PtsvToken(NamedTuple):
    kind: str
    text: str
    line: int
    column: int


def read_ptsv(source: Source, settings: Mapping[str, Value], monitor: Monitor) -> Pushdown:
    """The automaton in a file. `settings` replace the values of `let` lines."""
    return _PtsvParser(source, settings, monitor).pushdown()


def _tokens(source: Source, monitor: Monitor) -> Iterator[_PtsvToken]:
    """The tokens, and then a last token of the kind `end`."""
    line, line_start = 1, 0
    last = _PtsvToken("end", "", 1, 1)
    for count, match in enumerate(_TOKEN.finditer(source.text)):
        if not count & TICK:
            monitor.tick(line, "lines")
        if match.lastgroup != "skipped":
            last = _PtsvToken(match.lastgroup or "", match[0], line, match.start() - line_start + 1)
            if last.kind == "open_comment":
                raise input_error("this comment is never closed", _place_of(last, source))
            yield last
        elif "\n" in match[0]:
            line += match[0].count("\n")
            line_start = match.start() + match[0].rindex("\n") + 1
    yield last._replace(kind="end", text="")


def _place_of(token: _PtsvToken, source: Source) -> Place:
    return source.place(token.line)._replace(column=token.column, length=max(1, len(token.text)))


class _PtsvParser:
    def __init__(self, source: Source, settings: Mapping[str, Value], monitor: Monitor) -> None:
        self._source, self._settings = source, settings
        self._tokens = _tokens(source, monitor)
        self._next = next(self._tokens)
        self._constants: dict[str, Fraction] = {}
        self._has_states = True
        self._rules: dict[tuple[str, str], list[Production]] = defaultdict(list)
        # For each left side, the most by which rounding can have changed the sum of its probabilities.
        self._rounding: dict[tuple[str, str], Fraction] = defaultdict(Fraction)

    def pushdown(self) -> Pushdown:
        while self._accept("let"):
            self._constant()
        for name in self._settings:
            if name not in self._constants:
                hint = did_you_mean(name, self._constants)
                raise input_error(f"{self._source.name} has no line `let {name} = ...`", hint=hint)
        model = self._begin("config")
        self._has_states = model == "pPDA"
        initial_state, initial_symbol = self._configuration()
        self._expect("%END", model, "config", "%BEGIN", model, "rules")
        while self._next.text != "%END" and self._next.kind != "end":
            if self._has_states and self._next.text == "(":
                self._tuple_rule()
            else:
                self._arrow_rule()
        self._expect("%END", model, "rules")
        if self._next.kind != "end":
            raise self._unexpected("the end of the file")
        corrections = Corrections()
        rules = {left_side: self._normalised(left_side, corrections) for left_side in self._rules}
        return Pushdown(initial_state, initial_symbol, rules, corrections.trusted)

    # Sections

    def _constant(self) -> None:
        token = self._next
        name = self._name("the name of a constant")
        if name in self._constants:
            raise self._error(f"`{name}` is defined twice", token)
        self._expect_assignment()
        value = self._sum()
        self._accept(";")
        setting = self._settings.get(name, value)
        if isinstance(setting, tuple):
            raise self._error(f"`{name}` is a number, not an array", token)
        self._constants[name] = Fraction(setting)

    def _begin(self, section: str) -> str:
        """Reads a line such as `%BEGIN pPDA config`, and gives the kind of model."""
        self._expect("%BEGIN")
        token = self._next
        model = self._name("`pPDA` or `pBPA`")
        if model not in ("pPDA", "pBPA"):
            raise self._error(f"popac reads PTSV's pPDA and pBPA, but this model is a `{model}`", token)
        self._expect(section)
        return model

    def _configuration(self) -> tuple[str, str]:
        """The initial control state and the initial stack symbol."""
        keys = ("q0", "gamma0") if self._has_states else ("gamma0",)
        values: dict[str, str] = {}
        while missing := [key for key in keys if key not in values]:
            if self._next.text not in missing:
                raise self._unexpected(f"`{missing[0]} := ...`")
            key = self._take().text
            self._expect_assignment()
            values[key] = self._name("a name")
            self._accept(";", ",", ".")
        return values.get("q0", NO_STATE), values["gamma0"]

    # Rules

    def _arrow_rule(self) -> None:
        """`p X (EXPR) -> q Y Z.`"""
        line = self._next.line
        left_side = self._control_state(), self._name("a stack symbol")
        probability = Fraction(1)
        if self._accept("("):
            probability = self._probability(left_side)
            self._expect(")")
        self._expect("->")
        next_state, body = self._control_state(), []
        while not self._accept(".", ";"):
            body.append(Symbol(self._name("a stack symbol, or the `.` that ends the rule")))
        self._rules[left_side].append(Production(probability, next_state, tuple(body), line))

    def _tuple_rule(self) -> None:
        """`(p, X, EXPR, q)`, `(p, X, EXPR, (q, pop))` or `(p, X, EXPR, (q, push Y))`."""
        line = self._take().line
        state = self._control_state()
        self._expect(",")
        top = self._name("a stack symbol")
        self._expect(",")
        probability = self._probability((state, top))
        self._expect(",")
        body: tuple[Symbol, ...] = (Symbol(top),)
        has_operation = self._accept("(")
        next_state = self._control_state()
        if has_operation:
            self._expect(",")
            if self._accept("push"):
                body = (Symbol(self._name("a stack symbol")), *body)
            elif self._accept("pop"):
                body = ()
            else:
                raise self._unexpected("`push` or `pop`")
            self._expect(")")
        self._expect(")")
        self._accept(".", ";", ",")
        self._rules[state, top].append(Production(probability, next_state, body, line))

    def _control_state(self) -> str:
        return self._name("a control state") if self._has_states else NO_STATE

    def _probability(self, left_side: tuple[str, str]) -> Fraction:
        first = self._next
        value = self._sum()
        if not 0 <= value <= 1:
            sign = "-" if value < 0 else ""
            raise self._error(f"this probability is {sign}{sum_text(abs(value))}, which is not from 0 to 1", first)
        # Only a decimal that stands alone can be rounded, and then by half a unit of its last place.
        places = first.text.partition(".")[2]
        if places.isdigit() and parse_number(first.text) == value:
            self._rounding[left_side] += Fraction(1, 2 * 10 ** len(places))
        return value

    def _normalised(self, left_side: tuple[str, str], corrections: Corrections) -> list[Production]:
        productions = self._rules[left_side]
        total = sum((production.probability for production in productions), Fraction(0))
        name, line = " ".join(left_side).strip(), productions[0].line
        if total != 1 and abs(total - 1) <= min(_TOLERANCE, self._rounding[left_side]):
            corrections.add(total, f"for `{name}` on line {line}")
            return [production._replace(probability=production.probability / total) for production in productions]
        if total > 1:
            message = f"the probabilities of `{name}` sum to {sum_text(total)}, which is more than 1"
            raise input_error(message, self._source.place(line))
        return productions

    # Expressions

    def _sum(self) -> Fraction:
        value = self._product()
        while self._next.text in ("+", "-"):
            operator = self._take()
            term = self._product()
            value = self._limited(value + term if operator.text == "+" else value - term, operator)
        return value

    def _product(self) -> Fraction:
        """Reads a product. Two factors side by side are multiplied."""
        value = self._factor()
        while True:
            token = self._next
            starts_a_factor = token.text == "(" or (token.kind in ("number", "name") and token.text != "let")
            if self._accept("/"):
                divisor = self._factor()
                if not divisor:
                    raise self._error("division by zero", token)
                value = self._limited(value / divisor, token)
            elif starts_a_factor or self._accept("*"):
                value = self._limited(value * self._factor(), token)
            else:
                return value

    def _factor(self) -> Fraction:
        if self._accept("-"):
            return -self._factor()
        if self._accept("("):
            value = self._sum()
            self._expect(")")
            return value
        if self._next.kind not in ("number", "name"):
            raise self._unexpected("a number, a constant or `(`")
        token = self._take()
        if token.kind == "name":
            if token.text not in self._constants:
                hint = did_you_mean(token.text, self._constants) or f"define it with `let {token.text} = ...`"
                raise self._error(f"no constant is named `{token.text}`", token, hint)
            return self._constants[token.text]
        number = parse_number(token.text)
        if number is None:
            raise self._error("this number has too many digits", token)
        return self._limited(number, token)

    def _limited(self, value: Fraction, token: _PtsvToken) -> Fraction:
        if max(value.numerator.bit_length(), value.denominator.bit_length()) > MAX_CONSTANT_BITS:
            raise limit_error(f"a constant has at most {MAX_CONSTANT_BITS:,} bits", _place_of(token, self._source))
        return value

    # Tokens

    def _take(self) -> _PtsvToken:
        token, self._next = self._next, next(self._tokens)
        return token

    def _accept(self, *texts: str) -> bool:
        """Takes the next token if it is one of these."""
        is_wanted = self._next.text in texts
        if is_wanted:
            self._take()
        return is_wanted

    def _expect(self, *texts: str) -> None:
        for text in texts:
            if not self._accept(text):
                raise self._unexpected(f"`{text}`")

    def _expect_assignment(self) -> None:
        if not self._accept("=", ":="):
            raise self._unexpected("`=` or `:=`")

    def _name(self, what: str) -> str:
        if self._next.kind != "name" and not self._next.text.isdigit():
            raise self._unexpected(what)
        return self._take().text

    def _unexpected(self, what: str) -> InputError:
        found = "the end of the file" if self._next.kind == "end" else f"`{shortened(self._next.text, 40)}`"
        return self._error(f"expected {what}, found {found}", self._next)

    def _error(self, message: str, token: _PtsvToken, hint: str | None = None) -> InputError:
        return input_error(message, _place_of(token, self._source), hint)
