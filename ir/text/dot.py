"""Graphviz drawings of the stages."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from popac.ir.cfg import Branch, Cfg
from popac.ir.common.diagnostics import shortened
from popac.ir.graph import Chain, Fate, Graph
from popac.ir.opba import Opba
from popac.ir.popa import ANY_STATE, EQUALS, TAKES, Popa
from popac.ir.product import Product
from popac.ir.text.graph import KINDS, Transitions
from popac.ir.text.program import point_text

_LONGEST_LABEL = 1000
_BLUE, _GREEN, _RED, _YELLOW, _GREY = "#dbe9f6", "#d9f0d3", "#f9d9d4", "#fdf2c5", "#777777"


def draw_cfg(cfg: Cfg) -> Iterator[str]:
    def lines() -> Iterator[str]:
        for number, (function, first) in enumerate(cfg.entries.items()):
            yield f"subgraph cluster_{number} {{ label={_quoted(function)}; color={_quoted(_GREY)};"
            for index in range(first, cfg.returns[function] + 1):
                point = cfg.points[index]
                is_branch = isinstance(point.action, Branch)
                fill = _YELLOW if is_branch else _BLUE if point.action is None else "white"
                yield _node(f"p{index}", [f"{point.place.line}: {point_text(point)}"], fill)
                for after, label in zip(point.successors, ("yes", "no") if is_branch else ("",), strict=False):
                    yield _edge(f"p{index}", f"p{after}", label)
            yield "}"

    return _digraph("cfg", lines())


def draw_popa(popa: Popa) -> Iterator[str]:
    """A pop is drawn from the state on the stack, where the run resumes, and names the state that pops."""

    def lines() -> Iterator[str]:
        for state in range(len(popa.label)):
            yield _node(
                f"s{state}",
                _state_lines(popa, state),
                _BLUE if state == popa.initial else _YELLOW if state in popa.cut_off else "white",
            )
        for kind, moves, style in (("push", popa.push, "solid"), ("shift", popa.shift, "bold")):
            for state, distribution in moves.items():
                for target, probability in distribution:
                    yield _edge(f"s{state}", f"s{target}", f"{kind} {_unless_one(probability)}", style)
        for (state, stacked), distribution in popa.pop.items():
            source, label = (state, "pop") if stacked == ANY_STATE else (stacked, f"popped by {popa.name(state)}")
            for target, probability in distribution:
                yield _edge(f"s{source}", f"s{target}", f"{label}\n{_unless_one(probability)}", "dashed")

    return _digraph("popa", lines())


def draw_opba(opba: Opba) -> Iterator[str]:
    """The circuit. Dashed wires carry the value at the next position, or along a chain."""

    def lines() -> Iterator[str]:
        for index, bit in enumerate(opba.bits):
            title = f"b{index}, stratum {bit.stratum}" + (", initial" if index == opba.initial else "")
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
    """Pending nodes are blue, and green in a bottom component. Bold edges are those of the support chain."""

    def lines() -> Iterator[str]:
        bottom = chain.bottom_of()
        # The exits that pop a symbol as soon as it is pushed would tie every assignment to one node.
        shown = {
            target for moves, kind in zip(graph.moves, graph.kind, strict=True) if kind == EQUALS for target, _ in moves
        }
        shown |= {target for supports in graph.supports for _, _, target, _ in supports}
        for node, (state, top, kind, moves, supports, _) in enumerate(zip(*graph, strict=True)):
            if kind == TAKES and node not in shown:
                continue
            fill = {Fate.PENDING: _BLUE, Fate.UNDECIDED: _YELLOW}.get(chain.fate[node], "white")
            title = f"n{node}: {KINDS[kind]} under {popa.matrix.name(top)}"
            yield _node(f"n{node}", [title, *_state_lines(popa, state)], _GREEN if node in bottom else fill)
            edges = [
                (n, f"{KINDS[kind]} {_unless_one(p)}", "solid")
                for n, p in moves
                if kind == EQUALS or graph.kind[n] != TAKES
            ]
            edges += [
                (t, f"{_unless_one(p)}" if n == e else f"via n{e} {_unless_one(p)}", "dashed")
                for n, e, t, p in supports
            ]
            for target, label, style in edges:
                if interval := transitions.get(node, {}).get(target):
                    label, style = f"{label.strip()}\nchain ~{float(interval.lower):.4g}", f"{style},bold"
                yield _edge(f"n{node}", f"n{target}", label, style)

    return _digraph("graph", lines())


def draw_product(product: Product) -> Iterator[str]:
    """Edges lead from an item to the items of its rules. A rule with two items meets in a dot."""

    def lines() -> Iterator[str]:
        members = {item for bottom in product.bottoms for item in bottom.members}
        for item, rules in enumerate(product.rules):
            holds = product.initial.get(item)
            fill = (_YELLOW if item in members else "white") if holds is None else _GREEN if holds else _RED
            title = product.name(item) + ("" if holds is None else ": holds" if holds else ": fails")
            constant = sum(coefficient for coefficient, factors in rules if not factors)
            yield _node(
                f"i{item}", [title, *product.note(item).split(" in ", 1), f"+ {constant}" * bool(constant)], fill
            )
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


def _quoted(text: str) -> str:
    # Graphviz stops at a NUL, and copies other control characters into SVG, which forbids them.
    text = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in shortened(text, _LONGEST_LABEL))
    # Graphviz reads HTML entities even in plain labels.
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;").replace("\n", "\\n") + '"'
