"""Writes a question into the program, so that some variables hold the answer when the entry function returns.

    G x < 3;   x = x + 1;    =>    if (!(x < 3)) { $verdict := 0; return; }  x = x + 1;

After this pass no position matters, and every run that ends does so by a return. A failed `observe`, or a verdict that
is settled in a callee, sets `$status` and returns, and each caller then returns too. A `query` becomes a loop. Where
the language undoes a call, the caller has saved the variables and restores them.
"""

from collections.abc import Iterable
from enum import Enum
from itertools import islice
from typing import NamedTuple

from popac.compiler.flow.liveness import union, written_globals
from popac.compiler.flow.observation import LABELS, Subjects, observation_of
from popac.compiler.passes.builder import CfgBuilder, Label
from popac.compiler.passes.calls.tail_calls import is_tail_call
from popac.compiler.passes.instrument.conditions import ALWAYS
from popac.compiler.passes.instrument.contracts import OpenContracts
from popac.compiler.passes.instrument.probes import Probes
from popac.compiler.passes.instrument.recipe import Recipe, recipe_for
from popac.compiler.passes.unit import Instrumentation, PassContext, Refusal, Unit
from popac.ir import ast
from popac.ir.cfg import Action, Cfg, Site
from popac.ir.common.diagnostics import Place
from popac.ir.common.digraph import postorder, strong_components
from popac.ir.popa import CALL, OBS, QRY, RET, STM

_RUNNING, _REJECTED, _SETTLED = range(3)
_STATUS = ast.IntType(2)
_MEANING_OF_STATUS = "how a call has ended: 0 by a return, 1 by a failed `observe`, 2 with the formula settled"


class _Role(Enum):
    """A function is written once for each way in which it is called."""

    OUTERMOST = "outermost"  # the first call of the run, which ends with the answer
    QUERIED = "queried"  # by a `query`, which repeats the callee's `ret`
    ORDINARY = "ordinary"


class _Version(NamedTuple):
    function: str
    role: _Role


def instrument(unit: Unit, context: PassContext) -> Unit | Refusal:
    cfg = unit.cfg
    recipe = recipe_for(cfg, unit.observation)
    if isinstance(recipe, Refusal):
        return recipe
    if recipe.reads_every_position and _can_loop_without_positions(cfg):
        return Refusal("a loop may repeat without any statement, and the question sees such a run")
    if any(map(ast.is_costly, _actions_inside_queries(cfg))):
        return Refusal("a counter changes inside a `query`, which takes back what a rejected attempt has added")
    writer = _ProgramWriter(unit, recipe)
    instrumented, instrumentation = writer.write()
    variables = (instrumentation.is_rejected, *instrumentation.values, *instrumentation.rewards.values())
    results = [ast.Load(variable, None, cfg.program.entry.end) for variable in variables]
    return Unit(instrumented, observation_of(Subjects(results=results), instrumented), None, instrumentation)


def _makes_a_position(action: Action) -> bool:
    return isinstance(action, ast.Assign | ast.Skip | ast.Call) and not ast.is_silent(action)


def _can_loop_without_positions(cfg: Cfg) -> bool:
    """Whether some loop makes no position.

    Such a loop repeats a `stm` that no statement stands for, and that no probe would see.
    """
    silent_edges = [() if _makes_a_position(action) else successors for _, action, successors, _ in cfg.nodes]
    return any(len(block) > 1 or block[0] in silent_edges[block[0]] for block in strong_components(silent_edges))


def _actions_inside_queries(cfg: Cfg) -> list[Action]:
    queried = {call.callee for function in cfg.entries for call in cfg.calls_in(function) if call.is_query}
    inside = {function for callee in queried for function in cfg.reached_from(callee)}
    return [action for function, action, _, _ in cfg.nodes if function in inside]


