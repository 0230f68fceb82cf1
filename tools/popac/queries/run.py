"""One sample run, which needs no state space."""

import random
from collections.abc import Iterator

from popac.compiler.explain.walk import random_chooser, walk
from popac.compiler.flow.liveness import everything_live
from popac.driver.inputs import read_program
from popac.driver.job import Job
from popac.driver.plans import Plan, cfg_of, plain_machine, source_of
from popac.driver.question import Question
from popac.ir.common.diagnostics import InputError
from popac.ir.execution import Step
from popac.ir.formula import Query
from popac.ir.graph import Blocked


def sample(job: Job, seed: int) -> Iterator[Step]:
    """The positions of a run, up to the first position after its end."""
    cfg = cfg_of(read_program(job).document.program, job)
    machine = plain_machine(Plan(source_of(cfg, [], Question(Query())), everything_live(cfg)), job)
    try:
        for step in walk(machine, random_chooser(random.Random(seed))):
            yield step
            if not step.function and step.label == "stm":
                return
    except Blocked as fault:
        raise InputError(fault.diagnostic._replace(notes=(f"--seed {seed} repeats this run",))) from None
