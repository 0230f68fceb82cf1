"""Runs a program's machine one position at a time, with an explicit stack and no state space."""

import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from popac.compiler.execute.closures import Overflow
from popac.compiler.execute.draws import DRAW_BITS, Sampler
from popac.compiler.execute.tables import table_length
from popac.compiler.lowering.plain import PlainMachine
from popac.compiler.lowering.provenance import variable_texts
from popac.ir import ast
from popac.ir.common.diagnostics import LimitError, Place
from popac.ir.execution import Step
from popac.ir.graph import Blocked
from popac.ir.popa import CALL_MATRIX, OBS, ONE, RET, TAKES, YIELDS

_LONGEST_SAMPLED_TABLE = 10_000


class PendingDraw(NamedTuple):
    """A random assignment that a run has come to."""

    sampler: Sampler
    valuation: int
    assign: Callable[[int, int], int]  # from the valuation and an outcome to the next key


class Choice(NamedTuple):
    """What a random assignment drew, how likely that was, and the key that follows."""

    values: tuple[int, ...]
    probability: Fraction
    key: int


Chooser = Callable[[PendingDraw], Choice]


def walk(machine: PlainMachine, choose: Chooser) -> Iterator[Step]:
    """The endless positions of one run. The positions after the run's end are the only `stm` in no function."""
    interpreter, keys = machine.interpreter, machine.interpreter.keys
    key = machine.start
    top_labels, stacked_keys = [CALL_MATRIX.bottom], list[int]()
    while key != keys.beyond:
        index, valuation = key & keys.slot_mask, key >> keys.shift
        slot = machine.slots[index]
        relation = CALL_MATRIX.relation(top_labels[-1], slot.label)
        if relation == TAKES:
            top_labels.pop()
            stacked = stacked_keys.pop()
            ((key, _),) = machine.slots[stacked & keys.slot_mask].pop(stacked >> keys.shift, key)
            continue
        depth = len(stacked_keys) if relation == YIELDS else len(stacked_keys) - 1
        step = _step_at(machine, index, valuation, depth)
        action = interpreter.cfg.nodes[index].action if index < len(interpreter.cfg.nodes) else None
        if isinstance(action, ast.Assign) and ast.is_draw(action):
            choice = choose(PendingDraw(interpreter.samplers[index], valuation, machine.assigner(index)))
            yield step._replace(probability=choice.probability, target=_target_text(action), drawn=choice.values)
            key = choice.key
            continue
        yield step
        if relation == YIELDS:
            top_labels.append(slot.label)
            stacked_keys.append(key)
        else:
            top_labels[-1] = slot.label
        key = slot.move(valuation)
    assert interpreter.first_overflow
    raise LimitError(interpreter.first_overflow)


def random_chooser(generator: random.Random) -> Chooser:
    def choose(draw: PendingDraw) -> Choice:
        parameters = draw.sampler.parameters and draw.sampler.parameters(draw.valuation)
        if parameters and table_length(parameters, DRAW_BITS) > _LONGEST_SAMPLED_TABLE:
            from popac.compiler.explain.sampling import sample_without_table

            outcome, probability = sample_without_table(parameters, generator)
            return Choice(
                (draw.sampler.value(draw.valuation, outcome),), probability, draw.assign(draw.valuation, outcome)
            )
        outcomes, probabilities = draw.sampler.distribution(draw.valuation)
        if probabilities is None:
            outcome = generator.randint(outcomes[0], outcomes[-1])
            return Choice((outcome,), Fraction(1, outcomes[-1] - outcomes[0] + 1), draw.assign(draw.valuation, outcome))
        outcome = outcomes[_random_index(probabilities, generator)]
        value = int(draw.sampler.value(draw.valuation, outcome))  # This raises if the tail is drawn, as at an overflow.
        probability = Fraction(0)
        for other, share in zip(outcomes, probabilities, strict=True):
            with suppress(Blocked, Overflow):  # This run has not chosen that outcome.
                if draw.sampler.value(draw.valuation, other) == value:
                    probability += share
        return Choice((value,), probability, draw.assign(draw.valuation, outcome))

    return choose


def guided_chooser(keys: Iterator[int]) -> Chooser:
    """A chooser that takes each random assignment to the next of `keys`. The walk must stop after the last key."""

    def choose(draw: PendingDraw) -> Choice:
        key = next(keys, None)
        if key is None:
            return Choice((), ONE, 0)
        outcomes, probabilities = draw.sampler.distribution(draw.valuation)
        values: dict[int, None] = {}
        probability = Fraction(0)
        for index, outcome in enumerate(outcomes):
            if draw.assign(draw.valuation, outcome) == key:
                values[int(draw.sampler.value(draw.valuation, outcome))] = None
                probability += probabilities[index] if probabilities else Fraction(1, len(outcomes))
        return Choice(tuple(values), probability, key)

    return choose


def _random_index(probabilities: Sequence[Fraction], generator: random.Random) -> int:
    # The draw is made in integers, so that a probability too small for a float keeps its chance.
    scale = lcm(*(probability.denominator for probability in probabilities))
    rest = Fraction(generator.randrange(scale), scale)
    index = 0
    while rest >= probabilities[index]:
        rest -= probabilities[index]
        index += 1
    return index


def _step_at(machine: PlainMachine, index: int, valuation: int, depth: int) -> Step:
    interpreter, slot = machine.interpreter, machine.slots[index]
    function, shown_bits = slot.function, slot.shown_bits
    if slot.callee:
        # If an argument is at fault, the caller's variables are the ones to show.
        with suppress(Blocked):
            valuation = machine.callee_valuations[index](valuation)
            function, shown_bits = slot.callee, interpreter.keys.live[interpreter.cfg.entries[slot.callee]]
    place = interpreter.last_failed_observe if slot.label == OBS else slot.place
    has_code = slot.label != RET and index != machine.start
    return Step(
        label=CALL_MATRIX.labels[slot.label],
        function=slot.callee or function or "",
        depth=depth,
        line=place and place.line,
        code=_code_at(place) if place and has_code else "",
        variables=variable_texts(interpreter.cfg.program.visible(function), valuation, shown_bits),
    )


def _target_text(assignment: ast.Assign) -> str:
    text = _code_at(assignment.target.place)
    return "result" if text == "return" else text


def _code_at(place: Place) -> str:
    start = place.column - 1
    return " ".join(place.text[start : start + place.length].split())