class _ProgramWriter:
    """What the writers of all functions share."""

    def __init__(self, unit: Unit, recipe: Recipe) -> None:
        self.cfg = cfg = unit.cfg
        self.observation = unit.observation
        self.builder = CfgBuilder(cfg)
        self.probes = Probes(recipe, cfg, unit.observation, self.builder)
        self.written = written_globals(cfg)
        self.rejecting = cfg.rejecting_functions()
        self.settling = self._settling_functions()
        callees = {call.callee for function in cfg.entries for call in cfg.calls_in(function)}
        self.status = None
        if not callees.isdisjoint(self.rejecting | self.settling):
            self.status = self.builder.new_global("$status", _STATUS, _MEANING_OF_STATUS)
        self._is_entry_called = cfg.program.entry_name in callees
        self._versions = [_Version(cfg.program.entry_name, _Role.OUTERMOST)]

    def write(self) -> tuple[Cfg, Instrumentation]:
        outermost = _OutermostWriter(self, self._versions[0])
        outermost.write()
        # Writing a version may ask for further versions.
        for version in islice(self._versions, 1, None):
            _FunctionWriter(self, version).write()
        recipe = self.probes.recipe
        instrumentation = Instrumentation(
            outermost.is_rejected,
            self.probes.verdicts or outermost.values,
            self.probes.rewards,
            recipe.verdict_if_endless,
            recipe.serves_endless_runs,
            any(isinstance(action, ast.Call) and action.is_query for action in _actions_inside_queries(self.cfg)),
        )
        return self.builder.build(entry_name=self.name_of(self._versions[0])), instrumentation

    def callee_of(self, call: ast.Call) -> str:
        """The name of the version that a call needs."""
        needs_two_rets = call.is_query and not self.probes.is_idle_at((RET, call.callee), call.place)
        version = _Version(call.callee, _Role.QUERIED if needs_two_rets else _Role.ORDINARY)
        if version not in self._versions:
            self._versions.append(version)
        return self.name_of(version)

    def name_of(self, version: _Version) -> str:
        function, role = version
        if role is _Role.ORDINARY or (role is _Role.OUTERMOST and not self._is_entry_called):
            return function
        return f"{function}.${role.value}"

    def _settling_functions(self) -> set[str]:
        """The functions during whose calls the formula can be settled."""
        cfg, place = self.cfg, self.cfg.program.entry.place
        with_settlings = {
            function
            for function in cfg.entries
            if any(self.probes.settlings_at((label, function), place) for label in LABELS)
        }
        return cfg.callers_of(with_settlings)


