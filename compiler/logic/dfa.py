"""Makes a deterministic automaton of an LTL formula, for the runs that end and then repeat their last letter.

    G (p --> F q)    =>    two states, "no p waits for a q" and "one does"

The truth of every subformula at a position follows from its letter and from their truth one position later. So a state
can be a set of *valuations* of the subformulas: the valuations at the next position with which the formula holds at the
first.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from popac.compiler.logic.residual import TRUE, is_about_one_position, residual, truth
from popac.ir.formula import CONNECTIVES, Formula

_TEMPORAL = ("N", "F", "G", "U", "W", "R")
_MOST_TESTS = 6
_MOST_VALUATIONS = 256
_MOST_STATES = 256

# For each subformula, whether it holds at some position.
_Valuation: TypeAlias = tuple[bool, ...]


class Dfa(NamedTuple):
    """A DFA that starts in state 0.

    A letter has a bit for each test, and each table has an entry at `state * letters + letter`.
    """

    tests: Sequence[Formula]  # each is about one position
    moves: tuple[int, ...]
    verdicts: tuple[bool, ...]  # if that letter is repeated for ever

    @property
    def letters(self) -> int:
        return 1 << len(self.tests)

    def ignores(self, letter: int) -> bool:
        """Whether a letter leaves every state as it is."""
        return all(state == target for state, target in enumerate(self.moves[letter :: self.letters]))


def dfa_of(formula: Formula) -> Dfa | None:
    """The DFA for a formula; None if the formula speaks of the stack, or is too large."""
    logic = _Logic(_without_places(formula))
    if not logic.is_linear_time or len(logic.tests) > _MOST_TESTS:
        return None
    letters = range(1 << len(logic.tests))
    endings = [logic.valuation(letter, None) for letter in letters]
    # Only these valuations occur. So no two states accept the same runs, and there are as few as can be.
    earlier: dict[_Valuation, list[_Valuation]] = {}
    waiting = set(endings)
    while waiting:
        later = waiting.pop()
        earlier[later] = [logic.valuation(letter, later) for letter in letters]
        waiting.update(valuation for valuation in earlier[later] if valuation not in earlier)
        if len(earlier) > _MOST_VALUATIONS:
            return None

    states = [frozenset(valuation for valuation in earlier if valuation[-1])]
    moves, verdicts = [], []
    for state in states:
        for letter in letters:
            target = frozenset(later for later in earlier if earlier[later][letter] in state)
            if target not in states:
                states.append(target)
            moves.append(states.index(target))
            verdicts.append(endings[letter] in state)
        if len(states) > _MOST_STATES:
            return None
    return Dfa(logic.tests, tuple(moves), tuple(verdicts))


def _without_places(formula: Formula) -> Formula:
    """The formula without its places, so that a subformula which is written twice counts once."""
    return Formula(formula.operator, tuple(map(_without_places, formula.operands)), formula.name)


class _Logic:
    """The subformulas of a formula, down to its tests.

    Each is numbered after its operands, so the whole formula is last.
    """

    def __init__(self, formula: Formula) -> None:
        self.tests: list[Formula] = []
        self.is_linear_time = True
        self._numbers: dict[Formula, int] = {}
        self._add(formula)

    def valuation(self, letter: int, later: _Valuation | None) -> _Valuation:
        """The valuation at a position, from the valuation at the next position.

        If `later` is None, all later positions are like this position.
        """
        holds: list[bool] = []
        for formula, number in self._numbers.items():
            if formula in self.tests:
                holds.append(bool(letter >> self.tests.index(formula) & 1))
                continue
            operands = [holds[self._numbers[operand]] for operand in formula.operands]
            if formula.operator in CONNECTIVES:
                holds.append(_connected(formula.operator, operands))
            elif formula.operator == "N":
                holds.append(later[self._numbers[formula.operands[0]]] if later else operands[0])
            else:
                # Where nothing changes any more, a goal that is not met now is never met.
                holds_later = later[number] if later else formula.operator in ("G", "W", "R")
                holds.append(_unrolled(formula.operator, operands, holds_later))
        return tuple(holds)

    def _add(self, formula: Formula) -> None:
        if formula in self._numbers:
            return
        if is_about_one_position(formula):
            self.tests.append(formula)
        else:
            self.is_linear_time &= formula.operator in (*CONNECTIVES, *_TEMPORAL)
            for operand in formula.operands:
                self._add(operand)
        self._numbers[formula] = len(self._numbers)


def _connected(connective: str, operands: Sequence[bool]) -> bool:
    return residual(Formula(connective, tuple(map(truth, operands))), lambda leaf: leaf) is TRUE


def _unrolled(operator: str, operands: Sequence[bool], holds_later: bool) -> bool:
    """Whether an `F`, `G`, `U`, `W` or `R` holds, from its operands here and from itself one position later."""
    left, right = operands[0], operands[-1]
    if operator == "F":
        return right or holds_later
    if operator == "G":
        return right and holds_later
    if operator == "R":
        return right and (left or holds_later)
    return right or (left and holds_later)
