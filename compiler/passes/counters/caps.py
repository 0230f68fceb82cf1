"""Caps a variable that only rises, at the value from which no test can tell its values apart.

    if (at < 9) observe WORDS[at] == word;  at++;    =>    ...  at = at + 1;  at := min(at, 9);

A value is *far* if it is at least the cap. The capped variable always equals `min(true value, cap)`, because every
store keeps a far value far or ignores it, and no other statement can tell one far value from another. A variable that
only falls is capped from below. A parameter is capped together with the parameters that it is passed to.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from popac.compiler.flow.liveness import written_globals
from popac.compiler.flow.observation import Observation
from popac.compiler.flow.ranges import Range, range_of
from popac.compiler.flow.signs import never_negative
from popac.compiler.passes.builder import CfgBuilder
from popac.compiler.passes.counters.asymptotes import Asymptote, Asymptotes, DependsOnCounter
from popac.compiler.passes.unit import PassContext, Unit
from popac.ir import ast
from popac.ir.cfg import Branch, Cfg
from popac.ir.common.diagnostics import Place

# A higher cap would leave a model that is finite only in theory, and would keep other methods from being tried.
_HIGHEST_CAP = 10_000


class _Cap(NamedTuple):
    """`sign * variable` is capped at `limit`."""

    variables: Mapping[str | None, ast.Variable]  # by function. A global stands under every function, and under None
    sign: int
    limit: int

    def applied_to(self, value: ast.Expression, place: Place) -> ast.Expression:
        operands = value, ast.Constant(self.sign * self.limit, ast.INTEGER)
        return ast.Convert(
            ast.Operation("min" if self.sign > 0 else "max", operands, ast.INTEGER, place), ast.INT, place
        )


def cap_variables(unit: Unit, context: PassContext) -> Unit:
    cfg, caps = unit.cfg, list[_Cap]()
    is_never_negative = never_negative(cfg)
    for function, variable in _candidates(cfg):
        context.monitor.check()
        capped = {member for cap in caps for member in cap.variables.items()}
        for sign in () if (function, variable) in capped else (1, -1):
            cap = _CapSearch(cfg, unit.observation, is_never_negative, sign).cap_for(function, variable)
            if cap and capped.isdisjoint(cap.variables.items()):
                caps.append(cap)
                break
    return unit.with_cfg(_with_caps(cfg, caps)) if caps else unit


def _candidates(cfg: Cfg) -> Iterator[tuple[str, ast.Variable]]:
    """Each `int` that is stored from its own value, or is a parameter that is passed on, with its function."""
    found: dict[tuple[str, ast.Variable], None] = {}
    for function, action, _, _ in cfg.nodes:
        read = {load.variable for load in ast.loads_in(action)}
        parameters = cfg.program.functions[function].parameters if isinstance(action, ast.Call) else ()
        for variable in (*parameters, *(target.variable for target in ast.targets_of(action))):
            if variable in read and _is_plain_int(variable):
                found[function, variable] = None
    return iter(found)


def _is_plain_int(variable: ast.Variable) -> bool:
    return variable.type == ast.INT and not variable.shape and not variable.by_result


class _CapSearch:
    """Follows the program from every CFG node at which the variable may be far."""

    def __init__(
        self, cfg: Cfg, observation: Observation, is_never_negative: Callable[[ast.Expression], bool], sign: int
    ) -> None:
        self._cfg, self._observation, self._sign = cfg, observation, sign
        self._is_never_negative = is_never_negative
        self._written = written_globals(cfg)
        self._sides: dict[str | None, Asymptotes] = {}  # by function
        self._far_nodes: list[int] = []
        self._seen: set[int] = set()
        self._keeps_rising = False  # whether a far value can rise further. If not, the variable is bounded anyway

    def cap_for(self, function: str, variable: ast.Variable) -> _Cap | None:
        try:
            for scope in (None, *self._cfg.entries) if variable in self._cfg.program.globals else (function,):
                self._include(scope, variable)
            for index in self._far_nodes:
                self._follow(index)
        except DependsOnCounter:
            return None
        limit = max(side.threshold for side in self._sides.values())
        if not self._keeps_rising or limit > _HIGHEST_CAP or any(side.period > 1 for side in self._sides.values()):
            return None
        return _Cap({scope: side.counter for scope, side in self._sides.items()}, self._sign, limit)

    def _include(self, function: str | None, variable: ast.Variable) -> None:
        """Adds the variable of one more function. Atoms and results are taken to be evaluated on far values."""
        if function in self._sides:
            if self._sides[function].counter != variable:
                raise DependsOnCounter
            return
        program = self._cfg.program
        if not _is_plain_int(variable) or (function and variable == program.functions[function].result):
            raise DependsOnCounter
        side = self._sides[function] = Asymptotes(variable, self._sign)
        side.values_of = self._values_of
        for (_, scope), tests in self._observation.tests.items():
            for test in tests.values() if scope == function else ():
                side.truth(test)
        if function is None:
            return
        for result in self._observation.subjects.results if function == program.entry_name else ():
            side.range_without_slope(result)
        self._reach(self._cfg.entries[function])
        for index in self._cfg.nodes_of(function):
            _, action, successors, _ = self._cfg.nodes[index]
            is_set_by_callee = isinstance(action, ast.Call) and self._written[action.callee] & variable.mask
            if is_set_by_callee or any(target.variable == variable for target in ast.targets_of(action)):
                self._reach(successors[0])

    def _values_of(self, load: ast.Load) -> Range:
        low, high = range_of(load)
        return Range(max(low, 0) if self._is_never_negative(load) else low, high)

    def _reach(self, *nodes: int) -> None:
        self._far_nodes += [node for node in nodes if node not in self._seen]
        self._seen.update(nodes)

    def _follow(self, index: int) -> None:
        function, action, successors, _ = self._cfg.nodes[index]
        side = self._sides[function]
        if isinstance(action, Branch | ast.Observe):
            truth = side.truth(action.condition)
            self._reach(*(successors if truth is None else successors[:1] if truth else successors[1:]))
            return
        if isinstance(action, ast.Call):
            self._follow_call(action, side)
        elif isinstance(action, ast.Assign) and action.target.variable == side.counter:
            self._follow_store(action.value, side)
        else:
            side.range_without_slope(action)
        self._reach(*successors)

    def _follow_call(self, call: ast.Call, side: Asymptotes) -> None:
        for _, target in call.results:
            side.range_without_slope(target.subscript)
        for parameter, argument in zip(
            self._cfg.program.functions[call.callee].parameters, call.arguments, strict=True
        ):
            if (value := side.value(argument)).slope:
                self._require_far(value)
                self._include(call.callee, parameter)

    def _follow_store(self, value: ast.Expression | ast.Distribution, side: Asymptotes) -> None:
        if isinstance(value, ast.Uniform | ast.TabulatedDraw):
            side.range_without_slope(value)
            return
        for probability in value.probabilities if isinstance(value, ast.Categorical) else ():
            side.range_without_slope(probability)
        for stored in map(side.value, value.values if isinstance(value, ast.Categorical) else [value]):
            if stored.slope:
                self._require_far(stored)

    def _require_far(self, value: Asymptote) -> None:
        """A value that grows with the variable must be at least as far as the variable is."""
        low, high = value.rest
        least_step, most_step = (low, high) if self._sign > 0 else (-high, -low)
        if value.slope != self._sign or least_step < 0:
            raise DependsOnCounter
        self._keeps_rising |= most_step > 0


def _with_caps(cfg: Cfg, caps: list[_Cap]) -> Cfg:
    builder = CfgBuilder(cfg)
    for name, function in cfg.program.functions.items():
        builder.begin(function)
        for index in cfg.nodes_of(name):
            _, action, successors, place = cfg.nodes[index]
            builder.label(index)
            if not isinstance(action, ast.Assign | ast.Call):
                builder.copy(index)
                continue
            builder.add(
                _with_capped_arguments(action, cfg, caps) if isinstance(action, ast.Call) else action,
                place,
                origin=index,
            )
            for target in ast.targets_of(action):
                for cap in caps:
                    if cap.variables.get(name) == target.variable:
                        builder.assign(target.variable, cap.applied_to(target, place), place)
            builder.jump(successors[0])
        builder.end()
    return builder.build()


def _with_capped_arguments(call: ast.Call, cfg: Cfg, caps: list[_Cap]) -> ast.Call:
    arguments = list(call.arguments)
    for position, parameter in enumerate(cfg.program.functions[call.callee].parameters):
        for cap in caps:
            if cap.variables.get(call.callee) == parameter:
                arguments[position] = cap.applied_to(arguments[position], call.place)
    return call._replace(arguments=tuple(arguments))
