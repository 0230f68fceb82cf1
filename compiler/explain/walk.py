"""Runs a program's machine one position at a time, with an explicit stack and no state space."""

import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from popac.compiler.lowering.machine import Machine, Slot
from popac.compiler.summary.search import Blocked
from popac.ir import ast
from popac.ir.diagnostics import Place
from popac.ir.execution import Step
from popac.ir.popa import CALL_MATRIX, OBS, ONE, RET, TAKES, YIELDS


class Choice(NamedTuple):
    """What a random assignment drew, how likely that was, and the key that follows."""

    values: tuple[int, ...]
    probability: Fraction
    key: int


Chooser = Callable[[Slot, int], Choice]


def walk(machine: Machine, choose: Chooser) -> Iterator[Step]:
    """The endless positions of one run. Those after its end are the only `stm` in no function."""
    key = machine.start
    stack: list[tuple[int, int]] = []
    while True:
        index, frame = key & machine.low, key >> machine.shift
        slot = machine.slots[index]
        relation = CALL_MATRIX.relation(stack[-1][0] if stack else CALL_MATRIX.bottom, slot.label)
        if relation == TAKES:
            stacked = stack.pop()[1]
            key = machine.slots[stacked & machine.low].pop(stacked >> machine.shift, key)[0][0]
            continue
        step = _position(machine, index, frame, len(stack) - (relation != YIELDS))
        if slot.draw:
            choice = choose(slot, frame)
            action = machine.cfg.points[index].action
            target = _code(action.target.place) if isinstance(action, ast.Assign) else ""
            target = "result" if target == "return" else target
            yield step._replace(probability=choice.probability, target=target, drawn=choice.values)
            key = choice.key
            continue
        yield step
        stack.append((slot.label, key if relation == YIELDS else stack.pop()[1]))
        key = slot.move(frame)


def random_chooser(generator: random.Random) -> Chooser:
    def choose(slot: Slot, frame: int) -> Choice:
        assert slot.draw and slot.assign
        values, weights = slot.draw(frame)
        if weights is None:
            value, probability = generator.randint(values[0], values[-1]), Fraction(1, values[-1] - values[0] + 1)
        else:
            # Drawn in integers, so that a probability too small for a float keeps its chance.
            scale = lcm(*(weight.denominator for weight in weights))
            rest = Fraction(generator.randrange(scale), scale)
            index = 0
            while (rest := rest - weights[index]) >= 0:
                index += 1
            value = values[index]
            probability = sum((p for own, p in zip(values, weights, strict=True) if own == value), Fraction(0))
        return Choice((value,), probability, slot.assign(frame, value))

    return choose


def guided_chooser(keys: Iterator[int]) -> Chooser:
    """Takes each random assignment to the next of `keys`. After the last it draws nothing; stop the walk there."""

    def choose(slot: Slot, frame: int) -> Choice:
        assert slot.draw and slot.assign
        key = next(keys, None)
        if key is None:
            return Choice((), ONE, 0)
        values, weights = slot.draw(frame)
        pairs = zip(values, weights or [Fraction(1, len(values))] * len(values), strict=True)
        taken = [(value, weight) for value, weight in pairs if slot.assign(frame, value) == key]
        drawn = tuple(dict.fromkeys(value for value, _ in taken))
        return Choice(drawn, sum((weight for _, weight in taken), Fraction(0)), key)

    return choose


def _position(machine: Machine, index: int, frame: int, depth: int) -> Step:
    slot = machine.slots[index]
    function, live = slot.function, machine.shown[index]
    if slot.callee and slot.enter:
        # If an argument is at fault, the caller's variables are the ones to show.
        with suppress(Blocked):
            function, frame, live = slot.callee, slot.enter(frame), machine.live[machine.cfg.entries[slot.callee]]
    place = machine.failed if slot.label == OBS else slot.place
    code = _code(place) if place and slot.label != RET and index != machine.start else ""
    variables = machine.variables(function, frame, live)
    label = CALL_MATRIX.labels[slot.label]
    return Step(label, slot.callee or function or "", depth, place and place.line, code, variables)


def _code(place: Place) -> str:
    return " ".join(place.text[place.column - 1 : place.column - 1 + place.length].split())
