"""Escapes: against closed forms, and against the stack, with a chance so large that a slip would show."""

import random
from fractions import Fraction
from math import exp

import pytest
from conftest import assert_encloses
from judges import walks

import popac
from popac.compiler.passes.unit import Refusal
from popac.driver import plans
from popac.engines import strategies, variants

LEAD = "main() { int a, b, t; while (a - b < 2) { if (Bernoulli(1/5)) a++; else b++; t++; } }"


def has_escaped(result):
    return any("drifted too far" in statement for statement in result.trusted)


def test_a_branching_process_with_unbounded_offspring():
    """With q = 1 / (4 - 3 q), it dies out with probability 1/3."""
    result = popac.check("main() { int alive = 1; while (alive > 0) alive += Geometric(1/4) - 1; }")
    assert_encloses(result, Fraction(1, 3))
    assert (result.almost_surely, has_escaped(result)) == (False, True)


def test_a_walk_whose_odds_depend_on_where_it_is():
    """The walk escapes from 1 with probability 1 / (1/1! + 1/2! + ...)."""
    result = popac.check("main() { int x = 1; while (x > 0) x += 1 {(x + 1) / (x + 2)} -1; }", "XNu ret")
    assert abs(result.lower - (1 - 1 / (exp(1) - 1))) < 1e-9
    assert (result.status, has_escaped(result)) == ("ok", True)
    assert "may yet fault" in result.trusted[-1]  # Nothing shows that its probability stays below 1.


def test_a_mean_given_a_return():
    """Given that it returns, the walk has the opposite drift."""
    result = popac.expect(LEAD, "t + min(b, 0)")
    assert_encloses(result.returned, Fraction(1, 16))
    assert_encloses(result.expectations[0].mean, Fraction(10, 3), "1e-8")
    assert has_escaped(result)


def test_no_run_escapes_before_a_rejection_far_out():
    source = "main() { int x = 1; while (x > 0) { x += 1 {(x + 8) / (x + 9)} -1; observe x != 99 || Bernoulli(1/2); } }"
    assert popac.check(source, max_states=5000).upper > 0.5


@pytest.mark.parametrize("formula", ["F x == 5000", "G F x > 7"])
def test_a_formula_that_sees_endless_runs_gets_no_escape(formula):
    source = "int x = 1; main() { while (x > 0) x += 1 {(x + 1) / (x + 2)} -1; }"
    result = popac.check(source, formula, max_states=3000)
    assert (result.upper > 0.58, has_escaped(result)) == (True, False)


@pytest.mark.parametrize("batch", range(2))
@pytest.mark.slow
def test_early_escapes_hold_what_the_stack_gives(batch, monkeypatch, request):
    escaped = 0
    for seed in range(batch, 16 * request.config.getoption("--seeds"), 2):
        rng = random.Random(seed)
        steps, weights = walks.steps_of(rng)
        weights[-1] += 3
        exit_test = rng.choice(["", "", "if (x % 3 == 0) mode = !mode;", "observe x != 2 || Bernoulli(1/2);"])
        source = f"""main() {{
          int[2] at = [0, {rng.randint(1, 2)}]; int x = at[1]; bool mode;
          while (x > 0) {{ x += ({walks.choice(steps, weights)}) - mode; {exit_test} }}
        }}"""
        truth = popac.check(source)
        with monkeypatch.context() as patches:
            patches.setattr(variants.Variants, "with_counters_stacked", lambda self: Refusal("a test"))
            patches.setattr(variants, "_SPARE_BITS", plans._DRAW_BITS_BEYOND_EPS + 30 - rng.randint(1, 3))
            patches.setattr(strategies, "_MOST_DRAW_BITS", 0)
            early = popac.check(source, max_states=1500)
        assert early.lower <= truth.upper, source
        assert truth.lower <= early.upper, source
        escaped += has_escaped(early)
    assert escaped >= 3
