"""The coverage of a model that is too large for every position, or infinite.

A reward is put on each side of each test, at each entry and after each call. The passes then make the model small, as
they do for a query, and the rewards' totals give the runs of all other CFG nodes. The values of variables are not kept.
"""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from math import inf
from typing import NamedTuple

from popac.compiler.passes.builder import CfgBuilder
from popac.compiler.passes.pipelines import ARRAYS, OPTIMISE
from popac.compiler.passes.unit import Refusal
from popac.driver import plans
from popac.driver.pipeline import Lowering, Pipeline
from popac.driver.request import Request, Variant
from popac.engines.variants import Variants
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.intervals import Bounds, is_infinite
from popac.ir.graph import Blocked
from popac.report.amounts import total
from popac.report.models import profiled, solution_for
from popac.report.profile.coverage import Case, Coverage, is_test, request_on
from popac.report.profile.long_run import relative_visits


class Probe(NamedTuple):
    """An edge of the source's CFG: a node, and the index of one of its successors."""

    node: int
    side: int = 0

    @property
    def counter(self) -> ast.Variable:
        return ast.Variable(f"probe.{self.node}.{self.side}", ast.INT, (), -1)


class Flows(NamedTuple):
    """For each probe's counter: how often the probe is passed, and an estimate of its share if that is infinitely
    often.
    """

    totals: Mapping[ast.Variable, Bounds]
    shares: Mapping[ast.Variable, float]


def coverage_by_probes(request: Request, needs_a_stack: bool) -> Coverage | None:
    """The coverage, or None if no engine can make the whole model. A limit raises its error."""
    probed = request_on(_with_probes(request.cfg), request)
    if needs_a_stack:
        variant = Variants(probed).with_counters_stacked()
        flows = None if isinstance(variant, Refusal) else _flows_in_a_popa(probed, variant)
    else:
        flows = _flows_in_arrays(probed)
        flows = flows or _flows_in_a_popa(probed, Variant(derivation=probed.job.passes.run(probed.source, OPTIMISE)))
    return _coverage_from(flows, request.cfg) if flows else None


def _with_probes(cfg: Cfg) -> Cfg:
    builder, one = CfgBuilder(cfg), ast.Constant(1, ast.INTEGER)
    for name, function in cfg.program.functions.items():
        builder.begin(function)
        for index in cfg.nodes_of(name):
            _, action, successors, place = cfg.nodes[index]
            builder.label(index)
            if index != cfg.entries[name] and not is_test(action) and not isinstance(action, ast.Call):
                builder.copy(index)
                continue
            if isinstance(action, ast.Observe):
                # The runs that fail an `observe` get a probe too, just before they fail.
                builder.branch(action.condition, ("observe", index), None, place)
                builder.add(ast.Skip((one,), Probe(index, 1).counter), place)
                builder.label(("observe", index))
            probes = [Probe(index, side) for side in range(len(successors))]
            builder.add(action, place, probes, origin=index)
            for probe, successor in zip(probes, successors, strict=True):
                builder.label(probe)
                builder.add(ast.Skip((one,), probe.counter), place, [successor])
        builder.end()
    return builder.build()


def _flows_in_a_popa(probed: Request, variant: Variant) -> Flows | None:
    lowering = Lowering(probed, variant)
    popa, graph, provenance = explored = Pipeline(lowering).explored
    assert provenance
    if popa.truncated:
        return None
    profile, nodes = profiled(explored, probed.job), lowering.plan.cfg.nodes
    shares_by_node = relative_visits({edge: float(weight.lower) for edge, weight in profile.endless_edges.items()})
    visits: dict[ast.Variable, list[Bounds]] = defaultdict(list)
    shares: dict[ast.Variable, float] = defaultdict(float)
    for node, bounds in profile.visits.items():
        slot = provenance.slot_number(graph.state[node])
        action = nodes[slot].action if slot < len(nodes) else None
        if isinstance(action, ast.Skip) and action.counter:
            visits[action.counter].append(bounds)
            shares[action.counter] += shares_by_node.get(node, 0.0)
    return Flows({counter: total(parts) for counter, parts in visits.items()}, shares)


def _flows_in_arrays(probed: Request) -> Flows | None:
    job = probed.job
    derivation = job.passes.try_passes(probed.source, ARRAYS)
    if isinstance(derivation, Refusal) or len(derivation.unit.cfg.entries) > 1:
        return None
    from popac.compiler.arrays.chain import chain_of
    from popac.compiler.arrays.equations.moments import reward_totals
    from popac.compiler.arrays.equations.probabilities import termination_system
    from popac.compiler.arrays.equations.rows import LayeredRows, visits_layer
    from popac.compiler.arrays.search import ArraySearch
    from popac.compiler.arrays.space import StateSpace

    draw_bits = plans.draw_bits_for(job.options)
    search = ArraySearch(StateSpace(derivation.unit, job.wraps, job.monitor, draw_bits, keeps_keys=False))
    try:
        search.run(inf)
    except Blocked:
        return None
    chain = chain_of(search)
    if chain.endless is not None or chain.missing is not None:
        return None
    system = termination_system(LayeredRows(chain, visits_layer(chain)), is_sure=True)
    bounds = solution_for(system, job, is_truncated=False).bulk
    assert bounds
    return Flows(reward_totals(chain, bounds), {})


def _coverage_from(flows: Flows, cfg: Cfg) -> Coverage:
    arriving: dict[int, list[Bounds]] = defaultdict(list)
    for index, (function, _, successors, _) in enumerate(cfg.nodes):
        for side, node in enumerate(successors):
            flow = flows.totals.get(Probe(index, side).counter)
            if flow is None:
                continue
            if index == cfg.entries[function]:
                arriving[index].append(flow)
            # The runs along an edge come to every CFG node up to the next probe. Each loop has a test, so this walk
            # ends.
            while isinstance(cfg.nodes[node].action, ast.Assign):
                arriving[node].append(flow)
                (node,) = cfg.nodes[node].successors
            arriving[node].append(flow)
    visits = {node: total(parts) for node, parts in arriving.items()}
    cases = {node: [_case_of(node, flows)] for node in visits if is_test(cfg.nodes[node].action)}
    returns = {}
    for function, entry in cfg.entries.items():
        calls, returned = visits.get(entry), visits.get(cfg.returns[function], Bounds(Fraction(0), Fraction(0)))
        if calls and calls.lower and calls.upper and returned.upper is not None and not is_infinite(calls):
            returns[function] = [Bounds(returned.lower / calls.upper, min(returned.upper / calls.lower, Fraction(1)))]
    return Coverage(cfg, visits, cases, returns, is_truncated=False)


def _case_of(test: int, flows: Flows) -> Case:
    sides = Probe(test, 0).counter, Probe(test, 1).counter
    true, false = map(flows.totals.get, sides)
    return Case((), true, false, (flows.shares.get(sides[0], 0.0), flows.shares.get(sides[1], 0.0)))
