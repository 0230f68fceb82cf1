"""A result says what is proved, by whom, and what is assumed."""

import itertools
import random
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from conftest import ROOT, branching
from samples import VALID

import popac
from popac.driver.system.runtime import running
from popac.ir.common.diagnostics import Defect
from popac.ir.common.limits import Listener, Monitor
from popac.ir.common.source import Source
from popac.ir.text.certificate import read_proof
from popac.ir.text.reader import Reader
from popac.solver import second_opinion
from popac.solver.checker import check_certificate
from popac.solver.z3_evaluation import all_true

# Critical, and the parity of its leaves is irrational, so only the growth test decides it.
PARITY = """bool odd; main() { tree(); observe !odd; }
tree() { bool split; split = Bernoulli(0.5); if (split) { tree(); tree(); } else { odd = !odd; } }"""


def test_a_verdict_goes_when_its_assumption_does(cli, write):
    outer = "top() { bool x; f(); x = Bernoulli(1, 2); if (x) { top(); top(); } }"
    source = outer + branching(f"{10**32 + 1}, {2 * 10**32}")
    run = cli("check", write("a.pomc", source), "--json", "--certificate", "a.cert")
    assert (run.json["almost_surely"], run.json.get("trusted")) == (False, None)
    assert "growth" not in Path("a.cert").read_text()


@pytest.mark.parametrize(("formula", "stage"), [(None, "equations"), ("XNu ret", "product"), ("XNu ret", "equations")])
def test_trust_travels_through_each_stage(cli, write, formula, stage):
    (finding,) = popac.check(PARITY, formula).trusted
    assert "growth test" in finding
    text = popac.compile(PARITY, formula, emit=stage).text
    assert popac.compile(text).text == text
    assert finding in popac.check(popac.compile(text, emit="equations").text).trusted
    assert finding in cli("check", write("a", text), "--certificate", "a.cert").out
    assert finding in cli("verify", "a.cert").out


def test_stated_facts_are_named(cli, write):
    trusted = popac.check("popac eqs 1\nalmost-surely true\ny = 2 + y^2\nmass y\nend").trusted
    assert trusted == ("the line `almost-surely true`", "1 `mass` line: y <= 1")
    lines = ["claim q 2 2", "answer q = a", "answer q = b", "a = 1/4", "b = 2", "bound a 0 inf", "bound b 2 2"]
    run = cli("verify", write("a", "\n".join(["popac certificate 1", *lines, "end"])))
    assert "`answer q = a` and `answer q = b`" in run.out


def test_the_part_of_the_graph_is_named(cli, write):
    run = cli("check", write("a", branching("1, 3")), "-f", "G F stm", "--certificate", "a.cert")
    assert "the answer: by a search of the graph" in run.out
    assert "no claim here, gives probability 1" in cli("verify", "a.cert").out
    assert popac.check(branching("1, 3"), "F ret").decided_by_graph == ("probability", "almost_surely")
    assert popac.check(branching("1, 3"), "F ret", query="qualitative").decided_by_graph == ("almost_surely",)
    assert popac.check(branching("2, 3"), "XNu ret Or PNu ret").decided_by_graph == ()


def test_z3_and_the_checker_agree_on_damaged_certificates():
    rng, verdicts = random.Random(0), []
    valid = read_proof(Reader(Source("a", VALID), "certificate", Monitor())).certificate
    for _ in range(120):
        field = rng.choice(["lower", "upper", "direction"])
        values = list(getattr(valid, field))
        at = rng.randrange(len(values))
        values[at] = None if field == "upper" and rng.random() < 0.2 else values[at] * Fraction(rng.randint(0, 8), 4)
        damaged = valid._replace(**{field: values})
        try:
            check_certificate(damaged)
            verdicts.append(True)
        except Defect:
            verdicts.append(False)
        assert second_opinion.confirms(damaged) == verdicts[-1], (field, at, values[at])
    assert 10 < sum(verdicts) < 110


def test_the_second_opinion_shares_no_function_with_the_checker():
    source = (ROOT / "solver" / "second_opinion.py").read_text()
    imported = {name for line in source.splitlines() if line.startswith("from popac") for name in line.split()[3:]}
    assert {name.strip(",") for name in imported} == {"Certificate", "Complement", "Ratio", "Row", "Term", "all_true"}


def test_z3_evaluates_every_fact():
    def holds(*facts):
        return all_true(["(define-const one Real 1.0)"], facts, lambda: None)

    assert [holds(f"(< one {right})") for right in ("2.0", "1.0", "(/ 1.0 0.0)")] == [True, False, False]
    many = ["(< one 2.0)"] * 12_000
    assert [holds(*many), holds(*many, "(< one 1.0)"), holds(*many, "(< one 1.0)", *many)] == [True, False, False]


