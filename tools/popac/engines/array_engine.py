"""The array engine. It explores, solves and checks many states at once, but serves only some questions."""

from collections.abc import Iterator

from popac.compiler.lowering.advice import SAMPLE, Spread, widest_spreads
from popac.compiler.passes.manager import Derivation
from popac.compiler.passes.pipelines import ARRAYS
from popac.compiler.passes.unit import Refusal, Unit
from popac.driver import plans
from popac.driver.pipeline import GROWTH
from popac.driver.request import Request, Variant
from popac.engines.interface import Declined, Model, Status, Undecided
from popac.evidence.files import StageFile
from popac.ir import ast
from popac.ir.cfg import Branch, Cfg
from popac.ir.common.diagnostics import UnexplainedFault
from popac.ir.graph import Blocked
from popac.solver.numeric.arithmetic import FLOAT_BITS

# Truncations grow from this much work. A truncation that is far too large costs more than its size, as its rare runs
# need many digits.
_FIRST_WORK = 60_000


class ArrayEngine:
    def __init__(self, request: Request, variant: Variant) -> None:
        """Raises Declined if the program, the question or the options need the pOPA engine."""
        self._request, self._variant, job = request, variant, request.job
        self._derivation = _derivation_for(request, variant)
        from popac.compiler.arrays.search import ArraySearch  # This loads NumPy.
        from popac.compiler.arrays.space import StateSpace

        draw_bits = variant.draw_bits or plans.draw_bits_for(job.options)
        keeps_keys = job.options.writes_equations  # The notes of the equations show the keys.
        self._search = ArraySearch(StateSpace(self._derivation.unit, job.wraps, job.monitor, draw_bits, keeps_keys))
        self._looks_infinite = False
        self._last_budget = 0
        self._is_exhausted = False

    def advance(self, most_work: int, is_truncation_enough: bool) -> Model | None:
        search = self._search
        while search.work < most_work:
            with self._request.job.monitor.stage("explore"):
                try:
                    search.run(min(most_work, max(_FIRST_WORK, GROWTH * search.work)))
                except Blocked as fault:
                    raise UnexplainedFault(fault.diagnostic) from None
            self._looks_infinite = search.looks_infinite()
            if search.is_over or is_truncation_enough or self._looks_infinite:
                try:
                    return self._model()
                except Undecided:
                    if search.is_over:
                        raise
        return None

    def status(self) -> Status:
        search, interpreter = self._search, self._search.space.interpreter
        return Status(
            work=search.work,
            states=search.expanded,
            budget=self._last_budget,
            is_exhausted=self._is_exhausted,
            is_open_ended=interpreter.is_open_ended,
            obstacle=interpreter.first_overflow,
            has_tail_mass=interpreter.draw_budget.has_tail_mass,
            unexplored_mass=0.0 if search.is_over else 1.0,
        )

    def looks_infinite(self) -> bool:
        return self._looks_infinite

    def spreads(self) -> list[Spread]:
        return widest_spreads(self._search.space.cfg.program, self._search.space.latest_valuations(SAMPLE))

    def smaller_models(self) -> Iterator[Model]:
        if not self._is_exhausted:
            yield self._model()

    def finished_stages(self) -> tuple[StageFile, ...]:
        return ()

    def _model(self) -> Model:
        from popac.compiler.arrays.chain import chain_of
        from popac.engines.array_model import ArrayModel, ProgramOrigin

        search = self._search
        self._last_budget, self._is_exhausted = search.expanded, search.is_over
        # A model that is truncated although its search is over has lost runs to a table or an overflow.
        may_be_infinite = self._looks_infinite or search.space.interpreter.first_overflow is not None
        with self._request.job.monitor.stage("explore"):
            chain = chain_of(search)
        if search.is_over:
            search.release()
        model = ArrayModel(
            self._request,
            chain,
            self._last_budget,
            bool(search.space.instrumentation.verdict_if_endless),
            self._variant.trusted,
            ProgramOrigin(self._derivation, self._variant, may_be_infinite),
        )
        if model.chain.has_endless_runs and not search.space.instrumentation.serves_endless_runs:
            raise Declined("some runs never end, and the question tells those apart")
        if self._request.question.query.given and search.is_over and not model.verdicts():
            raise Declined("no run meets the condition")
        return model


def _derivation_for(request: Request, variant: Variant) -> Derivation:
    if not request.is_program:
        raise Declined("it needs a program or a Markov chain")
    if reason := reason_in_the_options(request):
        raise Declined(reason)
    if request.job.options.engine == "auto" and request.source.unit.observation.subjects.for_warnings:
        raise Declined("an atom may be out of scope, and only the pOPA engine can warn of that")
    if request.job.options.engine == "auto" and _would_find_endless_runs_in_vain(request.source.unit):
        raise Declined("a loop has no way out, and the question tells endless runs apart")
    derivation = request.job.passes.try_passes(variant.derivation or request.source, ARRAYS)
    if isinstance(derivation, Refusal):
        raise Declined(derivation.reason)
    return derivation


def _would_find_endless_runs_in_vain(unit: Unit) -> bool:
    """Guesses whether the model would be explored only to be declined. The loop may be dead code after all."""
    if not any(_has_no_way_out(loop, unit.cfg) for loop in unit.cfg.loops):
        return False
    from popac.compiler.passes.instrument.recipe import recipe_for

    recipe = recipe_for(unit.cfg, unit.observation)
    return isinstance(recipe, Refusal) or not recipe.serves_endless_runs


def _has_no_way_out(loop: range, cfg: Cfg) -> bool:
    """Whether a loop is a `while (true)` without a `break`, a `return`, a call or an `observe`."""
    head, *body = (cfg.nodes[index] for index in loop)
    if not (isinstance(head.action, Branch) and isinstance(head.action.condition, ast.Constant)):
        return False
    leaves = any(successor not in loop for node in body for successor in node.successors)
    can_reject = any(isinstance(node.action, ast.Call | ast.Observe) for node in body)
    return bool(head.action.condition.value) and not leaves and not can_reject


def reason_in_the_options(request: Request) -> str | None:
    options = request.job.options
    if options.dump:
        return "--dump-dir writes the stages of the pOPA engine; --save-temps writes those of either engine"
    if options.level in (0, 1):
        return f"-O{options.level} keeps every position, and this engine keeps none"
    if not plans.can_be_fitted(request.question, options):
        return "an automaton, --keep and unfold&export need a model with every position"
    if options.exact or options.precision > FLOAT_BITS or options.upper_bound != "ovi":
        return "its solver has no --exact, --precision or --upper-bound z3"
    return None
