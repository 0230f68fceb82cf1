"""Runs a unit once, by the plain closures, and records what its question observes.

This module follows the language's definition with an explicit stack, and uses no machine of the engines. If the unit is
sliced, the dead bits are cleared at each CFG node, so that a wrong liveness shows too.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias

from popac.compiler.execute.closures import Evaluate, Wraps, evaluator
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.execute.parameters import Parameters
from popac.compiler.flow.counters import WHOLE_EXPRESSION
from popac.compiler.flow.liveness import everything_live
from popac.compiler.passes.unit import Unit
from popac.ir import ast
from popac.ir.cfg import Site
from popac.ir.common.diagnostics import LimitError
from popac.ir.common.limits import Monitor
from popac.ir.common.memo import Memo
from popac.ir.graph import Blocked
from popac.ir.popa import CALL, OBS, QRY, RET, STM

# `Geometric` and `Poisson` have no last outcome, so a run takes one of the first few.
_OUTCOMES_WITHOUT_END = 4
_STEPS_BETWEEN_SNAPSHOTS = 128


class Alternatives(NamedTuple):
    """The outcomes of a draw in one state. Equal `distribution`s give each index the same probability."""

    outcomes: Sequence[int]
    # What identifies the distribution; an integer is the size of a uniform range.
    distribution: Parameters | Sequence[Fraction] | int

    @property
    def size(self) -> int:
        """The number of outcomes. Unlike `len`, this property serves a range of any length."""
        outcomes = self.outcomes
        return outcomes.stop - outcomes.start if isinstance(outcomes, range) else len(outcomes)


# From a CFG node, its choices and the valuation, to the index of an outcome. None stops the run.
Chooser: TypeAlias = Callable[[int, Alternatives, int], int | None]


# A run is `endless` if it has come to the same state again without a draw. A run is `unfinished` if it has used up its
# steps, was truncated, or was stopped by its chooser.
Ending: TypeAlias = Literal["returned", "rejected", "fault", "endless", "unfinished"]


class Position(NamedTuple):
    site: Site
    true_atoms: frozenset[str]  # among the expressions that are asked at the site
    is_made_up: bool  # The position is the `call` or the `ret` of a level.


class Run(NamedTuple):
    ending: Ending
    # Empty if the question sees no position. After an end, the last entry is the first `stm` after that end.
    positions: Sequence[Position]
    # For the position of each `call`, the position of the `ret` or the `obs` that ends the call.
    closed_at: dict[int, int]
    results: tuple[int, ...] = ()
    rewards: Mapping[ast.Variable, int] = {}


class _Caller(NamedTuple):
    node: int
    valuation: int
    rewards: dict[ast.Variable, int]  # before the call, for a query to restore
    call_position: int


class Executor:
    """The closures of one unit, which serve all its runs."""

    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        wraps = Wraps()  # The query gives the warnings, not its validation.
        liveness = unit.liveness or everything_live(unit.cfg)
        self.live = liveness.live
        self.interpreter = Interpreter(unit.cfg, liveness, wraps, Monitor())
        self.value_of: Memo[ast.Expression, Evaluate] = Memo(lambda expression: evaluator(expression, wraps))
        self.atoms: Memo[Site, list[tuple[str, Evaluate]]] = Memo(
            lambda site: [(name, evaluator(test, wraps)) for name, test in unit.observation.tests[site].items()]
        )
        # The counters whose totals are asked for, but that no pass has taken out of the valuation yet.
        cfg, rewards = unit.cfg, unit.observation.subjects.rewards
        stored = {
            target.variable
            for function, action, _, _ in (cfg.nodes if rewards else ())
            for target in ast.targets_of(action)
            if function == cfg.program.entry_name or target.variable in cfg.program.globals
        }
        self.stored_rewards = rewards & stored
        self.amounts: Memo[int, Evaluate] = Memo(self._amount)

    def run(self, choose: Chooser, most_steps: int) -> Run:
        execution = _Execution(self, choose, most_steps)
        try:
            return execution.run()
        except Blocked:
            return execution.ended("fault")
        except LimitError:
            return execution.ended("unfinished")

    def choices_at(self, node: int, valuation: int) -> Alternatives:
        sampler = self.interpreter.samplers[node]
        if sampler.parameters:
            parameters = sampler.parameters(valuation)
            return Alternatives(_support(parameters), parameters)
        outcomes, probabilities = sampler.distribution(valuation)
        return Alternatives(outcomes, probabilities or outcomes[-1] - outcomes[0] + 1)

    def _amount(self, node: int) -> Evaluate:
        skip = self.unit.cfg.nodes[node].action
        assert isinstance(skip, ast.Skip)
        return evaluator(skip.evaluated[0], self.interpreter.wraps)


def _support(parameters: Parameters) -> range:
    """Some values of positive probability.

    No table is made, since making one can take longer than the whole validation.
    """
    name, trials, parameter = parameters
    if name == "Binomial":
        return range(trials if parameter == 1 else 0, (trials if parameter else 0) + 1)
    is_surely_zero = parameter == (1 if name == "Geometric" else 0)
    return range(1 if is_surely_zero else _OUTCOMES_WITHOUT_END)


class _Execution:
    def __init__(self, executor: Executor, choose: Chooser, most_steps: int) -> None:
        self._executor, self._interpreter = executor, executor.interpreter
        self._cfg, self._observation = executor.unit.cfg, executor.unit.observation
        self._choose, self._most_steps = choose, most_steps
        self._sees_positions = self._observation.sees_positions
        self._earlier_state: tuple[int, int, _Caller | None] | None = None  # some state since the last draw
        self._positions: list[Position] = []
        self._closed_at: dict[int, int] = {}
        self._rewards: dict[ast.Variable, int] = {}
        self._callers: list[_Caller] = []

    def ended(self, ending: Ending) -> Run:
        return Run(ending, self._positions, self._closed_at)

    def run(self) -> Run:
        cfg, live, tests = self._cfg, self._executor.live, self._interpreter.tests
        node, valuation = cfg.entries[cfg.program.entry_name], cfg.program.initial_valuation
        self._add_position(CALL, cfg.program.entry_name, valuation)
        for step in range(self._most_steps):
            valuation &= live[node]
            if self._has_come_round(step, node, valuation):
                return self.ended("endless")
            function, action, successors, _ = cfg.nodes[node]
            if test := tests[node]:
                node = test(valuation)
                if node >= len(cfg.nodes):  # An `observe` has failed.
                    if not any(self._call_at(caller.node).is_query for caller in reversed(self._callers)):
                        return self._rejected(valuation)
                    node, valuation = self._retry()
            elif isinstance(action, ast.Call):
                if action.is_query:
                    self._add_position(QRY, function, valuation)
                node, valuation = self._enter(node, valuation)
            elif successors:
                next_valuation = self._assign(node, valuation)
                if next_valuation is None:
                    break
                node, valuation = successors[0], next_valuation
            elif self._callers:
                node, valuation = self._leave(function, valuation)
            else:
                return self._returned(valuation)
        return self.ended("unfinished")

    def _has_come_round(self, step: int, node: int, valuation: int) -> bool:
        """Whether the run is where it was at the last snapshot. The same caller, as an object, means the same stack."""
        caller, earlier = self._callers[-1] if self._callers else None, self._earlier_state
        if earlier and earlier[0] == node and earlier[1] == valuation and earlier[2] is caller:
            return True
        if step % _STEPS_BETWEEN_SNAPSHOTS == 0:
            self._earlier_state = node, valuation, caller
        return False

    def _call_at(self, node: int) -> ast.Call:
        call = self._cfg.nodes[node].action
        assert isinstance(call, ast.Call)
        return call

    def _add_position(self, label: int, function: str | None, valuation: int, closes: Sequence[int] = ()) -> None:
        """Records a position. `closes` has the positions of the calls that end here."""
        if not self._sees_positions:
            return
        site = label, function
        true_atoms = frozenset([name for name, holds in self._executor.atoms[site] if holds(valuation)])
        is_made_up = label in (CALL, RET) and function is not None and self._cfg.program.functions[function].is_level
        self._closed_at.update(dict.fromkeys(closes, len(self._positions)))
        self._positions.append(Position(site, true_atoms, is_made_up))

    def _assign(self, node: int, valuation: int) -> int | None:
        """The valuation after an assignment or a `Skip`; None if the chooser stops the run."""
        function, action, _, _ = self._cfg.nodes[node]
        if not ast.is_silent(action):
            self._add_position(STM, function, valuation)
        outcome = 0
        if ast.is_draw(action):
            choices = self._executor.choices_at(node, valuation)
            index = self._choose(node, choices, valuation)
            if index is None:
                return None
            outcome, self._earlier_state = choices.outcomes[index], None
        elif isinstance(action, ast.Skip) and action.counter:
            total = self._rewards.get(action.counter, 0) + self._executor.amounts[node](valuation)
            self._rewards = self._rewards | {action.counter: total}
        return self._interpreter.effects[node](valuation, outcome)

    def _enter(self, node: int, valuation: int) -> tuple[int, int]:
        entry, enter, _ = self._interpreter.calls[node]
        callee_valuation = enter(valuation) & self._executor.live[entry]
        self._callers.append(_Caller(node, valuation, self._rewards, len(self._positions)))
        self._add_position(CALL, self._call_at(node).callee, callee_valuation)
        return entry, callee_valuation

    def _leave(self, function: str, valuation: int) -> tuple[int, int]:
        caller = self._callers.pop()
        self._add_position(RET, function, valuation, [caller.call_position])
        if self._call_at(caller.node).is_query:
            self._add_position(RET, function, valuation)
        (successor,) = self._cfg.nodes[caller.node].successors
        return successor, self._interpreter.calls[caller.node].copy_back(caller.valuation, valuation)

    def _retry(self) -> tuple[int, int]:
        """Ends all calls since the innermost query, and starts that query's next attempt."""
        ended = [self._callers.pop()]
        while not self._call_at(ended[-1].node).is_query:
            ended.append(self._callers.pop())
        node, valuation, self._rewards, _ = ended[-1]
        self._add_position(OBS, self._cfg.nodes[node].function, valuation, [caller.call_position for caller in ended])
        return self._enter(node, valuation)

    def _rejected(self, valuation: int) -> Run:
        if self._callers:
            valuation = self._callers[0].valuation
        self._add_position(OBS, None, valuation, [0, *(caller.call_position for caller in self._callers)])
        self._add_last_position(valuation)
        return self.ended("rejected")

    def _returned(self, valuation: int) -> Run:
        program, subjects = self._cfg.program, self._observation.subjects
        self._add_position(RET, program.entry_name, valuation, [0])
        self._add_last_position(valuation)
        results = tuple([int(self._executor.value_of[result](valuation)) for result in subjects.results])
        rewards = {counter: self._rewards.get(counter, 0) for counter in subjects.rewards}
        for counter in self._executor.stored_rewards:
            rewards[counter] += counter.value_in(valuation) - program.initial_value(counter)
        if subjects.summed:
            rewards[WHOLE_EXPRESSION] = int(self._executor.value_of[subjects.summed](valuation))
        return self.ended("returned")._replace(results=results, rewards=rewards)

    def _add_last_position(self, valuation: int) -> None:
        """Records the first `stm` after the end, which a formula sees and a count does not."""
        if self._observation.subjects.formulas:
            self._add_position(STM, None, valuation)
