"""`Geometric`, `Binomial`, `Poisson` and `**`."""

import random
import re
from fractions import Fraction
from itertools import product
from math import comb, inf

import mpmath
import pytest
from conftest import assert_encloses

import popac
from popac.compiler.execute import tables
from popac.compiler.execute.parameters import Parameters
from popac.compiler.explain.sampling import sample_without_table
from popac.compiler.flow.ranges import Range, combined


def real(fraction):
    return mpmath.mpf(fraction.numerator) / fraction.denominator


@pytest.mark.parametrize("bits", [10, 80])
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        *(("geometric", [p]) for p in ("1", "1/2", "1/3", "1/50", "0.999")),
        *(("poisson", [rate]) for rate in ("0", "1e-9", "1/2", "1", "10", "1000.5")),
        *(
            ("binomial", [n, p])
            for n, p in ((0, "1/2"), (7, "0"), (7, "1"), (9, "2/7"), (30_000, "0.3"), (10**9, "1e-9"))
        ),
    ],
)
def test_a_table_is_never_above_the_distribution_and_lacks_little(name, parameters, bits):
    *trials, parameter = parameters
    table = getattr(tables, name)(*trials, Fraction(parameter), bits, lambda: None)
    with mpmath.workprec(400):
        p = real(Fraction(parameter))
        truth = {
            "geometric": lambda k: p * (1 - p) ** k,
            "poisson": lambda k: mpmath.exp(-p) * p**k / mpmath.factorial(k),
            "binomial": lambda k: mpmath.binomial(trials[0], k) * p**k * (1 - p) ** (trials[0] - k),
        }[name]
        assert all(0 < real(share) <= truth(value) * (1 + mpmath.mpf(2) ** -300) for value, share in table.items())
    assert 0 <= 1 - sum(table.values()) < Fraction(8, 2**bits)


@pytest.mark.parametrize("level", [0, 1, 2])
def test_each_is_one_draw(level):
    source = "main() { int n = Binomial(4, 1/3); u8 g = Geometric(1/2); int k = Poisson(n / 2); }"
    assert_encloses(popac.check(source, "N N N N ret", optimize=level, eps="1e-3"), 1, "1e-3")
    result = popac.infer("main() { int n = Binomial(4, 1/3); }", "n", exact=True, optimize=level)
    assert [outcome.probability.lower for outcome in result.outcomes] == [
        Fraction(comb(4, k) * 2 ** (4 - k), 81) for k in range(5)
    ]
    assert result.cut_off is None


def test_rare_evidence_gets_longer_tables():
    result = popac.infer("main() { int n = Geometric(1/2); observe n >= 300; }", "n == 300")
    assert_encloses(result.outcomes[-1].posterior, Fraction(1, 2))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("Geometric(0)", "no trial succeeds"),
        ("Geometric(3 / 2)", "above 1"),
        ("Binomial(x - 1, 1/2)", "trials is -1"),
        ("Binomial(2, x - 1)", "probability -1 is negative"),
        ("Poisson(x - 1)", "rate -1 is negative"),
        ("Binomial(1/2)", "Binomial(n, p)"),
        ("Normal(0, 1)", "`Poisson`"),
        ("poisson(1)", "did you mean `Poisson`"),
        ("x ^ 2", "x ** 2"),
        ("pow(x, 2)", "x ** 2"),
        ("2 ** (x - 1)", "the exponent is -1"),
        ("2 ** (x / 2)", "must be a natural number"),
        ("x ** -1", "must be a natural number"),
        ("x ** (1/2)", "must be a natural number"),
        ("(x ** 4000) ** 4000", "more than 1,048,576 bits"),
    ],
)
def test_mistakes_have_their_place(value, message):
    with pytest.raises(popac.PopacError) as raised:
        popac.check(f"main() {{ int x = 0;\n int unused = {value}; }}")
    diagnostic = raised.value.diagnostics[0]
    assert (diagnostic.place.line, message in f"{diagnostic.message} {diagnostic.hint}") == (2, True)


def test_a_program_s_own_names_hide_them():
    source = "int Poisson(int n) { return 2 * n; } main() { int Binomial = Poisson(4), Geometric = 1; }"
    assert popac.infer(source, "Binomial + Geometric").outcomes[0].values == (9,)


def test_powers_bind_tightest_and_never_wrap():
    source = "const K = 2 ** 3 ** 2, p = (1/2) ** 3; main() { s3 x = -3; bool b = Bernoulli(p ** 2); }"
    result = popac.infer(source, "K", "-x ** 2", "(-x) ** 3", "2 * x ** 2", "x ** 0", "b", exact=True)
    assert result.outcomes[-1][:2] == ((512, -9, 27, 18, 1, 1), (Fraction(1, 64), Fraction(1, 64)))
    assert popac.check(source, "XNu ((-x) ** 2 == 9 And -x ** 2 == -9 And (x ** 2) ** 3 == 729)").lower == 1


