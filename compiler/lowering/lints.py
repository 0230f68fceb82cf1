"""Warnings that need the state space."""

from collections.abc import Mapping

from popac.ir.diagnostics import Diagnostic, Place
from popac.ir.graph import Graph
from popac.ir.popa import OBS, QRY, TAKES, Popa


def never_true(popa: Popa, graph: Graph, places: Mapping[str, Place | None]) -> list[Diagnostic]:
    if not places:
        return []
    read = [state for state, kind in zip(graph.state, graph.kind, strict=True) if kind != TAKES]
    seen = {popa.matrix.labels[label] for label in set(map(popa.label.__getitem__, read))}
    for mask in set(map(popa.holds.__getitem__, read)):
        seen.update(popa.named(mask))
    return [
        Diagnostic(f"`{name}` is never true", place, "no run has a position where it holds")
        for name, place in places.items()
        if name not in seen
    ]


def never_accepted(popa: Popa, graph: Graph) -> list[Diagnostic]:
    """Queries of a program whose attempts can be rejected, but cannot return."""
    found: dict[Place | None, Diagnostic] = {}
    label = popa.label
    for node, state in enumerate(graph.state):
        if label[state] == QRY and popa.place(state) not in found:
            endings = graph.supports[graph.moves[node][0][0]]
            if endings and all(label[graph.state[target]] == OBS for _, _, target, _ in endings):
                values = ", ".join(popa.origin(state).variables)
                message = "this query can never be accepted" + (f" when {values}" if values else "")
                hint = "each attempt that ends does so at a failed `observe`, so the run never gets past it"
                found[popa.place(state)] = Diagnostic(message, popa.place(state), hint)
    return list(found.values())
