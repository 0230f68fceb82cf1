"""Expected values, conditions and exact fractions, against enumeration, closed forms and Storm."""

import random
from collections import defaultdict
from fractions import Fraction
from math import inf
from pathlib import Path

import pytest
from conftest import EXAMPLES, assert_encloses, branching
from judges import sugar
from judges.logic import text_of
from samples import small_sugar, telling_formula

import popac


def assert_near(bounds, value):
    assert bounds.lower <= value <= bounds.upper
    assert bounds.upper - bounds.lower <= Fraction("1e-9") * max(1, abs(value))


def moments(weighted):
    total = sum(probability for probability, _ in weighted)
    mean = sum(probability * value for probability, value in weighted) / total
    return mean, sum(probability * (value - mean) ** 2 for probability, value in weighted) / total


def bounded_program(rng):
    """All its runs are listed, and some return."""
    while True:
        source, runs, missing = small_sugar(rng, counting=True)
        if not missing and any(run.ending == "returned" for run in runs):
            return source, runs


@pytest.mark.parametrize("seed", range(30))
def test_moments_against_the_judge(seed):
    rng = random.Random(seed)
    source, runs = bounded_program(rng)
    returning = [run for run in runs if run.ending == "returned"]
    expressions = {"cost": lambda v: v["cost"], "x - 3 * cost + 1": lambda v: v["x"] - 3 * v["cost"] + 1}
    expressions["cost * cost"] = lambda v: v["cost"] ** 2
    conditions = ["T", (rng.choice(["Or", "And", "Xor"]), rng.choice(sugar.ATOMS), rng.choice(sugar.ATOMS))]
    truths = [moments([(run.probability, value(run.final)) for run in returning]) for value in expressions.values()]

    def count(run, condition):
        return sum(position < run.word.start for position in run.word.truth(condition))

    truths += [moments([(run.probability, count(run, condition)) for run in returning]) for condition in conditions]
    for optimize in (True, False):
        result = popac.expect(source, *expressions, count=map(text_of, conditions), optimize=optimize, exact=optimize)
        for found, (mean, variance) in zip(result.expectations, truths, strict=True):
            assert_near(found.mean, mean)
            assert_near(found.variance, variance)
            assert not optimize or found.mean == (mean, mean)
        for found, condition in zip(result.expectations[3:], conditions, strict=True):
            assert_near(found.total, sum(run.probability * count(run, condition) for run in runs))


@pytest.mark.parametrize("seed", range(30, 50))
def test_conditions_against_the_judge(seed):
    rng = random.Random(seed)
    source, runs = bounded_program(rng)
    given, total = telling_formula(rng, sugar.ATOMS, runs)
    formula, _ = telling_formula(rng, sugar.ATOMS, runs)
    if not total:
        with pytest.raises(popac.InputError, match="has probability 0"):
            popac.check(source, formula, given=given)
        return
    both = popac.check(source, f"({formula}) And ({given})", exact=True).exact
    assert popac.check(source, formula, given=given, exact=True).exact == both / total
    for stage in ("popa", "product", "equations"):
        text = popac.compile(source, formula, given=given, emit=stage).text
        assert popac.compile(text).text == text
        assert_encloses(popac.check(text), both / total)
    assert_encloses(popac.check(source, popac.compile(source, formula, given=given, emit="opba").text), both / total)


@pytest.mark.parametrize("p", [Fraction(1, 4), Fraction(4999, 10000), Fraction(1, 2), Fraction(3, 5)])
def test_the_size_of_a_branching_process(p):
    (size,) = popac.expect(branching(f"{p.numerator}, {p.denominator}"), count="call").expectations
    q = min(p, 1 - p)  # Given that it dies out, a supercritical process is its subcritical dual.
    if q == Fraction(1, 2):
        assert size.mean == size.variance == (inf, inf)
    else:
        assert_near(size.mean, 1 / (1 - 2 * q))
        assert_near(size.variance, 4 * q * (1 - q) / (1 - 2 * q) ** 3)
    assert size.total == (size.mean if p == q else (inf, inf))


