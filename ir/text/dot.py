"""Graphviz drawings of the stages."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction

from popac.ir.cfg import Branch, Cfg
from popac.ir.common.diagnostics import shortened
from popac.ir.graph import Chain, Fate, Graph
from popac.ir.opba import Opba
from popac.ir.popa import ANY_STATE, EQUALS, TAKES, Popa
from popac.ir.product import Product
from popac.ir.text.graph import KINDS, Transitions
from popac.ir.text.program import node_text

_LONGEST_LABEL = 1000
_BLUE, _GREEN, _RED, _YELLOW, _GREY = "#dbe9f6", "#d9f0d3", "#f9d9d4", "#fdf2c5", "#777777"
_FATE_FILLS = {Fate.PENDING: _BLUE, Fate.UNDECIDED: _YELLOW}


def draw_cfg(cfg: Cfg) -> Iterator[str]:
    def lines() -> Iterator[str]:
        for number, (function, first) in enumerate(cfg.entries.items()):
            yield f"subgraph cluster_{number} {{ label={_quoted(function)}; color={_quoted(_GREY)};"
            for index in range(first, cfg.returns[function] + 1):
                node = cfg.nodes[index]
                text = [f"{node.place.line}: {node_text(cfg, index)}"]
                if isinstance(node.action, Branch):
                    yield _node(f"p{index}", text, _YELLOW)
                    yield _edge(f"p{index}", f"p{node.successors[0]}", "yes")
                    yield _edge(f"p{index}", f"p{node.successors[1]}", "no")
                else:
                    yield _node(f"p{index}", text, _BLUE if node.action is None else "white")
                    yield from (_edge(f"p{index}", f"p{successor}") for successor in node.successors)
            yield "}"

    return _digraph("cfg", lines())


def draw_popa(popa: Popa) -> Iterator[str]:
    """The pOPA, with a box for each function.

    A position that is popped as soon as it is pushed, as an assignment is, has one edge to each state after it. Any
    other pop is dashed. It is drawn from the state on the stack, where the run resumes, and names the state that pops.
    """
    pads = _pads(popa)
    by_function: dict[str, list[int]] = defaultdict(list)
    for state in range(len(popa.label)):
        if state not in pads:
            by_function[popa.origin(state).function].append(state)

    def lines() -> Iterator[str]:
        for number, (function, states) in enumerate(by_function.items()):
            if function:
                yield f"subgraph cluster_{number} {{ label={_quoted(function)}; color={_quoted(_GREY)};"
            for state in states:
                fill = _YELLOW if state in popa.truncated else "white"
                yield _node(f"s{state}", _state_lines(popa, state), _BLUE if state == popa.initial else fill)
            if function:
                yield "}"
        for kind, moves, style in (("push", popa.push, "solid"), ("shift", popa.shift, "bold")):
            for state, distribution in moves.items():
                for target, probability in distribution:
                    if target not in pads:
                        yield _edge(f"s{state}", f"s{target}", f"{kind} {_unless_one(probability)}", style)
        for (state, stacked), distribution in popa.pop.items():
            source, label = (state, "pop") if stacked == ANY_STATE else (stacked, f"popped by {popa.name(state)}")
            for target, probability in distribution:
                if state in pads:
                    yield _edge(f"s{stacked}", f"s{target}", _unless_one(probability))
                else:
                    yield _edge(f"s{source}", f"s{target}", f"{label}\n{_unless_one(probability)}", "dashed")

    return _digraph("popa", lines())


def _pads(popa: Popa) -> set[int]:
    """The states that only a sure push leads to, and that do nothing but pop the pushed symbol again."""
    pushed = {distribution[0][0] for distribution in popa.push.values() if len(distribution) == 1}
    other_moves = [*popa.shift.values(), *popa.pop.values(), *(move for move in popa.push.values() if len(move) > 1)]
    has_other_uses = {popa.initial, *popa.push, *popa.shift, *popa.truncated}
    has_other_uses.update(target for distribution in other_moves for target, _ in distribution)
    for state, stacked in popa.pop:
        if stacked not in popa.push or popa.push[stacked][0][0] != state:
            has_other_uses.add(state)
    # The `obs` of a failure in a callee looks the same from the last call, but belongs in the picture.
    return {state for state in pushed - has_other_uses if popa.matrix.labels[popa.label[state]] != "obs"}


def draw_opba(opba: Opba) -> Iterator[str]:
    """The circuit. Dashed wires carry the value at the next position, or along a chain."""

    def lines() -> Iterator[str]:
        for index, bit in enumerate(opba.bits):
            title = f"b{index}, stratum {bit.stratum}"
            if index == opba.initial:
                title += ", initial"
            yield _node(f"b{index}", [title, bit.note], _BLUE)
            yield _edge(f"g{bit.gate}", f"b{index}")
        for index, chained in enumerate(opba.chain_bits):
            yield _node(f"c{index}", [f"c{index}, stratum {chained.stratum}", chained.note], _YELLOW)
            yield _edge(f"b{chained.bit}", f"c{index}", f"pop, {chained.direction}", "dashed")
        for index, (kind, sources, name) in enumerate(opba.gates):
            yield _node(f"g{index}", [name or kind], _GREEN if kind == "atom" else "white")
            prefix = {"next": "b", "chain": "c"}.get(kind, "g")
            for source in sources:
                yield _edge(f"{prefix}{source}", f"g{index}", "", "solid" if prefix == "g" else "dashed")

    return _digraph("opba", lines())


def draw_graph(popa: Popa, graph: Graph, chain: Chain, transitions: Transitions) -> Iterator[str]:
    """The summary graph. Pending nodes are blue, and green in a bottom component. Bold edges are the chain's."""

    def lines() -> Iterator[str]:
        bottom_of = chain.bottom_of()
        # The exits that pop a symbol as soon as it is pushed would tie every assignment to one node.
        shifts = [moves for moves, kind in zip(graph.moves, graph.kind, strict=True) if kind == EQUALS]
        shown_exits = {target for moves in shifts for target, _ in moves}
        shown_exits |= {target for supports in graph.supports for _, _, target, _ in supports}
        for node, kind in enumerate(graph.kind):
            if kind == TAKES and node not in shown_exits:
                continue
            fill = _GREEN if node in bottom_of else _FATE_FILLS.get(chain.fate[node], "white")
            title = f"n{node}: {KINDS[kind]} under {popa.matrix.name(graph.top[node])}"
            yield _node(f"n{node}", [title, *_state_lines(popa, graph.state[node])], fill)
            for target, label, style in _edges_from(graph, node):
                if interval := transitions.get(node, {}).get(target):
                    label = f"{label.strip()}\nchain ~{float(interval.lower):.4g}"
                    style = f"{style},bold"
                yield _edge(f"n{node}", f"n{target}", label, style)

    return _digraph("graph", lines())


