"""The meaning of programs and formulas, against values worked out by hand."""

from fractions import Fraction

import pytest
from conftest import EXAMPLES, assert_encloses

import popac


def distribution(source, expression):
    posterior = popac.infer(source, expression)
    return {values[0]: probability for values, probability, _ in posterior.outcomes}


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 + 1", 0),
        ("1 + 2", 3),
        ("3u4 - 5u4", 14),
        ("7s4 + 1s4", -8),
        ("-1s4 < 8", 0),
        ("-1s2 + 1u8", 0),
        ("15u4 == -1s4", 1),
        ("-9s8 / 4s8", -2),
        ("9s8 / -4s8", -2),
        ("-9s8 % 4s8", 3),
        ("9s8 % -4s8", -3),
        ("-8s4 / -1s4", -8),
        ("6u8 * 5u8 / 4u8", 7),
        ("20u8 - 6u8 - 4u8", 10),
        ("2u8 + 3u8 * 4u8", 14),
        ("3 == 3 < 2", 1),
        ("1 || 0 && 0", 1),
        ("!2 + 2", 2),
        ("2 && 4", 1),
        ("0 && 1 / 0", 0),
        ("1 || 1 / 0", 1),
        ("min(-3s4, 2u2)", -3),
        ("max(3, 9)", 9),
        ("-(1u2 + 2u2)", -3),
        ("-(-8s4)", -8),
        ("340282366920938463463374607431768211455u128 + 2", 1),
    ],
)
def test_arithmetic(expression, value):
    assert list(distribution("main() {}", expression)) == [value]


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("x = 13;", {-3: 1}),
        ("x = 1 {1 : 2} 2 {1 : 3} 3;", {1: "1/2", 2: "1/3", 3: "1/6"}),
        ("x = 1 {2 / 7} 2 {0.5} 1;", {1: "1/2", 2: "1/2"}),
        ("x = 1 / x {0 : 5} 2;", {2: 1}),
        ("x = 1 {1} 1 / x;", {1: 1}),
        ("x = Bernoulli(2, 5);", {0: "3/5", 1: "2/5"}),
        ("x = Bernoulli(0.25);", {0: "3/4", 1: "1/4"}),
        ("x = uniform(-1, 1);", {-1: "1/3", 0: "1/3", 1: "1/3"}),
        ("x = Uniform(-1, 1);", {-1: "1/2", 0: "1/2"}),
        ("x = Uniform(6, 8);", {6: "1/2", 7: "1/2"}),
        ("x = uniform(14, 15);", {-2: "1/2", -1: "1/2"}),
        ("if (x) { x = 1; } else if (!x) { x = 2; } else { x = 3; };", {2: 1}),
        ("while (x < 5) { x = x + 2; }", {6: 1}),
    ],
)
def test_statements(statement, expected):
    found = distribution(f"main() {{ s4 x; {statement} }}", "x")
    assert found.keys() == expected.keys()
    for value, probability in expected.items():
        assert_encloses(found[value], Fraction(probability))


@pytest.mark.parametrize(
    ("source", "value"),
    [
        ("u4 x; main() { f(x); } f(u4 a) { a = 5; }", 0),
        ("u4 x; main() { f(&x); } f(u4 &a) { a = 5; x = 7; }", 5),
        ("u4 x; main() { f(x, x); } f(u4 &a, u4 &b) { b = 3; a = 4; }", 3),
        ("u4 x; main() { f(); } f() { u4 x; x = 9; }", 0),
        (
            "u4 x; main() { u4[2] a; a[1] = 3; f(a, a); x = a[0] + a[1]; }"
            "f(u4[2] v, u4[2] &r) { r[0] = v[1]; v[1] = 9; }",
            6,
        ),
        ("u4 x; main() { query f(); } f() { bool b; x = x + 1; b = Bernoulli(1, 2); observe b; }", 1),
        ("u4 x; main() { f(x); } f(s8 &a) { a = -1; }", 15),
        ("var x; main() { u2 F, u1, formula; F = 1; u1 = F; formula = u1; x = formula; }", 1),
        ("u4 x; main() { a.b::c(); } a.b::c() { x = 2; } # a comment", 2),
    ],
)
def test_calls_and_names(source, value):
    assert list(distribution(source, "x")) == [value]


