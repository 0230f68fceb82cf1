"""The solver against closed forms: precision, critical systems, thresholds and Z3's routes."""

import random
import re
from fractions import Fraction
from math import isqrt, prod

import pytest
from conftest import EXAMPLES, assert_encloses, branching

import popac
from popac.solver import refine, smt
from popac.solver.numeric import enclosure, newton
from popac.solver.rational import simplest_between


def root(number, digits=200):
    return Fraction(isqrt(number * 100**digits), 10**digits)


def system(*lines):
    return "\n".join(["popac eqs 1", *lines, "end"])


def planted_system(rng, kind):
    """A system whose least solution is known.

    Each row is a distribution over monomials in y, with mean degree at most 1 within its block, so the least y is 1.
    Then x = solution * y rescales it.
    """
    solution, lines = [], []
    for _ in range(rng.randint(1, 3)):
        block = range(len(solution), len(solution) + rng.randint(1, 4))
        shrink = Fraction(1, 10 ** rng.choice([0, 200, 400])) if kind == "underflowing" else 1
        solution += [Fraction(rng.randint(1, 12), rng.randint(1, 9)) * shrink for _ in block]
        for variable in block:
            degree = {"critical": 1, "near-critical": 1 - Fraction(1, 10 ** rng.randint(5, 30))}.get(kind)
            degree = degree or Fraction(rng.randint(1, 9), 10)
            ring = block[(variable + 1 - block.start) % len(block)]
            pair, triple = Fraction(degree) / 4, Fraction(degree) / 6
            monomials = [(pair, [ring, rng.choice(block)]), (triple, rng.choices(block, k=3))]
            monomials.append((1 - pair - triple, rng.choices(range(block.start), k=1) if block.start else []))
            terms = [
                " * ".join(
                    [
                        f"{weight * solution[variable] / prod(solution[factor] for factor in factors)}",
                        *map("x{}".format, factors),
                    ]
                )
                for weight, factors in monomials
            ]
            lines.append(f"x{variable} = {' + '.join(terms)}")
    return system(*lines), solution


@pytest.mark.parametrize("kind", ["plain", "critical", "near-critical", "underflowing"])
@pytest.mark.parametrize("seed", range(12))
def test_intervals_hold_the_planted_solution(kind, seed, monkeypatch):
    if seed % 3 == 1:
        monkeypatch.setattr(refine, "FEWEST_TERMS_FOR_ARRAYS", 0)
    rng = random.Random(seed)
    text, solution = planted_system(rng, kind)
    eps = rng.choice(["1e-6", "1e-12", "1e-40"])
    result = popac.check(text, eps=eps, validate="z3" if seed % 4 == 0 else "exact")
    assert result.status == "ok"
    for variable, value in enumerate(solution):
        assert_encloses(result.values[f"x{variable}"], value, eps)


@pytest.mark.parametrize(("size", "eps"), [(40, "1e-40"), (1500, "1e-9"), (6000, "1e-20")])
def test_large_blocks(size, eps):
    """These sizes reach elimination guided by floats, SciPy's LU and its Krylov method."""
    rng = random.Random(size)
    rows = [f"x{index} = 2/5 + 3/5 * x{(index + 1) % size} * x{rng.randrange(size)}" for index in range(size)]
    result = popac.check(system("answer first = x0", *rows), eps=eps)
    assert result.stats["largest_block"] == size
    assert_encloses(result, Fraction(2, 3), eps)


@pytest.mark.parametrize("eps", ["1e-9", "1e-60"])
def test_the_solver_for_arrays_takes_over_the_polynomials_of_a_large_system(eps, monkeypatch):
    monkeypatch.setattr(refine, "FEWEST_TERMS_FOR_ARRAYS", 0)
    monkeypatch.setattr(enclosure, "bound_below", None)  # So no cycle is left to the ordinary solver.
    rows = [f"x{number} = 2/5 + 3/5 * x{(number + 1) % 200} * x{number * 7 % 200} * one" for number in range(200)]
    text = system("answer odds = odds", *rows, "one = 1", "rest = 1 - x0", "odds = x5 / rest")
    assert_encloses(popac.check(text, eps=eps), 2, eps)


def test_a_recursion_that_the_solver_for_arrays_has_bounded_is_decided_at_once(monkeypatch):
    monkeypatch.setattr(refine, "FEWEST_TERMS_FOR_ARRAYS", 0)
    result = popac.check("S -> S A [0.2] | A [0.3] | [0.5]\nA -> S S [0.4] | [0.6]\n")
    assert (result.expected_time, result.precision, result.trusted) == ("finite", 53, ())


