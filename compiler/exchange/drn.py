"""Reads a discrete-time Markov chain in Storm's explicit format, DRN.

state 0 [1] init
    action 0 [0]
        1 : 0.25
        2 : 0.75
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from popac.compiler.exchange.rounding import Corrections, sum_text
from popac.ir.common.decimals import parse_number
from popac.ir.common.diagnostics import InputError, counted, input_error, listed_names, shortened
from popac.ir.common.limits import TICK, Monitor
from popac.ir.common.source import Source
from popac.ir.markov import Dtmc

UNNAMED_REWARD = "reward"
_TOLERANCE = Fraction(1, 1000)
_MOST_REMEMBERED = 100_000  # rows and probabilities, which most chains repeat many times
_MODEL_NAMES = {
    "MDP": "a Markov decision process (MDP), which has nondeterminism",
    "POMDP": "a partially observable Markov decision process (POMDP), which has nondeterminism",
    "SMG": "a stochastic game (SMG), which has nondeterminism",
    "CTMC": "a continuous-time Markov chain (CTMC)",
    "MA": "a Markov automaton (MA), which has continuous time",
    "MARKOV AUTOMATON": "a Markov automaton (MA), which has continuous time",
    "PTA": "a probabilistic timed automaton (PTA)",
}
_HEADER_KEYS = ("type", "value_type", "parameters", "placeholders", "reward_models", "nr_states", "nr_choices")

_HEADER_LINE = re.compile(r"@(\w+)\s*:?(.*)")
_STATE_LINE = re.compile(r"state\s+([0-9]{1,18})(?![^\s\[])\s*(?:\[([^\]]*)\])?(.*)")
_ACTION_LINE = re.compile(r"action\s+[^\[\]]+(?:\[([^\]]*)\])?")
_LABEL = re.compile(r'"([^"]*)"|([^\s"]+)|"')
_SHORT_DECIMAL = re.compile(r"[0-9]\.[0-9]{1,40}(?:[eE]-[0-9]{1,3})?")


class _HeaderEntry(NamedTuple):
    """A key of the header, with the lines that belong to it."""

    line: int
    texts: list[str]

    @property
    def text(self) -> str:
        return " ".join(self.texts).strip()


class _StateRow(NamedTuple):
    """The probabilities of a state's transitions."""

    numbers: list[int]  # of the positive probabilities, in the table of probabilities
    is_positive: list[bool] | None  # for each transition; None if all probabilities are positive
    is_normalised: bool


def read_drn(source: Source, monitor: Monitor) -> Dtmc:
    lines = enumerate(source.text.split("\n"), 1)
    reader = _ModelReader(source, _header(source, lines), monitor)
    reader.read(lines)
    return reader.chain()


def other_model_text(model_type: str) -> str:
    """What to say of a model that is no DTMC."""
    name = _MODEL_NAMES.get(model_type.upper(), f"of the type `{shortened(model_type, 40)}`")
    return f"the model is {name}; popac reads only discrete-time Markov chains (DTMC)"


def _header(source: Source, lines: Iterator[tuple[int, str]]) -> dict[str, _HeaderEntry]:
    """Reads up to `@model`. A chain with parameters or intervals, and any model but a DTMC, is refused."""
    header: dict[str, _HeaderEntry] = {}
    entry = None
    for number, line in lines:
        text = line.strip()
        if key := _HEADER_LINE.fullmatch(text):
            if key[1] == "model":
                break
            if key[1] not in _HEADER_KEYS or key[1] in header:
                raise input_error(f"`@{shortened(key[1], 40)}` is unknown, or is given twice", source.place(number))
            entry = header[key[1]] = _HeaderEntry(number, [key[2]] if key[2] else [])
        elif entry and text and not text.startswith("//"):
            entry.texts.append(line)
        elif text and not text.startswith("//"):
            raise input_error("expected a line such as `@type: DTMC`", source.place(number))
    else:
        raise input_error(f"{source.name} has no line `@model`")
    for key_name in ("type", "nr_states"):
        if key_name not in header:
            raise input_error(f"the header has no `@{key_name}`", source.place(number))
    if header["type"].text.upper() != "DTMC":
        raise input_error(other_model_text(header["type"].text), source.place(header["type"].line))
    if (parameters := header.get("parameters")) and parameters.text:
        message = f"the chain has the parameters {listed_names(parameters.text.split())}"
        raise input_error(message, source.place(parameters.line), "give them values before the export")
    if (value_type := header.get("value_type")) and value_type.text.lower() not in ("double", "rational"):
        message = f"the values are of the type `{shortened(value_type.text, 40)}`; popac reads `double` and `rational`"
        raise input_error(message, source.place(value_type.line))
    return header