def test_a_model_with_tail_mass_is_written_with_a_warning(cli, write):
    run = cli("compile", write("a", "main() { int n = Poisson(2); }"), "-f", "XNu n == 0", "-o", "a.popa")
    assert (run.status, "remainder" in run.err) == (0, True)
    assert round(float(cli("check", "a.popa", "--json").json["upper"]), 9) == round(float(mpmath.exp(-2)), 9)
    assert "draws n = " in cli("run", "a", "--seed", "1").out


def test_an_exponent_may_be_a_variable():
    source = "main() { int n = uniform(0, 3); bool b = Bernoulli((1/2) ** n); u2 m = n; }"
    result = popac.infer(source, "(-2) ** m + n ** n", "b", exact=True)
    found = {outcome.values: outcome.probability.lower for outcome in result.outcomes if outcome.values[1]}
    assert found == {((-2) ** n + n**n, 1): Fraction(1, 4 * 2**n) for n in range(4)}


@pytest.mark.parametrize("declared", ["int", "u32"])
def test_a_power_that_is_too_large_cuts_its_run_off(declared):
    source = f"arithmetic: exact; main() {{ {declared} n = 3 {{3/4}} 4000000000; bool b = 2 ** n > 7; }}"
    result = popac.check(source, "XNu b")
    assert (result.status, result.lower, result.upper) == ("inconclusive", pytest.approx(0.75), 1)
    assert "this power has more than" in result.errors[0].message


@pytest.mark.parametrize("seed", range(5))
def test_the_range_of_a_power_holds_all_its_values(seed):
    rng, ends = random.Random(seed), [-3, -1, Fraction(-1, 2), 0, Fraction(1, 3), 1, 2, 5]
    for _ in range(200):
        low, high = sorted(rng.choices([-inf, *ends, inf], k=2))
        least, most = rng.choice([-2, 0, 1, 2]), rng.choice([2, 3, 6, 10**9, inf])
        if low == high and abs(low) == inf:
            continue
        values = combined("**", [Range(low, high), Range(least, most)])
        for base, exponent in product([base for base in ends if low <= base <= high], range(max(least, 0), 9)):
            assert exponent > most or values.low <= base**exponent <= values.high, (low, high, least, most)


def test_globals_and_constants_may_stand_between_functions():
    source = "main() { f(); } int total = FIRST; f() { total += STEP; } const FIRST = 2, STEP = FIRST + 1; bool last;"
    assert popac.infer(source, "total", "last").outcomes[0].values == (5, 0)
    with pytest.raises(popac.InputError) as raised:
        popac.check("main() {} formula = F ret;")
    assert "before the first function" in raised.value.diagnostics[0].hint


HUGE = ["Poisson(1e18)", "Geometric(1e-12)", "Binomial(10 ** 15, 1/3)"]


@pytest.mark.parametrize("draw", HUGE)
def test_a_table_that_cannot_fit_is_refused_before_it_is_made(draw, monkeypatch):
    monkeypatch.delattr(tables, "table_of")
    with pytest.raises(popac.LimitError, match="likely values") as raised:
        popac.infer(f"main() {{\n int x = {draw}; }}", "x")
    assert raised.value.diagnostics[0].place.line == 2


@pytest.mark.parametrize(("draw", "mean"), list(zip(HUGE, [10**18, 10**12, 10**15 // 3], strict=True)))
def test_a_run_needs_no_table(draw, mean, cli, write):
    run = cli("run", write("a", f"main() {{ int x = {draw}; }}"), "--seed", "1")
    drawn = int(re.search(r"draws x = (\d+) \(p = about", run.out)[1])
    assert mean / 100 < drawn < 20 * mean


SMALL = [("Poisson", 0, "5/2"), ("Poisson", 0, "300"), ("Geometric", 0, "1/4"), ("Binomial", 9, "4/5")]


@pytest.mark.parametrize(("name", "trials", "parameter"), SMALL)
def test_the_length_of_a_table_is_foreseen(name, trials, parameter):
    parameters = Parameters(name, trials, Fraction(parameter))
    assert 1 / 3 < tables.table_length(parameters, 80) / len(tables.table_of(parameters, 80, lambda: None)) < 3


@pytest.mark.parametrize(("name", "trials", "parameter"), SMALL)
def test_samples_without_a_table_follow_the_table(name, trials, parameter):
    parameters, generator = Parameters(name, trials, Fraction(parameter)), random.Random(1)
    table = tables.table_of(parameters, 80, lambda: None)
    samples = [sample_without_table(parameters, generator) for _ in range(300)]
    assert all(abs(probability / table[value] - 1) < 1e-12 for value, probability in samples)
    # By Kolmogorov's test, a gap this large has a chance below 1 in 1,000.
    gaps = [
        sum(value <= limit for value, _ in samples) / 300
        - sum(share for value, share in table.items() if value <= limit)
        for limit in table
    ]
    assert max(map(abs, gaps)) < 0.115
