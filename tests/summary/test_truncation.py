"""Bounds from a truncated model must hold for the whole model."""

import random
from fractions import Fraction
from math import comb
from pathlib import Path

import pytest
from conftest import assert_encloses
from judges import logic, sugar
from samples import small_sugar

import popac
from popac.compiler.execute import closures, draws, interpreter, segments
from popac.compiler.lowering.exploration import Exploration

TRIES = "main() { int tries = 1; while (!Bernoulli(1/3)) tries++; }"
QUICK = {"validate": "exact", "z3_timeout": 1}


def contains(part, whole):
    return part.lower <= whole.upper and (part.upper is None or whole.lower <= part.upper)


def or_nothing(function, *arguments, **options):
    try:
        return function(*arguments, **options)
    except popac.LimitError:
        return None


@pytest.mark.parametrize("optimize", [0, 1, 2])
def test_an_infinite_model_needs_no_flag(optimize):
    result = popac.check(TRIES, "XNu [main| tries % 2 == 1]", optimize=optimize, eps="1e-30")
    assert_encloses(result, Fraction(3, 5), "1e-30")
    assert (result.almost_surely, result.cut_off) == (False, result.stats["states"])
    assert_encloses(
        popac.check(TRIES, "XNu [main| tries == 2]", given="XNu [main| tries % 2 == 0]", optimize=optimize),
        Fraction(5, 9),
    )


def test_infer_lists_the_likely_values_and_the_rest(cli, write):
    answer = cli("infer", write("a", TRIES), "tries", "--json").json
    assert Fraction(answer["outcomes"][1]["posterior"]["lower"]) == pytest.approx(Fraction(2, 9))
    assert 0 < Fraction(answer["rest"]["posterior"]["upper"]) < 1e-9 < answer["cut_off"]
    out = cli("infer", "a", "tries").out
    assert "\nother " in out and "cut off" in out


def test_a_walk_that_may_escape_is_never_called_sure_or_pending():
    source = "main() { int at = 1; while (at > 0) at += Bernoulli(2/3) ? 1 : -1; }"
    result = popac.check(source, max_states=3000, optimize=1)
    assert (result.status, result.almost_surely, result.upper) == ("inconclusive", None, 1)
    assert Fraction("0.4999") < result.lower <= Fraction(1, 2)
    assert popac.check(source, at_least=0.4).threshold_holds


def test_what_needs_the_whole_names_the_variable(cli, write):
    run = cli(
        "check",
        write("a", TRIES),
        "-f",
        "XNu [main| tries > 0]",
        "--query",
        "qualitative",
        "--max-states",
        "2000",
        "-O1",
    )
    assert (run.status, "if `tries` in `main` keeps growing" in run.err) == (3, True)
    assert (
        cli("check", "a", "-f", "G ~[main| tries > 30]", "--query", "qualitative", "--explain").out.count("tries++")
        > 10
    )
    result = popac.expect(TRIES, "tries * tries", "tries > 1", "-max(tries, 2)", max_states=2000)
    square, bounded, negative = (expectation.mean for expectation in result.expectations)
    assert_encloses(square, 15, "1e-7")
    assert_encloses(bounded, Fraction(2, 3))
    assert_encloses(negative, Fraction(-10, 3), "1e-8")


def test_counting_for_ever_reaches_a_limit(cli, write):
    assert cli("check", write("a", "main() { int n; while (n >= 0) n++; }"), "--json").json["upper"] == "0"
    run = cli("check", "a", "--max-states", "2000", "--json", "-O1")
    assert (run.status, run.json["lower"], run.json["upper"]) == (3, "0", "1")
    assert "if `n` in `main` keeps growing" in run.err


def test_the_time_limit_gives_the_last_bounds(monkeypatch):
    from popac.ir.common.limits import Monitor

    # The clock runs out once an attempt has been made.
    monkeypatch.setattr(Monitor, "elapsed", lambda self: 2000.0 * bool(self.progress.bounds))
    result = popac.check("main() { int at = 1; while (at > 0) at += 1 {0.5} -1; }", timeout=1000, optimize=1)
    assert (result.status, "time limit" in result.errors[0].message) == ("inconclusive", True)
    assert 0.9 < result.lower < result.upper == 1


def test_a_limit_inside_a_stage_falls_back_to_a_smaller_part():
    source = "main() { u40 x; if (Bernoulli(0.75)) return; "
    source += "for (u6 i = 0; i < 40; i++) {} x = uniform(0, 99999999); observe x; }"
    assert popac.check(source, optimize=1, max_states=5000).lower > 0.7499


@pytest.mark.parametrize("level", ["-O1", "-O2"])
def test_a_truncated_model_travels(cli, write, level):
    flags = ["-f", "XNu [main| tries % 2 == 1]", "--json", "--dump-dir", "out", "--certificate", "a.cert", level]
    first = cli("check", write("a", TRIES), *flags).json
    assert cli("verify", "a.cert").status == 0
    for name in ("out/a.popa", "out/a.product", "out/a.eqs"):
        again = cli("check", name, "--json").json
        assert [again[key] for key in ("status", "lower", "upper", "cut_off")] == [
            first[key] for key in ("status", "lower", "upper", "cut_off")
        ]
        assert popac.compile(name).text == Path(name).read_text()


