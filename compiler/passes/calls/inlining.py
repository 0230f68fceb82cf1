"""Replaces calls by copies of their callees.

    x = twice(y + 1);    =>    twice.n := y + 1;  twice.result = 2 * twice.n;  x := twice.result

Arguments and results are copied, exactly as a call copies them; the pass `coalesce` removes the copies that are not
needed. A function gets one set of variables for each callee that is inlined into it. No callee that recurses is
inlined, so two calls never need the same set at once. Every position of an inlined call becomes a `stm` of the caller.
"""

from collections.abc import Callable, Container, Mapping

from popac.compiler.flow.liveness import written_globals
from popac.compiler.flow.observation import Observation
from popac.compiler.passes.builder import CfgBuilder
from popac.compiler.passes.unit import PassContext, Unit
from popac.ir import ast
from popac.ir.cfg import Cfg, renamed
from popac.ir.common.diagnostics import Place
from popac.ir.common.digraph import strong_components
from popac.ir.popa import CALL, RET, STM

_MOST_NODES = 3000  # of one callee, with all that is inlined into it
_MOST_NODES_IN_ALL = 20_000
_MOST_NESTED = 40

_Renaming = Mapping[ast.Variable, ast.Variable]


def inline_calls(unit: Unit, context: PassContext) -> Unit:
    return _with_callees_inlined(unit, set(unit.cfg.entries))


def inline_for_arrays(unit: Unit, context: PassContext) -> Unit:
    """Like `inline_calls`. But where the array engine needs calls anyway, only the simplest callees are inlined.

    The engine explores a callee once for each entry, and inlined code once for each state of its caller.
    """
    cfg = unit.cfg
    assert unit.instrumentation
    if not cfg.recursive_functions() and not unit.instrumentation.nests_queries:
        return inline_calls(unit, context)
    with_loops = {cfg.nodes[loop.start].function for loop in cfg.loops}
    with_calls = {node.function for node in cfg.nodes if isinstance(node.action, ast.Call)}
    return _with_callees_inlined(unit, set(cfg.entries) - with_loops - with_calls)


def _with_callees_inlined(unit: Unit, callees: Container[str]) -> Unit:
    cfg, observation = unit.cfg, unit.observation
    if not observation.is_blind_to_the_stack:
        return unit
    is_unnoticed = _unnoticed_pairs(cfg, observation)
    calls = _calls_to_inline(cfg, lambda caller, callee: callee in callees and is_unnoticed(caller, callee))
    if not calls:
        return unit
    # A formula may name any function, so with a formula all functions stay. Otherwise only the functions that are still
    # called stay.
    needed = set(cfg.entries) if observation.sees_positions else _still_called(cfg, calls)
    builder = CfgBuilder(cfg)
    for name, function in cfg.program.functions.items():
        if name in needed:
            builder.begin(function)
            _Inliner(cfg, calls, builder, observation.sees_positions).add_body(name, {}, ())
            builder.end()
    return unit.with_cfg(builder.build())


def _unnoticed_pairs(cfg: Cfg, observation: Observation) -> Callable[[str, str], bool]:
    """The test for whether a callee can be inlined into a caller without the question noticing."""
    rejecting, written = cfg.rejecting_functions(), written_globals(cfg)

    def is_unnoticed(caller: str, callee: str) -> bool:
        # An uncaught `observe` undoes the entry function's call, and inlined code is no call.
        is_undone = caller == cfg.program.entry_name and callee in rejecting
        if is_undone and written[callee] & observation.bits_after_rejection:
            return False
        return not observation.sees_positions or _has_letters_of_the_caller(caller, callee, cfg, observation)

    return is_unnoticed


def _has_letters_of_the_caller(caller: str, callee: str, cfg: Cfg, observation: Observation) -> bool:
    """Whether each position of the callee has the letter that a `stm` of the caller would have at that moment."""
    if any(call.is_query for call in cfg.calls_in(callee)):
        return False
    if observation.bits_read[STM, caller] & ~cfg.program.global_mask:
        return False
    residuals, tests = observation.relevance.residuals, observation.tests
    return all(
        residuals[label, callee] == residuals[STM, caller] and tests[label, callee] == tests[STM, caller]
        for label in (CALL, STM, RET)
    )


