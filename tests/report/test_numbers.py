"""The numbers of a page, against `expect --count` and closed forms."""

import random
from fractions import Fraction

import pytest
from conftest import EXAMPLES, branching
from judges import programs, sugar
from samples import small_program

import popac
from popac.driver.inputs import read_program
from popac.driver.job import Job
from popac.driver.question import Question
from popac.driver.request import Request
from popac.ir import ast
from popac.ir.common.intervals import Bounds, is_infinite
from popac.ir.common.source import Source
from popac.ir.formula import Query
from popac.options import Options, Task
from popac.report.amounts import amount_text, percentage, total
from popac.report.models import page_job
from popac.report.profile.coverage import coverage_of


def coverage_for(source):
    job = page_job(Job(Task(Source("a", source), None, Options())), 1500, 1000, None)
    return coverage_of(Request(read_program(job), Question(Query("termination")), job))


def assert_agrees_with_counts(source):
    coverage = coverage_for(source)
    cfg, visits = coverage.cfg, coverage.visits
    found = {}
    for function, entry in cfg.entries.items():
        if "::" in function or function in ("call", "ret", "stm"):
            continue
        body = range(entry, cfg.returns[function])
        assignments = [node for node in body if isinstance(cfg.nodes[node].action, ast.Assign | ast.Skip)]
        found[f"call And {function}"] = total([visits[entry]] if entry in visits else [])
        found[f"stm And {function}"] = total(visits[node] for node in assignments if node in visits)
    result = popac.expect(source, count=list(found), max_states=3000)
    for condition, _, _, expected in result.expectations:
        profiled = found[condition]
        if not is_infinite(profiled) and is_infinite(expected) and "stm" in condition:
            # A loop without positions repeats a `stm` that no statement stands for, but its test shows.
            assert any(map(is_infinite, visits.values())), source
        else:
            assert profiled.upper is None or expected.lower <= profiled.upper, (source, condition)
            assert expected.upper is None or profiled.lower <= expected.upper, (source, condition)
    return coverage


@pytest.mark.parametrize("name", ["cells", "coins", "die", "schelling", "walk"])
def test_the_examples_agree_with_counts(name):
    coverage = assert_agrees_with_counts((EXAMPLES / f"{name}.pomc").read_text())
    assert coverage.is_truncated == (name == "walk")


@pytest.mark.parametrize("seed", range(16))
def test_random_programs_agree_with_counts(seed):
    rng = random.Random(seed)
    if seed % 2:
        source = programs.program_text(small_program(rng, endless=seed % 4 == 1))
    else:
        source = sugar.program_text(sugar.random_program(rng))
    assert assert_agrees_with_counts(source).visits


@pytest.mark.parametrize(
    ("chance", "calls", "returning"), [("1, 3", "3", "1"), ("1, 2", "infinite", "1"), ("2, 3", "infinite", "0.5")]
)
def test_a_recursion_at_each_side_of_critical(chance, calls, returning):
    coverage = coverage_for(branching(chance))
    ((function, entry),) = coverage.cfg.entries.items()
    assert amount_text(coverage.visits[entry]) == calls
    assert set(map(amount_text, coverage.returns[function])) == {returning}


def test_an_endless_loop_has_its_long_run_odds():
    """The weather is wet a quarter of the time."""
    coverage = coverage_for(
        "main() { bool wet; while (true) { if (wet) wet = Bernoulli(1/4); else wet = Bernoulli(1/4); } }"
    )
    cases = coverage.cases[max(coverage.cases)]
    true, false = map(sum, zip(*(case.in_the_long_run for case in cases), strict=True))
    assert true / (true + false) == pytest.approx(1 / 4)


def test_a_number_is_marked_for_what_it_is():
    third = Fraction(1, 3)
    shown = [
        Bounds(third, third),
        Bounds(2 * third, None),
        Bounds(third, Fraction(1)),
        Bounds(Fraction(10**400), Fraction(10**400)),
    ]
    assert list(map(amount_text, shown)) == ["0.3333", "≥ 0.6666", "≥ 0.3333", "1e400"]
    assert [percentage(Fraction(share, 10**6)) for share in (1, 500_000, 999_999)] == ["< 0.1%", "50%", "> 99.9%"]