def test_a_critical_recursion_can_have_a_finite_mean_given_a_return():
    # Each leaf passes with probability 3/4, so a return has q = 3/8 + q^2 / 2 = 1/2, and the mean is 1 / (1 - q).
    source = "f() { if (Bernoulli(0.5)) { f(); f(); } else observe Bernoulli(0.75); }"
    assert_near(popac.expect(source, count="call").expectations[0].mean, 2)


def test_infinity_has_a_certificate(cli, write):
    source = "int n; main() { f(); observe Bernoulli(1/3); } f() { n -= 2; if (Bernoulli(0.5)) { f(); f(); } }"
    run = cli("expect", write("a", source), "n", "--json", "--certificate", "a.cert", "--dump-dir", ".")
    assert (run.status, run.json["expectations"][0]["mean"]) == (0, {"lower": "-inf", "upper": "-inf"})
    assert "infinite" in cli("verify", "a.cert").out
    assert "answer mean.0 " in Path("a.eqs").read_text()


@pytest.mark.parametrize(
    ("rows", "status"),
    [
        (["x = 1 + x", "grows x 1"], 0),
        (["x = 1 + 0.99 x", "grows x 1"], 1),
        (["x = x", "grows x 1"], 1),
        (["x = 1/2 + 1/2 x^2", "grows x 1"], 1),
        (["x = 1 + x", "grows x 0"], 1),
        (["x = 1 + x"], 1),
    ],
)
def test_proofs_of_infinity_are_checked(cli, write, rows, status):
    text = "\n".join(["popac certificate 2", "answer a = x", "infinite a", "bound x 0 inf", *rows, "end"])
    assert cli("verify", write("a", text)).status == status


def test_infinite_gains_and_losses_are_inconclusive():
    source = "int n; main() { f(); } f() { n += 1 {0.5} -1; if (Bernoulli(0.5)) { f(); f(); } }"
    result = popac.expect(source, "n")
    assert (result.status, result.expectations[0].mean) == ("inconclusive", (-inf, None))


def test_a_counter_costs_no_states():
    result = popac.expect(EXAMPLES / "quicksort.pomc", "comparisons", constants={"N": 40})
    harmonic, squares = (sum(Fraction(1, k**power) for k in range(1, 41)) for power in (1, 2))
    assert_near(result.expectations[0].mean, 82 * harmonic - 160)
    assert_near(result.expectations[0].variance, 7 * 1600 - 4 * 41**2 * squares - 82 * harmonic + 13 * 40)
    assert result.stats["states"] < 4000


@pytest.mark.parametrize(
    ("body", "mean", "line"),
    [
        ("n = 5;\nn += Bernoulli(0.5);", "11/2", None),
        ("n += 2;\nif (n > 1) n++;", 3, 2),
        ("n += 2;\nif (Bernoulli(0.5)) n = 0;", 1, 2),
        ("for (int i = 0; i < 2; i++) {\nn = 1;\nn++; }", 2, 2),
        ("add();\nn = 7;", 7, 2),
        ("n++;\nn *= 3;", 3, 2),
    ],
)
def test_what_prevents_a_counter_is_named(body, mean, line, monkeypatch):
    source = f"int n; add() {{ n++; }} main() {{ {body} }}"
    assert popac.expect(source, "n").warnings == ()  # The model is too small for that to matter.
    monkeypatch.setattr("popac.queries.expect._MANY_STATES", 1)
    result = popac.expect(source, "n")
    assert_near(result.expectations[0].mean, Fraction(mean))
    assert [warning.place.line for warning in result.warnings] == [line] * bool(line)


def test_rejected_attempts_leave_positions_but_no_increments():
    source = "int n; main() { query f(); } f() { n++; query g(); observe Bernoulli(1/3); }"
    source += "g() { n += 10; observe Bernoulli(0.5); }"
    variable, calls = popac.expect(source, "n", count="call And g").expectations
    assert_near(variable.mean, 11)
    assert_near(calls.mean, 6)


