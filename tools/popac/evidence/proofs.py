"""The invariants and the ranking functions of a program, as lines for its `.cfg`."""

from collections.abc import Iterator

from popac.compiler.unbounded.paths import CallStep, DrawStep
from popac.compiler.unbounded.texts import invariant_text, names_at, piece_text
from popac.proving.unbounded import Finding, Prover


def proof_lines(prover: Prover) -> Iterator[str]:
    """The lines for the proofs.

    The proofs are about the inlined program, so they name source lines and not CFG nodes.
    """
    for finding in prover.findings:
        yield from _finding_lines(finding)


def _finding_lines(finding: Finding) -> Iterator[str]:
    invariants = finding.invariants
    if invariants is None:
        return
    yield "invariants"
    for number, ranking in enumerate(finding.rankings, 1):
        yield f"  L{number} {ranking.purpose}; it starts at {ranking.start} or less, and D = {ranking.deviation}"
    if finding.obstacle:
        yield f"  {finding.obstacle}"
    for cut_point, step in invariants.steps.items():
        name, _, successors, place = invariants.cfg.nodes[cut_point]
        kind = {DrawStep: "the draw", CallStep: "the call"}.get(
            type(step), "the statement" if successors else "the return"
        )
        if cut_point == invariants.cfg.entries[name]:
            kind = "the entry"
        yield f"  at {kind} on line {place.line}: {invariant_text(cut_point, invariants)}"
        for number, ranking in enumerate(finding.rankings, 1):
            for bands, function in ranking.functions.get(cut_point, ()):
                yield f"    L{number} = {piece_text(function, bands, names_at(cut_point, invariants))}"
