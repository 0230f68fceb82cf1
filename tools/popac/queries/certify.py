"""Certificates as files: writing the proof of an answer, and checking one."""

from collections.abc import Sequence

from popac.driver.job import Job
from popac.driver.runtime import running
from popac.ir.certificate import Proof, joined
from popac.ir.common.diagnostics import Defect, Diagnostic, input_error
from popac.ir.formula import Query
from popac.ir.text.certificate import read_proof, write_proof
from popac.ir.text.lines import text_of
from popac.ir.text.reader import Reader
from popac.solver.checker import check_certificate
from popac.solver.refine import Solution


def certificate_text(job: Job, query: Query, solutions: Sequence[Solution], trusted: Sequence[str]) -> str:
    source = job.task.source
    compiled = [] if source.kind() == "eqs" else [f"the equations are those of {source.name}"]
    certificate = joined([solution.certificate for solution in solutions])
    return text_of(write_proof(Proof(query, certificate, (*compiled, *trusted))))


def verify(job: Job) -> Proof | Diagnostic:
    """The proof if it is valid, else why it is rejected."""
    source = job.task.source
    if source.kind() != "certificate":
        raise input_error(f"{source.name} is not a certificate", hint="write one with `popac check --certificate OUT`")
    reader = Reader(source, "certificate", job.monitor)
    with running(job.monitor):
        proof = read_proof(reader)
        try:
            with job.monitor.stage("verify"):
                check_certificate(proof.certificate)
        except Defect as defect:
            return reader.located(defect).diagnostics[0]
    return proof