def test_storm_agrees_on_an_expected_reward(cli):
    stormpy = pytest.importorskip("stormpy")
    cli("check", EXAMPLES / "die.pomc", "--query", "unfold&export")
    moves = defaultdict(list)
    for source, target, probability in map(str.split, Path("die.tra").read_text().splitlines()[1:]):
        moves[source].append(f"{probability}:(s'={target})")
    labels = [line.split() for line in Path("die.lab").read_text().splitlines()[3:]]
    stm, ended = (" | ".join(f"s={words[0]}" for words in labels if name in words) for name in ("stm", "terminated"))
    commands = "".join(f"[] s={source} -> {' + '.join(updates)};\n" for source, updates in moves.items())
    Path("die.pm").write_text(
        f"dtmc module m s : [0..{len(moves)}]; {commands} endmodule rewards {stm} : 1; endrewards"
    )
    program = stormpy.parse_prism_program("die.pm")
    (query,) = stormpy.parse_properties(f"R=? [F {ended}]", program)
    reward = stormpy.model_checking(stormpy.build_model(program, [query]), query).get_value(0)
    assert float(popac.expect(EXAMPLES / "die.pomc", count="stm").expectations[0].mean.lower) == pytest.approx(
        reward, rel=1e-5
    )


def test_the_command(cli, write):
    write("a", "main() { int n = -3; while (Bernoulli(1/3)) n--; }")
    assert [cli("expect", "a", "n", flag, "-3.5").status for flag in ("--at-least", "--at-most")] == [0, 0]
    assert cli("expect", "a", "n", "--at-least", "-3").status == 1
    assert cli("expect", "a", "n", "--exact", "--json").json["expectations"][0]["variance"]["exact"] == "3/4"
    assert ",n,-3.500000000001,-3.499999999999," in cli("expect", "a", "n", "--csv").out
    assert [cli("expect", "a", *flags).status for flags in ([], ["--count", "F ret"], ["m"])] == [2, 2, 2]
    walk = (EXAMPLES / "random-walk.popa").read_text().replace("rise 2/3 fall 1/3", "rise 1/4 fall 3/4")
    assert_near(popac.expect(walk, count="down").expectations[0].mean, Fraction(3, 2))


def test_impossible_evidence_is_named(cli, write):
    write("a", "main() { int x = uniform(1, 6); observe x > 6; }")
    assert "evidence is impossible" in cli("infer", "a", "x").out
    run = cli("expect", "a", "x")
    assert (run.status, "evidence is impossible" in run.err) == (3, True)


def test_a_rare_condition_and_its_counterexample():
    source = "main() { bool a = Bernoulli(0.2), b = Bernoulli(a ? 1e-400 : 3e-400); }"
    result = popac.check(source, "XNu [main| a]", given="XNu [main| b]", explain=True)
    assert_encloses(result, Fraction(1, 13))
    assert result.counterexample.steps[-2].variables == ("a=0", "b=1")


def test_exact_fractions():
    craps = """main() { int first = roll(); bool won = first == 7 || first == 11;
      if (!won && first > 3 && first < 12) {
        int next; while (next != 7 && next != first) next = roll(); won = next == first; } }
    int roll() { return uniform(1, 6) + uniform(1, 6); }"""
    assert popac.check(craps, "XNu [main| won]", exact=True).exact == Fraction(244, 495)
    assert popac.check(branching("3, 4"), exact=True).exact == Fraction(1, 3)
    too_long = "main() { for (int i = 0; i < 5; i++) observe Bernoulli(1e-1000); }"
    for result in (popac.check(branching("1, 2", 3), exact=True), popac.check(too_long, "XNu ret", exact=True)):
        assert (result.status, result.exact, len(result.warnings)) == ("ok", None, 1)


def test_infer_gives_the_mean_of_a_number():
    face, is_six = popac.infer(EXAMPLES / "die.pomc", "face", "face == 6").means
    assert_near(face, Fraction(7, 2))
    assert is_six is None