def test_precision_rises_by_itself_or_starts_where_asked():
    golden = (root(5) - 1) / 2
    assert popac.check(branching("1, 2", 3)).precision == 53
    result = popac.check(branching("1, 2", 3), eps="1e-100")
    assert_encloses(result, golden, "1e-100")
    assert result.precision == 512
    assert popac.check(branching("1, 2", 3), precision=200).precision == 200
    assert popac.check(branching("1, 2", 3), precision=4096, eps="1e-1500").precision == 8192
    assert popac.check(system("x = 1/2 + 1/2 x^2"), precision=512).upper == 1


def test_a_retry_probability_that_rounds_to_one():
    source = f"""main() {{ u2 x; query f(x); }}
    f(u2 &x) {{ bool b; x = uniform(0, 2); b = Bernoulli(1, {10**400}); observe b; }}"""
    assert_encloses(popac.check(source, "XNu [main| x == 2]"), Fraction(1, 3))


def test_deeply_nested_queries():
    source = """main() { bool x; query agent(40u6, x); }
    agent(u6 n, bool &x) { bool y; x = Bernoulli(101, 200); if (n) { query agent(n - 1, y); observe x == y; } }"""
    assert_encloses(popac.check(source, "XNu [main| x]"), Fraction(101**41, 101**41 + 99**41))


@pytest.mark.parametrize(
    ("probability", "ends", "time"),
    [
        (Fraction(1, 3), 1, "finite"),
        (Fraction(1, 2), 1, "infinite"),
        (Fraction(1, 2) - Fraction(1, 10**30), 1, "finite"),
        (Fraction(1, 2) + Fraction(1, 10**30), None, None),
        (Fraction(1, 2) + Fraction(1, 10**200), None, None),
        (Fraction(3, 4), None, None),
    ],
)
def test_branching_processes(probability, ends, time):
    result = popac.check(branching(f"{probability.numerator}, {probability.denominator}"))
    assert (result.almost_surely, result.expected_time) == (bool(ends), time)
    assert_encloses(result, ends or (1 - probability) / probability)


def returning(combine, width=1, again="f(b);"):
    return f"""main() {{ u{width} r; f(r); }}
    f(u{width} &r) {{ bool x; u{width} a, b; x = Bernoulli(1, 2);
      if (x) {{ f(a); {again} r = {combine}; }} else {{ r = uniform(0, 1); }} }}"""


def test_critical_with_an_irrational_answer():
    # With q the probability of 0, q = q^2 / 2 + 1/4.
    assert_encloses(popac.check(returning("a || b"), "XNu [main| !r]", eps="1e-30"), 1 - root(2) / 2, "1e-30")


def test_critical_with_many_results():
    result = popac.check(returning("a + b + 1", 3))
    assert (result.status, result.almost_surely, result.expected_time) == ("ok", True, "infinite")


def test_a_recursion_above_a_critical_one():
    source = "g() { bool x; f(); x = Bernoulli(2, 3); if (x) { g(); g(); } }" + branching("1, 2")
    assert_encloses(popac.check(source), Fraction(1, 2))


# A first call that returns 1 is followed by two more, and one that returns 0 by none. That is critical, as results are
# fair coins, but the growth test must assume the worst. The irrational `s` rules out exact fixed points.
NEEDS_NONLINEAR = """main() { bool r, s; f(r, s); }
f(bool &r, bool &s) { bool x, a, t; x = Bernoulli(1, 2);
  if (x) { f(a, s); if (a) { f(a, t); s = s && t; f(a, t); } } else { s = Bernoulli(1, 2); }
  r = Bernoulli(1, 2); }"""


def test_the_nonlinear_solver_decides_the_rest(cli, write):
    run = cli("check", write("a.pomc", NEEDS_NONLINEAR), "-O1", "--json", "--certificate", "a.cert")
    assert (run.status, run.json["almost_surely"], run.json["expected_time"]) == (0, True, "infinite")
    assert re.search(r"trusted +Z3 finds that recursion \d+ ends almost surely", cli("verify", "a.cert").out)


def test_what_stays_undecided_is_named_and_still_bounded(cli, write, monkeypatch):
    monkeypatch.setattr(smt, "has_solution", lambda *arguments: None)
    run = cli("check", write("a.pomc", NEEDS_NONLINEAR), "-O1", "--json")
    assert (run.status, run.json["almost_surely"], run.json["undecided"]) == (3, None, ["f"])
    assert 1 - Fraction("1e-9") < Fraction(run.json["lower"]) < Fraction(run.json["upper"]) == 1
    assert "`f`" in run.err
    assert popac.check(NEEDS_NONLINEAR, "XNu ret", query="qualitative", optimize=1).status == "inconclusive"
    assert popac.check(NEEDS_NONLINEAR, "XNu [main| r]", query="qualitative").almost_surely is False
    assert_encloses(popac.check(NEEDS_NONLINEAR, "XNu [main| r]"), Fraction(1, 2))


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        (["--at-least", "0.6"], 0),
        (["--at-least", "0.7"], 1),
        (["--at-most", "0.7"], 0),
        (["--at-most", "0.6"], 1),
        (["--at-least", "0." + "6" * 50], 0),
        (["--at-least", "0." + "6" * 50 + "7"], 1),
        (["--at-least", "2/3", "--at-most", "2/3"], 0),
        (["--at-least", "1"], 1),
        (["--at-most", "0"], 1),
        (["--at-least", "0.5", "--at-most", "0.6"], 1),
        (["--at-least", "95"], 2),
    ],
)
def test_thresholds(cli, flags, status):
    assert cli("check", EXAMPLES / "coins.pomc", *flags).status == status