def _edges_from(graph: Graph, node: int) -> Iterator[tuple[int, str, str]]:
    """The target, the label and the style of each move and support."""
    kind = graph.kind[node]
    for target, probability in graph.moves[node]:
        if kind == EQUALS or graph.kind[target] != TAKES:
            yield target, f"{KINDS[kind]} {_unless_one(probability)}", "solid"
    for entry, exit_node, target, probability in graph.supports[node]:
        way = "" if entry == exit_node else f"via n{exit_node} "
        yield target, way + _unless_one(probability), "dashed"


def draw_product(product: Product) -> Iterator[str]:
    """The product. Edges lead from an item to the items of its rules. A rule with two items meets in a dot."""

    def lines() -> Iterator[str]:
        bottom_members = {item for bottom in product.bottoms for item in bottom.members}
        for item, rules in enumerate(product.rules):
            title, fill = product.name(item), _YELLOW if item in bottom_members else "white"
            if item in product.initial:
                title, fill = (f"{title}: holds", _GREEN) if product.initial[item] else (f"{title}: fails", _RED)
            text = [title, *product.note(item).split(" in ", 1)]
            if constant := sum(coefficient for coefficient, factors in rules if not factors):
                text.append(f"+ {constant}")
            yield _node(f"i{item}", text, fill)
            for index, (coefficient, factors) in enumerate(rules):
                if len(factors) == 1:
                    yield _edge(f"i{item}", f"i{factors[0]}", _unless_one(coefficient))
                elif factors:
                    yield f"r{item}_{index} [shape=point];"
                    yield _edge(f"i{item}", f"r{item}_{index}", _unless_one(coefficient))
                    yield from (_edge(f"r{item}_{index}", f"i{factor}", "", "dashed") for factor in factors)

    return _digraph("product", lines())


def _digraph(kind: str, lines: Iterable[str]) -> Iterator[str]:
    yield f"digraph {_quoted(kind)} {{"
    yield '  graph [fontname="Helvetica"];'
    yield '  node [shape=box, style="rounded,filled", fontname="Helvetica", fontsize=11];'
    yield '  edge [fontname="Helvetica", fontsize=10];'
    yield from (f"  {line}" for line in lines)
    yield "}"


def _state_lines(popa: Popa, state: int) -> list[str]:
    letter = " ".join([popa.matrix.labels[popa.label[state]], *popa.true_in(state)])
    return [f"{popa.name(state)}: {letter}", f"{popa.origin(state)}".removeprefix("-").strip()]


def _node(name: str, lines: list[str], fill: str) -> str:
    label = "\n".join(filter(None, lines))
    return f"{name} [label={_quoted(label)}, fillcolor={_quoted(fill)}];"


def _edge(source: str, target: str, label: str = "", style: str = "solid") -> str:
    spaced = f" {label.strip()} " if label.strip() else ""
    return f"{source} -> {target} [label={_quoted(spaced)}, style={_quoted(style)}];"


def _unless_one(probability: Fraction) -> str:
    return "" if probability == 1 else f"{probability}"


def _printable(character: str) -> str:
    return character if character.isprintable() or character == "\n" else ascii(character)[1:-1]


def _quoted(text: str) -> str:
    # Graphviz stops at a NUL, and copies other control characters into SVG, which forbids them.
    text = "".join(map(_printable, shortened(text, _LONGEST_LABEL)))
    # Graphviz reads HTML entities even in plain labels.
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;").replace("\n", "\\n") + '"'
