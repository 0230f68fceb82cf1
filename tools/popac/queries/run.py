"""One sample run, which needs no state space."""

import random
from collections.abc import Iterator

from popac.compiler.explain.walk import random_chooser, walk
from popac.compiler.flow.liveness import everything_live
from popac.compiler.lowering.letters import Letters
from popac.compiler.lowering.machine import Machine
from popac.compiler.summary.search import Blocked
from popac.driver.inputs import read_program
from popac.driver.job import Job
from popac.driver.models import cfg_of
from popac.ir.diagnostics import InputError
from popac.ir.execution import Step


def sample(job: Job, seed: int) -> Iterator[Step]:
    """The positions of a run, up to the first one after its end."""
    cfg = cfg_of(read_program(job).document.program, job)
    machine = Machine(cfg, everything_live(cfg), Letters(cfg, (), job.wraps), job.wraps, job.monitor)
    try:
        for step in walk(machine, random_chooser(random.Random(seed))):
            yield step
            if not step.function and step.label == "stm":
                return
    except Blocked as fault:
        raise InputError(fault.diagnostic._replace(notes=(f"--seed {seed} repeats this run",))) from None