def test_a_tie_through_irrational_numbers_is_inconclusive(cli, write):
    # x = 1 - sqrt(2) / 2, so (1 - x)^2 is exactly 1/2.
    text = system("answer p = z", "x = 1/4 + 1/2 x^2", "y = 1 - x", "z = y^2")
    run = cli("check", write("a.eqs", text), "--at-least", "1/2", "--json")
    assert (run.status, run.json["threshold_holds"]) == (3, None)
    assert Fraction(run.json["lower"]) < Fraction(1, 2) < Fraction(run.json["upper"])


def test_zero_variables_and_divergence():
    result = popac.check(system("x = x + x * y", "y = 1/4 + x + 1/2 * y", "z = 2.5e+1 y^2 + 0 * z"))
    assert result.values["x"] == (0, 0)
    assert_encloses(result.values["z"], Fraction(25, 4))
    for row in ("x = 1 + x", "x = 1/3 + x^2"):
        with pytest.raises(popac.InputError, match=r":3:1: `x` has no finite solution"):
            popac.check(system("y = 1/2", row))


def test_repeated_squaring_stays_small():
    rows = [f"x{index + 1} = x{index}^2" for index in range(80)]
    result = popac.check(system("answer last = x80", "x0 = 1/2", *rows))
    assert result.lower == 0 < result.upper < Fraction("1e-100")


def test_false_facts_are_refused():
    with pytest.raises(popac.InputError, match="contradict"):
        popac.check(system("answer p = x", "answer p = y", "x = 1/2", "y = 1/3"))


def test_validation_says_who_checked():
    assert popac.check(EXAMPLES / "coins.pomc").validation == "z3"
    assert popac.check(EXAMPLES / "coins.pomc", validate="exact").validation == "exact"
    assert popac.check(EXAMPLES / "virus.pomc").validation == "z3"
    large = system(*(f"x{index} = 1/2 + 1/3 x{max(index - 1, 0)}" for index in range(3000)))
    assert [popac.check(large, validate=checker).validation for checker in ("auto", "z3")] == ["exact", "z3"]
    assert popac.check(EXAMPLES / "sherwood.pomc").validation == "graph"


def test_a_wrong_guess_is_never_an_answer(monkeypatch):
    def too_low(polynomials, slack, near, *rest):
        return [value * (1 - 1e-13) for value in near.x]

    monkeypatch.setattr(enclosure, "bound_above", too_low)
    result = popac.check(EXAMPLES / "golden-ratio.eqs")
    assert (result.status, result.upper) == ("inconclusive", None)


def test_upper_bounds_from_z3(monkeypatch):
    assert_encloses(popac.check(branching("1, 2", 3), upper_bound="z3"), (root(5) - 1) / 2)
    assert popac.check(branching("1, 3"), upper_bound="z3").expected_time == "finite"
    monkeypatch.setattr(smt, "_ask", lambda *arguments, **options: (None, None))
    with pytest.raises(popac.LimitError, match="Z3 found no upper bound for a block of"):
        popac.check(branching("1, 2", 3), upper_bound="z3")


def test_simplest_fraction_between():
    rng = random.Random(0)
    for _ in range(200):
        low, high = sorted(Fraction(rng.randint(0, 90), rng.randint(1, 30)) for _ in range(2))
        least = next(below for below in range(1, 31) if high * below // 1 >= low * below)
        found = simplest_between(low, high)
        assert low <= found <= high
        assert found.denominator == least


def test_a_block_whose_values_span_more_than_float64(monkeypatch):
    # The gambler's ruin, from 1 and against odds of 99 to 1: its last values are near 1e-600.
    rows = [f"x{at} = 1/100 x{at - 1} + 99/100 x{at + 1}" for at in range(1, 300)]
    text = "\n".join(["popac eqs 1", "answer ruin = x1", "x0 = 1", *rows, "x300 = 0", "end"])
    steps, evaluate = [], newton.evaluate
    monkeypatch.setattr(newton, "evaluate", lambda *arguments: steps.append(1) or evaluate(*arguments))
    odds = Fraction(1, 99)
    assert_encloses(popac.check(text, eps="1e-30"), (odds - odds**300) / (1 - odds**300), eps="1e-30")
    assert len(steps) < 30
