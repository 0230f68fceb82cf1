"""Programs on which a rewrite of the CFG is easy to get wrong. Each answer is a closed form."""

from fractions import Fraction
from math import factorial

import pytest
from conftest import InArrays, assert_encloses

import popac

FAIR_STEP = "x += 1 {1/2} -1;"


def value_in_arrays(source, expression):
    (outcome,) = InArrays.infer(source, expression).outcomes
    return outcome.values[0]


@pytest.mark.parametrize(
    ("callee", "expected"),
    [
        ("int f(int n) { if (n >= 40) return n; return f(2 * n); }", 48),
        ("int f(int n) { int result = 100; return n + 1; }", 4),
        ("int f(int n) { int result = 1; result += n; return result * n; }", 12),
        ("int f(int n) { n++; return g(n, n); } int g(int a, int b) { a = 1; return a + b; }", 5),
        ("int f(int n) { return g(&n, &n); } int g(int &a, int &b) { a++; return a + b; }", 7),
    ],
)
def test_a_variable_can_be_both_argument_and_target(callee, expected):
    source = f"{callee} main() {{ int x = 3, turns; while (turns < 9) turns += Bernoulli(1/2); x = f(x); }}"
    assert value_in_arrays(source, "x") == expected


def test_a_step_that_is_retried_by_a_tail_call():
    source = """int hop(int at) { if (Bernoulli(1/3)) return hop(at); return at + (1 {3/4} -1); }
    main() { int x = 2; while (x > 0) x = hop(x); }"""
    assert_encloses(popac.check(source), Fraction(1, 9))


@pytest.mark.parametrize("level", [0, True])
def test_a_ranking_function_sees_a_local_called_result(level):
    source = "int more(int n) { int result = 0; return n + 2; } main() { int x; while (Bernoulli(9/10)) x = more(x); }"
    assert_encloses(popac.expect(source, "x", optimize=level).expectations[0].mean, 18, "1e-7")


def test_a_parameter_keeps_its_value_at_the_return():
    source = "int twice(int n) { return 2 * n; } main() { int x = uniform(1, 9); x = twice(x); }"
    assert_encloses(InArrays.check(source, "G (ret And twice --> [twice| n < 7])"), Fraction(2, 3))


def test_a_rejection_undoes_a_reference_argument():
    source = "int cash = 5; pay(int &n) { n -= uniform(1, 4); observe n > 1; } main() { pay(&cash); }"
    assert_encloses(InArrays.check(source, "XNu [| cash == 5]"), Fraction(1, 4))


@pytest.mark.parametrize("label", ["qry", "obs"])
def test_an_atom_at_a_query_reads_the_whole_counter(label):
    # From 1 the walk gets to 30 with 1/30. From there it has an `obs` at 30 with q = 1/2 + 1/2 * (1 - 1/60) * q.
    source = (
        f"coin() {{ observe Bernoulli(1/2); }} main() {{ int x = 1; while (x > 0) {{ query coin(); {FAIR_STEP} }} }}"
    )
    expected = Fraction(1, 30) if label == "qry" else Fraction(1, 30) * Fraction(60, 61)
    assert_encloses(popac.check(source, f"F ({label} And [main| x == 30])"), expected)


def test_two_counters_of_one_name_have_a_level_each():
    source = "int n = 2; main() { while (n > 0) n += 1 {3/5} -1; int n = 1; while (n > 0) n += 1 {4/5} -1; }"
    assert_encloses(popac.check(source), Fraction(4, 9) * Fraction(1, 4))


def test_a_function_may_be_named_like_a_level():
    source = "main::x.above() { observe false; } main() { int x = 1; while (x > 0) x += 1 {2/3} -1; main::x.above(); }"
    assert_encloses(popac.check(source, "XNu obs"), Fraction(1, 2))


def test_a_count_keeps_only_the_counter_that_it_reads():
    source = """peek() { int n = Bernoulli(1/2); n = 0; }
    main() { int n; while (Bernoulli(1/2)) n++; peek(); }"""
    result = popac.expect(source, "n", count="[peek| n == 1]", exact=True)
    assert [expectation.mean for expectation in result.expectations] == [(1, 1), (Fraction(1, 2), Fraction(1, 2))]


def test_an_empty_call_shows_its_letter():
    source = f"""bool lamp;
    wait() {{}}
    off() {{ lamp = false; }}
    main() {{ int x = 1; while (x > 0) {{ {FAIR_STEP} if (x == 4) {{ lamp = true; wait(); off(); }} }} }}"""
    assert_encloses(popac.check(source, "F (lamp And ~off) And XNu ret"), Fraction(1, 4))


def test_the_reward_of_an_endless_run_passes_the_audit():
    source = """int paid;
    spin(int n) { spin(uniform(0, n)); }
    main() {
      if (Bernoulli(1/2)) return;
      int a = uniform(1, 300), b = uniform(a, a + 1);
      paid += b;
      if (b) spin(b % 3);
    }"""
    assert InArrays.expect(source, "paid").expectations[0].mean == (0, 0)


@pytest.mark.parametrize(
    "formula",
    [
        "XNu ([main| x != 0] And [main| 4 / x > 0])",
        "XNu ([main| x == 0] Or [main| 4 / x > 0])",
        "(~main Or [main| 4 / (x + 1 - done) > 0]) U [main| done]",
    ],
)
def test_a_formula_evaluates_all_its_atoms(formula):
    source = "main() { int x = uniform(0, 3), turns; while (turns < 30) turns += Bernoulli(1/2); int done = 1; }"
    with pytest.raises(popac.InputError, match="division by zero"):
        InArrays.check(source, formula)


@pytest.mark.parametrize(("expression", "power", "factor"), [("3 * seen", 1, 3), ("seen ** 200", 200, 1)])
def test_a_bounded_value_needs_no_ranking_function(expression, power, factor):
    source = "main() { int n = 1, seen; while (Bernoulli(1 / (n + 1))) { n++; if (seen < 30) seen++; } }"
    at_least = [Fraction(1, factorial(count + 1)) for count in range(31)]
    mean = sum(factor * (count**power - (count - 1) ** power) * at_least[count] for count in range(1, 31))
    assert_encloses(popac.expect(source, expression, "n * n").expectations[0].mean, mean, mean / 10**8)
