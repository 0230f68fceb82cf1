"""Turns the expression of `expect` into a reward, so that results which are only summed need no states.

    return 1 + tree() + tree();    =>    count 1;  $t1 = tree();  $t2 = tree();  result = 1 + $t1 + $t2;

The pass gives each CFG node a *potential*: a linear combination of `int` variables, which says how much their present
values will add to the expression. Each step earns as a reward the amount by which it raises the potential. The
potential is 0 at the start and is the expression at the end, so the rewards of a run add up to the expression.

The potentials are chosen backwards, so that a step which only sums earns no variable of the sum. The pass removes no
statement. Slicing removes the sums afterwards, and so a result that is also tested stays a value.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from popac.compiler.flow.counters import WHOLE_EXPRESSION, sum_of, summands
from popac.compiler.flow.liveness import written_globals
from popac.compiler.flow.observation import Subjects, observation_of
from popac.compiler.passes.builder import CfgBuilder
from popac.compiler.passes.slicing import slice_unit
from popac.compiler.passes.unit import PassContext, Unit
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.diagnostics import Place

_Potential: TypeAlias = Mapping[ast.Variable, int]  # no coefficient is 0
_Summands: TypeAlias = list[tuple[int, ast.Expression]]
# The key of a potential's constant term. A constant is then earned before a call, which may thus become a tail call.
_ONE = ast.Variable("$one", ast.INTEGER, (), 0)


class _Transfer(NamedTuple):
    """The action of a CFG node raises the potential `before` to the potential `after`, by the amount `earned`."""

    before: _Potential
    earned: _Summands  # on the values before the action
    after: _Potential  # If a successor has another potential, the edge to that successor earns the difference.


def sum_results(unit: Unit, context: PassContext) -> Unit:
    subjects = unit.observation.subjects
    if subjects.summed is None:
        return unit
    transfers = _PotentialSearch(unit.cfg, subjects.summed).transfers()
    cfg = _with_rewards(unit.cfg, transfers)
    return Unit(cfg, observation_of(subjects._replace(summed=None), cfg))


def is_worth_summing(cfg: Cfg, expression: ast.Expression, context: PassContext) -> bool:
    """Whether the pass frees a recursive function of an `int` that the function returns."""
    recursive = cfg.recursive_functions()
    if not recursive or cfg.is_entry_called:
        return False
    transfers = _PotentialSearch(cfg, expression).transfers()
    summed = [
        (function, variable)
        for function in recursive
        if cfg.returns[function] in transfers
        for variable in transfers[cfg.returns[function]].before
        if variable not in cfg.program.globals
    ]
    if not summed:
        return False
    rewritten = _with_rewards(cfg, transfers)
    liveness = slice_unit(Unit(rewritten, observation_of(Subjects(), rewritten)), context).liveness
    assert liveness
    return any(not liveness.results[function] & variable.mask for function, variable in summed)


class _PotentialSearch:
    """Finds the potentials. The entry function must not be called.

    Where two paths want different coefficients for a variable, the variable gets no coefficient, and is earned there
    instead.
    """

    def __init__(self, cfg: Cfg, expression: ast.Expression) -> None:
        self._cfg, self._expression = cfg, expression
        self._written = written_globals(cfg)
        self._excluded: dict[int, set[ast.Variable]] = defaultdict(set)  # by branch or return
        self._transfers: dict[int, _Transfer] = {}
        self._dependents = defaultdict(list)
        for index, (_, action, successors, _) in enumerate(cfg.nodes):
            for successor in successors:
                self._dependents[successor].append(index)
            if isinstance(action, ast.Call):
                self._dependents[cfg.entries[action.callee]].append(index)

    def transfers(self) -> dict[int, _Transfer]:
        """The transfer at each CFG node from which a run can return.

        Each round excludes a further variable, so the search ends.
        """
        while self._has_found_a_conflict():
            pass
        return self._transfers

    def _has_found_a_conflict(self) -> bool:
        cfg, last = self._cfg, self._cfg.returns[self._cfg.program.entry_name]
        before, earned = _pulled_back(self._expression, 1, {})
        self._transfers = {last: _Transfer(before, earned, {})}
        waiting, has_conflict = [last], False
        while waiting:
            for index in self._dependents[waiting.pop()]:
                _, action, successors, _ = cfg.nodes[index]
                wanted = [self._transfers[successor].before for successor in successors if successor in self._transfers]
                if not wanted:
                    continue
                if isinstance(action, ast.Call):
                    known_before = self._transfers.keys() & {index, cfg.returns[action.callee]}
                    has_conflict |= self._add_call(index, action, wanted[0])
                    waiting += sorted(self._transfers.keys() & {index, cfg.returns[action.callee]} - known_before)
                    continue
                has_conflict |= self._exclude_differences(index, wanted[0], wanted[-1])
                if index not in self._transfers:
                    self._transfers[index] = _transfer_of(action, _without(wanted[0], self._excluded[index]))
                    waiting.append(index)
        return has_conflict

    def _exclude_differences(self, index: int, first: _Potential, second: _Potential) -> bool:
        """Tells whether any variable is newly excluded."""
        differing = {variable for variable in (*first, *second) if first.get(variable) != second.get(variable)}
        is_news = not differing <= self._excluded[index]
        self._excluded[index] |= differing
        return is_news

    def _add_call(self, index: int, call: ast.Call, wanted: _Potential) -> bool:
        """Adds the transfer of a call, and tells whether there is a conflict.

        The rewards add up only if all calls of a function agree on the function's last potential.
        """
        cfg, last = self._cfg, self._cfg.returns[call.callee]
        in_caller, after = dict(wanted), dict(wanted)
        handed_back = [(source, target.variable) for source, target in reversed(call.results)]
        # A global that the callee may set is copied back before the results are.
        handed_back += [(variable, variable) for variable in wanted if variable.mask & self._written[call.callee]]
        in_callee = {}
        for source, target in handed_back:
            if coefficient := in_caller.pop(target, 0):
                if source.type.exact and source not in self._excluded[last]:
                    in_callee[source] = coefficient
                else:
                    del after[target]
        at_the_return = self._transfers.setdefault(last, _Transfer(in_callee, [], in_callee))
        if index not in self._transfers and cfg.entries[call.callee] in self._transfers:
            at_the_entry, earned = self._transfers[cfg.entries[call.callee]].before, _Summands()
            arguments = dict(zip(cfg.program.functions[call.callee].parameters, call.arguments, strict=True))
            arguments |= {variable: ast.Load(variable, None, call.place) for variable in cfg.program.globals}
            arguments[_ONE] = _value_of(_ONE, call.place)
            before: _Potential = in_caller
            # The other variables of the callee start at 0.
            for variable in filter(arguments.__contains__, at_the_entry):
                before, more = _pulled_back(arguments[variable], at_the_entry[variable], before)
                earned += more
            self._transfers[index] = _Transfer(before, earned, after)
        return self._exclude_differences(last, at_the_return.before, in_callee)


def _transfer_of(action: object, after: _Potential) -> _Transfer:
    """The transfer of any action but a call."""
    if not isinstance(action, ast.Assign) or action.target.variable not in after:
        return _Transfer(after, [], after)
    others = _without(after, {action.target.variable})
    if isinstance(action.value, ast.Distribution):
        return _Transfer(others, [], others)
    return _Transfer(*_pulled_back(action.value, after[action.target.variable], others), after)


def _pulled_back(value: ast.Expression, factor: int, others: _Potential) -> tuple[_Potential, _Summands]:
    """`others + factor * value`, as a potential and the summands that are no `int` variables."""
    potential, rest = dict(others), _Summands()
    for coefficient, summand in summands(value, factor):
        if isinstance(summand, ast.Load) and summand.type.exact and not summand.variable.shape:
            potential[summand.variable] = potential.get(summand.variable, 0) + coefficient
        elif isinstance(summand, ast.Constant):
            potential[_ONE] = potential.get(_ONE, 0) + coefficient * summand.value
        else:
            rest.append((coefficient, summand))
    return {variable: coefficient for variable, coefficient in potential.items() if coefficient}, rest


def _value_of(variable: ast.Variable, place: Place) -> ast.Expression:
    if variable is _ONE:
        return ast.Constant(1, ast.INTEGER)
    return ast.Load(variable, None, place)


def _without(potential: _Potential, variables: set[ast.Variable]) -> _Potential:
    return {variable: coefficient for variable, coefficient in potential.items() if variable not in variables}


def _with_rewards(cfg: Cfg, transfers: Mapping[int, _Transfer]) -> Cfg:
    builder = CfgBuilder(cfg)
    for name, function in cfg.program.functions.items():
        builder.begin(function)
        if name == cfg.program.entry_name and cfg.entries[name] in transfers:
            potential = transfers[cfg.entries[name]].before
            at_the_start = [
                (potential[variable], variable) for variable in cfg.program.initial if variable in potential
            ]
            amount = sum(coefficient * cfg.program.initial_value(variable) for coefficient, variable in at_the_start)
            amount += potential.get(_ONE, 0)
            _earn([(1, ast.Constant(amount, ast.INTEGER))], function.place, builder)
        for index in cfg.nodes_of(name):
            builder.label(index)
            if index in transfers:
                _add_node(index, cfg, transfers, builder)
            else:
                builder.copy(index)
        builder.end()
    return builder.build()


def _add_node(index: int, cfg: Cfg, transfers: Mapping[int, _Transfer], builder: CfgBuilder) -> None:
    (_, action, successors, place), (_, earned, after) = cfg.nodes[index], transfers[index]
    _earn(earned, place, builder)
    if not successors:
        return
    edges = [(index, side) for side in range(len(successors))]
    builder.add(action, place, edges, origin=index)
    for edge, successor in zip(edges, successors, strict=True):
        builder.label(edge)
        if successor in transfers:
            wanted = transfers[successor].before
            differences = {variable: wanted.get(variable, 0) - after.get(variable, 0) for variable in (*wanted, *after)}
            amounts = [(difference, _value_of(variable, place)) for variable, difference in differences.items()]
            _earn(amounts, place, builder)
        builder.jump(successor)


def _earn(amounts: Sequence[tuple[int, ast.Expression]], place: Place, builder: CfgBuilder) -> None:
    nonzero = [
        (factor, amount)
        for factor, amount in amounts
        if factor and not (isinstance(amount, ast.Constant) and not amount.value)
    ]
    if nonzero:
        builder.add(ast.Skip((sum_of(nonzero, place),), WHOLE_EXPRESSION), place)