def test_budgets_count_the_supports_of_a_recursion(monkeypatch):
    # Each pair of sizes is a support, so there are far more of them than states.
    tree = "int size() { if (Bernoulli(0.7)) return 1; return 1 + size() + size(); } main() { int n = size(); }"
    made, run = [], Exploration.run
    monkeypatch.setattr(Exploration, "run", lambda self, *limits: (run(self, *limits), made.append(self.search.work)))
    result = popac.check(tree, "XNu [main| n <= 3]", eps="1e-3")
    assert_encloses(result, Fraction(7, 10) + Fraction(3 * 7 * 7, 1000), eps="1e-3")
    assert max(made) < 10_000


# Each takes a million times the value with probability 1/4, and so overflows with probability 1/256.
MILLIONFOLD = {
    "an assignment": "main() { int x = 1; while (Bernoulli(1/4)) x *= 1000000; }",
    "a drawn value": "main() { int x = 1; while (Bernoulli(1/4)) x = 1000000 * x {1/2} 1000000 * x; }",
    "an argument": "int same(int x) { return x; } main() { int x = 1; while (Bernoulli(1/4)) x = same(1000000 * x); }",
    "a callee": "more(int &x) { if (Bernoulli(1/4)) { x *= 1000000; more(x); } } main() { int x = 1; more(x); }",
    "a hidden call": "int f() { int x = 1; while (Bernoulli(1/4)) x *= 1000000; return x; } main() { int x = f(); }",
    "a result": "s200 f(int x) { return 1000000 * x; } main() { int x = 1; while (Bernoulli(1/4)) x = f(x); }",
    "a query": "f(int &x) { x *= 1000000; } main() { int x = 1; while (Bernoulli(1/4)) query f(x); }",
}


@pytest.mark.parametrize("optimize", [0, 1, 2])
@pytest.mark.parametrize("where", MILLIONFOLD)
def test_an_overflow_loses_only_the_runs_that_reach_it(where, optimize):
    source, formula = MILLIONFOLD[where], "XNu [main| x > 1]"
    result = popac.check(source, formula, optimize=optimize, exact=True)
    assert result.status == "inconclusive"
    assert "too large for an `int`" in result.errors[0].message
    assert result.lower <= Fraction(1, 4) <= result.upper
    assert abs(result.upper - result.lower - Fraction(1, 256)) < 1e-9
    assert_encloses(popac.check(source, formula, optimize=optimize, eps="0.01"), Fraction(1, 4), eps="0.01")
    with pytest.raises(popac.LimitError, match="too large for an `int`"):
        popac.compile(source, formula, optimize=optimize)


@pytest.mark.parametrize("seed", [*range(30), 314])
@pytest.mark.slow_after(6)
def test_bounds_hold_wherever_an_overflow_strikes(seed, monkeypatch):
    rng, real = random.Random(seed), closures.converter
    source = small_sugar(rng, endless=seed % 4 == 1, counting=True)[0]
    formula = logic.text_of(logic.random_formula(rng, sugar.ATOMS, rng.randint(1, 3)))
    whole, posterior = popac.check(source, formula, **QUICK), popac.infer(source, "x")
    expected, unlucky = popac.expect(source, "x", count="stm"), rng.randint(1, 3)

    def fragile(operand, source, target, place, wraps):
        def convert(valuation):
            if target.exact and operand(valuation) == unlucky:
                raise closures.Overflow(popac.Diagnostic("too large"))
            return real(operand, source, target, place, wraps)(valuation)

        return convert

    for module in (closures, draws, interpreter):
        monkeypatch.setattr(module, "converter", fragile)
    # Compiled code knows nothing of these overflows.
    monkeypatch.setattr(segments, "STEPS_BEFORE_COMPILING", 10**9)
    for optimize in (0, 1, 2):
        if part := or_nothing(popac.check, source, formula, optimize=optimize, **QUICK):
            assert contains(part, whole) and part.almost_surely in (None, whole.almost_surely), (source, formula)
        if part := or_nothing(popac.infer, source, "x", optimize=optimize):
            assert contains(part.returned, posterior.returned) and contains(part.diverged, posterior.diverged), source
        if part := or_nothing(popac.expect, source, "x", count="stm", optimize=optimize):
            for found, other in zip(part.expectations, expected.expectations, strict=True):
                assert all(not (a and b) or contains(a, b) for a, b in zip(found[1:], other[1:], strict=True)), source


@pytest.mark.parametrize("optimize", [0, 1, 2])
@pytest.mark.parametrize("draw", [f"{2**80} {{1/4}} 1", f"uniform({2**73 - 3}, {2**73})"])
def test_a_draw_loses_only_its_values_that_overflow(draw, optimize):
    result = popac.check(f"main() {{ int x = {draw}; }}", "XNu x > 0", optimize=optimize)
    assert Fraction(3, 4) - Fraction(1, 10**9) < result.lower <= Fraction(3, 4)


