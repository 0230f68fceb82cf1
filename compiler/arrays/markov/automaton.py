"""One deterministic automaton that reads the states of a Markov chain, for a formula and its condition."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from popac.compiler.logic.dfa import Dfa, dfa_of
from popac.compiler.logic.residual import TRUE, residual, settles_early, truth, verdict_here
from popac.ir.formula import Formula

_MOST_STATES = 256


class ChainDfa(NamedTuple):
    """The automaton. It starts in state 0, and each table is indexed by a state and by the letter that is read next."""

    moves: list[list[int]]
    verdicts: list[list[tuple[int, ...]]]  # of each formula, if that letter is repeated for ever
    is_settled: list[list[bool]]  # whether that letter fixes the verdicts, whatever follows it
    # The verdict on a run that is never settled. None if that depends on more than this automaton knows.
    verdict_if_endless: bool | None


def chain_dfa(formulas: Sequence[Formula], letters: Sequence[Sequence[str]]) -> ChainDfa | None:
    """The automaton for some formulas, or None if a formula is not LTL or is too large.

    Each letter is given as the labels that hold.
    """
    dfas = [dfa for formula in formulas if (dfa := dfa_of(formula))]
    if len(dfas) < len(formulas):
        return None
    states = list(product(*(range(len(dfa.moves) // dfa.letters) for dfa in dfas)))
    if len(states) > _MOST_STATES:
        return None
    number = {state: index for index, state in enumerate(states)}
    tested = [[_letter_for(dfa, labels) for dfa in dfas] for labels in letters]
    moves, verdicts = [], []
    for state in states:
        entries = [
            [(dfa, at * dfa.letters + tests) for dfa, at, tests in zip(dfas, state, letter, strict=True)]
            for letter in tested
        ]
        moves.append([number[tuple(dfa.moves[index] for dfa, index in entry)] for entry in entries])
        verdicts.append([tuple(int(dfa.verdicts[index]) for dfa, index in entry) for entry in entries])

    # A DFA describes only the runs whose letters stop changing. `F G p Or F G ~p` holds on all such runs, and so has a
    # DFA of one state, but fails on other runs. So a sink gives a verdict only for one `F`, `G`, `U` or `W`.
    if len(formulas) != 1 or not settles_early(formulas[0]):
        return ChainDfa(moves, verdicts, [[False] * len(letters) for _ in states], None)
    is_sink = [all(target == state for target in row) for state, row in enumerate(moves)]
    is_decided = [is_sink[state] and len(set(verdicts[state])) == 1 for state in range(len(states))]
    is_settled = [[is_decided[target] for target in row] for row in moves]
    return ChainDfa(moves, verdicts, is_settled, _verdict_if_never_settled(formulas[0]))


def _letter_for(dfa: Dfa, labels: Sequence[str]) -> int:
    return sum(1 << bit for bit, test in enumerate(dfa.tests) if verdict_here(test, labels.__contains__))


def _verdict_if_never_settled(formula: Formula) -> bool:
    """The verdict on a run that meets no goal and breaks no invariant: false for `F` and `U`, true for `G` and `W`."""
    return residual(formula, lambda leaf: truth(leaf.operator in ("G", "W"))) is TRUE
