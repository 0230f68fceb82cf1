"""The pOPA of a program, as functions that compute its moves on demand. A state is a key.

`plain` has the machine with every position, and `optimise.fitted` has the machine that is fitted to a question.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol, TypeAlias

from popac.compiler.execute.interpreter import Interpreter
from popac.ir.common.diagnostics import Place

# Keys with their probabilities.
Outcomes: TypeAlias = Sequence[tuple[int, Fraction]]


class Paused(Exception):
    """The pop of a `stm` state has stopped at a limit on work.

    When the pop is asked for again, it goes on from there.
    """


class Slot(NamedTuple):
    """How the states of one slot behave. Each function takes the state's valuation."""

    label: int
    # The propositions that hold, as a bit mask. None if an `int` overflows on the way, and the state is truncated.
    letter: Callable[[int], int | None]
    # The key after the push or the shift.
    move: Callable[[int], int]
    # What follows when the state waits on the stack, and another key pops it.
    pop: Callable[[int, int], Outcomes]
    function: str | None = None  # the owner of the valuation
    place: Place | None = None
    shown_bits: int = 0  # the bits of the valuation that are true of every run in the state
    callee: str | None = None


class Machine(Protocol):
    interpreter: Interpreter  # for the keys, and the program behind them
    propositions: tuple[str, ...]  # one for each bit of a letter
    start: int
    is_fitted: bool

    @property
    def slots(self) -> Mapping[int, Slot]: ...

    def hidden_work(self) -> int:
        """The work that has made no states, measured in the work of one state."""

    def hidden_keys(self) -> Iterable[int]:
        """Keys that runs have passed without their becoming states, the latest first."""

    def pause_when(self, is_out_of_work: Callable[[], bool]) -> None:
        """From now on, a pop that takes long raises Paused once this test holds."""
