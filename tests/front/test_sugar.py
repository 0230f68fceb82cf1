"""The sugar and `int`, against the judge and against values worked out by hand."""

import random
from collections import Counter
from fractions import Fraction

import pytest
from antlr4 import InputStream
from conftest import EXAMPLES, assert_encloses
from judges import sugar
from samples import agrees, small_sugar, telling_formula

import popac
from popac.compiler.syntax import parse
from popac.compiler.syntax.tokens import scan
from popac.grammar.MiniProbLexer import MiniProbLexer
from popac.ir.common.source import Source


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.slow_after(15)
def test_positions_and_values_against_the_judge(seed):
    rng = random.Random(seed)
    source, runs, missing = small_sugar(rng, endless=seed % 4 == 0)
    for _ in range(3):
        formula, mass = telling_formula(rng, sugar.ATOMS, runs)
        assert agrees(popac.check(source, formula, validate="exact", z3_timeout=1), mass, missing), (source, formula)
    masses = Counter()
    for run in runs:
        masses[run.ending == "returned" and (run.final["x"], run.final["g"], run.final["t"][1][0])] += run.probability
    outcomes = {values: bounds for values, bounds, _ in popac.infer(source, "x", "g", "t[1][0]").outcomes}
    assert masses.keys() <= {False, *outcomes}
    assert all(agrees(bounds, masses[values], missing) for values, bounds in outcomes.items()), source


def distribution(source, expression="x", **options):
    posterior = popac.infer(source, expression, **options)
    return {value: bounds.lower.limit_denominator(10**4) for (value,), bounds, _ in posterior.outcomes}


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("main() { int x = 2 * 20 + 1 + true; }", {42: 1}),
        ("main() { int x = -7 / 2 * 10 + -7 % 2; }", {-29: 1}),
        ("arithmetic: wrap; main() { u2 a = 3; int n = 3; int x = (a + a) * 10 + (a + n); }", {10: 1}),
        ("arithmetic: exact; main() { u2 a = 3; u8 x = a * a * a; }", {27: 1}),
        ("const N = 7; const int HALF = N / 2; const R = N / 2; main() { int x = HALF + (R > 3.4); }", {4: 1}),
        ("main() { int n = 2; int x = Bernoulli(n / (n + 1) + 1e-1); }", {0: "7/30", 1: "23/30"}),
        ("main() { int n = 2; int x = Bernoulli((1 - 1 / n) / 2); }", {0: "3/4", 1: "1/4"}),
        ("main() { u2 x; x = 1 {(3 / 2) : 4} 0; }", {0: "3/4", 1: "1/4"}),
        ("main() { int[3] w = [1, 0, 3]; int x = Categorical(w); }", {0: "1/4", 2: "3/4"}),
        ("const T = [[1, 0], [0, 1]]; main() { int x = Categorical(T[uniform(0, 1)]); }", {0: "1/2", 1: "1/2"}),
        ("main() { int x = 5 {1/4} 6 {3/4}; x -= 1 {0.5} 0; }", {4: "1/8", 5: "1/2", 6: "3/8"}),
        ("main() { int a[2]; a[uniform(0, 1)] += 3; int x = a[0] + a[1]; }", {3: 1}),
        ("int x; int f() { x += 10; return 1; } main() { x = x + f() + x; }", {11: 1}),
        ("int i; int f() { i = 1; return 5; } main() { int[2] a; a[i] = f(); int x = a[0]; }", {5: 1}),
        ("int i; f(int &r) { i = 1; r = 5; } main() { int[2] a; f(&a[i]); int x = a[0]; }", {5: 1}),
        ("int x; int f(int n) { x += n; return 0; } main() { int y = f(1) {0.25} f(2); }", {1: "1/4", 2: "3/4"}),
        ("f(int[2] &r) { r[1] = r[0]; } main() { int[2][2] a = [[1, 2], [3, 4]]; f(&a[1]); int x = a[1][1]; }", {3: 1}),
        ("const T = [4, -5]; int f(s4[2] v) { return v[1]; } main() { int x = f(T) + f([0, 1]); }", {-4: 1}),
        ("int f() { int result = 3; result++; return result * 2; } main() { int x = f(); }", {8: 1}),
        ("main() { int x; { u2 v = 3; x += v; } { int v = 9; x += v; } { int v; x += v; } }", {12: 1}),
        ("main() { int x; for (int i = 0, j = 5; i < j; i++, j--) x++; for (;;) break; }", {3: 1}),
        ("main() { int x; if (x) if (x) x = 1; else x = 2; x = x ? 7 : x + 1 ? 8 : 9; }", {8: 1}),
        ("int min(int a, int b) { return 9; } main() { int x = min(1, 2); }", {9: 1}),
        ("max(u2 a, u2 b) {} main() { u2 x; } bool f() { return 1; }", {0: 1}),
        ("u3 x, for, break, int; main() { for = 1; break = for--1; int = 1 {0.5} --break; x = 1 {0} break; }", {2: 1}),
        ("u3 x, return; main() { return = 2; x = 1 {0} return; const(); } const() { x = (x)--1; }", {3: 1}),
    ],
)
def test_meaning(source, expected):
    assert distribution(source) == {value: Fraction(share) for value, share in expected.items()}


