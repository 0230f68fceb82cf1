"""Markov chain to pOPA. One step of the chain is one position, so LTL means what it means in PRISM.

The first state pushes, and each later state shifts. A state that ends the run pops, and then repeats for ever.
The states of the pOPA have the numbers that they have in the chain.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from popac.compiler.equations.quantities import count_quantities
from popac.compiler.equations.rewards import Quantity
from popac.compiler.exchange.names import as_word
from popac.compiler.flow.counters import Linear
from popac.compiler.logic.residual import verdict_here
from popac.ir.common.limits import TICK, Monitor
from popac.ir.formula import Formula, Query
from popac.ir.markov import Dtmc
from popac.ir.popa import ANY_STATE, ONE, Distribution, Matrix, Origin, Popa, names_in

STEP, END = range(2)


def states_where(condition: Formula, chain: Dtmc) -> list[int]:
    """The states that satisfy a Boolean combination of labels."""
    names = list({atom.name for atom in condition.atoms()})
    letters = chain.letters(names)
    satisfying = {letter for letter in set(letters) if verdict_here(condition, names_in(letter, names).__contains__)}
    return [state for state, letter in enumerate(letters) if letter in satisfying]


def popa_of_chain(chain: Dtmc, monitor: Monitor) -> Popa:
    (initial,) = chain.initial
    propositions = tuple(chain.labels)
    letters = chain.letters(propositions)
    # Each exit multiplies the number of equations, so the ends that have the same letter are merged.
    end_with_letter = {letters[state]: state for state in sorted(chain.ends, reverse=True)}
    merged = {state: end_with_letter[letters[state]] for state in chain.ends}
    end_names = {state: f"end{index}" for index, state in enumerate(sorted(end_with_letter.values()))}

    shifts: dict[int, Distribution] = {}
    for state in range(chain.size):
        if not state & TICK:
            monitor.tick(state, "states")
        if state not in chain.ends:
            shifts[state] = _redirected(chain.transitions(state), merged)
    pushes: dict[int, Distribution] = {state: ((state, ONE),) for state in end_names}
    pops = {(state, ANY_STATE): distribution for state, distribution in pushes.items()}
    if initial in shifts:
        pushes[initial] = shifts[initial]

    def origin(state: int) -> Origin:
        labels = names_in(letters[state], propositions)
        return Origin(variables=(as_word(f"labels={','.join(labels)}"),) if labels else ())

    return Popa(
        matrix=Matrix((_unused("step", propositions), _unused("end", propositions)), ("=>", ">>")),
        propositions=propositions,
        label=[END if state in chain.ends else STEP for state in range(chain.size)],
        holds=letters,
        initial=merged.get(initial, initial),
        push=pushes,
        shift=shifts,
        pop=pops,
        query=Query(),
        name=lambda state: end_names.get(state, f"s{state}"),
        origin=origin,
        place=lambda state: None,
        trusted=chain.trusted,
    )


def chain_quantities(
    chain: Dtmc, popa: Popa, forms: Mapping[int, Linear], counts: Mapping[int, Formula]
) -> Iterator[Quantity]:
    """One quantity for each reward structure and each count. The state that ends a run adds to neither."""
    for number, form in forms.items():
        (reward,) = form.counters
        column = chain.reward_names.index(reward.name)
        amounts = {state: chain.rewards[chain.reward_numbers[state]][column] for state in popa.shift}
        yield Quantity(number, {state: amount for state, amount in amounts.items() if amount}, {}, is_count=False)
    for count in count_quantities(popa, None, counts):
        yield count._replace(rewards={state: 1 for state in count.rewards if popa.label[state] == STEP})


def _redirected(transitions: Iterator[tuple[int, Fraction]], merged: Mapping[int, int]) -> Distribution:
    shares: dict[int, Fraction] = {}
    for written_target, probability in transitions:
        target = merged.get(written_target, written_target)
        shares[target] = shares[target] + probability if target in shares else probability
    return tuple(shares.items())


def _unused(name: str, taken: Sequence[str]) -> str:
    while name in taken:
        name += "_"
    return name
