"""Keeps a counter in a window, and the number of periods beyond that as the depth of a recursion.

    while (x > 0) x += 1 {p} -1;    =>    while (x > 0) { while (x >= 3) { x -= 1; above(); x += 1; } x += 1 {p} -1; }

Here `above` is a copy of that loop, which returns when x falls below 2. In general `above` is a copy of a level, with
all variables of its function passed in and out. One more variable tells at which anchor to go on, or at which exit. For
an exit every level returns at once, and the counter keeps its value in the window, which the rest of the program cannot
tell from the true value.

The calls and returns of levels are the only new positions. Each has the variables of the position after it, up to a
multiple of the period.
"""

from collections.abc import Mapping, Sequence

from popac.compiler.flow.observation import Observation, observation_of
from popac.compiler.passes.builder import CfgBuilder, Label
from popac.compiler.passes.counters.levels import Level, levels_of
from popac.compiler.passes.unit import PassContext, Refusal, Unit
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.diagnostics import Place
from popac.ir.popa import CALL, RET, STM

_WHERE = ast.IntType(32, signed=True)
_MEANING_OF_WHERE = (
    "where to go on after a level is entered or left: the number of an anchor, or less than 0 for an exit"
)


def move_counters_to_the_stack(unit: Unit, context: PassContext) -> Unit | Refusal:
    cfg, observation, invariants = unit.cfg, unit.observation, context.invariants
    assert invariants and invariants.cfg is cfg
    if not observation.is_blind_to_the_stack:
        return Refusal("the formula could see the calls that stand for a counter")
    if observation.bits_after_rejection and cfg.has_uncaught_observe:
        return Refusal("the formula reads globals after a rejection, which would undo a call that stands for a counter")
    levels = levels_of(invariants, observation)
    if not levels:
        return Refusal("no unbounded counter is read only by comparisons with constants")
    if not all(_looks_like_statements(level, observation) for level in levels):
        return Refusal("the formula tells a `call` or a `ret` from a `stm`")

    names = _names_of(levels)
    builder = CfgBuilder(cfg)
    for function in cfg.program.functions:
        if named_levels := {name: level for name, level in names.items() if level.function == function}:
            _Writer(cfg, builder, function).write(named_levels)
        else:
            builder.copy_function(function)
    stacked = builder.build()
    propositions = [_in_levels_too(proposition, names) for proposition in observation.subjects.propositions]
    return Unit(stacked, observation_of(observation.subjects._replace(propositions=propositions), stacked))


def _looks_like_statements(level: Level, observation: Observation) -> bool:
    """Whether no formula can tell the `call` and the `ret` of a level from a `stm`. A count leaves them out anyway."""
    residuals = observation.relevance.residuals
    is_alike = all(residuals[label, level.function] == residuals[STM, level.function] for label in (CALL, RET))
    return is_alike or not observation.subjects.formulas


def _names_of(levels: Sequence[Level]) -> dict[str, Level]:
    """The levels by the names of their functions.

    The name of a level of `f` starts with `f::`, so the atom `f` holds in the level too. No name in a program has a
    `$`, and the number keeps two counters of one name apart.
    """
    return {
        f"{level.function}::${number}.{level.counter.name}.{'above' if level.sign > 0 else 'below'}": level
        for number, level in enumerate(levels, 1)
    }


def _in_levels_too(proposition: ast.Proposition, levels: Mapping[str, Level]) -> ast.Proposition:
    tests = dict(proposition.tests)
    for name, level in levels.items():
        if level.function in tests:
            tests[name] = tests[level.function]
    return proposition._replace(tests=tests)