def _calls_to_inline(cfg: Cfg, may_inline: Callable[[str, str], bool]) -> set[int]:
    """The CFG nodes of the calls that are no queries, and whose callees are short and do not recurse."""
    names = cfg.reached_from(cfg.program.entry_name)
    number = {name: index for index, name in enumerate(names)}
    callees = [[number[call.callee] for call in cfg.calls_in(name)] for name in names]
    sizes: dict[str, int] = {}  # of the functions that can be inlined
    heights: dict[str, int] = {}
    chosen, total = set(), len(cfg.nodes)
    for component in strong_components(callees):
        recurses = len(component) > 1 or component[0] in callees[component[0]]
        for name in map(names.__getitem__, component):
            size, height = len(cfg.nodes_of(name)), 1
            for index in cfg.nodes_of(name):
                call = cfg.nodes[index].action
                if not isinstance(call, ast.Call) or call.is_query or call.callee not in sizes:
                    continue
                if total + sizes[call.callee] <= _MOST_NODES_IN_ALL and may_inline(name, call.callee):
                    chosen.add(index)
                    total += sizes[call.callee]
                    size += sizes[call.callee]
                    height = max(height, heights[call.callee] + 1)
            if not recurses and size <= _MOST_NODES and height <= _MOST_NESTED:
                sizes[name], heights[name] = size, height
    return chosen


def _still_called(cfg: Cfg, inlined_calls: set[int]) -> set[str]:
    called = {cfg.program.entry_name}
    for name in cfg.reached_from(cfg.program.entry_name):
        for index in cfg.nodes_of(name):
            call = cfg.nodes[index].action
            if isinstance(call, ast.Call) and index not in inlined_calls:
                called.add(call.callee)
    return called


class _Inliner:
    """Writes one function. The label of a CFG node is its number, with the calls through which the node was inlined."""

    def __init__(self, cfg: Cfg, calls: set[int], builder: CfgBuilder, keeps_positions: bool) -> None:
        self._cfg = cfg
        self._calls = calls
        self._builder = builder
        self._keeps_positions = keeps_positions
        self._variables: dict[str, _Renaming] = {}  # by callee

    def add_body(self, name: str, renaming: _Renaming, path: tuple[int, ...]) -> None:
        """Writes a function's CFG nodes. Its return falls through to whatever is written next."""
        builder = self._builder
        for index in self._cfg.nodes_of(name):
            _, action, successors, place = self._cfg.nodes[index]
            if renaming:
                action = renamed(action, renaming)
            builder.label((index, path))
            if index in self._calls:
                assert isinstance(action, ast.Call)
                self._add_call(action, (*path, index))
                builder.jump((successors[0], path))
            elif successors:
                builder.add(action, place, [(successor, path) for successor in successors], origin=index)

    def _add_call(self, call: ast.Call, path: tuple[int, ...]) -> None:
        builder, callee, place = self._builder, self._cfg.program.functions[call.callee], call.place
        copies = self._variables_of(callee)
        for parameter, argument in zip(callee.parameters, call.arguments, strict=True):
            builder.assign(copies[parameter], argument, place)
        for variable in callee.locals:
            # A temporary is always set before it is read.
            if not variable.is_temporary:
                builder.assign(copies[variable], ast.Constant(0, variable.type), place)
        self._add_position(place)
        self.add_body(call.callee, copies, path)
        self._add_position(callee.end)
        for source, target in call.results:
            value: ast.Expression = ast.Load(copies[source], None, target.place)
            if source.type != target.type:
                value = ast.Convert(value, target.type, target.place)
            builder.add(ast.Assign(target, value, place, is_silent=True), place)

    def _add_position(self, place: Place) -> None:
        """Adds a `stm` for a `call` or a `ret`, which may be the only position at which a letter shows."""
        if self._keeps_positions:
            self._builder.add(ast.Skip(), place)

    def _variables_of(self, callee: ast.Function) -> _Renaming:
        if callee.name not in self._variables:
            self._variables[callee.name] = {variable: self._copy_of(variable, callee) for variable in callee.variables}
        return self._variables[callee.name]

    def _copy_of(self, variable: ast.Variable, callee: ast.Function) -> ast.Variable:
        name = f"{callee.name}.{variable.name.lstrip('$')}"
        meaning = f"`{variable.name}` of the inlined function `{callee.name}`"
        return self._builder.new_local(
            f"${name.lstrip('$')}" if variable.is_temporary else name.lstrip("$"),
            variable.type,
            meaning,
            variable.shape,
        )
