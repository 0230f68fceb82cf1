"""The stages of the pOPA engine, for a page."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress

from popac.compiler.equations.profile import Profile
from popac.compiler.product.extract import item_equations
from popac.driver.inputs import ModelInput, ProductInput
from popac.driver.job import Job
from popac.driver.pipeline import Pipeline
from popac.ir.common.diagnostics import LimitError, PopacError
from popac.ir.common.intervals import Bounds
from popac.ir.text.graph import write_graph
from popac.ir.text.opba import write_opba
from popac.ir.text.popa import write_popa
from popac.ir.text.product import write_product
from popac.report import models
from popac.report.amounts import total
from popac.report.listings import Listing, ListingEntry, SourceLine, entries_of, line_of, note_reader


def popa_listings(pipeline: Pipeline, page_job: Job) -> list[Listing]:
    """Each stage between the CFG and the equations that the input has.

    After a stage has failed, the later stages say why.
    """
    stages = _Stages(pipeline, page_job)
    is_model, has_formula = isinstance(pipeline.given, ModelInput), pipeline.question.opba is not None
    makers: list[tuple[str, bool, Callable[[], list[ListingEntry]]]] = [
        ("popa", is_model, stages.popa),
        ("opba", has_formula, stages.opba),
        ("graph", is_model, stages.graph),
        ("product", has_formula or isinstance(pipeline.given, ProductInput), stages.product),
    ]
    listings, problem = [], None
    for stage, is_present, make in makers:
        if not is_present:
            continue
        try:
            page_job.monitor.check()
            entries = [] if problem else make()
        except PopacError as error:
            entries, problem = [], error.diagnostics[0].message
        listings.append(Listing(stage, entries, problem))
    return listings


class _Stages:
    """The listings of the stages.

    The values beside the entries need further equations, which only a small model gets.
    """

    def __init__(self, pipeline: Pipeline, page_job: Job) -> None:
        self._pipeline = pipeline
        self._job = page_job
        self._profile = Profile({}, {}, {}, {})

    def popa(self) -> list[ListingEntry]:
        popa, graph, _ = explored = self._pipeline.explored
        if len(popa.label) <= models.MOST_STATES:
            with suppress(LimitError):
                self._profile = models.profiled(explored, self._job)
        visits: dict[int, list[Bounds]] = defaultdict(list)
        for node, bounds in self._profile.visits.items():
            visits[graph.state[node]].append(bounds)
        values = {state: total(parts) for state, parts in visits.items()}
        return entries_of("popa", write_popa(popa), self._line_of_state, values)

    def opba(self) -> list[ListingEntry]:
        assert self._pipeline.question.opba
        return entries_of("opba", write_opba(self._pipeline.question.opba), lambda index: None, {})

    def graph(self) -> list[ListingEntry]:
        (popa, graph, _), decision = self._pipeline.explored, self._pipeline.decision
        lines = write_graph(popa, graph, decision.chain, {}, decision.trusted, self._job.options.eps)
        return entries_of("graph", lines, lambda node: self._line_of_state(graph.state[node]), self._profile.pops)

    def product(self) -> list[ListingEntry]:
        pipeline, by_item = self._pipeline, {}
        product = pipeline.product
        if len(product.rules) <= models.MOST_ITEMS:
            with suppress(LimitError):
                system = item_equations(product)
                values = models.values_in(models.certificate_for(system, self._job, product.misses_runs))
                by_item = {item: values(answer.variable) for item, answer in enumerate(system.answers)}
        line_in = note_reader(pipeline.lowering.plan.cfg if pipeline.request.is_program else None)
        return entries_of("product", write_product(product), lambda item: line_in(product.note(item)), by_item)

    def _line_of_state(self, state: int) -> SourceLine | None:
        popa, _, provenance = self._pipeline.explored
        return line_of(popa.place(state)) if provenance else None
