"""Probabilistic operator precedence automata, explicit and with exact probabilities."""

from collections.abc import Callable, Sequence, Set
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from popac.ir.common.diagnostics import Defect, Place
from popac.ir.formula import Query

# Most moves are certain. They share this object, so that hot loops can skip arithmetic with `is`.
ONE = Fraction(1)
ANY_STATE = -1
YIELDS, EQUALS, TAKES = "<", "=", ">"

Distribution: TypeAlias = tuple[tuple[int, Fraction], ...]


class Matrix(NamedTuple):
    """An operator precedence matrix. `rows[a][b]` is the precedence of label `a` over label `b`."""

    labels: tuple[str, ...]
    rows: tuple[str, ...]

    @property
    def bottom(self) -> int:
        """The label of the empty stack."""
        return len(self.labels)

    def relation(self, top: int, label: int) -> str:
        return YIELDS if top == len(self.labels) else self.rows[top][label]

    def name(self, top: int) -> str:
        return "-" if top == len(self.labels) else self.labels[top]


CALL, RET, QRY, OBS, STM = range(5)
CALL_MATRIX = Matrix(("call", "ret", "qry", "obs", "stm"), ("<=<><", ">>>>>", "<=<<<", ">>>>>", ">>>>>"))


class Origin(NamedTuple):
    """What a state stands for: a function, a source line and `name=value` for the live variables."""

    function: str = ""
    line: int | None = None
    variables: tuple[str, ...] = ()

    def __str__(self) -> str:
        where = self.function if self.line is None else f"{self.function}:{self.line}"
        return " ".join((where or "-", *self.variables))


class Popa(NamedTuple):
    """A pOPA. States are numbers. Bit i of `holds[u]` says that `propositions[i]` is true in state u.

    `pop` maps (state, state on the stack), where the latter may be ANY_STATE. Names and origins are computed on demand,
    since only people need them.
    """

    matrix: Matrix
    propositions: tuple[str, ...]
    label: Sequence[int]
    holds: Sequence[int]
    initial: int
    push: dict[int, Distribution]
    shift: dict[int, Distribution]
    pop: dict[tuple[int, int], Distribution]
    query: Query
    name: Callable[[int], str]
    origin: Callable[[int], Origin]
    place: Callable[[int], Place | None]
    # The states that were not explored. They neither push nor shift, and their propositions are not evaluated.
    truncated: Set[int] = frozenset()
    is_fitted: bool = False  # The pOPA was made for its query, and answers no other.
    trusted: tuple[str, ...] = ()  # what the pOPA rests on as a model of its program

    def popped(self, state: int, stacked: int) -> Distribution | None:
        return self.pop.get((state, stacked)) or self.pop.get((state, ANY_STATE))

    def true_in(self, state: int) -> list[str]:
        return self.named(self.holds[state])

    def named(self, mask: int) -> list[str]:
        return names_in(mask, self.propositions)


def names_in(letter: int, propositions: Sequence[str]) -> list[str]:
    """The propositions whose bits are set in a letter."""
    return [propositions[bit] for bit in range(letter.bit_length()) if letter >> bit & 1]


def times(first: Fraction, second: Fraction) -> Fraction:
    """The product, without arithmetic if a factor is the object ONE."""
    if first is ONE:
        return second
    if second is ONE:
        return first
    return first * second


def verify_popa(popa: Popa) -> None:
    """Check each move by itself. Missing moves show only in the summary pass, which knows what is reachable."""
    for kind, moves in (("push", popa.push), ("shift", popa.shift)):
        for state, distribution in moves.items():
            _verify_sum((kind, state), distribution)
    labels, rows = popa.matrix
    # A label that no state has is never on the stack.
    used = set(popa.label)
    poppers = [{top for top in used if rows[top][label] == TAKES} for label in range(len(labels))]
    for move, distribution in popa.pop.items():
        _verify_sum(("pop", move), distribution)
        before = popa.label[move[0]]
        for target, _ in distribution:
            after = popa.label[target]
            if not poppers[before] <= poppers[after]:
                top = labels[min(poppers[before] - poppers[after])]
                raise Defect(
                    ("pop", move),
                    f"this pop breaks the precedence condition: `{top}` takes precedence over `{labels[before]}`, "
                    f"but not over `{labels[after]}`, the label of `{popa.name(target)}`",
                    "a label that pops before the move must still pop after it",
                )


def _verify_sum(subject: object, distribution: Distribution) -> None:
    if len(distribution) == 1 and distribution[0][1] is ONE:
        return
    total = sum(probability for _, probability in distribution)
    if total != 1:
        raise Defect(subject, f"the probabilities sum to {total}, not 1")
