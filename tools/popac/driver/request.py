"""An input with a question, and the stages that every engine starts from: program -> CFG -> source unit."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from popac.compiler.passes.manager import Derivation
from popac.driver import plans
from popac.driver.inputs import ChainInput, Input, PopaInput, ProgramInput
from popac.driver.job import Job
from popac.driver.question import Question
from popac.driver.stage import stage
from popac.ir.ast import Proposition
from popac.ir.cfg import Cfg
from popac.ir.equations import Facts
from popac.ir.popa import Popa

if TYPE_CHECKING:
    from popac.proving.unbounded import Prover, Ranking


class Request:
    def __init__(self, given: Input, question: Question, job: Job, cfg: Cfg | None = None) -> None:
        """`cfg` takes the place of the program's own CFG."""
        self._other_cfg = cfg
        self.given = given
        self.question = question
        self.job = job

    @property
    def is_program(self) -> bool:
        return isinstance(self.given, ProgramInput)

    @stage()
    def cfg(self) -> Cfg:
        assert isinstance(self.given, ProgramInput)
        return self._other_cfg or plans.cfg_of(self.given.document.program, self.job)

    @stage("explore")
    def popa(self) -> Popa:
        """The pOPA of a model that is no program."""
        if isinstance(self.given, PopaInput):
            return self.given.popa
        assert isinstance(self.given, ChainInput)
        from popac.compiler.exchange.chain_popa import popa_of_chain

        return popa_of_chain(self.given.chain, self.job.monitor)

    @stage()
    def propositions(self) -> list[Proposition]:
        return plans.propositions_of(self.cfg.program, self.question, self.job)

    @stage()
    def source(self) -> Derivation:
        return plans.source_of(self.cfg, self.propositions, self.question)

    def prover(self) -> Prover:
        """The prover for facts about all runs of the program. One prover serves the whole job."""
        from popac.proving.unbounded import Prover

        job = self.job
        job.prover = job.prover or Prover(self.cfg, job.options, job.passes, job.monitor)
        return job.prover

    def leaves_termination_open(self, facts: Facts) -> bool:
        """Whether termination is asked for, and a model that is truncated has not decided it."""
        return not self.question.opba and bool(facts.truncated) and facts.almost_surely is None

    def with_proof_of_termination(self, facts: Facts) -> Facts:
        """The facts, with what a ranking function shows, if one is found."""
        for ranking in self.prover().termination().rankings:
            trusted = (*facts.trusted, ranking.statement)
            facts = facts._replace(almost_surely=True, expected_time="finite", trusted=trusted)
        return facts


class Variant(NamedTuple):
    """Which model of a program an engine explores. The default is the program itself, at the query's level."""

    suffix: str = ""  # for the name of a strategy
    derivation: Derivation | None = None  # the passes that come before the engine's own
    draw_bits: int | None = None  # if the tables of distributions are longer than --eps asks for
    # The ranking function that tells which runs drift away, if the derivation stops following them.
    escape: Ranking | None = None
    is_plain: bool = False  # whether the model has every position, as at -O1
    # The model follows runs that the program may not have, and truncates them at their ends.
    has_made_up_runs: bool = False

    @property
    def trusted(self) -> tuple[str, ...]:
        """What the model rests on, beside the compiler."""
        return (self.escape.statement,) if self.escape else ()


AS_WRITTEN = Variant()
EVERY_POSITION = Variant("-O1", is_plain=True)