@pytest.mark.parametrize("expression", [f"({10**23} - x) / 2", f"min({10**23} - x, 5)", f"-max(x - {10**23}, 0)"])
def test_the_size_of_an_int_bounds_no_missing_run(expression):
    source = "main() { int x = 1; while (Bernoulli(1/2)) x *= 512; }"
    assert popac.expect(source, expression).expectations[0].mean.lower == float("-inf")


def test_a_prize_that_doubles():
    source = "main() { int prize = 2; while (Bernoulli(1/2)) prize *= 2; }"
    assert_encloses(popac.check(source, "XNu [main| prize > 100]"), Fraction(1, 64))
    result = popac.expect(source, "prize")
    assert result.status == "inconclusive"
    assert 71 < result.expectations[0].mean.lower <= 72


def test_a_part_gives_no_fraction_and_says_why():
    result = popac.check(TRIES, "XNu [main| tries % 2 == 0]", exact=True, max_states=2000, optimize=1)
    assert result.exact is None
    assert ["cut off" in warning.hint for warning in result.warnings if "fraction" in warning.message] == [True]


@pytest.mark.parametrize("optimize", [0, 1, 2])
def test_the_position_after_an_overflow_is_not_counted(optimize):
    source = f"main() {{ int x = Bernoulli(1/2); x *= {2**80}; if (x) stay(); }} stay() {{ }}"
    total = popac.expect(source, count="stm", optimize=optimize).expectations[0].total
    assert total.lower <= 2


def test_an_event_that_is_rarer_than_eps_gets_its_digits():
    source = "int length; main() { grow(); } grow() { if (Bernoulli(0.1)) { grow(); grow(); } else length++; }"
    result, trees = popac.check(source, "XNu length == 60"), comb(118, 59) // 60
    value = trees * Fraction(1, 10) ** 59 * Fraction(9, 10) ** 60
    assert value * Fraction(99, 100) < result.lower <= value <= result.upper


def test_missing_runs_are_no_reason_for_more_bits():
    result = popac.check(
        "main() { int x = 1; while (x > 0) x += Bernoulli(0.6) ? 1 : -1; }", eps="1e-30", max_states=500, optimize=1
    )
    assert (result.status, result.precision) == ("inconclusive", 53)
    assert Fraction(2, 3) - Fraction(1, 10**9) < result.lower <= Fraction(2, 3)


@pytest.mark.parametrize(
    ("ending", "may_be_rejected"), [("", False), ("query check(x);", False), ("check(x * x);", True)]
)
def test_missing_runs_are_rejected_only_by_an_uncaught_observe(ending, may_be_rejected):
    source = f"""main() {{ int x = 1, y; while (x > 0) {{ x += 1 {{0.6}} -1; y += x; }} {ending} }}
                 check(int x) {{ observe x == 0; }}"""
    assert (popac.infer(source, "y", max_states=500, optimize=1).rejected.upper > 0) == may_be_rejected


def test_a_rare_condition_costs_no_precision(cli, write):
    source = "main() { int n; while (Bernoulli(1/4)) n++; }"
    arguments = ["-f", "XNu n % 2 == 0", "--given", "XNu n > 99", "--json"]
    answer = cli("check", write("a", source), *arguments, "--dump-dir", "d").json
    assert (answer["status"], answer["precision"], round(float(answer["lower"]), 9)) == ("ok", 53, 0.8)
    assert cli("check", "d/a.product", "--json").json["lower"] == answer["lower"]


DRIFTING = [
    "main() { int x = 1, y = 2; while (x > 0 && y > 0) { x += 1 {2/3} -1; y += x {1/3} -1; } }",
    "main() { int n = 2; while (n > 0) n = n + 1 {1 - 1 / n ** 2} 0; }",
    "f() { int x = 1, t; while (x > 0) { x += 1 {3/5} -1; t += x % (t + 1); } } main() { int i; f(); }",
    "main() { int x = 1, y; for (int i = 0; i < 1000000; i++) { x += 1 {3/5} -1; y += x; if (x * y == 0) return; } }",
]


@pytest.mark.parametrize("source", DRIFTING)
@pytest.mark.parametrize("states", [100, 3000])
@pytest.mark.slow_after(2)
def test_the_default_level_proves_no_less_than_o1_at_a_limit(source, states):
    default, plain = (popac.check(source, max_states=states, optimize=level) for level in (True, 1))
    assert 0.1 < plain.lower <= default.lower + Fraction(1, 10**9)


def test_where_many_paths_meet_their_probability_counts_together():
    """No single path to the middle of the walk is as likely as that along its edge, where a step is 0."""
    source = "main() { int far, turn; while (far <= turn + 9) { turn++; if (Bernoulli(1/2)) far += uniform(1, 9); } }"
    assert popac.check(source, "XNu turn > 0", optimize=1, max_states=30_000).lower > 0.995
