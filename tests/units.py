"""Runs passes on a program and a question, without a query around them."""

from popac.compiler.flow.counters import find_counters
from popac.compiler.front.atoms import observed_expression
from popac.compiler.front.formulas import parse_formula
from popac.driver import plans
from popac.driver.inputs import read_program
from popac.driver.job import Job
from popac.driver.question import Question
from popac.ir.common.source import Source, from_text
from popac.ir.formula import Query
from popac.options import Options, Task


def source_of(text, formula=None, results=(), counts=(), rewards=()):
    """A job, and the derivation before any pass. `rewards` names the counters whose totals are asked for."""
    job = Job(Task(Source("test.pomc", text), None, Options()))
    program = read_program(job).document.program
    cfg = plans.cfg_of(program, job)
    counters = frozenset(counter for counter in find_counters(cfg).variables if counter.name in rewards)
    question = Question(
        Query(),
        formula=formula and parse_formula(from_text("-f", formula)),
        conditions=tuple(parse_formula(from_text("--count", count)) for count in counts),
        observed=tuple(observed_expression(result, program) for result in results),
        counters=counters,
        rewards=counters,
    )
    return job, plans.source_of(cfg, plans.propositions_of(program, question, job), question)
