"""Warnings that need the state space. They say what never happens, so they hold only of a model that is whole."""

from collections.abc import Mapping

from popac.ir.common.diagnostics import Diagnostic, Place
from popac.ir.graph import Graph
from popac.ir.popa import OBS, QRY, TAKES, Popa


def never_true(popa: Popa, graph: Graph, places: Mapping[str, Place | None]) -> list[Diagnostic]:
    """A warning for each of these propositions that holds at no position."""
    if not places:
        return []
    positions = [state for state, kind in zip(graph.state, graph.kind, strict=True) if kind != TAKES]
    true_somewhere = {popa.matrix.labels[label] for label in {popa.label[state] for state in positions}}
    for letter in {popa.holds[state] for state in positions}:
        true_somewhere.update(popa.named(letter))
    return [never_true_warning(name, place) for name, place in places.items() if name not in true_somewhere]


def never_true_warning(name: str, place: Place | None) -> Diagnostic:
    return Diagnostic(f"`{name}` is never true", place, "no run has a position where it holds")


def never_accepted(popa: Popa, graph: Graph) -> list[Diagnostic]:
    """A warning for each query whose attempts can be rejected, but cannot return."""
    warnings: dict[Place | None, Diagnostic] = {}
    for node, state in enumerate(graph.state):
        if popa.label[state] != QRY or popa.place(state) in warnings:
            continue
        ((attempt, _),) = graph.moves[node]
        labels_after = {popa.label[graph.state[target]] for _, _, target, _ in graph.supports[attempt]}
        if labels_after == {OBS}:
            message = "this query can never be accepted"
            if variables := popa.origin(state).variables:
                message += f" when {', '.join(variables)}"
            hint = "each attempt that ends does so at a failed `observe`, so the run never gets past it"
            warnings[popa.place(state)] = Diagnostic(message, popa.place(state), hint)
    return list(warnings.values())
