"""pPDA to pOPA. Each stack symbol becomes a procedure, so a formula sees the derivation tree.

    X -> Y 'a' [p]    =>    call X,  stm X (picks the rule, with p),  call Y ... ret Y,  stm a,  ret X

The control state is a proposition at each of these positions, and it passes from a `ret` to the caller by the pop.
"""

from enum import Enum, auto
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from popac.compiler.exchange.names import SymbolNames, as_word, made_distinct
from popac.compiler.summary.search import Moves, summarize
from popac.ir.common.diagnostics import shortened
from popac.ir.common.limits import Monitor
from popac.ir.formula import Query
from popac.ir.popa import CALL, CALL_MATRIX, ONE, RET, STM, Distribution, Origin, Popa
from popac.ir.pushdown import NO_STATE, Production, Pushdown, Symbol

_NO_SUFFIX = -1
_LONGEST_NAME = 60


class _StateRole(Enum):
    CALL = auto()
    CHOICE = auto()  # of a rule
    TERMINAL = auto()
    RETURN = auto()
    EXIT = auto()  # follows a `ret`, and only pops
    PAD = auto()  # follows every `stm`, and only pops
    DONE = auto()
    STUCK = auto()


class _Suffix(NamedTuple):
    """What is left of the right side of a rule. Rules of one symbol that end alike share their suffixes."""

    owner: str  # the symbol on the left side
    head: Symbol | None  # None if nothing is left
    rest: int


class _DerivationState(NamedTuple):
    role: _StateRole
    control: str = NO_STATE
    symbol: Symbol | None = None
    suffix: int = _NO_SUFFIX  # which starts with `symbol`, in a call and at a terminal


def popa_of_pushdown(pushdown: Pushdown, names: SymbolNames, monitor: Monitor) -> Popa:
    lowering = _PushdownLowering(pushdown, names, monitor)
    # Only the search for supports knows in which control states a call can end, so that search drives the lowering.
    summarize(Moves(CALL_MATRIX, lowering.labels, 0, lowering.push, lowering.shift, lowering.pop), monitor)
    return lowering.popa()