@pytest.mark.parametrize(
    ("source", "formula", "value"),
    [
        ("main() { query f(); } f() {}", "call And N (qry And main And N (call And N (ret And N (ret And f))))", 1),
        ("bool g; main() { g = true; }", "N (stm And ~g And N (ret And g And N G (stm And g And ~main)))", 1),
        ("main() { f(3); } f(u2 n) { n = 0; }", "N (call And [f| n == 3] And XNu [f| n == 0])", 1),
        ("main() { f(); } f() {}", "N (PNd ret And PNu ret And ~ XNd T And ~ XNu T)", 1),
        ("main() { A::B::f(); } A::B::f() {}", "N (A And A::B And A::B::f)", 1),
        ("main() { G(); } G() {}", 'N "G"', 1),
        ("bool g; main() { query f(); } f() { g = Bernoulli(1, 4); observe g; }", "F (obs And main And ~g)", "3/4"),
        ("bool g; main() { g = true; f(); } f() { g = false; observe g; }", "XNu (obs And g And ~main And N G g)", 1),
        ("main() { bool x; x = Bernoulli(1, 5); while (x) { if (x) {} } }", "F G (stm And main)", "1/5"),
        ("main() { query f(); } f() { observe false; }", "G F obs And ~ F ret", 1),
        ("u2[2] a; u2 i; main() { a[1] = 2; i = uniform(0, 1); }", "XNu a[i] == 2", "1/2"),
        ("main() { u2 x; x = 3; f(); } f() {}", "G (f --> ~ x == 0) And F (x - 1) * 1 >= 2", 1),
        ("bool g; main() { while (true) { g = Bernoulli(2, 5); } }", "N N N (g U (~g And N ~g))", "3/5"),
        ("bool g; main() { while (true) { g = Bernoulli(2, 5); } }", "G F (g And N g And N N ~g)", 1),
        ("bool g; main() { while (true) { g = Bernoulli(2, 5); } }", "F G ~g", 0),
        ("main() {}", "ret --> ret --> ret", 1),
        ("main() {}", "call Or call And ret", 1),
        ("main() {}", "call Or call Xor call", 0),
        ("main() {}", "ret And call U call", 0),
        ("main() {}", "~ call U ret", 0),
        ("u2 x; main() { x = 2; }", "□ (¬ call ∨ x ≤ 0) ∧ (call ⟹ ◇ x ≥ 2) ∧ ○ x ≠ 1", 1),
    ],
)
def test_traces_and_formulas(source, formula, value):
    for optimize in (True, False):
        result = popac.check(source, formula, optimize=optimize)
        assert_encloses(result, Fraction(value), "1e-9" if isinstance(value, str) else 0)


def test_termination_has_two_parts():
    source = "main() { u2 x; x = uniform(0, 3); while (x == 0) {} observe x > 1; }"
    result = popac.check(source)
    assert result.almost_surely is False
    for name, value in (("probability", "3/4"), ("returned", "1/2"), ("rejected", "1/4")):
        assert_encloses(result.values[name], Fraction(value))


def test_a_counter_that_the_formula_reads_costs_linearly_many_equations():
    source = "u10 n; main() { bool stop; while (!stop && n < 500) { stop = Bernoulli(1, 100); n = n + 1; } }"
    result = popac.check(source, "F n == 500")
    assert_encloses(result, Fraction(99, 100) ** 499)
    assert result.stats["equations"] < 3000


def test_nothing_recurses_on_the_size_of_the_model():
    source = (
        "main() { bool x; f(9000u14, x); } f(u14 n, bool &x) { if (n) { f(n - 1, x); } else { x = Bernoulli(1, 7); } }"
    )
    assert_encloses(popac.check(source, "XNu [main| x]"), Fraction(1, 7))


def test_schelling_matches_a_direct_computation():
    def alice(patience):
        """The probability of the popular cafe, by iterating Bayes' rule."""
        popular = 0.55
        for _ in range(200):
            thinks = patience / 10
            bob = [prior * (1 - thinks + thinks * hers) for prior, hers in ((0.55, popular), (0.45, 1 - popular))]
            popular = 0.55 * bob[0] / (0.55 * bob[0] + 0.45 * bob[1])
        return popular

    expected = alice(0) / 3 + sum(map(alice, range(1, 5))) / 6
    assert float(popac.check(EXAMPLES / "schelling.pomc").lower) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("path", sorted(EXAMPLES.iterdir()), ids=lambda path: path.name)
def test_examples_are_free_of_warnings_and_agree_with_O0(path):
    result, plain = popac.check(path), popac.check(path, optimize=False)
    assert (result.status, result.warnings, result.almost_surely) == ("ok", (), plain.almost_surely)
    assert result.lower is None or max(result.lower, plain.lower) <= min(result.upper, plain.upper)
