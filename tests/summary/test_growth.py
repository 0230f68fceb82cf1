"""The growth test against certified bounds, on recursions that the bounds can decide too."""

import random
from fractions import Fraction

import pytest

from popac.compiler.summary.chain import classify, components_of
from popac.compiler.summary.growth import fate_by_growth, growth_of
from popac.driver.inputs import read_program
from popac.driver.job import Job
from popac.driver.pipeline import Lowering, Pipeline
from popac.driver.question import Question
from popac.driver.request import Request
from popac.ir.common.limits import Monitor
from popac.ir.common.source import Source
from popac.ir.formula import Query
from popac.ir.graph import Fate
from popac.options import Options, Task
from popac.solver import smt


def both_verdicts(source):
    job = Job(Task(Source("a", source), None, Options(validate="exact")))
    pipeline = Pipeline(Lowering(Request(read_program(job), Question(Query("termination")), job)))
    graph = pipeline.explored.graph
    (members,) = classify(graph, components_of(graph), {}).undecided
    growth = growth_of(graph, members)
    weights = smt.find_weights(growth.nodes, growth.variables, growth.bounds, 10, Monitor())
    if weights:
        assert fate_by_growth(growth, [Fraction(0)] * len(weights)) is Fate.UNDECIDED
        assert fate_by_growth(growth, [weights[0] / 1000, *weights[1:]]) is Fate.UNDECIDED
    return fate_by_growth(growth, weights) if weights else None, pipeline.decision.chain.fate[members[0]]


def recursion(probability, body):
    return f"f(bool &r) {{ bool x, a; x = Bernoulli({probability}); if (x) {{ {body} }} r = Bernoulli(1, 3); }}"


@pytest.mark.parametrize("children", [2, 3, 4])
def test_it_is_exact_where_results_do_not_steer(children):
    for numerator, fate in ((9, Fate.FINITE), (10, Fate.INFINITE), (11, Fate.PENDING)):
        found = both_verdicts(recursion(f"{numerator}, {10 * children}", "f(a); " * children))
        assert found == (None if fate is Fate.PENDING else fate, fate)


@pytest.mark.parametrize("seed", range(20))
def test_it_is_never_wrong_where_they_do(seed):
    rng = random.Random(seed)
    then, otherwise = ("f(a); " * rng.randint(0, 3) for _ in range(2))
    body = f"f(a); if (a) {{ {then} }} else {{ {otherwise} }}"
    by_growth, by_bounds = both_verdicts(recursion(f"{rng.randint(1, 12)}, 23", body))
    assert by_growth in (None, by_bounds)