def _reward_names(entry: _HeaderEntry | None, source: Source) -> list[str]:
    """The names of the reward structures.

    Storm writes a space after each name, and an empty name for a reward structure that has none.
    """
    if entry is None:
        return []
    names = entry.text.split()
    first_vector = re.search(
        r"^[^\S\n]*(?:state|action)[^\S\n]+[^\s\[]+[^\S\n]*\[([^\]\n]+)\]", source.text, re.MULTILINE
    )
    if first_vector and first_vector[1].count(",") == len(names) and UNNAMED_REWARD not in names:
        with_gaps = [*" ".join(entry.texts).split(" "), ""]
        names.insert(with_gaps.index(""), UNNAMED_REWARD)
    return names


class _ModelReader:
    def __init__(self, source: Source, header: dict[str, _HeaderEntry], monitor: Monitor) -> None:
        self._source, self._header, self._monitor = source, header, monitor
        self._size = self._declared_size()
        placeholders = [text.partition(":") for text in header.get("placeholders", _HeaderEntry(0, [])).texts]
        self._placeholders = {name.strip(): value.strip() for name, _, value in placeholders}
        self._reward_names = _reward_names(header.get("reward_models"), source)

        self._first_edge, self._targets, self._probability_numbers = array("i", [0]), array("i"), array("i")
        self._probabilities: list[Fraction] = []
        self._labels: dict[str, array[int]] = defaultdict(lambda: array("i"))
        self._reward_numbers = array("i")
        self._rewards: list[tuple[Fraction, ...]] = []
        self._corrections = Corrections()

        self._known_rows: dict[tuple[str, ...], _StateRow] = {}
        self._known_probabilities: dict[tuple[int, int], int] = {}
        self._known_rewards: dict[tuple[str | None, ...], int] = {}

        # The state that is being read.
        self._state, self._state_line = -1, 0
        self._values: list[str] = []  # of its transitions
        self._reward_texts: list[str | None] = []  # of the state, and then of its action

    def read(self, lines: Iterator[tuple[int, str]]) -> None:
        size, add_target, add_value = self._size, self._targets.append, self._values.append
        for number, line in lines:
            if not number & TICK:
                self._monitor.grow(len(self._targets), "transitions")
            target, is_transition, value = line.partition(":")
            target = target.strip()
            if not (is_transition and target.isdecimal() and len(target) < 19 and self._state_line):
                self._read_other_line(line.strip(), number)
            elif int(target) < size:
                add_target(int(target))
                add_value(value)
            else:
                raise self._error(f"there is no state {target}, since `@nr_states` is {size}", number)
        self._finish_state()
        if self._state + 1 < size:
            message = f"`@nr_states` is {size}, but the file ends after {counted(self._state + 1, 'state')}"
            raise self._error(message, self._header["nr_states"].line)

    def chain(self) -> Dtmc:
        width = len(self._reward_names)
        return Dtmc(
            self._first_edge,
            self._targets,
            self._probability_numbers,
            self._probabilities,
            dict(self._labels),
            self._labels.get("init", ()),
            self._reward_names,
            self._reward_numbers,
            [amounts or (Fraction(0),) * width for amounts in self._rewards],
            trusted=self._corrections.trusted,
        )

    def _declared_size(self) -> int:
        entry = self._header["nr_states"]
        if not re.fullmatch("[1-9][0-9]{0,17}", entry.text):
            raise self._error("`@nr_states` must be followed by a positive number", entry.line)
        if int(entry.text) > min(self._monitor.max_states, 1 << 30):
            raise self._monitor.too_many_states(f"{self._source.name} has", "raise --max-states")
        return int(entry.text)

    # Lines

    def _read_other_line(self, text: str, number: int) -> None:
        if state := _STATE_LINE.fullmatch(text):
            self._finish_state()
            self._start_state(state, number)
        elif self._state_line and (action := _ACTION_LINE.fullmatch(text)):
            if len(self._reward_texts) > 1 or self._values:
                message = f"state {self._state} has a second action, so the model is a Markov decision process (MDP)"
                raise self._error(message, number, "popac reads only Markov chains (DTMC)")
            self._reward_texts.append(action[1])
        elif text and not text.startswith("//"):
            wanted = "`state NUMBER`, `action NAME` or `TARGET : PROBABILITY`" if self._state_line else "`state 0`"
            raise self._error(f"expected {wanted}", number)

    def _start_state(self, line: re.Match[str], number: int) -> None:
        self._state += 1
        if self._state == self._size:
            raise self._error(f"this is one state more than `@nr_states`, which is {self._size}", number)
        if int(line[1]) != self._state:
            raise self._error(f"expected state {self._state}, since states are numbered without gaps", number)
        self._state_line, self._reward_texts = number, [line[2]]
        for label in _LABEL.finditer(line[3]):
            if label.lastindex is None:
                raise self._error("a label lacks its closing quote", number)
            self._labels[label[label.lastindex]].append(self._state)

    def _finish_state(self) -> None:
        if not self._state_line:
            return
        values = tuple(self._values)
        self._values.clear()
        row = self._known_rows.get(values)
        if row is None:
            row = self._new_row(values)
            if len(self._known_rows) < _MOST_REMEMBERED:
                self._known_rows[values] = row
        elif row.is_normalised:
            self._corrections.add_repetition()
        if row.is_positive:
            # The searches of the graph take every transition to be possible.
            first = self._first_edge[-1]
            pairs = zip(self._targets[first:], row.is_positive, strict=True)
            self._targets[first:] = array("i", [target for target, is_kept in pairs if is_kept])
        self._probability_numbers.extend(row.numbers)
        self._first_edge.append(len(self._targets))
        self._reward_numbers.append(self._reward_number(tuple(self._reward_texts)))

    # Numbers

    def _new_row(self, values: Sequence[str]) -> _StateRow:
        """Reads the probabilities of one state, in integers, which is several times as fast as with Fractions."""
        ratios = [self._ratio(value.strip(), index) for index, value in enumerate(values)]
        denominator = lcm(*[ratio[1] for ratio in ratios])
        weights = [ratio[0] * (denominator // ratio[1]) for ratio in ratios]
        total = sum(weights)
        if total != denominator:
            if abs(total - denominator) * _TOLERANCE.denominator > denominator:
                message = f"the probabilities of state {self._state} sum to {sum_text(Fraction(total, denominator))}"
                hint = "only a sum within 0.001 of 1 is taken for rounding" if values else "it has no transition"
                raise self._error(f"{message}, not 1", self._state_line, hint)
            self._corrections.add(Fraction(total, denominator), f"in state {self._state}")
        numbers = [self._probability_number(weight, total) for weight in weights if weight]
        is_positive = None if all(weights) else [weight > 0 for weight in weights]
        return _StateRow(numbers, is_positive, is_normalised=total != denominator)

    def _ratio(self, text: str, transition: int) -> tuple[int, int]:
        if _SHORT_DECIMAL.fullmatch(text):
            return Decimal(text).as_integer_ratio()
        number = parse_number(self._placeholders.get(text, text))
        if number is None:
            message = f"`{shortened(text, 40)}` is no probability"
            raise self._error(message, self._line_of_transition(transition), "write it as `0.25`, `2.5e-1` or `1/4`")
        return number.as_integer_ratio()

    def _probability_number(self, weight: int, total: int) -> int:
        number = self._known_probabilities.get((weight, total))
        if number is None:
            number = len(self._probabilities)
            self._probabilities.append(Fraction(weight, total))
            if number < _MOST_REMEMBERED:
                self._known_probabilities[weight, total] = number
        return number

    def _reward_number(self, texts: tuple[str | None, ...]) -> int:
        """The index of a state's rewards in their table.

        A step earns the reward of its state and that of its action.
        """
        if texts not in self._known_rewards:
            vectors = [self._reward_vector(text) for text in texts if text is not None and text.strip()]
            self._known_rewards[texts] = len(self._rewards)
            self._rewards.append(tuple([sum(amounts, Fraction(0)) for amounts in zip(*vectors, strict=True)]))
        return self._known_rewards[texts]

    def _reward_vector(self, text: str) -> list[Fraction]:
        words, names = [word.strip() for word in text.split(",")], self._reward_names
        if len(words) != len(names):
            message = f"state {self._state} has {counted(len(words), 'reward')}, but `@reward_models` has {len(names)}"
            raise self._error(message, self._state_line)
        amounts = []
        for word in words:
            value = self._placeholders.get(word, word)
            amount = parse_number(value.removeprefix("-"))
            if amount is None:
                raise self._error(f"the reward `{shortened(word, 40)}` is no number", self._state_line)
            amounts.append(-amount if value.startswith("-") else amount)
        return amounts

    # Errors

    def _line_of_transition(self, transition: int) -> int:
        """The line of a transition of the current state. Lines are counted again only for an error."""
        later_lines = enumerate(self._source.text.split("\n")[self._state_line :], self._state_line + 1)
        numbers = (number for number, line in later_lines if ":" in line and line.partition(":")[0].strip().isdecimal())
        return next(number for index, number in enumerate(numbers) if index == transition)

    def _error(self, message: str, line: int, hint: str | None = None) -> InputError:
        return input_error(message, self._source.place(line), hint)
