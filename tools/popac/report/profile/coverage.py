"""How often each statement of a program is expected to run, and how likely each test is to hold.

A test makes no position, so the model that is used here gets a position before each test.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from popac.compiler.equations.profile import Profile
from popac.compiler.execute.closures import evaluator
from popac.compiler.flow.counters import find_counters
from popac.compiler.lowering.tabulation import ExploredPopa
from popac.compiler.passes.builder import CfgBuilder
from popac.driver.pipeline import Lowering, Pipeline
from popac.driver.question import Question
from popac.driver.request import EVERY_POSITION, Request
from popac.ir import ast
from popac.ir.cfg import Action, Branch, Cfg
from popac.ir.common.diagnostics import LimitError
from popac.ir.common.intervals import Bounds, is_infinite
from popac.ir.formula import Query
from popac.ir.graph import Blocked
from popac.ir.popa import QRY, RET
from popac.report.amounts import total
from popac.report.models import profiled
from popac.report.profile.long_run import relative_visits


class Case(NamedTuple):
    """The runs of a test with some values of the live variables. A side that never occurs is None."""

    variables: tuple[str, ...]
    true: Bounds | None
    false: Bounds | None
    in_the_long_run: tuple[float, float]  # if both sides run infinitely often, an estimate of how the two compare


class Coverage(NamedTuple):
    """The expected runs of each CFG node. A node that no explored run reaches has no entry."""

    cfg: Cfg
    visits: dict[int, Bounds]  # by CFG node
    cases: dict[int, list[Case]]  # by the CFG node of a test
    returns: dict[str, list[Bounds]]  # by function: one probability for all its calls, or else the least and greatest
    is_truncated: bool


def is_test(action: Action) -> bool:
    return isinstance(action, Branch | ast.Observe)


def coverage_of(request: Request) -> Coverage:
    """The coverage on a model with every position, as far as the limits of the request's job allow."""
    cfg = request.cfg
    with_positions = _with_a_position_before_each_test(cfg)
    node_of = [with_positions.origin_of(index) for index in range(len(with_positions.nodes))]
    model = Pipeline(Lowering(request_on(with_positions, request), EVERY_POSITION)).explored
    profile = profiled(model, request.job)
    popa, graph, provenance = model
    assert provenance
    nodes_at: dict[int, list[int]] = defaultdict(list)
    for node in profile.visits:
        state = graph.state[node]
        if callee := provenance.slot(state).callee:
            nodes_at[cfg.entries[callee]].append(node)
        # A query repeats the `ret` of its callee.
        is_repeated = popa.label[state] == RET and graph.top[node] == QRY
        slot = provenance.slot_number(state)
        if slot < len(node_of) and not is_repeated and (cfg_node := node_of[slot]) is not None:
            nodes_at[cfg_node].append(node)
    shares = relative_visits({edge: float(weight.lower) for edge, weight in profile.endless_edges.items()})
    visits = {cfg_node: total(profile.visits[node] for node in nodes) for cfg_node, nodes in nodes_at.items()}
    cases = {}
    for cfg_node, nodes in nodes_at.items():
        action = cfg.nodes[cfg_node].action
        if isinstance(action, Branch | ast.Observe):
            cases[cfg_node] = list(_cases(action.condition, nodes, model, profile, shares))
    called = {function: nodes_at[entry] for function, entry in cfg.entries.items() if entry in nodes_at}
    returns = {function: _returning(calls, profile) for function, calls in called.items()}
    return Coverage(cfg, visits, cases, returns, is_truncated=bool(popa.truncated))


def request_on(cfg: Cfg, request: Request) -> Request:
    """The request for termination on a CFG with more statements. A counter decides nothing, so it leaves the state."""
    question = Question(Query("termination"), counters=find_counters(cfg).variables)
    return Request(request.given, question, request.job, cfg)


def _with_a_position_before_each_test(cfg: Cfg) -> Cfg:
    builder = CfgBuilder(cfg)
    for name, function in cfg.program.functions.items():
        builder.begin(function)
        for index in cfg.nodes_of(name):
            builder.label(index)
            if is_test(cfg.nodes[index].action):
                builder.add(ast.Skip(), cfg.nodes[index].place, origin=index)
            builder.copy(index)
        builder.end()
    return builder.build()


def _cases(
    condition: ast.Expression, nodes: Sequence[int], model: ExploredPopa, profile: Profile, shares: Mapping[int, float]
) -> Iterator[Case]:
    popa, graph, provenance = model
    assert provenance
    holds = evaluator(condition, provenance.machine.interpreter.wraps)
    sides: dict[tuple[str, ...], dict[bool, list[int]]] = defaultdict(lambda: defaultdict(list))
    for node in nodes:
        state = graph.state[node]
        # Only an unexplored state can hide a fault or an overflow.
        with suppress(Blocked, LimitError):
            outcome = bool(holds(provenance.valuation(state)))
            sides[popa.origin(state).variables][outcome].append(node)
    for variables, by_side in sides.items():
        true, false = (
            total(map(profile.visits.__getitem__, by_side[side])) if by_side[side] else None for side in (True, False)
        )
        true_share, false_share = (sum(shares.get(node, 0.0) for node in by_side[side]) for side in (True, False))
        yield Case(variables, true, false, (true_share, false_share))


def _returning(calls: Sequence[int], profile: Profile) -> list[Bounds]:
    """The share of the calls that return.

    If the number of calls has no finite mean, the range of their probabilities.
    """
    chances = [profile.returns[call] for call in calls]
    weights = [profile.visits[call] for call in calls]
    all_calls = total(weights)
    if is_infinite(all_calls) or all_calls.upper is None or not all_calls.lower:
        return [min(chances, key=lambda bounds: bounds.lower), max(chances, key=lambda bounds: bounds.lower)]
    pairs = list(zip(weights, chances, strict=True))
    least = sum((weight.lower * chance.lower for weight, chance in pairs), Fraction(0))
    most = sum(((weight.upper or 0) * (chance.upper or 0) for weight, chance in pairs), Fraction(0))
    return [Bounds(least / all_calls.upper, min(most / all_calls.lower, Fraction(1)))]
