"""The array engine on a Markov chain that was read from a file. There is nothing to explore, so it gives one model."""

from collections.abc import Iterator

from popac.compiler.lowering.advice import Spread
from popac.driver.inputs import ChainInput
from popac.driver.request import Request
from popac.engines.array_engine import reason_in_the_options
from popac.engines.interface import Declined, Model, Status
from popac.evidence.files import StageFile
from popac.ir.popa import names_in


class DtmcEngine:
    def __init__(self, request: Request) -> None:
        """Raises Declined if the question or the options need the pOPA engine."""
        assert isinstance(request.given, ChainInput)
        self._request, self._chain, question = request, request.given.chain, request.question
        if reason := reason_in_the_options(request):
            raise Declined(reason)
        if question.past or not all(name in self._chain.labels for name in question.places):
            raise Declined("the question speaks of the past, or of more than the labels of the chain")
        self._is_exhausted = False

    def advance(self, most_work: int, is_truncation_enough: bool) -> Model | None:
        with self._request.job.monitor.stage("product"):
            model = self._model()
        self._is_exhausted = True
        return model

    def status(self) -> Status:
        states = self._chain.size if self._is_exhausted else 0
        return Status(states=states, is_exhausted=self._is_exhausted, unexplored_mass=0.0)

    def looks_infinite(self) -> bool:
        return False

    def spreads(self) -> list[Spread]:
        return []

    def smaller_models(self) -> Iterator[Model]:
        return iter(())

    def finished_stages(self) -> tuple[StageFile, ...]:
        return ()

    def _model(self) -> Model:
        import numpy as np

        from popac.compiler.arrays.markov.audit import audit_product
        from popac.compiler.arrays.markov.automaton import chain_dfa
        from popac.compiler.arrays.markov.product import Amounts, product_chain
        from popac.engines.array_model import ArrayModel

        request, chain, question = self._request, self._chain, self._request.question
        conditions = [condition.formula for condition in question.conditions]
        formulas = [question.formula.formula, *conditions] if question.formula else []
        amounts = Amounts(sorted(question.rewards), [] if formulas else conditions)

        names = sorted({atom.name for formula in formulas for atom in formula.atoms()})
        masks = chain.letters(names)
        letter_number = {mask: index for index, mask in enumerate(set(masks))}
        letters = np.array([letter_number[mask] for mask in masks], np.intc)
        dfa = chain_dfa(formulas, [names_in(mask, names) for mask in letter_number])
        if dfa is None:
            raise Declined("the formula is not LTL, or is too large")

        product = product_chain(chain, letters, dfa, bool(formulas), amounts, request.job.monitor)
        audit_product(product, chain, formulas, amounts)
        tells_endless_runs_apart = bool(amounts.counts) or (bool(formulas) and dfa.verdict_if_endless is None)
        if product.has_endless_runs and tells_endless_runs_apart:
            raise Declined("some runs never end, and the question tells those apart")
        model = ArrayModel(request, product, chain.size, bool(dfa.verdict_if_endless), chain.trusted)
        if question.query.given and not model.verdicts():
            raise Declined("no run meets the condition")
        return model
