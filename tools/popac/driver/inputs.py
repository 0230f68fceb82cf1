"""Reads a task's source, once, into the value for its kind. Each reader is loaded only if it is needed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from popac.driver.job import Job
from popac.ir.common.diagnostics import Defect, InputError, Place, input_error
from popac.ir.common.foreign import UNREADABLE, unreadable
from popac.ir.common.source import Source, read_source
from popac.ir.equations import Facts, System, verify_system
from popac.ir.formula import Query
from popac.ir.opba import Opba
from popac.ir.popa import Popa
from popac.ir.product import Product

if TYPE_CHECKING:
    from popac.compiler.front.document import Document
    from popac.ir.markov import Dtmc
    from popac.ir.pushdown import Pushdown


class ProgramInput(NamedTuple):
    """A program. Like every input, it has the `query` that its file states."""

    query: Query
    document: Document


class PopaInput(NamedTuple):
    query: Query
    popa: Popa
    formula_place: Place | None = None
    other_meanings: Mapping[str, str] = {}  # for a name that is ambiguous in a grammar or a pPDA, a hint


class ChainInput(NamedTuple):
    """A Markov chain, with exactly one initial state."""

    query: Query
    chain: Dtmc


class OpbaInput(NamedTuple):
    query: Query
    opba: Opba


class ProductInput(NamedTuple):
    query: Query
    product: Product


class EquationsInput(NamedTuple):
    query: Query
    system: System
    facts: Facts
    place: Callable[[int], Place]


class _Foreign(NamedTuple):
    stage: str
    description: str


_FOREIGN = {
    "pcfg": _Foreign("popa", "a grammar"),
    "ptsv": _Foreign("popa", "a pushdown automaton"),
    "drn": _Foreign("dtmc", "a Markov chain"),
    "prism": _Foreign("dtmc", "a PRISM model"),
    "jani": _Foreign("dtmc", "a JANI model"),
}
# The stages at which a model can enter.
MODELS = ("program", "popa", "dtmc")

ModelInput: TypeAlias = ProgramInput | PopaInput | ChainInput
Input: TypeAlias = ModelInput | OpbaInput | ProductInput | EquationsInput


def read_input(job: Job, wanted: str, *kinds: str) -> Input:
    """Reads the task's source. A source of none of these `kinds` is refused, since it cannot give what is `wanted`."""
    source = job.task.source
    if source.kind() in UNREADABLE:
        raise unreadable(source.name, source.kind())
    if entry_stage(source) not in kinds:
        raise refusal(source, wanted)
    if job.options.constants and source.kind() not in ("program", "ptsv", "prism", "jani"):
        raise refusal(source, "a constant to set")
    for flag, value in (("--until", job.options.until), ("--initial", job.options.initial)):
        if value is not None and entry_stage(source) != "dtmc":
            raise input_error(f"{flag} is for a Markov chain, and {source.name} is {_description(source)}")
    with job.monitor.stage("parse"):
        return _READERS[source.kind()](job)


def entry_stage(source: Source) -> str:
    """The kind of IR that a source gives. No later stage knows the format of another tool."""
    return _FOREIGN[source.foreign].stage if source.foreign in _FOREIGN else source.kind()


def read_program(job: Job) -> ProgramInput:
    given = read_input(job, "a program", "program")
    assert isinstance(given, ProgramInput)
    return given


def refusal(source: Source, wanted: str) -> InputError:
    kind = source.kind()
    hint = None
    if kind in ("ast", "cfg", "graph", "chain"):
        hint = "give the program itself, or one of the stages popa, opba, product and eqs"
        return input_error(f"{source.name} is a `.{kind}`, which is only for reading", hint=hint)
    if kind == "certificate":
        hint = "check it with `popac verify`"
    elif kind not in _READERS:
        hint = "popac reads programs, and the stages popa, opba, product and eqs"
    return input_error(f"{source.name} is {_description(source)}, which does not give {wanted}", hint=hint)


def _description(source: Source) -> str:
    if source.foreign in _FOREIGN:
        return _FOREIGN[source.foreign].description
    return "a program" if source.kind() == "program" else f"a file of kind `{source.kind()}`"


def _program(job: Job) -> ProgramInput:
    from popac.compiler.front.document import read_document

    def load(path: str, place: Place | None) -> Source:
        if job.task.files is None:
            return read_source(path, place)
        if path not in job.task.files:
            raise input_error(f"cannot read {path}", place)
        return job.task.files[path]

    document = read_document(job.task.source, load, job.options.arithmetic, job.options.constants, job.warnings)
    return ProgramInput(Query(document.kind, document.formula and document.formula.text), document)


def _popa(job: Job) -> PopaInput:
    from popac.ir.text.popa_reader import read_popa

    popa, formula_place = read_popa(job.task.source, job.monitor)
    return PopaInput(popa.query, popa, formula_place)


def _opba(job: Job) -> OpbaInput:
    from popac.ir.text.opba import read_opba

    opba = read_opba(job.task.source, job.monitor)
    return OpbaInput(Query(None, opba.formula, opba.given), opba)


def _product(job: Job) -> ProductInput:
    from popac.compiler.product.extract import extract_equations
    from popac.ir.text.product import read_product

    product = read_product(job.task.source, job.monitor)
    job.monitor.add(items=len(product.rules))
    try:
        # Only the equations show this defect, and only a product with bottom components can have it.
        if product.bottoms:
            verify_system(extract_equations(product))
    except Defect:
        message = "`leaves` and masses may not depend on the items of a bottom component"
        raise input_error(f"{job.task.source.name}: {message}") from None
    return ProductInput(product.query, product)


def _equations(job: Job) -> EquationsInput:
    from popac.ir.text.equations import read_equations

    system, facts, place = read_equations(job.task.source, job.monitor)
    return EquationsInput(facts.query, system, facts, place)


def _grammar(job: Job) -> PopaInput:
    from popac.compiler.exchange.pcfg import read_pcfg

    return _lowered(read_pcfg(job.task.source, job.monitor, job.warnings), job)


def _pushdown_automaton(job: Job) -> PopaInput:
    from popac.compiler.exchange.ptsv import read_ptsv

    return _lowered(read_ptsv(job.task.source, dict(job.options.constants), job.monitor), job)


def _lowered(pushdown: Pushdown, job: Job) -> PopaInput:
    from popac.compiler.exchange.names import symbol_names
    from popac.compiler.exchange.pushdown_popa import popa_of_pushdown

    names = symbol_names(pushdown)
    with job.monitor.stage("explore"):
        return PopaInput(Query(), popa_of_pushdown(pushdown, names, job.monitor), None, names.other_meanings)


def _chain(job: Job) -> ChainInput:
    from popac.driver.given_chain import atoms_asked, with_start_and_ends

    source, atoms = job.task.source, atoms_asked(job)
    if source.kind() == "drn":
        from popac.compiler.exchange.drn import read_drn

        chain = read_drn(source, job.monitor)
    else:
        from popac.exchange.storm import chain_by_storm

        chain = chain_by_storm(source, dict(job.options.constants), atoms, job.monitor)
    return ChainInput(Query(), with_start_and_ends(chain, atoms, job))


_READERS: dict[str, Callable[[Job], Input]] = {
    "program": _program,
    "popa": _popa,
    "opba": _opba,
    "product": _product,
    "eqs": _equations,
    "pcfg": _grammar,
    "ptsv": _pushdown_automaton,
    "drn": _chain,
    "prism": _chain,
    "jani": _chain,
}
