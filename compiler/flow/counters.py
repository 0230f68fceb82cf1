"""Finds the variables that only count, and takes them out of the state. Their increments become costs.

    comparisons += size - 1;    =>    count (size - 1)

A counter is an `int` global, or local of the entry function, that is only added to, after at most a constant first
value.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.diagnostics import Diagnostic, Place
from popac.ir.common.digraph import postorder


class Increment(NamedTuple):
    counter: ast.Variable
    amount: ast.Expression


class Counters(NamedTuple):
    """`obstacles` has the variables that are added to and yet no counters, with the statements that prevent it."""

    variables: frozenset[ast.Variable]
    increments: dict[int, Increment]  # by point
    obstacles: dict[ast.Variable, list[Diagnostic]]


class Linear(NamedTuple):
    """A sum of multiples of counters, and of expressions that read none."""

    counters: dict[ast.Variable, int]
    rest: list[tuple[int, ast.Expression]]


def find_counters(cfg: Cfg) -> Counters:
    program = cfg.program
    is_recursive = any(
        isinstance(own.action, ast.Call) and own.action.callee == program.entry_name for own in cfg.points
    )
    shared = {own for own in program.globals if own.type == ast.INT and not own.shape}
    local = {own for own in program.entry.locals if own.type == ast.INT and not (own.shape or own.is_temporary)}
    increments: dict[int, Increment] = {}
    firsts: dict[int, Increment] = {}
    obstacles: dict[ast.Variable, list[Diagnostic]] = defaultdict(list)

    def prevent(variable: ast.Variable, place: Place, why: str) -> None:
        message = f"`{variable.name}` is no counter, since this {why}; so it stays in the state, which can be slow"
        obstacles[variable].append(Diagnostic(message, place, "a counter is only ever added to, and nothing reads it"))

    for index, (function, action, _, place) in enumerate(cfg.points):
        candidates = shared | local if function == program.entry_name else shared
        read, written = action, [target.variable for target in ast.targets_of(action)]
        if isinstance(action, ast.Assign) and (target := action.target.variable) in candidates and not action.is_silent:
            if isinstance(action.value, ast.Constant) and function == program.entry_name and not is_recursive:
                start = target.type.wrap(program.initial.get(target, 0))
                firsts[index], written = Increment(target, ast.Constant(action.value.value - start, ast.INTEGER)), []
            elif amount := _added(action.value, target):
                increments[index], read, written = Increment(target, amount), ast.Skip((amount,)), []
                if is_recursive and target in local:
                    prevent(target, place, "belongs to each call of a recursive function")
        for variable in candidates.intersection(load.variable for load in ast.loads_in(read)):
            prevent(variable, place, "reads it")
            written = [own for own in written if own != variable]
        for variable in candidates.intersection(written):
            prevent(variable, place, "sets it")
    for index, first in firsts.items():
        if index in _after_changes(cfg, first.counter, increments | firsts):
            prevent(first.counter, cfg.points[index].place, "sets it, perhaps after it has changed")
    added_to = {own.counter for own in increments.values()}
    variables = frozenset(added_to - obstacles.keys())
    return Counters(
        variables,
        {index: own for index, own in (increments | firsts).items() if own.counter in variables},
        {variable: found for variable, found in obstacles.items() if variable in added_to},
    )


def without_counters(cfg: Cfg, increments: Mapping[int, Increment], asked: Collection[ast.Variable]) -> Cfg:
    points = list(cfg.points)
    for index, (counter, amount) in increments.items():
        points[index] = points[index]._replace(action=ast.Skip((amount,), is_costly=counter in asked))
    return cfg._replace(points=points)


def linear_form(expression: ast.Expression, counters: Collection[ast.Variable]) -> Linear | None:
    form = Linear(defaultdict(int), [])
    for factor, term in _terms(expression, 1):
        if isinstance(term, ast.Load) and term.variable in counters:
            form.counters[term.variable] += factor
        elif any(load.variable in counters for load in ast.loads_in(term)):
            return None
        else:
            form.rest.append((factor, term))
    return form._replace(counters=dict(form.counters))


def _terms(expression: ast.Expression, factor: int) -> Iterator[tuple[int, ast.Expression]]:
    match expression:
        case ast.Operation("+" | "-" as symbol, (left, right), ast.INTEGER):
            yield from _terms(left, factor)
            yield from _terms(right, factor if symbol == "+" else -factor)
        case ast.Operation("*", (ast.Constant(value), other) | (other, ast.Constant(value)), ast.INTEGER):
            yield from _terms(other, factor * value)
        case _:
            yield factor, expression


def _added(value: ast.Expression | ast.Distribution, counter: ast.Variable) -> ast.Expression | None:
    """What an assignment adds to its target, if that is all that it does."""
    form = linear_form(value.operand, [counter]) if isinstance(value, ast.Convert) else None
    if not isinstance(value, ast.Convert) or form is None or form.counters != {counter: 1} or not form.rest:
        return None
    terms = [
        term if factor == 1 else ast.Operation("*", (ast.Constant(factor, ast.INTEGER), term), ast.INTEGER, value.place)
        for factor, term in form.rest
    ]
    amount = terms[0]
    for term in terms[1:]:
        amount = ast.Operation("+", (amount, term), ast.INTEGER, value.place)
    return amount


def _after_changes(cfg: Cfg, counter: ast.Variable, changes: Mapping[int, Increment]) -> set[int]:
    """The points of the entry function that can run after the counter has changed."""
    own = {index for index, change in changes.items() if change.counter == counter}
    changers = {cfg.points[index].function for index in own}
    calls = {index: point.action.callee for index, point in enumerate(cfg.points) if isinstance(point.action, ast.Call)}
    while more := {index for index, callee in calls.items() if callee in changers} - own:
        own |= more
        changers |= {cfg.points[index].function for index in more}
    successors = [point.successors for point in cfg.points]
    return set(postorder([after for index in own for after in successors[index]], successors))
