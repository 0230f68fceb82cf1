"""Recursive programs in the array engine: random ones against the judges, and the verdicts on termination."""

import random
from fractions import Fraction
from math import log

import pytest
from conftest import InArrays, assert_encloses
from judges import calls, logic, programs, trees

import popac
from popac.compiler.arrays import distributions, returns, space
from popac.compiler.arrays.batches.calls import CallInLanes
from popac.compiler.execute import codegen

QUICK = {"validate": "exact", "z3_timeout": 1}
BRANCHING = "const fork; f() { if (Bernoulli(fork)) { f(); f(); } } main() { f(); }"
HEIGHT = """const N = 14;
int height(int keys) {
  if (keys == 0) return 0;
  int root = uniform(1, keys);
  return 1 + max(height(root - 1), height(keys - root));
}
main() { int h = height(N); }"""


def tune(rng, monkeypatch):
    monkeypatch.setattr(space, "FEWEST_LANES", rng.choice([0, 0, 20, 10**9]))
    monkeypatch.setattr(returns, "_PAIRS_AT_ONCE", rng.choice([3, 1000]))
    monkeypatch.setattr(distributions, "FEWEST_INPUTS_FOR_ARRAYS", rng.choice([1, 10**9]))
    monkeypatch.setattr(codegen, "TURNS", rng.choice([1, 64]))


def seeds(batch, batches, each, request):
    return range(batch, batches * each * request.config.getoption("--seeds"), batches)


@pytest.mark.parametrize("batch", range(12))
@pytest.mark.slow_after(2)
def test_each_engine_gives_the_exact_distribution_of_a_bounded_recursion(batch, monkeypatch, request):
    for seed in seeds(batch, 12, 8, request):
        rng = random.Random(seed)
        program = trees.random_program(rng, rng.choice(["sums", "caps", "mixed"]))
        source, ends = trees.program_text(program), trees.ends_of(program)
        by_value = trees.returns_by_value(program, "a + 5 * b - g + r")
        tune(rng, monkeypatch)
        for engine in ("arrays", "popa") if by_value else ():
            result = popac.infer(source, "a + 5 * b - g + r", engine=engine)
            assert [outcome.values[0] for outcome in result.outcomes] == sorted(by_value), source
            for outcome in result.outcomes:
                assert_encloses(outcome.probability, by_value[outcome.values[0]])
            assert_encloses(result.rejected, ends.get(trees.REJECTED, 0))
            assert_encloses(result.diverged, 1 - sum(ends.values()))


def random_contract(rng):
    def about_one_position():
        return logic.random_formula(rng, calls.ATOMS, rng.randint(0, 1), prefixes=["~"], infixes=["And", "Or"])

    scoped = rng.choice(["[step| n == 1]", "[pair| result > n]", "[swap| r == s]", "ret", "idle"])
    ends_well = ("XNu", (rng.choice(["And", "And", "Or"]), scoped, about_one_position()))
    starts = ("And", rng.choice(["call", "call", "step", "idle"]), about_one_position())
    contract = rng.choice([("G", ("-->", starts, ends_well)), ("F", ("And", starts, ends_well))])
    return ("Xor", contract, ("XNu", about_one_position())) if rng.random() < 0.2 else contract


@pytest.mark.parametrize("batch", range(12))
@pytest.mark.slow_after(2)
def test_formulas_and_counts_on_an_unbounded_recursion(batch, monkeypatch, request):
    served = 0
    for seed in seeds(batch, 12, 4, request):
        rng = random.Random(seed)
        program = calls.random_program(rng, recursive=True)
        source = calls.program_text(program)
        runs, missing = programs.runs_of(program, budget=100, interpreter=calls.CallInterpreter)
        tune(rng, monkeypatch)
        atom = rng.choice(calls.ATOMS)
        for formula in (random_contract(rng), random_contract(rng), (rng.choice(["F", "G", "XNu"]), atom)):
            text = logic.text_of(formula)
            if result := unless_refused(InArrays.check, source, text, **QUICK):
                known = sum(run.probability for run in runs if run.word.satisfies(formula))
                assert known <= result.upper and result.lower <= known + missing, (source, text)
                other = popac.check(source, text, engine="popa", **QUICK)
                assert (overlap(result, other), result.almost_surely) == (True, other.almost_surely), (source, text)
                served += 1
        asked = {"count": ["T", atom]}
        if result := unless_refused(InArrays.expect, source, "x - 2 * cost", **asked):
            other = popac.expect(source, "x - 2 * cost", engine="popa", **asked)
            for in_arrays, in_a_popa in zip(result.expectations, other.expectations, strict=True):
                pairs = zip(in_arrays[1:], in_a_popa[1:], strict=True)
                assert all(first == second or overlap(first, second) for first, second in pairs), (source, atom)
    assert served


def unless_refused(query, *arguments, **options):
    try:
        return query(*arguments, **options)
    except popac.InputError as error:
        if "cannot serve" not in str(error):
            raise
        return None


def overlap(first, second):
    return first.lower <= second.upper and second.lower <= first.upper


