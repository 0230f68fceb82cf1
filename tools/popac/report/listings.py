"""The stages as lists of entries: each name with its lines of text, its source line and its solved value."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from popac.compiler.equations.profile import Profile
from popac.compiler.product.extract import item_equations
from popac.driver.inputs import EquationsInput, ModelInput, ProductInput, ProgramInput
from popac.driver.pipeline import Pipeline
from popac.ir.bulk import BulkSystem
from popac.ir.common.diagnostics import LimitError, Place, PopacError
from popac.ir.common.intervals import Bounds
from popac.ir.equations import Answer, Facts, System
from popac.ir.formula import Query
from popac.ir.text.equations import write_equations
from popac.ir.text.graph import write_graph
from popac.ir.text.opba import write_opba
from popac.ir.text.popa import write_popa
from popac.ir.text.product import write_product
from popac.ir.text.program import write_cfg
from popac.report.amounts import total
from popac.report.coverage import Coverage
from popac.report.models import profiled, solved

# A file and a number.
SourceLine: TypeAlias = tuple[str, int]

_DEFINITIONS = {
    "cfg": re.compile(r"  (p\d+):"),
    "popa": re.compile(r"state (\S+)"),
    "opba": re.compile(r"(?:bit|chain|gate) (\S+)"),
    "graph": re.compile(r"node (\S+)"),
    "product": re.compile(r"item (\S+)"),
    "equations": re.compile(r"(\S+) = "),
}
# What popac writes in a note comes before the origin, which has the program's own names.
_NODE_IN_A_NOTE = re.compile(r"(?:(?! in ).)*?\bn(\d+)\b")


class Entry(NamedTuple):
    rows: list[str]
    name: str | None = None  # the one that it defines
    line: SourceLine | None = None
    value: Bounds | None = None


class Listing(NamedTuple):
    stage: str
    entries: list[Entry]
    problem: str | None = None  # why it has no entries


def line_of(place: Place | None) -> SourceLine | None:
    return (place.file, place.line) if place else None


class Stages:
    """`system_of` gives the equations of the question, where the pipeline does not have them."""

    def __init__(
        self, pipeline: Pipeline, system_of: Callable[[Pipeline], System | BulkSystem] | None, coverage: Coverage | None
    ) -> None:
        self._pipeline = pipeline
        self._system_of = system_of
        self._coverage = coverage
        self._profile = Profile({}, {}, {}, {})  # It stays empty if it is too much work.

    def listings(self) -> Iterator[Listing]:
        """Each stage that the input has. After one has failed, the later ones say why."""
        given, has_formula = self._pipeline.given, self._pipeline.question.opba is not None
        is_model = isinstance(given, ModelInput)
        makers = {
            "cfg": self._cfg if isinstance(given, ProgramInput) else None,
            "popa": self._popa if is_model else None,
            "opba": self._opba if has_formula else None,
            "graph": self._graph if is_model else None,
            "product": self._product if has_formula or isinstance(given, ProductInput) else None,
            "equations": self._equations,
        }
        problem = None
        for stage, make in makers.items():
            if make is None:
                continue
            try:
                entries = [] if problem else make()
            except PopacError as error:
                entries, problem = [], error.diagnostics[0].message
            yield Listing(stage, entries, problem)

    def _cfg(self) -> list[Entry]:
        plan, visits = self._pipeline.plan, self._coverage.visits if self._coverage else {}
        lines = write_cfg(plan.cfg, plan.liveness.live, plan.cfg)
        return _entries("cfg", lines, lambda point: line_of(plan.cfg.points[point].place), visits)

    def _popa(self) -> list[Entry]:
        popa, graph, _ = self._pipeline.model
        with suppress(LimitError):
            self._profile = profiled(self._pipeline)
        visits: dict[int, list[Bounds]] = defaultdict(list)
        for node, bounds in self._profile.visits.items():
            visits[graph.state[node]].append(bounds)
        values = {state: total(parts) for state, parts in visits.items()}
        return _entries("popa", write_popa(popa), self._line_of_state, values)

    def _opba(self) -> list[Entry]:
        assert self._pipeline.question.opba
        return _entries("opba", write_opba(self._pipeline.question.opba), lambda index: None, {})

    def _graph(self) -> list[Entry]:
        (popa, graph, _), decision = self._pipeline.model, self._pipeline.decision
        lines = write_graph(popa, graph, decision.chain, {}, decision.trusted, self._pipeline.job.options.eps)
        return _entries("graph", lines, lambda node: self._line_of_state(graph.state[node]), self._profile.pops)

    def _product(self) -> list[Entry]:
        product = self._pipeline.product
        system, values = solved(item_equations(product), self._pipeline.job, product.misses_runs)
        by_item = {item: values[answer.variable] for item, answer in enumerate(system.answers)}
        return _entries("product", write_product(product), lambda item: self._line_of_note(product.note(item)), by_item)

    def _equations(self) -> list[Entry]:
        pipeline = self._pipeline
        if self._system_of:
            system, facts = self._system_of(pipeline), Facts(Query(), cut_off=pipeline.facts.cut_off)
            assert isinstance(system, System)  # Only a contest brings batches in.
        else:
            system, facts = pipeline.equations, pipeline.facts
        to_solve = system
        if isinstance(pipeline.given, EquationsInput):
            to_solve = system._replace(answers=[Answer(f"{index}", "=", index) for index in range(len(system.rows))])
        values = dict(enumerate(solved(to_solve, pipeline.job, bool(facts.cut_off)).values))
        return _entries(
            "equations", write_equations(system, facts), lambda index: self._line_of_note(system.note(index)), values
        )

    def _line_of_state(self, state: int) -> SourceLine | None:
        popa, _, provenance = self._pipeline.model
        return line_of(popa.place(state)) if provenance else None

    def _line_of_note(self, note: str) -> SourceLine | None:
        if not isinstance(self._pipeline.given, ProgramInput) or not (match := _NODE_IN_A_NOTE.match(note)):
            return None
        return self._line_of_state(self._pipeline.model.graph.state[int(match[1])])


def _entries(
    stage: str, lines: Iterator[str], line_at: Callable[[int], SourceLine | None], values: Mapping[int, Bounds]
) -> list[Entry]:
    """Every printer defines its names in the order of their numbers, each with some indented rows after it."""
    entries: list[Entry] = []
    defined = 0
    for text in list(lines)[1:-1]:
        if match := _DEFINITIONS[stage].match(text):
            entries.append(Entry([text], match[1], line_at(defined), values.get(defined)))
            defined += 1
        elif text.startswith(" ") and entries:
            entries[-1].rows.append(text)
        else:
            entries.append(Entry([text]))
    return entries
