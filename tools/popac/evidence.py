"""The evidence that can go with an answer: a counterexample, and a certificate."""

from popac.compiler.automaton import build_opba
from popac.compiler.counterexample import find_counterexample
from popac.ir.certificate import Proof, joined
from popac.ir.execution import Counterexample
from popac.ir.formula import Formula
from popac.ir.limits import MAX_EXECUTION
from popac.ir.popa import CALL, CALL_MATRIX
from popac.ir.text.certificate import write_proof
from popac.ir.text.lines import text_of
from popac.pipeline import Pipeline
from popac.reporting import solutions_of
from popac.solver.refine import Solution

# A first `call` is popped exactly if it is closed, at once or after a chain.
_TERMINATES = Formula("Or", (Formula("PNu", (Formula("T"),)), Formula("XNu", (Formula("T"),))))


def counterexample(pipeline: Pipeline) -> Counterexample | None:
    """For a query that does not hold almost surely. If there is none to show, a warning says why."""
    if not pipeline.is_model:
        pipeline.warn("a counterexample needs the program or its pOPA")
        return None
    (popa, graph), chain = pipeline.model, pipeline.decision.chain
    if not pipeline.has_formula and (popa.matrix, popa.label[popa.initial]) != (CALL_MATRIX, CALL):
        pipeline.warn("on this pOPA, a counterexample needs a formula")
        return None
    opba = pipeline.opba if pipeline.has_formula else build_opba(_TERMINATES, None)
    provenance = (pipeline.machine, pipeline.lowered.keys) if pipeline.input_kind == "program" else None
    with pipeline.monitor.stage("explain"):
        found = find_counterexample(popa, graph, chain, opba, provenance, pipeline.monitor)
    if found is None:
        pipeline.warn(f"no counterexample of at most {MAX_EXECUTION:,} steps was found")
    return found


def certificate_text(pipeline: Pipeline, solution: Solution | None) -> str:
    """`solution` is that of the answer's own equations, if the graph did not decide it."""
    trusted = [] if pipeline.input_kind == "eqs" else [f"the equations are those of {pipeline.source.name}"]
    trusted += pipeline.decision.trusted if pipeline.has("decision") else ()
    if solution is None:
        verdict = {True: "yes", False: "no", None: "undecided"}[pipeline.facts.almost_surely]
        trusted.append(f"a search of the graph gives the answer (almost surely: {verdict})")
    certificate = joined([own.certificate for own in solutions_of(pipeline, solution)])
    return text_of(write_proof(Proof(pipeline.query, certificate, tuple(trusted))))