def test_an_evaluation_sees_no_earlier_definition():
    for value in ("1.0", "2.0"):
        assert all_true([f"(define-const x Real {value})"], [f"(= x {value})"], lambda: None)
    with pytest.raises(Exception, match="unknown constant x"):
        all_true([], ["(= x 2.0)"], lambda: None)
    assert all_true([], ["(< 1.0 2.0)"], lambda: None)


def test_a_long_validation_can_be_stopped():
    def stop():
        raise TimeoutError

    with pytest.raises(TimeoutError):
        all_true([], itertools.repeat("(< 1.0 2.0)"), stop)


@pytest.mark.parametrize(
    ("validate", "digits", "checker"), [("auto", 5, "z3"), ("auto", 900, "exact"), ("z3", 900, "z3")]
)
def test_long_numbers_count_against_the_size_that_z3_gets_by_default(validate, digits, checker):
    rows = [f"x{at} = {'3' * digits}/1{'0' * digits} + 1/2 x{at + 1}" for at in range(200)]
    text = "\n".join(["popac eqs 1", "answer x = x0", *rows, "x200 = 0", "end", ""])
    assert popac.check(text, validate=validate).validation == checker


def test_very_unlikely_evidence_takes_smaller_numbers_rather_than_more_bits():
    program = "main() { bool x = Bernoulli(1/4); for (u16 n = 0; n < 3000; n++) observe Bernoulli(1/1000); }"
    result = popac.infer(program, "x")
    low, high = result.outcomes[1].posterior
    assert low <= Fraction(1, 4) <= high < low + Fraction(1, 10**9)
    assert 0 < result.returned.lower <= Fraction(1, 1000**3000) <= result.returned.upper
    assert result.precision <= 256


def test_zero_times_infinity_is_zero():
    # x = 1 - 1/sqrt(3), which makes y critical, with the double root sqrt(3).
    rows = ["x = 1/3 + 1/2 x^2", "y = 1/2 + x y + 1/6 y^2 + none * endless", "none = 0", "endless = 2 + endless"]
    result = popac.check("\n".join(["popac eqs 1", "answer root = y", *rows, "end"]))
    assert result.status == "ok"
    assert result.lower**2 <= 3 <= result.upper**2
    assert "Z3 finds an exact solution" in result.trusted[0]


@pytest.mark.parametrize("zeros", [20, 70, 295])
def test_json_keeps_the_digits_of_a_tiny_probability(cli, write, zeros):
    source = f"main() {{ bool x; x = Bernoulli(1, {3 * 10**zeros}); }}"
    answer = cli("check", write("a", source), "-f", "XNu [main| x]", "--json").json
    lower, upper = (Fraction(answer[end]) * 10**zeros for end in ("lower", "upper"))
    assert Fraction("0.333") <= lower <= Fraction(1, 3) <= upper <= Fraction("0.334")


def script(text):
    return subprocess.run([sys.executable, "-c", text], capture_output=True, text=True, timeout=120)


@pytest.mark.skipif(sys.platform != "linux", reason="reads a struct of Linux")
def test_z3_leaves_the_handler_of_ctrl_c_alone():
    done = script(f"""
import ctypes, popac
def action():
    buffer = ctypes.create_string_buffer(256)
    ctypes.CDLL(None).sigaction(2, None, buffer)
    return buffer.raw[:8], buffer.raw[136:140]
before = action()
print(popac.check({PARITY!r}).validation, action() == before)""")
    assert done.stdout == "z3 True\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_stops_a_search():
    done = script("""
import os, signal, threading
from popac.ir.common.limits import Monitor
from popac.solver import smt
pigeons = [f"(or {' '.join(f'(= x{a} {hole}.0)' for hole in range(30))})" for a in range(31)]
apart = [f"(not (= x{a} x{b}))" for a in range(31) for b in range(a)]
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    smt._ask(range(31), pigeons + apart, 1000, Monitor(), "smt")
except KeyboardInterrupt:
    print("stopped")""")
    assert (done.stdout, done.returncode) == ("stopped\n", 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_the_time_limit_waits_for_an_import(tmp_path, monkeypatch):
    from popac.driver.system.runtime import running

    (tmp_path / "slow_library.py").write_text("import signal\nsignal.raise_signal(signal.SIGALRM)\nis_whole = True")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(popac.LimitError), running(Monitor(listener=Listener(lambda: True, print))):
        import slow_library

        signal.raise_signal(signal.SIGALRM)
    assert slow_library.is_whole


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGALRM")
def test_the_alarm_waits_until_z3_has_returned():
    import z3

    converted = []

    class Late:
        """An argument during whose conversion by ctypes the time runs out."""

        @property
        def _as_parameter_(self):
            monitor.timeout = 0
            signal.raise_signal(signal.SIGALRM)
            converted.append(True)
            return 1

    monitor, context = Monitor(timeout=1000), z3.Context()
    with pytest.raises(popac.LimitError, match="time limit"), running(monitor):
        z3.Z3_mk_bv_sort(context.ref(), Late())
        signal.raise_signal(signal.SIGALRM)
    assert converted
