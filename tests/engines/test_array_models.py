"""Models with closed forms, on the array engine."""

import subprocess
import sys
from fractions import Fraction
from math import comb

import pytest
from conftest import InArrays, assert_encloses

import popac
from popac.compiler.arrays import search, space
from popac.compiler.arrays.batches import expressions
from popac.engines import strategies
from popac.ir.common.limits import Monitor

# A fair walk in a cube leaves by each face alike.
CUBE = """const N = 22;
int[3] at = [N / 2, N / 2, N / 2];
int steps;
bool inside(int axis) { return at[axis] > 0 && at[axis] < N; }
step(int axis) { at[axis] += 1 {1/2} -1; steps++; }
main() { while (inside(0) && inside(1) && inside(2)) step(uniform(0, 2)); }"""
RUIN = """const N = 30, p = 1/2;
main() { int x = 10, bets, net; while (x > 0 && x < N) { int d = 1 {p} -1; x += d; net += d; bets++; } }"""

ARRAYS = ("--engine", "arrays")


def is_by_arrays(result):
    return result.engine == "arrays"


def test_a_large_model_changes_over_by_itself():
    result = popac.check(CUBE, "F at[0] == N")
    assert_encloses(result, Fraction(1, 6))
    assert (is_by_arrays(result), result.almost_surely, result.cut_off) == (True, False, None)


def test_a_small_model_does_not_load_numpy():
    script = f"import popac, sys; popac.expect({RUIN!r}, 'bets'); assert 'numpy' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_gains_losses_and_final_values():
    result = InArrays.expect(RUIN, "bets", "net", "x - net", "2 * net + bets - x", count=["stm And x == 10"])
    bets, net, start, mixed, _ = result.expectations
    assert_encloses(bets.mean, 200)
    assert_encloses(bets.variance, Fraction(200 * (10**2 + 20**2 - 2), 3), "1e-4")
    assert_encloses(net.mean, 0)
    assert_encloses(net.variance, 200, "1e-6")
    assert_encloses(start.variance, 0)
    assert_encloses(mixed.mean, 190, "1e-6")
    assert is_by_arrays(result)


@pytest.mark.parametrize("eps", ["1e-9", "1e-100"])
def test_residuals_give_any_number_of_digits(eps):
    result = InArrays.check(RUIN, "XNu x == N", constants={"p": Fraction(1, 3)}, eps=eps)
    assert_encloses(result, Fraction(2**10 - 1, 2**30 - 1), eps)
    assert (is_by_arrays(result), result.precision > 53) == (True, eps != "1e-9")


def test_a_combination_and_a_condition():
    """A fair walk from 10 gets to 20 with 1/2, and from there to 0 before 30 with 1/3."""
    assert_encloses(both := InArrays.check(RUIN, "(F x == 20) And XNu x == 0"), Fraction(1, 6))
    assert_encloses(given := InArrays.check(RUIN, "XNu x == 0", given="F x == 20"), Fraction(1, 3))
    assert is_by_arrays(both) and is_by_arrays(given)
    with pytest.raises(popac.InputError, match="no run meets the condition"):
        InArrays.check(RUIN, "XNu x == 0", given="F x == 50")


def test_a_rare_event_keeps_its_digits():
    result = InArrays.check(RUIN, "XNu x == N", constants={"p": Fraction(1, 3), "N": 400})
    assert_encloses(result, Fraction(2**10 - 1, 2**400 - 1), "1e-125")
    assert is_by_arrays(result)


def test_an_ill_conditioned_chain_is_left_to_the_popa_engine(monkeypatch):
    source = "main() { int x = 1, n; while (x > 0 && x < 90) { x += 1 {x < 45 ? 3/4 : 1/4} -1; n++; } }"
    with pytest.raises(popac.LimitError, match="ill-conditioned"):
        InArrays.expect(source, "n")
    monkeypatch.setattr(strategies, "WORK_BEFORE_ARRAYS", 30)
    result = popac.expect(source, "n")
    assert (result.status, result.engine, "ill-conditioned" in result.strategies[1].outcome) == ("ok", "popa", True)
    assert result.expectations[0].mean.lower > 3**43


def test_probabilities_that_depend_on_the_state(monkeypatch):
    """Polya's urn ends in each mixture alike."""
    monkeypatch.setattr(space, "FEWEST_LANES", 20)
    source = "main() { int red = 1; for (int n = 2; n < 150; n++) red += Bernoulli(red / n); }"
    result = InArrays.infer(source, "red")
    assert (is_by_arrays(result), len(result.outcomes)) == (True, 149)
    for outcome in result.outcomes:
        assert_encloses(outcome.probability, Fraction(1, 149))


def test_forgotten_states_do_no_harm(monkeypatch):
    monkeypatch.setattr(search, "STATES_BEFORE_FORGETTING", 50)
    source = "main() { int heads; for (int i = 0; i < 300; i++) heads += Bernoulli(1/2); }"
    assert_encloses(InArrays.check(source, "XNu heads == 150"), Fraction(comb(300, 150), 2**300))


def test_an_end_that_is_met_again_after_it_was_forgotten_keeps_all_its_runs(monkeypatch):
    monkeypatch.setattr(search, "STATES_BEFORE_FORGETTING", 1)
    source = "main() { int n = 5; if (Bernoulli(1/3)) for (int i = 0; i < 9; i++) n += 0 {1/2} i - i; }"
    assert_encloses(InArrays.expect(source, "n * n").expectations[0].mean, 25, "1e-7")