class _FunctionWriter:
    """Writes one version of a function. The label of an old CFG node is its number."""

    def __init__(self, program: _ProgramWriter, version: _Version) -> None:
        self._program, self._cfg, self._builder, self._probes = program, program.cfg, program.builder, program.probes
        self._name, self._role = version
        self._function = program.cfg.program.functions[self._name]
        self._saved: dict[ast.Variable, ast.Variable] = {}
        self._builder.begin(self._function._replace(name=program.name_of(version)))
        contracts = list(self._probes.contracts.values())
        self._contracts = OpenContracts(contracts, self._name, program.observation, self._builder)
        self._has_body: ast.Expression = ALWAYS  # whether a position lies between the `call` and the `ret`
        self._first_positions: set[int] = set()

    def write(self) -> None:
        builder, function = self._builder, self._function
        entry, *body, last = self._cfg.nodes_of(self._name)
        if self._needs_to_know_of_a_body():
            self._watch_for_a_body()
        self._add_position((CALL, self._name), function.place)
        self._contracts.add_start(function.place)
        builder.copy(entry)
        for index in body:
            builder.label(index)
            self._add_node(index)
        builder.label(last)
        self._contracts.add_return(self._has_body, function.end)
        for _ in range(2 if self._role is _Role.QUERIED else 1):
            self._add_position((RET, self._name), function.end)
        self._add_endings()
        builder.label("end")
        builder.end()

    def _needs_to_know_of_a_body(self) -> bool:
        return bool(self._contracts)

    def _watch_for_a_body(self) -> None:
        """If the call can end without a position after its `call`, adds a variable that tells whether it has."""
        nodes = self._cfg.nodes
        edges = [() if _makes_a_position(action) else successors for _, action, successors, _ in nodes]
        reached = set(postorder([self._cfg.entries[self._name]], edges))
        can_reject = any(isinstance(nodes[index].action, ast.Observe) for index in reached)
        if self._cfg.returns[self._name] in reached or can_reject:
            variable = self._builder.new_local("$has_body", ast.BOOL, "whether a position has followed the `call`")
            self._has_body = ast.Load(variable, None, self._function.place)
            self._first_positions = {index for index in reached if _makes_a_position(nodes[index].action)}

    def _add_node(self, index: int) -> None:
        builder = self._builder
        _, action, successors, place = self._cfg.nodes[index]
        if isinstance(self._has_body, ast.Load) and index in self._first_positions:
            builder.assign(self._has_body.variable, ALWAYS, place)
        if isinstance(action, ast.Observe):
            builder.branch(action.condition, successors[0], "rejected", place)
        elif isinstance(action, ast.Call):
            if action.is_query:
                self._add_query(index, action)
            else:
                self._add_call(index, action)
            builder.jump(successors[0])
        else:
            if _makes_a_position(action):
                self._add_position((STM, self._name), place)
            if isinstance(action, ast.Skip) and action.counter:
                action = self._probes.addition(action.counter, action.evaluated[0], place)
            builder.add(action, place, successors, origin=index)

    def _add_position(self, site: Site, place: Place) -> None:
        for update in self._probes.updates_at(site, place):
            self._builder.add(update, place)
        for condition, verdict in self._probes.settlings_at(site, place):
            self._builder.branch(condition, ("settle", verdict), None, place)

    def _add_call(self, index: int, call: ast.Call) -> None:
        may_reject, may_settle = call.callee in self._program.rejecting, call.callee in self._program.settling
        if not (may_reject or may_settle) or self._passes_the_status_on(index, call):
            self._add_bare_call(index, call)
            return
        undone = self._save(call, self._bits_undone_by_a_rejection() if may_reject else 0)
        self._set_status(_RUNNING, call.place)
        self._add_bare_call(index, call)
        if may_settle:
            self._builder.branch(self._has_status(_SETTLED, call.place), "settled", None, call.place)
        if may_reject:
            self._builder.branch(self._has_status(_REJECTED, call.place), None, ("returned", index), call.place)
            self._restore(undone, call.place)
            self._builder.jump("rejected")
            self._builder.label(("returned", index))

    def _add_query(self, index: int, call: ast.Call) -> None:
        builder, place = self._builder, call.place
        may_reject, may_settle = call.callee in self._program.rejecting, call.callee in self._program.settling
        self._add_position((QRY, self._name), place)
        builder.label(("attempt", index))
        undone = self._save(call, -1 if may_reject else 0)
        if may_reject or may_settle:
            self._set_status(_RUNNING, place)
        self._add_bare_call(index, call)
        if may_settle:
            builder.branch(self._has_status(_SETTLED, place), "settled", None, place)
        if may_reject:
            builder.branch(self._has_status(_REJECTED, place), None, ("accepted", index), place)
            self._restore(undone, place)
            self._add_position((OBS, self._name), place)
            builder.jump(("attempt", index))
            builder.label(("accepted", index))

    def _add_bare_call(self, index: int, call: ast.Call) -> None:
        self._builder.add(call._replace(callee=self._program.callee_of(call), is_query=False), call.place, origin=index)

    def _passes_the_status_on(self, index: int, call: ast.Call) -> bool:
        """Whether the function returns after a call whatever the status, so that a tail call can stay a tail call."""
        is_idle = all(self._probes.is_idle_at((label, self._name), call.place) for label in (STM, RET))
        return is_idle and not self._contracts and is_tail_call(self._cfg, index, call)

    def _bits_undone_by_a_rejection(self) -> int:
        """The variables that are read after a callee is rejected.

        Here there are none, since the caller is rejected too.
        """
        return 0

    def _save(self, call: ast.Call, needed_bits: int) -> list[ast.Variable]:
        """Saves the needed variables that a call may change, and gives these variables."""
        changed = self._program.written[call.callee] | union(target.variable.mask for _, target in call.results)
        variables = self._variables_in(changed)
        variables = [variable for variable in variables if variable.mask & needed_bits]
        for variable in variables:
            if variable not in self._saved:
                meaning = f"`{variable.name}` before a call that a failed `observe` may undo"
                name = f"$saved.{variable.name.lstrip('$')}"
                self._saved[variable] = self._builder.new_local(name, variable.type, meaning, variable.shape)
            self._builder.assign(self._saved[variable], ast.Load(variable, None, call.place), call.place)
        return variables

    def _restore(self, variables: Iterable[ast.Variable], place: Place) -> None:
        for variable in variables:
            self._builder.assign(variable, ast.Load(self._saved[variable], None, place), place)

    def _variables_in(self, bits: int) -> list[ast.Variable]:
        scope = (*self._cfg.program.globals, *self._function.variables)
        return [variable for variable in scope if variable.mask & bits]

    def _set_status(self, status: int, place: Place) -> None:
        assert self._program.status
        self._builder.assign(self._program.status, ast.Constant(status, _STATUS), place)

    def _has_status(self, status: int, place: Place) -> ast.Expression:
        assert self._program.status
        operands = ast.Load(self._program.status, None, place), ast.Constant(status, _STATUS)
        return ast.Operation("==", operands, ast.BOOL, place)

    def _add_endings(self) -> None:
        """Writes what follows the last `ret`, and the code at the labels for a rejection and for a verdict."""
        builder, function = self._builder, self._function
        builder.jump("end")
        if self._name in self._program.rejecting:
            builder.label("rejected")
            self._contracts.add_rejection(function.end)
            self._set_status(_REJECTED, function.end)
            builder.jump("unwind")
        if self._name in self._program.settling:
            self._add_verdicts(then="settled")
            builder.label("settled")
            self._set_status(_SETTLED, function.end)
        # No caller reads what this call has computed. With those values cleared, all calls that end in this way share
        # one exit.
        builder.label("unwind")
        handed_back = [variable for variable in function.variables if variable.by_result or variable == function.result]
        for variable in (*self._variables_in(self._program.written[self._name]), *handed_back):
            builder.assign(variable, ast.Constant(0, variable.type), function.end)

    def _add_verdicts(self, then: Label) -> None:
        for verdict in (True, False):
            self._builder.label(("settle", verdict))
            self._builder.assign(self._probes.verdicts[0], ast.Constant(int(verdict), ast.BOOL), self._function.end)
            self._builder.jump(then)


