"""Equation systems over the summary graph alone: for the support chain, for termination and for posteriors."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from popac.compiler.summary.chain import cut_off_size, recursive_entries, undecided_functions
from popac.compiler.summary.exits import ExitRows
from popac.compiler.summary.simplify import simplified
from popac.compiler.summary.visits import ShorterRows
from popac.ir.common.limits import Monitor
from popac.ir.equations import Answer, Complement, Facts, Ratio, Row, System, Term
from popac.ir.formula import Query
from popac.ir.graph import INITIAL, Chain, Fate, Graph, Support
from popac.ir.popa import ONE, Popa


def recursion_system(graph: Graph, chain: Chain, monitor: Monitor) -> System:
    """Two answers for each undecided component, named after its first node N.

    `pops.N` is the mean probability that its entries pop: below 1 exactly if it is pending.
    `calls.N` solves r = b + A r, with the component's edge weights A and b = 1 at its entries. A finite r shows that
    the spectral radius of A is below 1, which is the PAST certificate.
    """
    exits = ExitRows(graph, chain.fate, monitor)
    answers = []
    for members in chain.undecided:
        entries = recursive_entries(graph, members)
        share = Fraction(1, len(entries))
        pops = exits.add([(share, factors) for entry in entries for _, factors in exits.leaving(entry)])
        calls = {node: exits.add([]) for node in members}
        for entry in entries:
            exits.rows[calls[entry]].append((ONE, ()))
        for node, variable in calls.items():
            exits.rows[variable] += [(p, (*inner, calls[target])) for target, p, inner in exits.edges(node, calls)]
        answers += [Answer(f"pops.{members[0]}", "=", pops), Answer(f"calls.{members[0]}", "=", calls[entries[0]])]
    return whole_system(exits, chain, answers)


def termination_facts(popa: Popa, graph: Graph, chain: Chain) -> Facts:
    fate = max(chain.fate[entry] for entry, _ in graph.moves[INITIAL])
    return Facts(
        Query("termination"),
        None if fate is Fate.UNDECIDED else fate is not Fate.PENDING,
        {Fate.FINITE: "finite", Fate.INFINITE: "infinite"}.get(fate),
        undecided_functions(popa, graph, chain),
        cut_off=cut_off_size(popa, chain),
    )


class Endings(NamedTuple):
    """The ways in which the first symbol is popped: by a return, and by an uncaught `obs`."""

    returned: list[Support]
    rejected: list[Support]


def endings(popa: Popa, graph: Graph) -> Endings:
    returned: list[Support] = []
    rejected: list[Support] = []
    for support in graph.supports[INITIAL]:
        _, _, target, _ = support
        label = popa.matrix.labels[popa.label[graph.state[target]]]
        (rejected if label == "obs" else returned).append(support)
    return Endings(returned, rejected)


def termination_system(popa: Popa, graph: Graph, chain: Chain, optimize: bool, monitor: Monitor) -> System:
    """The answer `probability`, and its parts `returned` and `rejected` if both occur."""
    returned, rejected = endings(popa, graph)
    is_sure = termination_facts(popa, graph, chain).almost_surely
    # A system whose one answer is known anyway is built only to be read, so it is left whole.
    is_solved = not is_sure or (returned and rejected)
    exits = ExitRows(graph, chain.fate if optimize and is_solved else None, monitor)
    one, missing = exits.add([(ONE, ())]), missing_mass(exits, chain)
    answers = [
        *widened("probability", exits.add(through(exits, returned + rejected)), missing, exits),
        Answer("probability", "=" if is_sure else "<=", one),
    ]
    for name, part in (("returned", returned), ("rejected", rejected)) if returned and rejected else ():
        answers += [*widened(name, exits.add(through(exits, part)), missing, exits), Answer(name, "<=", one)]
    return whole_system(exits, chain, answers)


def posterior_system(
    popa: Popa, graph: Graph, chain: Chain, outcomes: Mapping[str, Sequence[Support]], monitor: Monitor
) -> System:
    """`returned`, `rejected` and `diverged`; and for each way to return, its name and `given.` before its name."""
    returned, rejected = endings(popa, graph)
    is_sure = termination_facts(popa, graph, chain).almost_surely
    exits = ShorterRows(graph, chain, monitor) if popa.is_fitted else ExitRows(graph, chain.fate, monitor)
    total = exits.add([(ONE, ())] if is_sure and not rejected else through(exits, returned))
    lost = exits.add([(ONE, ())] if is_sure and not returned else through(exits, rejected))
    sums = {name: exits.add(through(exits, own)) if len(outcomes) > 1 else total for name, own in outcomes.items()}
    if (missing := missing_mass(exits, chain)) is not None:
        return _partial_posterior(exits, chain, sums, total, lost, missing)
    answers = [Answer(name, "=", variable) for name, variable in {**sums, "returned": total, "rejected": lost}.items()]
    derived: dict[str, Row] = {"diverged": [] if is_sure else Complement((total, lost))}
    for name, variable in sums.items():
        derived[f"given.{name}"] = Ratio(variable, total) if len(sums) > 1 else [(ONE, ())]
    return whole_system(exits, chain, answers, derived)


def missing_mass(exits: ExitRows, chain: Chain) -> int | None:
    """The probability of meeting a cut-off node before the first symbol is popped; None if no run does."""
    graph = exits.graph
    if not any(entry in chain.incomplete for entry, _ in graph.moves[INITIAL]):
        return None
    variable = {node: exits.add([] if graph.moves[node] else [(ONE, ())]) for node in chain.incomplete}
    for node, own in variable.items():
        exits.rows[own] += [(p, (*inner, variable[target])) for target, p, inner in exits.edges(node, variable)]
    return exits.add([(p, (variable[entry],)) for entry, p in graph.moves[INITIAL] if entry in variable])


def widened(name: str, variable: int, missing: int | None, exits: ExitRows) -> list[Answer]:
    """The missing runs may all count for it, or none."""
    if missing is None:
        return [Answer(name, "=", variable)]
    return [Answer(name, ">=", variable), Answer(name, "<=", exits.add([(ONE, (variable,)), (ONE, (missing,))]))]


def _partial_posterior(
    exits: ExitRows, chain: Chain, sums: dict[str, int], total: int, lost: int, missing: int
) -> System:
    """A value is least likely, given a return, if all missing runs return with another; and likeliest if with it."""
    named = {**sums, "returned": total, "rejected": lost}
    ends = {name: widened(name, variable, missing, exits) for name, variable in named.items()}
    answers = [answer for pair in ends.values() for answer in pair]
    rows: list[Row] = [*exits.finish()]
    derived: list[tuple[str, str, Row]] = [
        ("diverged", ">=", Complement((total, lost, missing))),
        ("diverged", "<=", Complement((total, lost))),
    ]
    most = ends["returned"][1].variable
    derived += [(f"given.{name}", own.relation, Ratio(own.variable, most)) for name in sums for own in ends[name]]
    for name, relation, row in derived:
        answers.append(Answer(name, relation, len(rows)))
        rows.append(row)
    return simplified(System(rows, answers, exits.masses(sorted(chain.critical))))


def transition_system(graph: Graph, chain: Chain, monitor: Monitor) -> System:
    """The support chain's transition probabilities, as the answers `M.N` for pending nodes M and N."""
    exits = ExitRows(graph, chain.fate, monitor)
    pending = [node for node, fate in enumerate(chain.fate) if fate is Fate.PENDING]
    leaves = {node: exits.add(exits.leaving(node)) for node in pending}
    weights: dict[tuple[int, int], list[Term]] = {}
    for node in pending:
        for target, probability, factors in exits.edges(node, leaves):
            weights.setdefault((node, target), []).append((probability, factors))
    rows: list[Row] = [*exits.finish()]
    stays = {node: len(rows) + index for index, node in enumerate(pending)}
    rows += [Complement((leaves[node],) if graph.exits[node] else ()) for node in pending]
    answers = []
    for (node, target), terms in weights.items():
        rows.append([(probability, (*factors, stays[target])) for probability, factors in terms])
        rows.append(Ratio(len(rows) - 1, stays[node]))
        answers.append(Answer(f"{node}.{target}", "=", len(rows) - 1))
    return simplified(System(rows, answers, exits.masses(sorted(chain.critical))))


def through(exits: ExitRows, supports: Sequence[Support]) -> list[Term]:
    return [(probability, exits.passing(entry, via)) for entry, via, _, probability in supports]


def whole_system(
    exits: ExitRows, chain: Chain, answers: list[Answer], derived: Mapping[str, Row] | None = None
) -> System:
    rows: list[Row] = [*exits.finish()]
    for name, row in (derived or {}).items():
        answers.append(Answer(name, "=", len(rows)))
        rows.append(row)
    return simplified(System(rows, answers, exits.masses(sorted(chain.critical))))
