"""Probabilities in arrays, against the closures."""

import random
from fractions import Fraction

import numpy as np
import pytest
from conftest import InArrays, assert_encloses

import popac
from popac.compiler.arrays.batches import ratios
from popac.compiler.arrays.batches.expressions import Expressions
from popac.compiler.arrays.batches.lanes import Cell, Lanes
from popac.compiler.execute.closures import Wraps
from popac.compiler.execute.draws import DrawBudget, sampler
from popac.compiler.execute.python_source import GiveUp
from popac.compiler.flow.control_flow import build_cfg
from popac.driver.inputs import read_program
from popac.driver.job import Job
from popac.ir import ast
from popac.ir.common.limits import Monitor
from popac.ir.common.source import Source
from popac.ir.graph import Blocked
from popac.options import Options, Task

URN = """main() {
  int red = 1, blue = 1;
  for (int i = 0; i < 150; i++) if (Bernoulli(red / (red + blue))) red++; else blue++;
}"""
VALUES = [0, 1, 1, 2, 3, 5, 7, 12, -1, -4, 2**20, 2**31 - 1, 2**47]


def fraction(rng, depth):
    if not depth:
        return rng.choice(["a", "b", "a", "b", "0.3", "2", "(5/7)", "(a > b)", "(b % 3)"])
    left, right = fraction(rng, depth - 1), fraction(rng, rng.randrange(depth))
    operations = [f"({left} {symbol} {right})" for symbol in "++-*//"]
    return rng.choice(
        [*operations, f"min({left}, {right})", f"max({left}, {right})", f"(a != 0 ? {left} / a : {right})"]
    )


def random_choice(rng):
    first, second = fraction(rng, 2), fraction(rng, 1)
    return rng.choice(
        [
            f"Bernoulli({first})",
            f"Bernoulli({second}, a + b)",
            f"Categorical({first}, {second}, 0.5)",
            f"0 {{{second} / 9}} 1 {{1/4}} 2",
            f"0 {{min({second}, 1)}} 1 {{max(1 - {second}, a - 2)}}",
        ]
    )


def test_they_equal_those_of_the_closures_or_give_up():
    rng, agreed, faults = random.Random(0), 0, 0
    for _ in range(200):
        source = f"main() {{ int a, b, x; x = {random_choice(rng)}; }}"
        try:
            program = read_program(Job(Task(Source("a", source), None, Options()))).document.program
        except popac.InputError:
            continue
        (draw,) = [node.action for node in build_cfg(program).nodes if ast.is_draw(node.action)]
        a, b = program.entry.variables[:2]
        in_arrays = ratios.probabilities_of(draw.value, Expressions([a, b], Wraps()))
        distribution = sampler(draw.value, ast.INT, Wraps(), DrawBudget(Monitor())).distribution
        for _ in range(12):
            lanes = Lanes(2, {variable.offset: np.array(rng.choices(VALUES, k=2)) for variable in (a, b)})
            try:
                expected = [
                    dict(zip(*distribution(valuation), strict=True))
                    for valuation in lanes.valuations([0, 1], [Cell(a), Cell(b)])
                ]
            except Blocked:
                expected = "a fault"
                faults += 1
            try:
                by_outcome = in_arrays(lanes)
            except GiveUp:
                continue
            assert expected != "a fault", source
            for lane, probabilities in enumerate(expected):
                found = {outcome: (above[lane], below[lane]) for outcome, (above, below) in enumerate(by_outcome)}
                assert found == {outcome: probabilities.get(outcome, 0).as_integer_ratio() for outcome in found}, source
            agreed += 1
    assert (agreed > 400, faults > 400) == (True, True), (agreed, faults)


def test_every_count_of_an_urn_is_equally_likely():
    assert_encloses(InArrays.check(URN, "XNu red <= 10"), Fraction(10, 151))


def test_the_audit_catches_a_wrong_probability(monkeypatch):
    honest = ratios.probabilities_of
    monkeypatch.setattr(ratios, "probabilities_of", lambda *given: lambda lanes: honest(*given)(lanes)[::-1])
    with pytest.raises(popac.LimitError, match="internal error"):
        InArrays.check(URN.replace("blue = 1", "blue = 900"), "XNu red <= 10")