class _OutermostWriter(_FunctionWriter):
    """Writes the entry function for the first call, which also stands for the positions after the end."""

    def __init__(self, program: _ProgramWriter, version: _Version) -> None:
        super().__init__(program, version)
        builder = self._builder
        self.is_rejected = builder.new_local("$is_rejected", ast.BOOL, "whether the run ends in an uncaught `observe`")
        self.values = [
            builder.new_local(f"$result.{number}", ast.INT, f"the value of the observed expression {number}")
            for number in range(1, len(program.observation.subjects.results) + 1)
        ]

    def _needs_to_know_of_a_body(self) -> bool:
        return self._probes.recipe.looks_at_the_end or super()._needs_to_know_of_a_body()

    def _bits_undone_by_a_rejection(self) -> int:
        return self._program.observation.bits_after_rejection

    def _add_endings(self) -> None:
        builder, place = self._builder, self._function.end
        for variable, result in zip(self.values, self._program.observation.subjects.results, strict=True):
            builder.assign(variable, ast.Convert(result, variable.type, place), place)
        self._add_end_of_the_run((RET, self._name))
        builder.label("rejected")
        self._contracts.add_rejection(place)
        builder.assign(self.is_rejected, ALWAYS, place)
        self._add_position((OBS, None), place)
        self._add_end_of_the_run((OBS, None))
        if self._probes.recipe.settlings:
            self._add_verdicts(then="end")
        builder.label("settled")

    def _add_end_of_the_run(self, last_site: Site) -> None:
        builder, probes, place = self._builder, self._probes, self._function.end
        recipe = probes.recipe
        # All positions after the end are alike, so the first of them settles whatever any would. A count leaves them
        # out.
        if not recipe.counts:
            self._add_position((STM, None), place)
        if recipe.settlings:
            builder.jump(("settle", recipe.verdict_if_endless))
        for verdict, formula in zip(probes.verdicts, recipe.combinations, strict=False):
            builder.assign(verdict, probes.final_verdict(formula, last_site, self._has_body, place), place)
        builder.jump("end")