def test_an_int_that_changes_older_arithmetic_warns_once():
    source = "main() { u2 a = 3, b = 3; int x = a + b, y = a * b; observe x + y; }"
    (warning,) = popac.check(source).warnings
    assert "this gives 6" in warning.message
    assert popac.check(source, arithmetic="exact").warnings == ()
    assert all("arithmetic: exact;" in warning.hint for warning in popac.check(source, arithmetic="wrap").warnings)
    assert distribution(source, arithmetic="wrap") == {2: 1}


@pytest.mark.parametrize(
    ("formula", "value", "warns"),
    [("F x == N - 1", 1, False), ("N N N > x", 1, False), ("XNu F[1] + U == x", 1, False), ("N - 1 == x", 0, True)],
)
def test_a_constant_may_have_the_name_of_an_operator(formula, value, warns):
    result = popac.check("const N = 3, U = 1, F = [0, 1]; int x; main() { x = 2; }", formula)
    assert (result.lower, any("temporal operator" in warning.message for warning in result.warnings)) == (value, warns)


def test_people_never_see_a_temporary(cli, write):
    write("a", "int n; int f() { n++; return Bernoulli(0.5); } main() { int x = n + f() + uniform(0, 1); }")
    texts = [
        cli("run", "a").out,
        cli("check", "a", "-f", "G ~[main| x > 0]", "--explain", "-O0").out,
        cli("compile", "a", "-O0").out,
    ]
    assert "draws uniform(0, 1) = " in texts[0]
    assert "draws result = " in texts[0]
    assert not any("$" in text for text in texts)


def test_the_scanner_is_the_lexer_of_the_grammar():
    rng = random.Random(0)
    pieces = [
        *"aeEus_é0179.:;=!<>-+*/%&|#\"' \n\t{}[](),?~¬≤⊤→−□$",
        "::",
        "-->",
        "if",
        "true",
        "include",
        "/*",
        "*/",
        "//",
        ' = "x";',
    ]
    texts = ["".join(rng.choices(pieces, k=12)) for _ in range(3000)] + [
        path.read_text() for path in EXAMPLES.iterdir()
    ]
    for text in texts:
        theirs = [
            (token.type, token.text, token.line, token.column)
            for token in MiniProbLexer(InputStream(text)).getAllTokens()
        ]
        assert [(token.type, token.text, token.line, token.column) for token in scan(Source("a", text))][
            :-1
        ] == theirs, text


def test_the_shortcuts_of_the_parser_build_the_tree_of_the_grammar(monkeypatch):
    def shape(node):
        if hasattr(node, "symbol"):
            return node.symbol.tokenIndex
        return type(node).__name__, node.start.tokenIndex, node.stop.tokenIndex, [*map(shape, node.children)]

    texts = [small_sugar(random.Random(seed))[0] for seed in range(10)]
    texts += [path.read_text() for path in EXAMPLES.glob("*.pomc")]
    short = [shape(parse.parse(Source("a", text), "document")) for text in texts]
    monkeypatch.setattr(parse, "_ATOMS", ())
    assert [shape(parse.parse(Source("a", text), "document")) for text in texts] == short


@pytest.mark.parametrize(
    ("name", "expression", "value", "probability"),
    [("die", "face", 5, Fraction(1, 6)), ("quicksort", "comparisons", 15, Fraction(2**5, 720))],
)
def test_the_classics(name, expression, value, probability):
    outcomes = popac.infer(EXAMPLES / f"{name}.pomc", expression).outcomes
    assert_encloses({outcome.values: outcome.posterior for outcome in outcomes}[value,], probability)
