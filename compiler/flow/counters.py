"""Finds the variables that only count, so that the pass `rewards` can take them out of the state.

A counter is an `int` global, or local of the entry function, that is only added to, after at most a constant first
value.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.diagnostics import Diagnostic, Place
from popac.ir.common.digraph import postorder


class Increment(NamedTuple):
    counter: ast.Variable
    amount: ast.Expression


class Counters(NamedTuple):
    """The counters of a program.

    `obstacles` has the variables that are added to and yet are no counters, each with the statements that prevent this.
    """

    variables: frozenset[ast.Variable]
    increments: dict[int, Increment]  # by CFG node
    obstacles: dict[ast.Variable, list[Diagnostic]]


class Linear(NamedTuple):
    """A sum of multiples of counters, and of expressions that read no counter."""

    counters: dict[ast.Variable, int]
    rest: list[tuple[int, ast.Expression]]


NO_COUNTERS = Counters(frozenset(), {}, {})
# This variable stands among the counters for an expression that the pass `sum_results` turns into a reward. It is in no
# valuation.
WHOLE_EXPRESSION = ast.Variable("expression", ast.INT, (), -1)


def find_counters(cfg: Cfg) -> Counters:
    uses = _Uses(cfg)
    for index in range(len(cfg.nodes)):
        uses.add_node(index)
    changes = uses.increments | uses.first_values
    for index, first_value in uses.first_values.items():
        if index in _after_changes(cfg, first_value.counter, changes):
            uses.prevent(first_value.counter, cfg.nodes[index].place, "sets it, perhaps after it has changed")
    added_to = {increment.counter for increment in uses.increments.values()}
    counters = frozenset(added_to - uses.obstacles.keys())
    return Counters(
        counters,
        {index: change for index, change in changes.items() if change.counter in counters},
        {variable: obstacles for variable, obstacles in uses.obstacles.items() if variable in added_to},
    )


def linear_form(expression: ast.Expression, counters: Collection[ast.Variable]) -> Linear | None:
    """The expression as a sum, if it is linear in the counters."""
    factors: dict[ast.Variable, int] = defaultdict(int)
    rest = []
    for factor, term in summands(expression, 1):
        if isinstance(term, ast.Load) and term.variable in counters:
            factors[term.variable] += factor
        elif any(load.variable in counters for load in ast.loads_in(term)):
            return None
        else:
            rest.append((factor, term))
    return Linear(dict(factors), rest)


def values_without_rewards(
    forms: Mapping[int, Linear], program: ast.Program | None, returns: Collection[tuple[int, ...]]
) -> dict[int, dict[tuple[int, ...], int]]:
    """For each form and each return, the form's value if no counter had changed.

    A return is given by the values of every form's `rest`, in their order. Without a program, counters start at 0.
    """
    by_form, first_value = {}, 0
    for number, form in forms.items():
        start = 0
        if program:
            start = sum(factor * program.initial_value(counter) for counter, factor in form.counters.items())
        factors = dict(enumerate((factor for factor, _ in form.rest), first_value))
        by_form[number] = {
            values: start + sum(factor * values[index] for index, factor in factors.items()) for values in returns
        }
        first_value += len(form.rest)
    return by_form


class _Uses:
    """How each CFG node uses the variables that could be counters."""

    def __init__(self, cfg: Cfg) -> None:
        program = cfg.program
        self.cfg = cfg
        self.is_entry_called = cfg.is_entry_called
        self.globals = set(filter(_could_count, program.globals))
        self.entry_locals = set(filter(_could_count, program.entry.locals))
        self.increments: dict[int, Increment] = {}
        self.first_values: dict[int, Increment] = {}  # each as an increment of the value that the run starts with
        self.obstacles: dict[ast.Variable, list[Diagnostic]] = defaultdict(list)

    def add_node(self, index: int) -> None:
        function, action, _, place = self.cfg.nodes[index]
        is_in_entry = function == self.cfg.program.entry_name
        candidates = self.globals | self.entry_locals if is_in_entry else self.globals
        loads, targets = ast.loads_in(action), ast.targets_of(action)
        if isinstance(action, ast.Assign) and action.target.variable in candidates and not action.is_silent:
            variable = action.target.variable
            if isinstance(action.value, ast.Constant) and is_in_entry and not self.is_entry_called:
                amount = action.value.value - self.cfg.program.initial_value(variable)
                self.first_values[index] = Increment(variable, ast.Constant(amount, ast.INTEGER))
                return
            if added := _added(action.value, variable):
                self.increments[index] = Increment(variable, added)
                loads, targets = ast.loads_in(added), []
                if self.is_entry_called and variable in self.entry_locals:
                    self.prevent(variable, place, "belongs to each call of a recursive function")
        read = candidates.intersection(load.variable for load in loads)
        for variable in read:
            self.prevent(variable, place, "reads it")
        for variable in candidates.intersection(target.variable for target in targets) - read:
            self.prevent(variable, place, "sets it")

    def prevent(self, variable: ast.Variable, place: Place, why: str) -> None:
        message = f"`{variable.name}` is no counter, since this {why}; so it stays in the state, which can be slow"
        hint = "a counter is only ever added to, and nothing reads it"
        self.obstacles[variable].append(Diagnostic(message, place, hint))


def _could_count(variable: ast.Variable) -> bool:
    return variable.type == ast.INT and not variable.shape and not variable.is_temporary


def summands(expression: ast.Expression, factor: int) -> Iterator[tuple[int, ast.Expression]]:
    """The summands of `factor * expression`, each with its factor."""
    match expression:
        case ast.Operation("+" | "-" as symbol, (left, right), ast.INTEGER):
            yield from summands(left, factor)
            yield from summands(right, factor if symbol == "+" else -factor)
        case ast.Operation("*", (ast.Constant(value), other) | (other, ast.Constant(value)), ast.INTEGER):
            yield from summands(other, factor * value)
        case ast.Convert(operand, target) if target.exact and operand.type.exact:
            yield from summands(operand, factor)
        case _:
            yield factor, expression


def _added(value: ast.Expression | ast.Distribution, counter: ast.Variable) -> ast.Expression | None:
    """What an assignment adds to its target, if the assignment does nothing else."""
    if not isinstance(value, ast.Convert):
        return None
    form = linear_form(value.operand, [counter])
    if form is None or form.counters != {counter: 1} or not form.rest:
        return None
    return sum_of(form.rest, value.place)


def sum_of(terms: Sequence[tuple[int, ast.Expression]], place: Place) -> ast.Expression:
    """The expression for one or more summands, each with its factor."""

    def operation(symbol: str, left: ast.Expression, right: ast.Expression) -> ast.Expression:
        return ast.Operation(symbol, (left, right), ast.INTEGER, place)

    products = [
        term if factor == 1 else operation("*", ast.Constant(factor, ast.INTEGER), term) for factor, term in terms
    ]
    return reduce(lambda total, product: operation("+", total, product), products)


def _after_changes(cfg: Cfg, counter: ast.Variable, changes: Mapping[int, Increment]) -> set[int]:
    """The CFG nodes of the entry function that can run after the counter has changed."""
    changing_nodes = {index for index, change in changes.items() if change.counter == counter}
    callees = {index: node.action.callee for index, node in enumerate(cfg.nodes) if isinstance(node.action, ast.Call)}
    while True:
        changing_functions = {cfg.nodes[index].function for index in changing_nodes}
        changing_calls = {index for index, callee in callees.items() if callee in changing_functions}
        if changing_calls <= changing_nodes:
            break
        changing_nodes |= changing_calls
    successors = [node.successors for node in cfg.nodes]
    return set(postorder([successor for index in changing_nodes for successor in successors[index]], successors))
