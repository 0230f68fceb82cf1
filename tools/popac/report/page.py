"""Puts a page together, as one file that loads nothing."""

from collections import Counter
from contextlib import suppress
from importlib.resources import files
from string import Template

from popac import __version__
from popac.compiler.flow.liveness import analyse_liveness
from popac.compiler.passes.manager import Derivation
from popac.compiler.passes.pipelines import COUNTER_TO_STACK, MERGE_COUNTERS
from popac.driver.job import Job
from popac.driver.pipeline import Lowering, Pipeline
from popac.driver.question import Question
from popac.driver.request import EVERY_POSITION, Request
from popac.driver.system.runtime import running
from popac.engines.interface import Model
from popac.engines.popa_model import PopaModel
from popac.ir.common.diagnostics import Place, PopacError
from popac.ir.formula import Query
from popac.ir.text.program import write_cfg
from popac.output.wording import question_text, settings_of
from popac.queries.outcome import AnswerSource
from popac.report import models
from popac.report.equation_listing import equation_listing
from popac.report.listings import Listing, SourceLine, entries_of, line_of
from popac.report.markup import escaped, tag
from popac.report.profile.coverage import Coverage, coverage_of
from popac.report.source_pane import LineFacts, source_pane
from popac.report.stage_pane import stage_pane
from popac.report.summary import summary
from popac.results import CheckResult, Report

# Probes keep more of a model than a query does, so they get more states than the query has needed.
_FEWEST_STATES_FOR_PROBES = 200_000
_TIMES_THE_STATES = 10


def page_of(job: Job, result: Report, request: Request | None, answer: AnswerSource | None) -> str:
    """The page for a finished job. After a failure, the page shows as much as can still be had."""
    source = job.task.source
    work = _PageWork(job, request, result) if request else None
    coverage = work.coverage() if work else None
    listings = work.listings(answer, coverage) if work else []
    notices, places = (work.notices, work.places) if work else ([], [])
    source_markup = ""
    line_numbers: dict[SourceLine, int] = {}
    if source.kind() == "program":
        whole_models = [listing for listing in listings if listing.stage in ("popa", "chain") and not listing.left_out]
        states = [entry.line for listing in whole_models for entry in listing.entries]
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


class _PageWork:
    """What a page computes beyond the answer. This work ends at the query's time limit, and at Ctrl-C."""

    def __init__(self, job: Job, request: Request, result: Report) -> None:
        self.notices: list[str] = []
        self.places: list[Place] = []  # of the nodes of the source's CFG
        self._job, self._request, self._result = job, request, result
        self._deadline = models.deadline_of_page(job)

    def coverage(self) -> Coverage | None:
        if not self._request.is_program:
            return None
        request = self._termination_request(models.MOST_STATES)
        try:
            self.places = [node.place for node in request.cfg.nodes]
            with running(request.job.monitor):
                coverage = coverage_of(request)
        except PopacError as error:
            self.notices.append(f"The runs of the lines are not known: {error.diagnostics[0].message}.")
            return None
        if coverage.is_truncated and (whole := self._coverage_of_the_whole()):
            return whole
        if coverage.is_truncated:
            self.notices.append(
                "The runs come from a part of the model, so they are lower bounds (≥), and odds are estimates (≈)."
            )
        return coverage

    def listings(self, answer: AnswerSource | None, coverage: Coverage | None) -> list[Listing]:
        """The stages that gave the answer.

        Without an answer, the stages come from a small model with every position.
        """
        job = self._new_job(models.MOST_STATES)
        if answer is None:
            request = Request(self._request.given, self._request.question, job)
            answer = AnswerSource(PopaModel(Pipeline(Lowering(request, EVERY_POSITION))), None, is_probability=True)
        model, solution, listings = answer.model, answer.solution, []
        try:
            with running(job.monitor):
                derivation = model.derivation
                if derivation:
                    listings.append(_cfg_listing(derivation, coverage))
                listings += model.listings(job)
                if solution is None and not any(listing.problem for listing in listings):
                    solution = models.solution_for(model.probability_system(), job, bool(model.facts.truncated))
                if solution:
                    listings.append(equation_listing(solution, derivation.unit.cfg if derivation else None))
                    self._add_notice_on(model)
        except PopacError as error:
            self.notices.append(f"Some stages are missing: {error.diagnostics[0].message}.")
        return listings

    def _add_notice_on(self, model: Model) -> None:
        if states := model.facts.truncated:
            self.notices.append(
                f"The stages show a model that is cut off after {states:,} states, with the values of that part."
            )

    def _coverage_of_the_whole(self) -> Coverage | None:
        """The coverage of a larger model, if the query has solved all of it."""
        result = self._result
        if result.validation is None or result.cut_off:
            return None
        from popac.report.profile.probes import coverage_by_probes

        explored = max([result.stats["states"], *(strategy.states for strategy in result.strategies)])
        request = self._termination_request(max(_FEWEST_STATES_FOR_PROBES, _TIMES_THE_STATES * explored), level=2)
        needs_a_stack = not {COUNTER_TO_STACK.name, MERGE_COUNTERS.name}.isdisjoint(result.passes)
        with suppress(PopacError), running(request.job.monitor):
            return coverage_by_probes(request, needs_a_stack)
        return None

    def _termination_request(self, max_states: int, level: int | None = None) -> Request:
        return Request(self._request.given, Question(Query("termination")), self._new_job(max_states, level))

    def _new_job(self, max_states: int, level: int | None = None) -> Job:
        return models.page_job(self._job, max_states, self._deadline - self._job.monitor.elapsed(), level)


def _cfg_listing(derivation: Derivation, coverage: Coverage | None) -> Listing:
    """The CFG after all passes. The visits to each node are shown if this CFG still has the source's numbering."""
    cfg, _, liveness, _ = derivation.unit
    is_renumbered = any(rewrite.after.cfg.origins is not None for rewrite in derivation.rewrites)
    visits = coverage.visits if coverage and not is_renumbered else {}
    subjects = derivation.unit.observation.subjects
    live = (liveness or analyse_liveness(cfg, subjects.propositions, subjects.results)).live
    lines = write_cfg(cfg, live, None if is_renumbered else derivation.source.cfg)
    return Listing("cfg", entries_of("cfg", lines, lambda node: line_of(cfg.nodes[node].place), visits))
