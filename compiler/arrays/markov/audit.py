"""Checks the product of a Markov chain on some runs, against the chain itself and the definition of the logic."""

from bisect import bisect_left
from collections.abc import Sequence
from random import Random

import numpy as np

from popac.compiler.arrays.chain import ArrayChain
from popac.compiler.arrays.markov.product import Amounts
from popac.compiler.logic.traces import Trace, Truths
from popac.compiler.passes.instrument.recipe import count_variable
from popac.ir.common.diagnostics import Diagnostic, Miscompiled
from popac.ir.formula import Formula
from popac.ir.markov import Dtmc

_RUNS = 8
_MOST_STEPS = 200


def audit_product(product: ArrayChain, chain: Dtmc, formulas: Sequence[Formula], amounts: Amounts) -> None:
    """Raises Miscompiled if the product differs from the chain on one of some random runs."""
    random = Random(0)
    for _ in range(_RUNS):
        states, choices = _random_run(chain, random)
        trace = _trace_of(states, chain)
        counted = [trace.truths(condition) for condition in amounts.counts]
        # State 0 of the product has one edge, which is the first.
        node = int(product.edges.targets[0])
        for position, choice in enumerate(choices):
            first, last = np.searchsorted(product.edges.sources, np.array([node, node + 1], np.intc)).tolist()
            if first == last:
                break
            kinds = product.edges.kinds[first:last].tolist()
            probabilities = [probability for _, probability in chain.transitions(states[position])]
            _require([product.probabilities[kind] for kind in kinds] == probabilities, "a probability")
            earned = product.rewards[product.reward_numbers[kinds[choice]]]
            written = dict(zip(chain.reward_names, chain.rewards[chain.reward_numbers[states[position]]], strict=True))
            _require(all(earned[reward] == written[reward.name] for reward in amounts.rewards), "a reward")
            for index, truths in enumerate(counted):
                _require(earned[count_variable(index)] == truths[position], "a count")
            node = int(product.edges.targets[first + choice])

        verdicts = next((values for values, end in product.returned.items() if end == node), None)
        if verdicts is not None and formulas:
            # The verdict at a stop holds however the run goes on, and so also if it ends where this run does.
            _require([trace.truths(formula)[0] for formula in formulas] == list(map(bool, verdicts)), "a verdict")
        else:
            _require((verdicts is not None) == (states[-1] in chain.ends), "the end of a run")


def _random_run(chain: Dtmc, random: Random) -> tuple[list[int], list[int]]:
    """The states of a run, and which transition it takes from each. Every transition is as likely as any other."""
    states, choices = [chain.initial[0]], list[int]()
    while len(choices) < _MOST_STEPS and states[-1] not in chain.ends:
        targets = [target for target, _ in chain.transitions(states[-1])]
        choices.append(random.randrange(len(targets)))
        states.append(targets[choices[-1]])
    return states, choices


def _trace_of(states: Sequence[int], chain: Dtmc) -> Trace:
    def truths_of_label(atom: Formula) -> Truths:
        holders = chain.labels[atom.name]
        indices = [bisect_left(holders, state) for state in states]
        return [index < len(holders) and holders[index] == state for index, state in zip(indices, states, strict=True)]

    return Trace(len(states), True, truths_of_label)


def _require(is_equal: bool, subject: str) -> None:
    if not is_equal:
        message = f"internal error: the array engine has changed {subject} of the chain, so there is no answer"
        raise Miscompiled(Diagnostic(message, None, "--engine popa avoids this; please report it with the input"))
