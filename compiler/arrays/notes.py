"""Describes a state of the array engine in the terms of the program."""

from popac.compiler.arrays.batches.packing import key_of
from popac.compiler.arrays.space import StateSpace
from popac.compiler.lowering.provenance import variable_texts
from popac.compiler.passes.unit import Instrumentation
from popac.ir.common.diagnostics import listed
from popac.ir.popa import Origin


def whereabouts(space: StateSpace, state: int) -> str:
    """The words that follow a state's number in a note. There are none if the search has forgotten the state's key."""
    keys, cfg = space.keys, space.cfg
    key = key_of(space.texts[state])
    node, valuation = key & keys.slot_mask, key >> keys.shift
    if node == keys.beyond or (state and not key):
        return ""
    function, _, successors, place = cfg.nodes[node]
    if function == cfg.program.entry_name and not successors:
        return f", {_ending_text(space.instrumentation, valuation)}"
    result = cfg.program.functions[function].result
    named = [
        variable for variable in space.runner_at(node).variables if variable == result or not variable.is_temporary
    ]
    origin = Origin(function, place.line, variable_texts(named, valuation, keys.live[node]))
    entry = space.entry_variable.value_in(valuation)
    if not entry:
        return f" in {origin}"
    return f", {'' if successors else 'an exit '}of entry {entry}, in {origin}"


def _ending_text(instrumentation: Instrumentation, valuation: int) -> str:
    values = [variable.value_in(valuation) for variable in instrumentation.values]
    if instrumentation.verdict_if_endless is not None:
        verdicts = ["holds" if value else "fails" for value in values]
        return f"where the formula {' and its condition '.join(verdicts)}"
    if instrumentation.is_rejected.value_in(valuation):
        return "a rejection"
    return f"a return with {listed(map(str, values))}" if values else "a return"
