"""The files that may be asked for beside an answer."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from popac.driver.job import Job
from popac.evidence.files import StageFile
from popac.ir.bulk import BulkSystem, spelled_out
from popac.ir.certificate import Proof, joined
from popac.ir.common.diagnostics import LimitError
from popac.ir.equations import Facts
from popac.ir.formula import Query
from popac.ir.text.certificate import write_proof
from popac.ir.text.equations import write_equations
from popac.ir.text.lines import text_of
from popac.queries.outcome import AnswerSource, Conclusion, later_prefix


def dumped_files(sources: Sequence[AnswerSource]) -> list[StageFile]:
    """The files of `--dump-dir`, if that flag is given."""
    files: list[StageFile] = []
    for index, (model, solution, is_probability) in enumerate(sources):
        if model.request.job.options.dump:
            system = solution.certificate.system if solution and not is_probability else None
            files += [StageFile(later_prefix(index) + extension, text) for extension, text in model.dump(system)]
    return files


def saved_files(sources: Sequence[AnswerSource]) -> list[StageFile]:
    """The files of `--save-temps`, if that flag is given. They show what has been computed, and change none of it."""
    files: list[StageFile] = []
    for index, source in enumerate(sources):
        job = source.model.request.job
        if job.options.save_temps:
            with job.monitor.separate_sizes(), job.monitor.stage("print"):
                files += [StageFile(later_prefix(index) + extension, text) for extension, text in _files_of(source)]
    return files


def _files_of(source: AnswerSource) -> Iterator[StageFile]:
    from popac.evidence.proofs import proof_lines
    from popac.evidence.rewrites import cfg_files

    model, solution, is_probability = source
    if model.derivation:
        prover = model.request.job.prover
        yield from cfg_files(model.derivation, proof_lines(prover) if prover else ())
    yield from model.stage_files()
    facts = model.facts if is_probability else Facts(Query(), trusted=model.facts.trusted)
    if solution:
        system = spelled_out(solution.bulk.system) if solution.bulk else solution.certificate.system
        yield StageFile("eqs", text_of(write_equations(system, facts)))
    elif model.request.question.needs_rules:
        # The graph has given the answer. The model's equations say the same, unless they outgrow a limit.
        with suppress(LimitError):
            unsolved = model.probability_system()
            system = spelled_out(unsolved) if isinstance(unsolved, BulkSystem) else unsolved
            yield StageFile("eqs", text_of(write_equations(system, facts)))


def certificate_text(job: Job, conclusion: Conclusion) -> str | None:
    """The proof of an answer, if `--certificate` is given."""
    if not job.options.certificate:
        return None
    source, trusted = job.task.source, tuple(conclusion.trusted)
    if source.kind() != "eqs":
        trusted = (f"the equations are those of {source.name}", *trusted)
    certificate = joined([solution.whole_certificate() for solution in conclusion.solutions])
    return text_of(write_proof(Proof(conclusion.query, certificate, trusted)))