class _PushdownLowering:
    def __init__(self, pushdown: Pushdown, names: SymbolNames, monitor: Monitor) -> None:
        self._pushdown, self._names, self._monitor = pushdown, names, monitor
        self._suffixes: list[_Suffix] = []
        self._shared_suffixes: dict[_Suffix, int] = {}
        self._lines: list[int | None] = []  # by suffix; None if rules on several lines share it
        self._whole_sides: set[int] = set()  # the suffixes that are a whole right side
        self._states: list[_DerivationState] = []
        self._numbers: dict[_DerivationState, int] = {}
        self.labels: list[int] = []
        self._pushes: dict[int, Distribution] = {}
        self._shifts: dict[int, Distribution] = {}
        self._pops: dict[tuple[int, int], Distribution] = {}
        first_call = self._new_suffix(_Suffix("", Symbol(pushdown.initial_symbol), _NO_SUFFIX), None)
        self._state_at(pushdown.initial_state, first_call)

    # Moves

    def push(self, number: int) -> Distribution:
        role, control, symbol, _ = self._states[number]
        target = (
            _DerivationState(_StateRole.CHOICE, control, symbol)
            if role is _StateRole.CALL
            else _DerivationState(_StateRole.PAD)
        )
        return self._pushes.setdefault(number, ((self._number(target), ONE),))

    def shift(self, number: int) -> Distribution:
        target = _DerivationState(_StateRole.EXIT, self._states[number].control)
        return self._shifts.setdefault(number, ((self._number(target), ONE),))

    def pop(self, number: int, stacked: int) -> Distribution:
        if (number, stacked) not in self._pops:
            self._pops[number, stacked] = self._pop_targets(self._states[number], stacked)
        return self._pops[number, stacked]

    def _pop_targets(self, popping: _DerivationState, stacked: int) -> Distribution:
        role, control, symbol, suffix = self._states[stacked]
        if role is _StateRole.CHOICE:
            assert symbol
            return self._choice(control, symbol.name)
        if role is _StateRole.CALL:
            return ((self._state_at(popping.control, self._suffixes[suffix].rest), ONE),)
        if role is _StateRole.TERMINAL:
            return ((self._state_at(control, self._suffixes[suffix].rest), ONE),)
        return ((stacked, ONE),)

    def _choice(self, control: str, top: str) -> Distribution:
        shares: dict[int, Fraction] = {}
        for production in self._pushdown.rules.get((control, top), ()):
            if production.probability:
                target = self._state_at(production.next_state, self._right_side(top, production))
                shares[target] = shares.get(target, 0) + production.probability
        if missing := 1 - sum(shares.values(), Fraction(0)):
            shares[self._number(_DerivationState(_StateRole.STUCK))] = missing
        return tuple(shares.items())

    # Suffixes and states

    def _right_side(self, owner: str, production: Production) -> int:
        """The suffix for the whole right side of a rule. No other rule shares it, so a derivation shows the rule."""
        suffix = self._shared_suffix(_Suffix(owner, None, _NO_SUFFIX), production.line)
        for symbol in reversed(production.body[1:]):
            suffix = self._shared_suffix(_Suffix(owner, symbol, suffix), production.line)
        if production.body:
            suffix = self._new_suffix(_Suffix(owner, production.body[0], suffix), production.line)
            self._whole_sides.add(suffix)
        return suffix

    def _shared_suffix(self, suffix: _Suffix, line: int) -> int:
        if suffix not in self._shared_suffixes:
            self._shared_suffixes[suffix] = self._new_suffix(suffix, line)
        number = self._shared_suffixes[suffix]
        if self._lines[number] != line:
            self._lines[number] = None
        return number

    def _new_suffix(self, suffix: _Suffix, line: int | None) -> int:
        self._suffixes.append(suffix)
        self._lines.append(line)
        return len(self._suffixes) - 1

    def _state_at(self, control: str, suffix: int) -> int:
        if suffix == _NO_SUFFIX:
            return self._number(_DerivationState(_StateRole.DONE))
        owner, head, _ = self._suffixes[suffix]
        if head is None:
            return self._number(_DerivationState(_StateRole.RETURN, control, Symbol(owner), suffix))
        return self._number(
            _DerivationState(_StateRole.TERMINAL if head.is_terminal else _StateRole.CALL, control, head, suffix)
        )

    def _number(self, state: _DerivationState) -> int:
        number = self._numbers.setdefault(state, len(self._states))
        if number == len(self._states):
            if number >= self._monitor.max_states:
                raise self._monitor.too_many_states("the pOPA has", "raise --max-states")
            self._states.append(state)
            self.labels.append({_StateRole.CALL: CALL, _StateRole.RETURN: RET}.get(state.role, STM))
        return number

    # The result

    def popa(self) -> Popa:
        propositions = (*self._names.states.values(), *self._names.symbols.values())
        bit_of = {name: bit for bit, name in enumerate(propositions)}

        # A grammar can have thousands of terminals, so equal letters share one long integer.
        @cache
        def letter_of(control: str, symbol: Symbol | None) -> int:
            if symbol is None:
                return 0
            in_control_state = 1 << bit_of[self._names.states[control]] if control != NO_STATE else 0
            return in_control_state | 1 << bit_of[self._names.symbols[symbol]]

        @cache
        def state_names() -> list[str]:
            return made_distinct(as_word(shortened(self._name(state), _LONGEST_NAME)) for state in self._states)

        return Popa(
            matrix=CALL_MATRIX,
            propositions=propositions,
            label=self.labels,
            holds=[letter_of(state.control, state.symbol) for state in self._states],
            initial=0,
            push=self._pushes,
            shift=self._shifts,
            pop=self._pops,
            query=Query(),
            name=lambda number: state_names()[number],
            origin=lambda number: self._origin(self._states[number]),
            place=lambda number: None,
            trusted=self._pushdown.trusted,
        )

    def _name(self, state: _DerivationState) -> str:
        """The name of a state. `NP->Det,N` starts a rule, `NP->..N` is later in a rule, and `NP->?` picks a rule."""
        control = f"{state.control}:" if state.control != NO_STATE else ""
        if state.symbol is None:
            return control + state.role.name.lower()
        if state.role is _StateRole.CHOICE:
            return f"{control}{state.symbol.name}->?"
        owner, head, rest = self._suffixes[state.suffix]
        if not owner:
            return "start"
        words: list[str] = []
        while head and len(words) < _LONGEST_NAME:
            words.append(f"'{head.name}'" if head.is_terminal else head.name)
            _, head, rest = self._suffixes[rest]
        done = "" if state.suffix in self._whole_sides else ".."
        return f"{control}{owner}->{done}{','.join(words)}"

    def _origin(self, state: _DerivationState) -> Origin:
        if state.symbol is None:
            return Origin("stuck") if state.role is _StateRole.STUCK else Origin()
        if state.role is _StateRole.CHOICE:
            productions = self._pushdown.rules.get((state.control, state.symbol.name))
            return Origin(as_word(state.symbol.name), productions[0].line if productions else None)
        function = self._suffixes[state.suffix].owner if state.role is _StateRole.TERMINAL else state.symbol.name
        return Origin(as_word(function), self._lines[state.suffix])