@pytest.mark.parametrize(
    ("fork", "extinction", "time"), [(Fraction(2, 5), 1, "finite"), (Fraction(3, 5), Fraction(2, 3), None)]
)
def test_a_verdict_on_a_recursion_comes_with_a_certificate(fork, extinction, time, cli, write):
    run = cli(
        "check", write("a", BRANCHING), "--set", f"fork={fork}", "--engine", "arrays", "--json", "--certificate", "c"
    )
    assert Fraction(run.json["lower"]) <= extinction <= Fraction(run.json["upper"])
    assert (run.json["almost_surely"], run.json.get("expected_time")) == (extinction == 1, time)
    verified = cli("verify", "c")
    assert (verified.status, ("calls" if extinction == 1 else "pops") in verified.out) == (0, True)


def test_a_critical_recursion_is_left_to_the_popa_engine():
    with pytest.raises(popac.InputError, match="critical"):
        InArrays.check(BRANCHING, constants={"fork": Fraction(1, 2)})
    with pytest.raises(popac.InputError, match="critical"):
        InArrays.check(BRANCHING, constants={"fork": Fraction(1, 2) + Fraction(1, 10**30)})


def test_a_recursion_that_is_rarely_reached_still_decides_the_verdict():
    source = BRANCHING.replace("main() { f(); }", "main() { if (Bernoulli(1e-40)) f(); }")
    assert InArrays.check(source, constants={"fork": Fraction(3, 5)}).almost_surely is False


def test_endless_runs_count_for_a_formula_that_holds_on_them():
    source = """bool on;
    main() { if (Bernoulli(1/4)) while (true) f(); f(); on = true; }
    f() { if (Bernoulli(3/5)) { f(); f(); } }"""
    assert_encloses(InArrays.check(source, "G ~[| on]"), 1 - Fraction(3, 4) * Fraction(2, 3))


def test_deeply_nested_queries_lose_no_digits():
    source = """int agree(int level) {
      int mine = uniform(1, 30);
      if (level > 0) observe (query agree(level - 1)) == mine;
      return mine;
    }
    main() { int number = query agree(25); }"""
    result = InArrays.expect(source, "number")
    assert_encloses(result.expectations[0].mean, Fraction(31, 2), "1e-7")


def test_a_truncated_recursion_encloses_the_truth():
    """The walk makes n calls with the probability 1/n - 1/(n + 1). So n is odd with the probability log 2."""
    source = """int walk(int depth) {
      if (Bernoulli(1, depth + 2)) return 1;
      return 1 + walk(depth + 1) % 2;
    }
    main() { int parity = walk(0); }"""
    results = [InArrays.check(source, "XNu [main| parity == 1]", max_states=most) for most in (30, 100, 300)]
    assert all(result.lower < log(2) < result.upper and result.status == "inconclusive" for result in results)
    assert results[2].upper - results[2].lower < (results[0].upper - results[0].lower) / 4


@pytest.mark.parametrize("fewest_lanes", [0, 10**9])
def test_a_fault_and_an_overflow_in_a_call(fewest_lanes, monkeypatch):
    monkeypatch.setattr(space, "FEWEST_LANES", fewest_lanes)
    recursion = "int f(int n) {{ if (n > 9 || Bernoulli(1/2)) return n; return 1 + f({}); }} main() {{ int x = f(3); }}"
    with pytest.raises(popac.InputError, match="division by zero"):
        InArrays.infer(recursion.format("n - 1 + 0 / n"), "x")
    result = InArrays.check(recursion.format("n * 10 ** 30"), "XNu [main| x == 3]")
    assert (result.status, result.lower <= Fraction(1, 2), result.upper) == ("inconclusive", True, 1)


@pytest.mark.parametrize("side", ["entering", "returning"])
def test_the_audit_finds_a_call_that_lanes_pass_wrongly(side, monkeypatch):
    monkeypatch.setattr(space, "FEWEST_LANES", 0)
    honest = getattr(CallInLanes, side)

    def with_zeros(call):
        step = honest(call)

        def wrong(lanes):
            for offset in [offset for offset in lanes.arrays if offset >= 0]:
                lanes.arrays[offset] = lanes.arrays[offset] // 2
            return step(lanes)

        return wrong

    monkeypatch.setattr(CallInLanes, side, with_zeros)
    with pytest.raises(popac.PopacError, match="internal error"):
        InArrays.expect(HEIGHT, "h")


def test_the_saved_equations_of_a_recursion_give_the_answer(cli, write):
    arguments = ["-f", "XNu [main| h <= 4]", "--set", "N=6", "--engine", "arrays", "--json"]
    answer = cli("check", write("a.pomc", HEIGHT), *arguments, "--save-temps", "temps", "--report", "page.html").json
    again = cli("check", "temps/a.eqs", "--json").json
    assert all(abs(Fraction(again[end]) - Fraction(answer[end])) < 1e-11 for end in ("lower", "upper"))
    with open("temps/a.chain", encoding="utf-8") as chain:
        assert any("if the call ends in" in line for line in chain)
