"""CFG to explicit pOPA.

    x = 1 {1 : 3} 0;    =>    push s1 -> pad;    pop pad s1 -> s2 1/3, s3 2/3

Which pops are reachable is known only by finding the supports, so lowering drives the summary pass and keeps its graph.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from popac.compiler.lowering.machine import Machine, Provenance
from popac.compiler.summary.search import Blocked, Moves, summarize
from popac.ir.diagnostics import InputError
from popac.ir.formula import Query
from popac.ir.graph import Graph
from popac.ir.limits import TICK, Monitor
from popac.ir.popa import CALL_MATRIX, ONE, Distribution, Popa


class Model(NamedTuple):
    """A pOPA with its summary graph. One that was read from text has no provenance."""

    popa: Popa
    graph: Graph
    provenance: Provenance | None


def lower(machine: Machine, query: Query, monitor: Monitor) -> Model:
    tables = Tabulation(machine, query, monitor)
    try:
        return Model(tables.popa, summarize(tables.moves, monitor), tables.provenance)
    except Blocked as fault:
        if tables.popa.is_fitted:
            raise InputError(fault.diagnostic) from None
        from popac.compiler.explain.narrate import with_execution

        raise InputError(with_execution(fault, tables.popa, tables.provenance, monitor)) from None


class Tabulation:
    """Numbers a machine's keys, and enters each of its `moves` in `popa` when it is first asked for."""

    def __init__(self, machine: Machine, query: Query, monitor: Monitor) -> None:
        self.machine, self.monitor = machine, monitor
        self._number: dict[int, int] = {}
        self.keys: list[int] = []
        self._label: list[int] = []
        self._holds: list[int] = []
        self.provenance = provenance = Provenance(machine, self.keys)
        self.popa = Popa(
            matrix=CALL_MATRIX,
            propositions=machine.letters.names,
            label=self._label,
            holds=self._holds,
            initial=self._add(machine.start),
            push={},
            shift={},
            pop={},
            query=query,
            name="s{}".format,
            origin=provenance.origin,
            place=provenance.place,
            is_fitted=machine.halt >= 0,
        )

    @property
    def moves(self) -> Moves:
        popa = self.popa
        return Moves(
            CALL_MATRIX, popa.label, popa.initial, self._reader(popa.push), self._reader(popa.shift), self._popper()
        )

    def _add(self, key: int) -> int:
        machine, keys = self.machine, self.keys
        state = self._number[key] = len(keys)
        if state >= self.monitor.max_states:
            raise self.monitor.too_many_states("the program has", _advice(machine, keys))
        keys.append(key)
        self._label.append(machine.slots[key & machine.low].label)
        self._holds.append(0)
        if not state & TICK:
            self.monitor.tick(state, "states")
        return state

    def _reader(self, table: dict[int, Distribution]) -> Callable[[int], Distribution]:
        slots, shift, low = self.machine.slots, self.machine.shift, self.machine.low
        keys, number, add, holds, labellers = self.keys, self._number, self._add, self._holds, self.machine.labellers
        halt, is_settled = self.machine.halt, self.machine.is_settled
        shared: dict[int, Distribution] = {}

        def read(state: int) -> Distribution:
            if state not in table:
                key = keys[state]
                slot, frame = key & low, key >> shift
                holds[state] = labellers[slot](frame)
                after = halt if is_settled and is_settled(slots[slot].label, holds[state]) else slots[slot].move(frame)
                if after not in shared:
                    shared[after] = ((number[after] if after in number else add(after), ONE),)
                table[state] = shared[after]
            return table[state]

        return read

    def _popper(self) -> Callable[[int, int], Distribution]:
        slots, shift, low = self.machine.slots, self.machine.shift, self.machine.low
        keys, number, add, pops, halt = self.keys, self._number, self._add, self.popa.pop, self.machine.halt

        def pop(state: int, stacked: int) -> Distribution:
            move = state, stacked
            if move in pops:
                return pops[move]
            key = keys[stacked]
            outcomes = ((halt, ONE),) if keys[state] == halt else slots[key & low].pop(key >> shift, keys[state])
            found = pops[move] = tuple([(number[own] if own in number else add(own), p) for own, p in outcomes])
            return found

        return pop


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
        if not variable.is_temporary
    ]
    counts = {name: len(set(map(variable.mask.__and__, seen))) for name, variable, seen in owners}
    widest = [
        f"{name} ({counts[name]:,})" for name in sorted(counts, key=lambda name: -counts[name]) if counts[name] > 1
    ]
    most = f"the variables with the most values are {', '.join(widest[:3])}; narrow them, or " if widest else ""
    return f"{most}raise --max-states"
