"""The order of evaluation, the width of temporaries, and where `/` is exact. The values are worked out by hand."""

from fractions import Fraction

import pytest

import popac

HEAD = """int g = 1; int[2] a; int[2][3] t; const ODDS = [0.5, 0.25];
int reject() { observe false; return 1; }
int bump() { g++; return 1; }
int same(int v) { return v; }
s256 zero() { return 0; }
"""
HUGE = 10**30
LEVELS = pytest.mark.parametrize("level", [0, 1, 2])


def distribution(source, **options):
    posterior = popac.infer(source, "x", exact=True, **options)
    assert posterior.status == "ok"
    return {value: bounds.lower for (value,), bounds, _ in posterior.outcomes}


@LEVELS
@pytest.mark.parametrize(
    "statement",
    [
        "x = a[5] + reject();",
        "x = a[-1] * reject();",
        "x = 1 / 0 + reject();",
        "x = 1 % 0 + reject();",
        "x = min(a[2], reject());",
        "a[5] = reject();",
        "a[g + 1] = 1 + reject();",
        "a[g + 1] = Bernoulli(reject());",
        "a = [a[2], reject()];",
        "x = Bernoulli(1 / x * reject());",
        "x = Bernoulli(ODDS[2], reject());",
        "x = 1.0 / x < reject();",
        "x = len(t[2]);",
    ],
)
def test_a_call_hides_no_fault_to_its_left(statement, level):
    with pytest.raises(popac.InputError, match=r"out of range|division by zero"):
        popac.infer(HEAD + f"main() {{ int x; {statement} }}", "x", optimize=level)


@LEVELS
@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("x = reject() + a[5];", {}),
        ("x = 1 / x {same(0)} 7;", {7: 1}),
        ("x = a[5] {same(0)} 7;", {7: 1}),
        ("x = g {bump()} 0;", {2: 1}),
        ("x = same(g) {bump()} 0;", {2: 1}),
        ("x = 10 * (g {g / 4} 0 {bump() / 4} 3) + g;", {22: "1/4", 2: "1/4", 32: "1/2"}),
        ("x = len(t[bump()]) + 10 * g;", {23: 1}),
        ("x = Bernoulli(g / 4 * bump());", {1: "1/4", 0: "3/4"}),
        ("x = Bernoulli((g > 1 ? a[g + 5] / 2 : 0.25) * bump());", {1: "1/4", 0: "3/4"}),
        ("a[g] = bump(); x = a[1];", {1: 1}),
        (f"s256 y = {HUGE}; s256 z = y > 0 ? y : zero(); x = z == y;", {1: 1}),
        (f"s256 y = -{HUGE}; s256 z = (y {{1/2}} zero()) - 1; x = z < y;", {0: "1/2", 1: "1/2"}),
        (f"s256 y = {HUGE}; x = uniform(y, y + 1) - y;", {0: "1/2", 1: "1/2"}),
        (f"x = Uniform({HUGE}, {HUGE} + 2) - {HUGE};", {0: "1/2", 1: "1/2"}),
        (f"g = {2**70}; x = (g * g + bump()) % 5;", {(2**140 + 1) % 5: 1}),
        (f"g = {2**73 - 2}; x = (g + g + bump()) / 4;", {(2**74 - 3) // 4: 1}),
    ],
)
def test_values(statement, expected, level):
    found = distribution(HEAD + f"main() {{ int x; {statement} }}", optimize=level)
    assert found == {value: Fraction(share) for value, share in expected.items()}


def test_a_sample_run_evaluates_only_the_value_that_it_has_chosen(cli, write):
    assert cli("run", write("a", "main() { int z; int x = 1 / z {1e-30} 7; }"), "--seed", "1").status == 0


def test_a_length_is_constant_where_it_must_be():
    assert distribution("main() { int i; int[2][3] t; int[len(t[i])] row; int x = len(row); }") == {3: 1}


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("const B = 3 / 2 > 1; main() { int x = B; }", {1: 1}),
        ("const B = 1 / 2 && !(1 / 3 == 0) ? 4 : 5; main() { int x = B; }", {4: 1}),
        ("const int B = 3 / 2 > 1; main() { int x = B; }", {0: 1}),
        ("const T = [4, 5], B = T[1 / 2] + 7 / 2 % 2; main() { int x = B; }", {5: 1}),
        ("main() { int n = 1, d = 3; int x = Bernoulli(n/d < 1/2 ? n/d : 1/2); }", {1: "1/3", 0: "2/3"}),
        ("main() { int n = 1, d = 3; int x = Categorical(n/d > 0, 1); }", {0: "1/2", 1: "1/2"}),
        ("const w = 1.0; main() { int a = 1, b = 2; int x = w * a / b > 0; }", {1: 1}),
        ("const N = 4, w = N / 4; main() { int a = 1, b = 2; int x = w * a / b > 0; }", {1: 1}),
        ("const W = [1.0, 2]; main() { int a = 1, b = 2; int x = W[a - 1] / b > 0; }", {1: 1}),
        ("const N = 1e6; main() { int x = N / 3; x += x < N / 3; }", {333333: 1}),
        ("const HALF = 6 / 2; main() { int[HALF] a; int n = 7; int x = HALF / 2 + (n / 2 == HALF); }", {2: 1}),
    ],
)
def test_where_division_is_exact(source, expected):
    assert distribution(source) == {value: Fraction(share) for value, share in expected.items()}


@pytest.mark.parametrize(
    ("declaration", "values", "answers"),
    [
        ("w = 0.5", "0.9,1.0,1.1", "111"),
        ("w = 0.5", "1", "1"),
        ("w = 1", "1/2,1", "11"),
        ("w", "0.5..1.5:0.5", "111"),
        ("w", "1.0", "1"),
        ("w", "1,2", "01"),
        ("w", "1e0", "0"),
        ("int w", "1.0", "0"),
    ],
)
def test_a_fraction_stays_one_when_it_is_set_to_a_whole_value(cli, write, declaration, values, answers):
    write("a", f"const {declaration}; main() {{ int a = 1, b = 2; bool up = w * a / b > 0; }}")
    run = cli("check", "a", "-f", "XNu up", "--set", f"w={values}", "--json")
    assert "".join(answer["lower"] for answer in run.objects) == answers


STAKE = "const N = 1; main() { TYPE stake = N; while (Bernoulli(1/2)) stake *= 2; }"


def test_an_overflow_does_not_suggest_a_type_that_wraps(cli, write):
    run = cli("expect", write("a", STAKE.replace("TYPE", "int")), "stake")
    assert (run.status, "s256" in run.err, "would wrap" in run.err) == (3, False, True)


@pytest.mark.parametrize("question", [["expect", "stake"], ["infer", "stake"], ["check", "-f", "XNu stake > 1"]])
@pytest.mark.parametrize("arithmetic", ["wrap", "exact"])
def test_a_wrap_is_named_beside_the_answer(cli, write, question, arithmetic):
    arguments = [question[0], write("a", STAKE.replace("TYPE", "s16")), *question[1:], "--arithmetic", arithmetic]
    assert "wraps" in cli(*arguments).out
    assert "wraps" in cli(*arguments, "--set", "N=1,2").out
    assert [place["line"] for place in cli(*arguments, "--json").json["wrapped"]] == [1]
    assert "wraps" not in cli(*arguments, "--set", "N=0").out
