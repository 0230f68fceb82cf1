"""Folds draws that read nothing of the state, with all that is computed from them alone, into one draw from a table.

    a = uniform(1, 6); b = uniform(1, 6); x = x + (a + b);    =>    one draw of 11 outcomes, and no state between

A *region* starts at a CFG node that reads no variable. It goes on while each node reads only bits that the region
itself has set, which are the *known* bits. So a region does the same in every state, and this pass can run it once at
compile time, with all its outcomes. Each way through the region has an *end*: the first node outside, with the values
of the known bits. The new draw picks an end, sets the known bits from tables, and jumps to the end's node.

Two ends become one outcome if the code after them cannot tell them apart. `_Folder._effect_of` states why that is
sound, and `validation/distributions.py` compares the distributions before and after the pass.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import groupby, repeat
from math import lcm
from typing import NamedTuple

from popac.compiler.execute.closures import Evaluate, Overflow, Wraps, evaluator
from popac.compiler.execute.draws import OutcomeDistribution
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.flow.liveness import Liveness, reads, union
from popac.compiler.passes.builder import CfgBuilder
from popac.compiler.passes.unit import PassContext, Unit
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.limits import Monitor
from popac.ir.common.memo import Memo
from popac.ir.graph import Blocked

_MOST_STEPS_OF_A_REGION = 60_000
_MOST_STEPS = 150_000
_MOST_OUTCOMES = 2000
_MOST_TURNS = 25  # A run that comes back to one state more often is probably in a cycle.
_MOST_BITS = 1000  # the most bits of a probability; a loop that needs more probably has no end
_PICK = ast.IntType(16)
_NODES_AHEAD = 40  # how far ahead the effects of two ends are compared


class _PartialState(NamedTuple):
    """Where a run is. `known` marks the live bits that the region has set, and `valuation` has their values."""

    node: int
    known: int
    valuation: int


class _Runs(NamedTuple):
    """Valuations with their probabilities, which are the weights over one denominator."""

    weights: Mapping[int, int]
    denominator: int


class _FoldedOutcome(NamedTuple):
    end: _PartialState
    probability: Fraction


class _TooLong(Exception):
    pass


def fold_draws(unit: Unit, context: PassContext) -> Unit:
    """The unit with one draw in the place of each region where that saves edges. The unit must be sliced."""
    cfg, liveness = unit.cfg, unit.liveness
    assert liveness
    folder = _Folder(cfg, liveness, context.monitor)
    regions: dict[int, list[_FoldedOutcome]] = {}
    for function in cfg.entries:
        regions |= _regions_in(function, cfg, folder)
    if not regions:
        return unit
    builder = CfgBuilder(cfg)
    for name, function_record in cfg.program.functions.items():
        nodes = cfg.nodes_of(name)
        if regions.keys().isdisjoint(nodes):
            builder.copy_function(name)
            continue
        builder.begin(function_record)
        pick = builder.new_local("$pick", _PICK, "the outcome of several draws that are folded into one")
        for index in nodes:
            builder.label(index)
            if index in regions:
                _add_folded_draw(index, regions[index], pick, unit, builder)
            else:
                builder.copy(index)
        builder.end()
    return unit.with_cfg(builder.build())


def _regions_in(function: str, cfg: Cfg, folder: "_Folder") -> dict[int, list[_FoldedOutcome]]:
    """The outcomes of each region of a function, by the region's first CFG node."""
    entry = cfg.entries[function]
    first_start = entry + 1
    if function == cfg.program.entry_name:
        # Before the first loop every variable is known, so a region there would be the whole program.
        first_start = min((loop.start for loop in cfg.loops if loop.start > entry), default=len(cfg.nodes))
    regions = {}
    waiting, seen = [entry], {entry}
    while waiting:
        node = heapq.heappop(waiting)
        successors = set(cfg.nodes[node].successors)
        if node >= first_start and (outcomes := folder.outcomes_from(node)):
            regions[node] = outcomes
            successors = {outcome.end.node for outcome in outcomes}
        for successor in successors - seen:
            heapq.heappush(waiting, successor)
        seen |= successors
    return regions