@pytest.mark.parametrize(
    ("body", "is_a_loop"),
    [
        ("return Bernoulli(1/3) ? a : f(b, a);", True),
        ("int c; c += a; if (Bernoulli(1/3)) return c; return f(b, a);", True),
        ("if (Bernoulli(1/3)) return a; return 3 - f(a, b);", False),
        ("if (Bernoulli(1/3)) return a; f(b, a); return a;", False),
    ],
)
def test_only_a_tail_call_becomes_a_loop(body, is_a_loop):
    source = f"int f(int a, int b) {{ {body} }} main() {{ int x = f(1, 2); }}"
    result, plain = InArrays.infer(source, "x"), popac.infer(source, "x", exact=True)
    assert_encloses(result.outcomes[0].probability, plain.outcomes[0].probability.lower)
    assert ("tail_calls" in result.passes) == is_a_loop
    # Each return is a position, which a count sees.
    assert_encloses(popac.expect(source, count=["ret And f"]).expectations[0].mean, 3)


def test_a_postcondition_sees_no_result_before_it_is_set():
    source = "int f() { bool b = Bernoulli(1/2); return b; } main() { int x = 5 * Bernoulli(1/2); x = f(); observe x; }"
    assert InArrays.check(source, "F [f| result == 5]").upper == 0


def test_an_infinite_model_is_truncated_in_batches():
    """The sum of two counters is a walk, which no stack can hold since each is read."""
    source = """main() {
      int a = 3, b, n;
      while (a + b > 0) { if (Bernoulli(1/2)) a += 1 {2/5} -1; else b += 1 {2/5} -1; n++; }
    }"""
    result = popac.expect(source, "n", eps="1e-3")
    assert_encloses(result.expectations[0].mean, 15, "0.015")
    assert_encloses(result.expectations[0].variance, 360, "0.36")
    assert (is_by_arrays(result), result.cut_off > 10_000) == (True, True)


def test_the_tail_mass_of_a_distribution_is_missing(monkeypatch):
    monkeypatch.setattr(space, "FEWEST_LANES", 0)
    result = InArrays.check("main() { int n = Geometric(1/2) + Geometric(1/2); }", "XNu n == 3")
    assert_encloses(result, Fraction(4, 32))
    assert (is_by_arrays(result), bool(result.cut_off)) == (True, True)


def test_a_batch_reports_a_fault_and_a_wrap(monkeypatch):
    monkeypatch.setattr(space, "FEWEST_LANES", 0)
    with pytest.raises(popac.InputError, match="division by zero") as raised:
        InArrays.check("main() { int x = uniform(0, 9), y = uniform(0, 9); observe 1 / (x * y - 56); }")
    assert "this execution gets there" in raised.value.diagnostics[0].notes[0]
    result = InArrays.check("main() { int x = uniform(0, 9); u6 y = x * uniform(0, 9); }", "XNu y == 17")
    assert_encloses(result, Fraction(1, 100))
    assert (is_by_arrays(result), len(result.wrapped)) == (True, 1)


def test_values_beyond_int64_go_to_the_closures(monkeypatch):
    monkeypatch.setattr(space, "FEWEST_LANES", 0)
    result = InArrays.infer("main() { int x = 1; for (int i = 0; i < 7; i++) x *= 1000 {1/2} -1; }", "x")
    assert [outcome.values[0] for outcome in result.outcomes] == sorted((-1) ** (7 - k) * 1000**k for k in range(8))


def test_the_audit_alone_catches_a_wrong_batch(monkeypatch):
    monkeypatch.setattr(space, "FEWEST_LANES", 0)
    monkeypatch.setitem(expressions._BINARY, "/", (lambda a, b: a // b, lambda a, b: a))
    with pytest.raises(popac.PopacError, match="internal error"):
        InArrays.infer("main() { int x = uniform(-9, 9) / 2; }", "x")


def test_the_usual_warnings_are_given():
    source = "int x; main() { x = uniform(0, 9); observe x > 0; }"
    messages = [warning.message for warning in InArrays.check(source, "F x > 20").warnings]
    assert [("never true" in text, "uncaught" in text) for text in messages] == [(False, True), (True, False)]


def test_a_counterexample_and_a_certificate(cli, write):
    run = cli("check", write("a", RUIN), "-f", "XNu x == N", "--explain", "--certificate", "proof", "--json", *ARRAYS)
    assert (run.json["stats"]["nodes"], run.json["validation"], run.json["counterexample"]["ends"]) == (0, "z3", True)
    assert "in [0.33333333" in cli("verify", "proof").out
    assert cli("expect", "a", "bets", "net", "--certificate", "moments", *ARRAYS).status == 0
    assert "mean.1.minus" in cli("verify", "moments").out


def test_limits_reach_into_the_batches(cli, write, monkeypatch):
    run = cli("check", write("a", CUBE), "-f", "F at[0] == N", "--max-states", "500", "--json", *ARRAYS)
    assert (run.status, "more than 500 states" in run.err, run.json["cut_off"] > 0) == (3, True, True)
    monkeypatch.setattr(Monitor, "elapsed", lambda monitor: 2000 * (monitor.unit == "edges" and monitor.count > 1000))
    run = cli("check", "a", "-f", "F at[0] == N", "--timeout", "1000", *ARRAYS)
    assert (run.status, "time limit" in run.err) == (3, True)
