"""CFG to explicit pOPA.

    x = 1 {1 : 3} 0;    =>    push s1 -> pad;    pop pad s1 -> s2 1/3, s3 2/3

Which pops are reachable is known only by finding the supports, so lowering drives the summary pass and keeps its graph.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from popac.compiler.evaluate import Evaluate, evaluator
from popac.compiler.machine import Machine
from popac.compiler.summary import Blocked, Moves, summarize
from popac.ir.ast import Proposition, modules_of
from popac.ir.diagnostics import InputError, Place
from popac.ir.formula import Query
from popac.ir.graph import Graph
from popac.ir.limits import TICK, Monitor
from popac.ir.popa import CALL_MATRIX, ONE, Distribution, Origin, Popa


class Lowered(NamedTuple):
    popa: Popa
    graph: Graph
    keys: list[int]  # the machine's key for each state


def lower(machine: Machine, propositions: Sequence[Proposition], query: Query, monitor: Monitor) -> Lowered:
    slots, shift, low = machine.slots, machine.shift, machine.low
    functions = dict.fromkeys(name for function in machine.cfg.entries for name in modules_of(function))
    names = (*(name for name in functions if name not in CALL_MATRIX.labels), *(own.name for own in propositions))
    labellers = _labellers(machine, propositions, names)
    number: dict[int, int] = {}
    keys: list[int] = []
    label: list[int] = []
    holds: list[int] = []

    def add(key: int) -> int:
        state = number[key] = len(keys)
        if state >= monitor.max_states:
            raise monitor.too_many_states("the program has", _advice(machine, keys))
        keys.append(key)
        label.append(slots[key & low].label)
        holds.append(0)
        if not state & TICK:
            monitor.tick(state, "states")
        return state

    def reader(table: dict[int, Distribution]) -> Callable[[int], Distribution]:
        shared: dict[int, Distribution] = {}

        def read(state: int) -> Distribution:
            if state not in table:
                key = keys[state]
                slot, frame = key & low, key >> shift
                holds[state] = labellers[slot](frame)
                after = slots[slot].move(frame)
                if after not in shared:
                    shared[after] = ((number[after] if after in number else add(after), ONE),)
                table[state] = shared[after]
            return table[state]

        return read

    def pop(state: int, stacked: int) -> Distribution:
        move = state, stacked
        if move in pops:
            return pops[move]
        key = keys[stacked]
        outcomes = slots[key & low].pop(key >> shift, keys[state])
        found = pops[move] = tuple([(number[after] if after in number else add(after), p) for after, p in outcomes])
        return found

    def origin(state: int) -> Origin:
        key = keys[state]
        slot = slots[key & low]
        variables = machine.variables(slot.function, key >> shift, machine.shown[key & low])
        return Origin(slot.function or slot.callee or "", slot.place and slot.place.line, variables)

    def place(state: int) -> Place | None:
        return slots[keys[state] & low].place

    pops: dict[tuple[int, int], Distribution] = {}
    popa = Popa(CALL_MATRIX, names, label, holds, add(machine.start), {}, {}, pops, query, "s{}".format, origin, place)
    try:
        graph = summarize(Moves(CALL_MATRIX, label, popa.initial, reader(popa.push), reader(popa.shift), pop), monitor)
    except Blocked as fault:
        from popac.compiler.narrate import with_execution

        raise InputError(with_execution(fault, popa, (machine, keys), monitor)) from None
    return Lowered(popa, graph, keys)


def _labellers(machine: Machine, propositions: Sequence[Proposition], names: tuple[str, ...]) -> list[Evaluate]:
    """For each slot, the function from a frame to the propositions that hold at its position."""
    bit = {name: 1 << index for index, name in enumerate(names)}

    def in_function(function: str | None) -> Evaluate:
        fixed = sum(bit.get(name, 0) for name in modules_of(function)) if function else 0
        tests = [(bit[name], evaluator(own[function], machine.wraps)) for name, own in propositions if function in own]
        visible = machine.liveness.visible[function] if tests else 0
        seen: dict[int, int] = {}

        def labeller(frame: int) -> int:
            frame &= visible
            if frame not in seen:
                seen[frame] = fixed + sum(mask for mask, test in tests if test(frame))
            return seen[frame]

        return labeller

    def in_callee(labeller: Evaluate, enter: Evaluate) -> Evaluate:
        return lambda frame: labeller(enter(frame))

    by_function = {function: in_function(function) for function in (None, *machine.cfg.entries)}
    return [
        in_callee(by_function[slot.callee], slot.enter) if slot.enter else by_function[slot.function]
        for slot in machine.slots
    ]


def _advice(machine: Machine, keys: list[int]) -> str:
    """What to do about too many states."""
    program = machine.cfg.program
    frames = defaultdict(list)
    for key in keys:
        frames[machine.slots[key & machine.low].function].append(key >> machine.shift)
    every = [frame for own in frames.values() for frame in own]
    owners = [(f"`{variable.name}`", variable, every) for variable in program.globals] + [
        (f"`{variable.name}` in `{name}`", variable, frames[name])
        for name, function in program.functions.items()
        for variable in function.variables
    ]
    counts = {name: len(set(map(variable.mask.__and__, seen))) for name, variable, seen in owners}
    widest = [
        f"{name} ({counts[name]:,})" for name in sorted(counts, key=lambda name: -counts[name]) if counts[name] > 1
    ]
    most = f"the variables with the most values are {', '.join(widest[:3])}; narrow them, or " if widest else ""
    return f"{most}raise --max-states"