class _Folder:
    """Runs regions by the closures.

    A region that faults, overflows or warns is not folded, so that only a run that really gets there reports the
    problem.
    """

    def __init__(self, cfg: Cfg, liveness: Liveness, monitor: Monitor) -> None:
        self._nodes, self._live = cfg.nodes, liveness.live
        self._wraps = Wraps()
        self._interpreter = Interpreter(cfg, liveness, self._wraps, monitor)
        self._reads: Memo[int, int] = Memo(lambda node: reads(self._nodes[node].action))
        self._known_parts: Memo[tuple[int, int], list[Evaluate]] = Memo(self._evaluators_of_known_parts)
        self._steps = self._last_step = 0

    def outcomes_from(self, start: int) -> list[_FoldedOutcome]:
        """The outcomes of the region that starts here, ordered by their ends.

        The list is empty unless folding saves edges.
        """
        if not self._is_inside(start, 0):
            return []
        self._wraps.by_place.clear()
        self._wraps.prevented = None
        for unrolls_loops in (True, False):
            self._last_step = min(self._steps + _MOST_STEPS_OF_A_REGION, _MOST_STEPS)
            try:
                ends, edges = self._ends_from(start, unrolls_loops)
                outcomes = self._merged(ends) if edges else []
            except _TooLong:
                continue
            except (Blocked, Overflow):
                break
            if not self._wraps.warnings() and len(outcomes) < min(edges, _MOST_OUTCOMES):
                return outcomes
            break
        return []

    def _ends_from(self, start: int, unrolls_loops: bool) -> tuple[dict[_PartialState, Fraction], int]:
        """The probability of each end, and the number of edges that the draws on the way have.

        The runs that are at one CFG node, and that know the same bits, take their steps together.
        """
        arriving = {(start, 0): _Runs({0: 1}, 1)}
        ended: list[tuple[tuple[int, int], _Runs]] = []
        turns: Counter[_PartialState] = Counter()
        edges = 0
        while arriving:
            node, known = min(arriving)
            successors, new_edges = self._step_together(node, known, arriving.pop((node, known)))
            edges += new_edges
            # A jump to the start or to an earlier node is the next turn of a loop around the region.
            last_outside = start if unrolls_loops else node
            for (successor, now_known), runs in successors.items():
                if successor <= last_outside or not self._is_inside(successor, now_known):
                    ended.append(((successor, now_known), runs))
                    continue
                arriving[successor, now_known] = _united(runs, arriving.get((successor, now_known)))
                if successor <= node:
                    states = [_PartialState(successor, now_known, valuation) for valuation in runs.weights]
                    turns.update(states)
                    if max(map(turns.__getitem__, states)) > _MOST_TURNS or runs.denominator >> _MOST_BITS:
                        raise _TooLong
        ends: dict[_PartialState, Fraction] = defaultdict(Fraction)
        for place, (weights, denominator) in ended:
            for valuation, weight in weights.items():
                ends[_PartialState(*place, valuation)] += Fraction(weight, denominator)
        return ends, edges

    def _step_together(self, node: int, known: int, runs: _Runs) -> tuple[dict[tuple[int, int], _Runs], int]:
        """The runs after one step, by their next CFG node and their known bits; and the number of edges if the step
        draws.
        """
        if not ast.is_draw(self._nodes[node].action):
            self._spend(len(runs.weights))
            return self._after_steps(
                node, known, [(valuation, 0, weight) for valuation, weight in runs.weights.items()], runs.denominator
            ), 0
        distributions = {}
        for valuation in runs.weights:
            outcomes, _ = distributions[valuation] = self._interpreter.samplers[node].distribution(valuation)
            self._spend(outcomes[-1] - outcomes[0] + 1)
        common = lcm(
            *(denominator for distribution in distributions.values() for denominator in _denominators(distribution))
        )
        steps = [
            (valuation, outcome, weight * share)
            for valuation, weight in runs.weights.items()
            for outcome, share in _shares(distributions[valuation], common)
        ]
        return self._after_steps(node, known, steps, runs.denominator * common), len(steps)

    def _after_steps(
        self, node: int, known: int, steps: Sequence[tuple[int, int, int]], denominator: int
    ) -> dict[tuple[int, int], _Runs]:
        """The runs after one CFG node, by their next node and their known bits.

        Each of the `steps` is a valuation, the outcome that it draws, and its weight.
        """
        _, action, successors, _ = self._nodes[node]
        known |= union(target.variable.mask for target in ast.targets_of(action))
        weights_at: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
        if test := self._interpreter.tests[node]:
            for valuation, _, weight in steps:
                successor = test(valuation)
                weights_at[successor][valuation & self._live[successor]] += weight
        else:
            effect, weights = self._interpreter.effects[node], weights_at[successors[0]]
            still_known = known & self._live[successors[0]]
            for valuation, outcome, weight in steps:
                weights[effect(valuation, outcome) & still_known] += weight
        return {
            (successor, known & self._live[successor]): _Runs(weights, denominator)
            for successor, weights in weights_at.items()
        }

    def _merged(self, ends: dict[_PartialState, Fraction]) -> list[_FoldedOutcome]:
        """An outcome for each group of ends that have the same effect: one end of the group, and the group's
        probability.
        """
        numbers: dict[Hashable, int] = {}
        effects: Memo[tuple[_PartialState, int], int] = Memo(
            lambda asked: numbers.setdefault(self._effect_of(*asked, effects), len(numbers))
        )
        alike = defaultdict(list)
        for end in sorted(ends):
            alike[effects[end, end.node + _NODES_AHEAD]].append(end)
        return [_FoldedOutcome(runs[0], sum(map(ends.__getitem__, runs), Fraction(0))) for runs in alike.values()]

    def _effect_of(self, run: _PartialState, horizon: int, effects: Memo[tuple[_PartialState, int], int]) -> Hashable:
        """A description of all that the known bits do from here on, up to the CFG node `horizon`.

        At each CFG node that reads the state too, the description holds the values of the subexpressions that read
        known bits alone. Where the description stops, it holds the known bits themselves. So two runs with equal
        descriptions, and with equal other bits, evaluate everything alike and come to the same state.
        """
        self._spend(1)
        _, action, successors, _ = self._nodes[run.node]
        leads_back = any(successor <= run.node for successor in successors)
        is_a_state = not successors or ast.is_draw(action) or isinstance(action, ast.Call)
        if not run.known or is_a_state or run.node > horizon:
            return run
        if self._is_inside(run.node, run.known):
            after = self._after_steps(run.node, run.known, [(run.valuation, 0, 1)], 1)
            following = [
                _PartialState(*place, valuation) for place, runs in after.items() for valuation in runs.weights
            ]
            given: Hashable = None
        else:
            read = run.known & self._reads[run.node]
            given = read, tuple([value(run.valuation) for value in self._known_parts[run.node, read]])
            known = run.known & ~union(target.variable.mask for target in ast.targets_of(action))
            following = [self._arrived(successor, known, run.valuation) for successor in successors]
        if leads_back:
            return run.node, given, tuple(following)
        return run.node, given, tuple([effects[after, horizon] for after in following])

    def _evaluators_of_known_parts(self, asked: tuple[int, int]) -> list[Evaluate]:
        node, known = asked
        return [evaluator(part, self._wraps) for part in _known_parts(self._nodes[node].action, known)]

    def _is_inside(self, node: int, known: int) -> bool:
        """Whether a node is in the region: it depends on the known bits alone, and sets nothing but a scalar."""
        _, action, successors, _ = self._nodes[node]
        if not successors or isinstance(action, ast.Fail | ast.Call):
            return False
        if self._reads[node] & ~known:
            return False
        if isinstance(action, ast.Assign):
            return not action.target.variable.shape and not isinstance(action.value, ast.TabulatedDraw)
        return True

    def _arrived(self, node: int, known: int, valuation: int) -> _PartialState:
        still_known = known & self._live[node]
        return _PartialState(node, still_known, valuation & still_known)

    def _spend(self, steps: int) -> None:
        if self._steps + steps > self._last_step:
            raise _TooLong
        self._steps += steps


