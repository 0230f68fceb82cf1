"""Warnings about formulas that have an answer, but probably do not ask what the user meant."""

from collections.abc import Callable, Iterator

from popac.compiler.logic.automaton import build_opba
from popac.compiler.logic.residual import verdict_here
from popac.compiler.logic.scopes import lenient
from popac.compiler.lowering.lints import never_true_warning
from popac.compiler.product.seeds import true_items
from popac.driver.pipeline import Pipeline
from popac.driver.question import Question
from popac.ir.common.diagnostics import Diagnostic, listed_names
from popac.ir.equations import Facts
from popac.ir.formula import Formula
from popac.ir.popa import CALL_MATRIX


def popa_warnings(pipeline: Pipeline, ends: Callable[[], tuple[bool, bool]]) -> Iterator[Diagnostic]:
    question, popa = pipeline.question, pipeline.explored.popa
    if question.opba and popa.matrix == CALL_MATRIX:
        entry_function = popa.origin(popa.initial).function
        yield from unconditioned_warnings(question, pipeline.facts, ends, entry_function, may_halt=popa.is_fitted)
    if question.formula and pipeline.explored.provenance:
        yield from _out_of_scope(pipeline, question.formula.future)
        yield from _settled_at_once(pipeline, question.formula.formula)


def unconditioned_warnings(
    question: Question, facts: Facts, ends: Callable[[], tuple[bool, bool]], entry_function: str | None, may_halt: bool
) -> Iterator[Diagnostic]:
    """A warning if rejected runs count, and the formula does not seem to allow for these runs.

    `ends` tells whether some runs return, and whether some are rejected.
    """
    opba = question.opba
    assert opba
    if opba.condition is not None or facts.almost_surely:
        return
    atoms = {name for parsed in question.parsed for name in parsed.atoms} or set(opba.places)
    if "obs" in atoms or atoms <= {*CALL_MATRIX.labels, entry_function}:
        return  # The formula is about how runs end.
    returned, rejected = ends()
    if rejected and (returned or may_halt):
        message = "some runs end in an uncaught `observe`, and they count: the formula is not conditioned on the rest"
        yield Diagnostic(message, None, "to condition on a return, add `--given 'XNu ret'`")


def never_true_by_verdicts(formula: Formula, verdicts: set[bool]) -> Iterator[Diagnostic]:
    """A warning if p is never true in `F p` or `G ~p`. The array engine has no letters, but here its verdicts tell."""
    match formula:
        case Formula("F", (Formula("atom") as atom,)) if verdicts == {False}:
            yield never_true_warning(atom.name, atom.place)
        case Formula("G", (Formula("~", (Formula("atom") as atom,)),)) if verdicts == {True}:
            yield never_true_warning(atom.name, atom.place)


def _out_of_scope(pipeline: Pipeline, formula: Formula) -> Iterator[Diagnostic]:
    """A warning for each atom that changes the answer just by being false outside its functions."""
    excused, suspects = lenient(formula, pipeline.request.cfg.program, pipeline.lowering.plan.propositions)
    if not suspects:
        return
    differ = build_opba(Formula("Xor", (formula, excused)), None)
    verdicts = true_items(pipeline.explored, pipeline.decision.chain, differ, False, pipeline.job.monitor).initial
    if not any(verdicts.values()):
        return
    tests = dict(pipeline.lowering.plan.propositions)
    for atom in suspects:
        functions = [f"{function}" for function in tests[atom.name]]
        message = f"`{atom.name}` is false outside {listed_names(functions)}, and that changes the answer"
        hint = f"to ask it only where it is in scope, write `({' Or '.join(functions)} --> {atom.name})`"
        yield Diagnostic(message, atom.place, hint)


def _settled_at_once(pipeline: Pipeline, formula: Formula) -> Iterator[Diagnostic]:
    """A warning if the initial values of the variables settle the formula. The first state is never truncated."""
    popa, entry = pipeline.explored.popa, pipeline.request.cfg.program.entry.name
    true_at_start = {"call", *popa.true_in(popa.initial)}
    expressions = {name for name, _ in pipeline.lowering.plan.propositions}
    in_scope = {name for name, tests in pipeline.lowering.plan.propositions if entry in tests}

    def verdict_knowing(known: set[str]) -> bool | None:
        unknown = expressions - known
        return verdict_here(formula, lambda name: None if name in unknown else name in true_at_start)

    verdict = verdict_knowing(in_scope)
    if verdict is None or verdict_knowing(set()) is not None:
        return
    atoms = [atom for atom in formula.atoms() if atom.name in in_scope]
    culprit = next((atom for atom in atoms if verdict_knowing(in_scope - {atom.name}) is None), atoms[0])
    message = (
        f"`{culprit.name}` is {str(culprit.name in true_at_start).lower()} before any statement has run, "
        f"so the first position makes the formula {str(verdict).lower()}"
    )
    hint = f"variables start at 0; for their values when `{entry}` returns, write `XNu {culprit.name}`"
    yield Diagnostic(message, culprit.place, hint)
