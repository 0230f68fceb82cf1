"""The product of a Markov chain with the automaton for a question, as a chain of the array engine.

A node is a state of the chain with the state of the automaton before it reads that state. A run stops at a node
where the chain ends, where the verdict is settled, or after which the letter can never change.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popac.compiler.arrays.chain import ArrayChain, Members, kinds_of_edges
from popac.compiler.arrays.graphs import breadth_first, reaching
from popac.compiler.arrays.markov.automaton import ChainDfa
from popac.compiler.exchange.chain_popa import states_where
from popac.compiler.passes.instrument.recipe import count_variable
from popac.ir import ast
from popac.ir.bulk import Edges, Indices, Products
from popac.ir.common.limits import Monitor
from popac.ir.formula import Formula
from popac.ir.markov import Dtmc
from popac.ir.popa import ONE


class Amounts(NamedTuple):
    """What is added up along a run."""

    rewards: Sequence[ast.Variable]  # named like the reward structures of the chain
    counts: Sequence[Formula]


class _Nodes(NamedTuple):
    """The whole product. Node `q * chain.size + s` is the state s with the automaton's state q."""

    sources: Indices
    targets: Indices
    transitions: Indices  # for each edge, its number in the chain
    is_stop: NDArray[np.bool_]


def product_chain(
    chain: Dtmc, letters: Indices, dfa: ChainDfa, has_formula: bool, amounts: Amounts, monitor: Monitor
) -> ArrayChain:
    """The reachable part of the product. Its state 0 leads straight to the first node.

    `letters` has the number of each state's letter.
    """
    nodes = _nodes_of(chain, letters, dfa, has_formula, monitor)
    (start,), size = chain.initial, len(nodes.is_stop)
    # The solver chooses its method from samples of the first states, and expects these states to be near the start.
    reached = breadth_first(size, nodes.sources, nodes.targets, np.array([start], np.intc))
    stops = reached[nodes.is_stop[reached]]
    # A cycle without a way out has no finite number of visits, so all nodes that cannot stop become one.
    can_stop = reaching(size, nodes.sources, nodes.targets, stops)
    inner = reached[can_stop[reached] & ~nodes.is_stop[reached]]
    monitor.check()

    endless = 1 + len(inner)
    number = np.full(size, endless, np.intc)
    number[inner] = np.arange(1, endless)
    pairs, pair_of_stop = np.unique(
        stops // chain.size * len(dfa.moves[0]) + letters[stops % chain.size], return_inverse=True
    )
    verdicts = [dfa.verdicts[pair // len(dfa.moves[0])][pair % len(dfa.moves[0])] for pair in pairs.tolist()]
    ends = {values: endless + 1 + index for index, values in enumerate(sorted(set(verdicts)))}
    number[stops] = np.array([ends[values] for values in verdicts], np.intc)[pair_of_stop]

    kept = np.flatnonzero(number[nodes.sources] < endless)
    kept = kept[np.argsort(number[nodes.sources[kept]], kind="stable")]
    reward_of_state, rewards = _rewards_by_state(chain, amounts)
    probabilities = [*chain.probabilities, ONE]

    def after_the_start(first: int, later: Indices) -> Indices:
        return np.concatenate([np.array([first], np.intc), later])

    sources = after_the_start(0, number[nodes.sources[kept]])
    targets = after_the_start(number[start], number[nodes.targets[kept]])
    probability_of_edge = np.frombuffer(chain.probability_numbers, np.intc)[nodes.transitions[kept]]
    kinds, probability_numbers, reward_numbers = kinds_of_edges(
        after_the_start(len(probabilities) - 1, probability_of_edge),
        after_the_start(0, reward_of_state[nodes.sources[kept] % chain.size]),
    )

    def describe(state: int) -> str:
        if 0 < state < endless:
            automaton_state, original = divmod(int(inner[state - 1]), chain.size)
            return f"state {original} of the chain" + (f", at {automaton_state} in the DFA" if automaton_state else "")
        if state > endless:
            return _end_text(list(ends)[state - endless - 1])
        return "the endless runs" if state else "the start"

    nothing = np.zeros(0, np.intc)
    return ArrayChain(
        size=endless + 1 + len(ends),
        starts=np.zeros(1, np.intc),
        edges=Edges(sources, targets, kinds),
        returns=Products(nothing, nothing, nothing),
        probabilities=[probabilities[index] for index in probability_numbers.tolist()],
        reward_numbers=reward_numbers,
        rewards=rewards,
        callers=Members(nothing, nothing),
        caller_entries=nothing,
        exits=Members(nothing, nothing),
        returned=ends,
        rejected={},
        endless=endless if (targets == endless).any() else None,
        missing=None,
        describe=describe,
    )


def _nodes_of(chain: Dtmc, letters: Indices, dfa: ChainDfa, has_formula: bool, monitor: Monitor) -> _Nodes:
    size, targets = chain.size, np.frombuffer(chain.targets, np.intc)
    first_edge = np.frombuffer(chain.first_edge, np.intc)
    sources = np.repeat(np.arange(size, dtype=np.intc), first_edge[1:] - first_edge[:-1])
    is_final = np.zeros(size, np.bool_)
    is_final[list(chain.ends)] = True
    if has_formula:
        # A formula cannot tell a run whose letter never changes again from a run that has ended.
        is_taken = ~is_final[sources]
        changing = sources[is_taken & (letters[sources] != letters[targets])]
        is_final = ~reaching(size, sources[is_taken], targets[is_taken], changing)
    monitor.grow(size * len(dfa.moves), "nodes of the product")
    parts, edge_count = [], 0
    for state, (moves, is_settled) in enumerate(zip(dfa.moves, dfa.is_settled, strict=True)):
        is_stop = is_final | np.array(is_settled)[letters]
        transitions = np.flatnonzero(~is_stop[sources]).astype(np.intc)
        edge_count += len(transitions)
        monitor.grow(edge_count, "edges of the product")
        later = np.array(moves, np.intc)[letters[sources[transitions]]]
        parts.append((state * size + sources[transitions], later * size + targets[transitions], transitions, is_stop))
    return _Nodes(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _rewards_by_state(chain: Dtmc, amounts: Amounts) -> tuple[Indices, list[Mapping[ast.Variable, int | Fraction]]]:
    """For each state, an index into the table of what a step from it earns. Entry 0 of that table is nothing."""
    columns = [np.frombuffer(chain.reward_numbers, np.intc) if amounts.rewards else np.zeros(chain.size, np.intc)]
    for condition in amounts.counts:
        columns.append(np.zeros(chain.size, np.intc))
        columns[-1][states_where(condition, chain)] = 1
    rows, row_of_state = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
    positions = {reward: chain.reward_names.index(reward.name) for reward in amounts.rewards}
    table: list[Mapping[ast.Variable, int | Fraction]] = [{}]
    for reward_number, *is_counted in rows.tolist():
        earned = {reward: chain.rewards[reward_number][position] for reward, position in positions.items()}
        table.append(earned | {count_variable(index): flag for index, flag in enumerate(is_counted)})
    return (row_of_state.reshape(-1) + 1).astype(np.intc), table


def _end_text(verdicts: tuple[int, ...]) -> str:
    words = ["holds" if verdict else "fails" for verdict in verdicts]
    return f"the end where the formula {' and its condition '.join(words)}" if words else "the end"
