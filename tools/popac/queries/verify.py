"""Checks a certificate that was read from a file."""

from popac.driver.job import Job
from popac.driver.system.runtime import running
from popac.ir.certificate import Proof
from popac.ir.common.diagnostics import Defect, Diagnostic, input_error
from popac.ir.text.certificate import read_proof
from popac.ir.text.reader import Reader
from popac.solver.checker import check_certificate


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
