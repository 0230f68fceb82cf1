"""Puts a page together, as one file that loads nothing."""

from collections import Counter
from importlib.resources import files
from string import Template

from popac import __version__
from popac.driver.inputs import ProgramInput
from popac.driver.job import Job
from popac.driver.pipeline import Pipeline
from popac.driver.question import Question
from popac.driver.runtime import running
from popac.ir.common.diagnostics import Place, PopacError
from popac.ir.formula import Query
from popac.output.wording import question_text, settings_of
from popac.queries.outcome import Inspection
from popac.report.coverage import Coverage, coverage_of
from popac.report.listings import Listing, SourceLine, Stages, line_of
from popac.report.markup import escaped, tag
from popac.report.models import small_job
from popac.report.source_pane import LineFacts, source_pane
from popac.report.stage_pane import stage_pane
from popac.report.summary import summary
from popac.results import CheckResult, Report


def page_of(job: Job, result: Report, inspection: Inspection | None) -> str:
    """The page for a finished job. After a failure it has as much as can be had."""
    source = job.task.source
    notices: list[str] = []
    coverage = _coverage(job, inspection, notices) if inspection else None
    listings, places = _stages(job, inspection, coverage, notices) if inspection else ([], [])
    source_markup = ""
    line_numbers: dict[SourceLine, int] = {}
    if source.kind() == "program":
        states = [entry.line for listing in listings if listing.stage == "popa" for entry in listing.entries]
        complaints = {line_of(warning.place): "warning" for warning in result.warnings}
        complaints |= {line_of(error.place): "error" for error in result.errors}
        facts = LineFacts(
            coverage, Counter(filter(None, states)), {line: kind for line, kind in complaints.items() if line}
        )
        source_markup, line_numbers = source_pane(source, places, facts)
    assets = files("popac.report")
    return Template((assets / "page.html").read_text("utf-8")).substitute(
        file=escaped(" ".join([source.name, *settings_of(result.constants)])),
        question=escaped(_question(job, result)),
        summary=summary(result, job.options, line_numbers),
        notices="".join(tag("p", escaped(notice), kind="notice") for notice in notices),
        panes=" ".join(name for name, has_it in (("source", source_markup), ("stages", listings)) if has_it),
        source=source_markup,
        stages=stage_pane(listings, line_numbers),
        version=__version__,
        style=(assets / "page.css").read_text("utf-8"),
        script=(assets / "page.js").read_text("utf-8"),
    )


def _question(job: Job, result: Report) -> str:
    if job.task.command == "infer":
        return f"the distribution of {', '.join(job.task.expressions)}"
    if job.task.command == "expect":
        subjects = [*job.task.expressions, *(f"the positions where {condition}" for condition in job.task.counts)]
        return f"the mean of {', '.join(subjects)}"
    assert isinstance(result, CheckResult)
    return question_text(result)


def _coverage(job: Job, inspection: Inspection, notices: list[str]) -> Coverage | None:
    if not isinstance(inspection.given, ProgramInput):
        return None
    pipeline = Pipeline(inspection.given, Question(Query("termination")), small_job(job))
    try:
        with running(pipeline.job.monitor):
            coverage = coverage_of(pipeline)
    except PopacError as error:
        notices.append(f"The runs of the lines are not known: {error.diagnostics[0].message}.")
        return None
    if coverage.is_cut_off:
        notices.append(
            "The runs come from a part of the model, so they are lower bounds (≥), and odds are estimates (≈)."
        )
    return coverage


def _stages(
    job: Job, inspection: Inspection, coverage: Coverage | None, notices: list[str]
) -> tuple[list[Listing], list[Place]]:
    """The listings, and the place of each point of the CFG."""
    pipeline = Pipeline(inspection.given, inspection.question._replace(needs_rules=True), small_job(job))
    listings: list[Listing] = []
    try:
        with running(pipeline.job.monitor):
            for listing in Stages(pipeline, inspection.system_of, coverage).listings():
                listings.append(listing)
    except PopacError as error:
        notices.append(f"Some stages are missing: {error.diagnostics[0].message}.")
    if pipeline.has("model") and pipeline.model.popa.cut_off:
        states = len(pipeline.model.popa.label)
        notices.append(
            f"The stages show a model that is cut off after {states:,} states, with the values of that part."
        )
    return listings, [point.place for point in pipeline.cfg.points] if pipeline.has("cfg") else []