class _Writer:
    """Writes one function and its levels.

    The label of an old CFG node is its number. The label ("bare", p) names the CFG node p after the tests of its
    anchor.
    """

    def __init__(self, cfg: Cfg, builder: CfgBuilder, function: str) -> None:
        self._cfg = cfg
        self._builder = builder
        builder.begin(cfg.program.functions[function])
        self._where = builder.new_local("$where", _WHERE, _MEANING_OF_WHERE)
        self._function = builder.function

    def write(self, levels: Mapping[str, Level]) -> None:
        self._write_base(levels)
        for name, level in levels.items():
            self._write_level(name, level)

    def _write_base(self, levels: Mapping[str, Level]) -> None:
        """Writes the function itself, in which the counter has its true value."""
        cfg, builder = self._cfg, self._builder
        *body, last = cfg.nodes_of(self._function.name)
        for index in body:
            builder.label(index)
            for name, level in levels.items():
                if index in level.anchors:
                    self._add_rise(index, name, level)
            builder.label(("bare", index))
            builder.copy(index)
        for name, level in levels.items():
            place = cfg.nodes[level.anchors[0]].place
            self._add_call(name, level, place, at_an_exit=("exits", name))
            builder.label(("exits", name))
            self._add_choice({~node: ("bare", node) for node in level.exits} or {0: last}, place)
        builder.label(last)
        builder.label(("bare", last))
        builder.end()

    def _write_level(self, name: str, level: Level) -> None:
        cfg, builder, function = self._cfg, self._builder, self._function
        builder.begin(ast.Function(name, function.variables, (), (), function.place, function.end, is_level=True))
        first_place = cfg.nodes[level.anchors[0]].place
        self._add_choice({anchor: anchor for anchor in level.anchors}, first_place)
        for index in sorted([*level.successors, *level.exits]):
            _, action, all_successors, place = cfg.nodes[index]
            builder.label(index)
            if index in level.exits:
                self._return_to(~index, place)
                continue
            if index in level.anchors:
                builder.branch(_is_at_least(level, level.bottom, place), ("in window", index), None, place)
                self._return_to(index, place)
                builder.label(("in window", index))
                self._add_rise(index, name, level)
            successors = level.successors[index]
            if len(successors) < len(all_successors):
                successors *= 2  # The test stays for its faults, but it has only one outcome here.
            builder.add(action, place, successors, origin=index)
        self._add_call(name, level, first_place, at_an_exit="return")
        builder.label("return")
        builder.end()

    def _return_to(self, where: int, place: Place) -> None:
        self._builder.assign(self._where, ast.Constant(where, _WHERE), place)
        self._builder.jump("return")

    def _add_rise(self, anchor: int, name: str, level: Level) -> None:
        """Adds the test that calls one more level, if the counter has left the window."""
        builder, place = self._builder, self._cfg.nodes[anchor].place
        builder.branch(_is_at_least(level, level.bottom + level.period, place), None, ("stay", name, anchor), place)
        builder.assign(self._where, ast.Constant(anchor, _WHERE), place)
        builder.jump(("call", name))
        builder.label(("stay", name, anchor))

    def _add_call(self, name: str, level: Level, place: Place, at_an_exit: Label) -> None:
        builder, variables = self._builder, self._function.variables
        loads = tuple([ast.Load(variable, None, place) for variable in variables])
        builder.label(("call", name))
        builder.assign(level.counter, _moved(level, -level.period, place), place)
        builder.add(ast.Call(name, loads, tuple(zip(variables, loads, strict=True)), False, place), place)
        builder.branch(self._compared(">=", 0, place), None, at_an_exit, place)
        builder.assign(level.counter, _moved(level, level.period, place), place)
        self._add_choice({anchor: anchor for anchor in level.anchors}, place)

    def _add_choice(self, targets: Mapping[int, Label], place: Place) -> None:
        """Goes to the target for the value of `$where`, which is one of the keys."""
        *others, (_, last_target) = targets.items()
        for value, target in others:
            self._builder.branch(self._compared("==", value, place), target, None, place)
        self._builder.jump(last_target)

    def _compared(self, symbol: str, value: int, place: Place) -> ast.Expression:
        operands = ast.Load(self._where, None, place), ast.Constant(value, _WHERE)
        return ast.Operation(symbol, operands, ast.BOOL, place)


def _is_at_least(level: Level, distance: int, place: Place) -> ast.Expression:
    """The test whether the counter is at least so far from 0, on the level's side."""
    operands = ast.Load(level.counter, None, place), ast.Constant(level.sign * distance, ast.INTEGER)
    return ast.Operation(">=" if level.sign > 0 else "<=", operands, ast.BOOL, place)


def _moved(level: Level, distance: int, place: Place) -> ast.Expression:
    """The counter's value, moved so far away from 0."""
    operands = ast.Load(level.counter, None, place), ast.Constant(level.sign * distance, ast.INTEGER)
    return ast.Convert(ast.Operation("+", operands, ast.INTEGER, place), level.counter.type, place)