def _united(runs: _Runs, others: _Runs | None) -> _Runs:
    if others is None:
        return runs
    common = lcm(runs.denominator, others.denominator)
    united: dict[int, int] = defaultdict(int)
    for weights, denominator in (runs, others):
        for valuation, weight in weights.items():
            united[valuation] += weight * (common // denominator)
    return _Runs(united, common)


def _denominators(distribution: OutcomeDistribution) -> list[int]:
    if distribution.probabilities is None:
        return [len(distribution.outcomes)]
    return [probability.denominator for probability in distribution.probabilities]


def _shares(distribution: OutcomeDistribution, denominator: int) -> Iterator[tuple[int, int]]:
    """Each outcome, with the numerator of its probability over a common denominator."""
    if distribution.probabilities is None:
        return zip(distribution.outcomes, repeat(denominator // len(distribution.outcomes)))
    shares = [fraction.numerator * (denominator // fraction.denominator) for fraction in distribution.probabilities]
    return zip(distribution.outcomes, shares, strict=True)


def _known_parts(node: object, known: int) -> Iterator[ast.Expression]:
    """The largest expressions in a syntax node that read known bits and no other bits."""
    for part in ast.parts_of(node):
        bits = reads(part)
        if bits & known and not bits & ~known and isinstance(part, ast.Expression):
            yield part
        elif bits & known:
            yield from _known_parts(part, known)


def _add_folded_draw(
    start: int, outcomes: Sequence[_FoldedOutcome], pick_variable: ast.Variable, unit: Unit, builder: CfgBuilder
) -> None:
    """Writes the draw of an outcome, the assignments from tables of the outcomes' values, and the jumps to the ends."""
    assert unit.liveness
    place, live = unit.cfg.nodes[start].place, unit.liveness.live
    pick, ends = ast.Load(pick_variable, None, place), [outcome.end for outcome in outcomes]
    numbers = tuple([ast.Constant(number, pick.type) for number in range(len(outcomes))])
    draw = ast.Categorical(numbers, tuple([outcome.probability for outcome in outcomes]), place)
    builder.add(ast.Assign(pick, draw, place), place, origin=start)

    def looked_up(name: str, entries: Sequence[int], cell_type: ast.IntType) -> ast.Lookup:
        return ast.Lookup(ast.Table(name, (len(entries),), tuple(entries), cell_type), pick)

    for variable in (*unit.cfg.program.globals, *builder.function.variables):
        if not any(end.known & variable.mask for end in ends):
            continue
        values = [variable.value_in(end.valuation) for end in ends]
        value: ast.Expression = looked_up(f"$values{start}.{variable.name}", values, variable.type)
        # On the way to some ends the region may not set a variable that is needed there.
        keeps_its_value = [int(bool(variable.mask & live[end.node] & ~end.known)) for end in ends]
        if any(keeps_its_value):
            keeps = looked_up(f"$keeps{start}.{variable.name}", keeps_its_value, ast.BOOL)
            value = ast.Operation("?:", (keeps, ast.Load(variable, None, place), value), ast.INTEGER, place)
        builder.assign(variable, ast.Convert(value, variable.type, place), place)

    # The outcomes are sorted by the CFG nodes of their ends, so each node has a range of outcomes.
    outcomes_so_far = 0
    for node, group in groupby(end.node for end in ends):
        outcomes_so_far += len(list(group))
        if outcomes_so_far == len(ends):
            builder.jump(node)
        else:
            is_in_group = ast.Operation("<", (pick, ast.Constant(outcomes_so_far, ast.INTEGER)), ast.BOOL, place)
            builder.branch(is_in_group, node, None, place)
