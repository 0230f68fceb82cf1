"""The finite Markov chain that a search has found, with all that its graph tells about how runs end."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from popac.compiler.batches.packing import key_of
from popac.compiler.flat.search import ArraySearch
from popac.compiler.lowering.provenance import variable_texts
from popac.compiler.passes.unit import Instrumentation
from popac.ir import ast
from popac.ir.bulk import Edges
from popac.ir.common.diagnostics import listed
from popac.ir.popa import Origin


class Kind(NamedTuple):
    probability: Fraction
    costs: dict[ast.Variable, int]  # by counter


class FlatChain(NamedTuple):
    """Runs start in state 0, and stop in the states that are named here. Each of those has a positive probability.

    Every other state has a path to one of them. So almost every run gets there, in finite expected time.
    """

    edges: Edges
    kinds: list[Kind]
    returned: dict[tuple[int, ...], int]  # by the values at the return
    rejected: dict[tuple[int, ...], int]
    endless: int | None  # for the runs that stay in a bottom component
    missing: int | None  # for those that are cut off
    describe: Callable[[int], str]  # a state, for a note


def chain_of(search: ArraySearch) -> FlatChain:
    """The chain of the states that are expanded. If the search is over, it shares that one's arrays."""
    missing, endless = search.expanded, search.expanded + 1
    sources, targets, kinds = (
        np.frombuffer(numbers, np.intc) if search.is_over else np.array(numbers, np.intc)
        for numbers in (search.sources, search.targets, search.kinds)
    )
    if not search.is_over:
        # A limit can stop a search in the middle of some states.
        is_done = sources < search.expanded
        sources, targets, kinds = sources[is_done], np.minimum(targets[is_done], missing), kinds[is_done]
    kinds = kinds.astype(np.min_scalar_type(len(search.kind_numbers)))
    instrumentation, keys = search.instrumentation, search.interpreter.keys
    returned: dict[tuple[int, ...], int] = {}
    rejected: dict[tuple[int, ...], int] = {}
    merged: dict[int, int] = {}
    for state, key in search.end_keys.items():
        frame = key >> keys.shift
        if key == keys.beyond:
            merged[state] = missing
        elif state < search.expanded:
            # A key that the search has forgotten can have come again, as another state.
            ends = rejected if instrumentation.is_rejected.value_in(frame) else returned
            first = ends.setdefault(tuple([variable.value_in(frame) for variable in instrumentation.values]), state)
            if first != state:
                merged[state] = first
    if merged:
        standing_for = np.arange(endless + 1, dtype=np.intc)
        standing_for[list(merged)] = list(merged.values())
        targets = standing_for[targets]
    edges = _with_bottoms_merged(Edges(endless + 1, sources, targets, kinds), endless)
    _require_no_other_stop(edges, [*returned.values(), *rejected.values(), endless, missing])

    def describe(state: int) -> str:
        if state == missing:
            return "what is cut off"
        if state == endless:
            return "the endless runs"
        return _state_text(search, state)

    return FlatChain(
        edges,
        [_kind(search, *pair) for pair in search.kind_numbers],
        dict(sorted(returned.items())),
        rejected,
        endless if (edges.targets == endless).any() else None,
        missing if (edges.targets == missing).any() else None,
        describe,
    )


def _require_no_other_stop(edges: Edges, stops: list[int]) -> None:
    """Every answer takes the runs to stop in these states. One that stopped elsewhere would be lost unseen."""
    is_accounted_for = np.zeros(edges.states, np.bool_)
    is_accounted_for[edges.sources] = True
    is_accounted_for[stops] = True
    if not is_accounted_for[edges.targets].all():
        raise AssertionError("a run of the flat chain stops in a state that has no meaning")


def _state_text(search: ArraySearch, state: int) -> str:
    """It has an origin if the search still has its key."""
    keys, cfg = search.interpreter.keys, search.cfg
    key = key_of(search.texts[state])
    if key == keys.beyond or (state and not key):
        return f"state {state}"
    point, frame = key & keys.slot_mask, key >> keys.shift
    if state in search.end_keys:
        return f"state {state}, {_ending_text(search.instrumentation, frame)}"
    named = [variable for variable in (*cfg.program.globals, *cfg.program.entry.variables) if not variable.is_temporary]
    variables = variable_texts(named, frame, keys.live[point])
    return f"state {state} in {Origin(cfg.program.entry_name, cfg.points[point].place.line, variables)}"


def _ending_text(instrumentation: Instrumentation, frame: int) -> str:
    values = [variable.value_in(frame) for variable in instrumentation.values]
    if instrumentation.verdict_if_endless is not None:
        verdicts = ["holds" if value else "fails" for value in values]
        return f"where the formula {' and its condition '.join(verdicts)}"
    if instrumentation.is_rejected.value_in(frame):
        return "a rejection"
    return f"a return with {listed(map(str, values))}" if values else "a return"


def _kind(search: ArraySearch, probability: int, frame: int) -> Kind:
    costs = {counter: cost.value_in(frame) for counter, cost in search.instrumentation.rewards.items()}
    return Kind(search.odds.probabilities[probability], costs)


def _with_bottoms_merged(edges: Edges, endless: int) -> Edges:
    """The edges, with the state `endless` in place of every component that has a cycle and no way out.

    State 0 is the entry of the function, so it is in no such component.
    """
    size, sources, targets, kinds = edges
    if (sources < targets).all():
        return edges
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(len(sources), np.float32), (sources, targets)), shape=(size, size))
    count, component = connected_components(graph, connection="strong")
    source_component = component[sources]
    is_bottom = np.zeros(count, np.bool_)
    is_bottom[source_component] = True
    is_bottom[source_component[source_component != component[targets]]] = False
    if not is_bottom.any():
        return edges
    stays = ~is_bottom[source_component]
    targets = np.where(is_bottom[component[targets]], np.intc(endless), targets)
    return Edges(size, sources[stays], targets[stays], kinds[stays])
