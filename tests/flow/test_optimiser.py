"""-O2 against -O0 and the judge, on random programs; and against itself with each pass broken on purpose.

`pytest tests/flow --seeds 40` tries some thousands of programs.
"""

import random
from collections import Counter
from fractions import Fraction

import pytest
from conftest import EXAMPLES, assert_encloses
from judges import logic, programs, sugar
from samples import agrees, small_program, telling_formula

import popac
from popac.compiler.equations import visits
from popac.compiler.execute import codegen, python_source, segments
from popac.compiler.flow import relevance
from popac.compiler.optimise import collapse, halting, sharing, visibility, weights
from popac.compiler.passes import slicing

COUNT = 80
# With the operators that count positions, little is left to optimise.
BLIND = {"prefixes": [prefix for prefix in logic.PREFIXES if prefix not in ("N", "PNu", "XNd")]}


def answer(function, source, *arguments, **options):
    try:
        return function(source, *arguments, **options)
    except popac.InputError:
        return None


def overlap(first, second):
    return max(first.lower, second.lower) <= min(first.upper, second.upper)


def tune(rng, monkeypatch):
    """Small programs would never be compiled, or stop half way, at the usual settings."""
    monkeypatch.setattr(segments, "STEPS_BEFORE_COMPILING", rng.choice([0, 0, 10, 400]))
    monkeypatch.setattr(collapse, "MOST_BITS", rng.choice([3, 4096, 4096]))
    monkeypatch.setattr(sharing, "ALLOWANCE_FOR_A_NEW_VALUATION", rng.choice([0, 8]))
    monkeypatch.setattr(segments, "AUDIT_PERIOD", rng.choice([1, 509]))
    monkeypatch.setattr(codegen, "TURNS", rng.choice([1, 64]))
    monkeypatch.setattr(visits, "_FEWEST_EXITS", rng.choice([1, 8]))


def draw_case(rng, seed):
    """A program, its atoms, its listed runs with the mass of the others, and whether it can fault."""
    if seed % 3 == 0:
        program = small_program(rng, endless=seed % 2 == 0)
        return programs.program_text(program), programs.ATOMS, *programs.runs_of(program, budget=150), False
    while True:
        program = sugar.random_program(rng, endless=seed % 4 == 0, faulty=seed % 5 == 0, counting=seed % 7 == 0)
        source = sugar.program_text(program)
        try:
            if "cutoff" not in popac.compile(source, optimize=False, max_states=1500).text:
                return (
                    source,
                    sugar.ATOMS,
                    *programs.runs_of(program, budget=150, interpreter=sugar.SugarInterpreter),
                    False,
                )
        except popac.InputError:
            return source, sugar.ATOMS, [], 1, True
        except popac.LimitError:
            continue


def is_easy(source):
    """The solver's tests cover large and critical recursions, which take long."""
    graph = popac.compile(source, optimize=False).text
    if graph.count("\n  pop") > 2500:
        return False
    result = popac.check(source, optimize=False, validate="exact", z3_timeout=1)
    return result.precision in (None, 53) and result.expected_time != "infinite" and result.stats["largest_block"] < 150


def compare(seed, monkeypatch):
    rng = random.Random(seed)
    tune(rng, monkeypatch)
    source, atoms, runs, missing, can_fault = draw_case(rng, seed)
    quick = {"validate": "exact", "z3_timeout": 1}
    if can_fault:
        assert answer(popac.check, source, **quick) is None, source
        return
    if not is_easy(source):
        return
    for turn in range(6):
        few = rng.sample(atoms, 3) if turn % 2 else atoms
        formula, mass = telling_formula(rng, few, runs, **(BLIND if turn else {}))
        if turn == 5:
            formula = logic.text_of(tree := (rng.choice("FG"), (rng.choice(["And", "Or"]), *few[:2])))
            mass = sum(run.probability for run in runs if run.word.satisfies(tree))
        result = popac.check(source, formula, **quick)
        assert result.undecided or agrees(result, mass, missing), (source, formula)
        if missing:
            plain = popac.check(source, formula, optimize=False, **quick)
            assert overlap(result, plain), (source, formula)
            assert never_true(result) <= never_true(plain), (source, formula)
            assert result.almost_surely == plain.almost_surely or plain.undecided or result.undecided, (source, formula)
    compare_values(rng, source, atoms, runs, missing)
    if atoms is sugar.ATOMS:
        compare_faulty_atoms(rng, source)


def compare_faulty_atoms(rng, source):
    """-O2 may miss a fault in an atom, but must not invent one, nor a warning."""
    atoms = [rng.choice(sugar.FAULTY_ATOMS), *rng.sample(sugar.ATOMS, 3)]
    formula = logic.text_of(logic.random_formula(rng, atoms, rng.randint(1, 4), **BLIND))
    fitted, plain = (answer(popac.check, source, formula, optimize=level, validate="exact") for level in (2, 1))
    if plain:
        assert fitted and overlap(fitted, plain), (source, formula)
        assert never_true(fitted) <= never_true(plain), (source, formula)


def never_true(result):
    return {warning.message for warning in result.warnings if "never true" in warning.message}


def compare_values(rng, source, atoms, runs, missing):
    names = rng.sample(["x", "y", "g"], rng.randint(1, 3))
    masses = Counter()
    for run in runs:
        masses[tuple(run.final[name] for name in names) if run.ending == "returned" else run.ending] += run.probability
    found, plain = (popac.infer(source, *names, optimize=level) for level in (True, False))
    assert [outcome.values for outcome in found.outcomes] == [outcome.values for outcome in plain.outcomes], source
    for outcome, other in zip(found.outcomes, plain.outcomes, strict=True):
        assert overlap(outcome.probability, other.probability), source
        assert found.undecided or agrees(outcome.probability, masses[outcome.values], missing), source
    assert overlap(found.rejected, plain.rejected) and overlap(found.diverged, plain.diverged), source
    count = logic.text_of((rng.choice(["And", "Or"]), rng.choice(atoms), rng.choice(atoms)))
    results = [popac.expect(source, names[0], count=count, optimize=level) for level in (True, False)]
    if all(result.status == "ok" for result in results):
        for first, second in zip(*(result.expectations for result in results), strict=True):
            assert all(
                bounds is other is None or overlap(bounds, other)
                for bounds, other in zip(first[1:], second[1:], strict=True)
            ), (source, count)


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(COUNT * metafunc.config.getoption("--seeds")))


@pytest.mark.slow_after(12)
def test_levels_agree(seed, monkeypatch):
    compare(seed, monkeypatch)


def test_what_the_question_cannot_see_makes_no_states():
    source = """int[8] hits; main() { for (int i = 0; i < 30; i++) { toss(); } }
    toss() { int at = Uniform(0, 8); if (Bernoulli(0.1)) hits[at]++; }"""
    result = popac.check(source, "XNu hits[0] == 0")
    assert_encloses(result, Fraction(79, 80) ** 30)
    assert result.stats["states"] < 10
    assert "was hits[at] = hits[at] + 1" in popac.compile(source, "XNu hits[0] == 0", emit="cfg", optimize=2).text


def test_a_fault_has_its_execution_and_one_beyond_the_verdict_goes_unseen():
    source = "int x; main() { x = uniform(1, 2); int y = 1 / (x - 1); }"
    with pytest.raises(popac.InputError) as caught:
        popac.check(source)
    assert "draws x = 1" in caught.value.diagnostics[0].notes[2]
    assert popac.check(source, "F x > 0").lower == 1


def test_a_fitted_popa_answers_only_its_own_question():
    text = popac.compile(EXAMPLES / "crowds.pomc", optimize=2).text
    assert popac.compile(text).text == text
    assert overlap(popac.check(text), popac.check(EXAMPLES / "crowds.pomc", optimize=1))
    for options in ({"formula": "G F stm"}, {"query": "termination"}, {"given": "F ret"}):
        with pytest.raises(popac.InputError, match="made at -O2"):
            popac.check(text, **options)


def test_the_distribution_of_a_counter_takes_linearly_many_equations():
    source = "main() { u8 n; while (Bernoulli(0.9)) { n++; query seen(); } } seen() {}"
    result = popac.infer(source, "n")
    assert_encloses(result.outcomes[3].posterior, Fraction(9**3, 10**4) / (1 - Fraction(9, 10) ** 256))
    assert result.stats["equations"] < 6 * 256


def test_the_limits_reach_into_a_collapse(cli, write):
    write(
        "a",
        "main() { int[16] a; for (int i = 0; i < 16; i++) a[i] = uniform(0, 15); observe a[uniform(0, 15)]; }",
    )
    assert "time limit" in cli("infer", "a", "a[0]", "--timeout", "0.3").err
    assert cli("infer", "a", "a[0]", "--max-states", "3000").status == 3


def test_no_name_from_a_program_is_read_as_code(monkeypatch):
    monkeypatch.setattr(segments, "STEPS_BEFORE_COMPILING", 0)
    source = (
        "main() { int key, drawn = 2, __import__, v0.x; while (key < 9) { key += drawn; v0.x += __import__ + 1; } }"
    )
    assert popac.infer(source, "v0.x").outcomes[0].values == (5,)


def wrong_sum(self, more, denominator):
    self.weights.update(more)


def never(*arguments):
    return False


# Each defect, and a seed that shows it. If the generators change, the search goes on from there.
BROKEN = {
    "relevance forgets obs": (relevance._SiteSearch, "ends_of", lambda self, site: [(1, site[1])], 18),
    "relevance lets N be": (relevance, "_COUNTING", (), 211),
    "slicing drops any branch": (slicing._StrongLiveness, "_sides_differ", never, 0),
    "slicing drops faults": (slicing, "checks_in", lambda node: [], 190),
    "visibility looks at calls only": (visibility, "STM", 0, 254),
    "compiled code ignores signs": (
        python_source.ExpressionWriter,
        "cell_value",
        lambda self, bits, *rest: f"({bits})",
        118,
    ),
    "collapse misses a new letter": (collapse._Collapse, "has_same_letter", lambda *arguments: True, 30),
    "collapse overwrites weights": (weights.Mass, "add", wrong_sum, 30),
    "any formula stops early": (halting, "verdict_here", lambda formula, value: value("ret") or None, 7),
    "forward equations lose an edge": (
        visits,
        "_reached",
        lambda entry, level: list(dict.fromkeys([entry, *level[entry]])),
        13,
    ),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_pass_is_caught(name, monkeypatch):
    *defect, first = BROKEN[name]
    monkeypatch.setattr(*defect)
    with pytest.raises((AssertionError, LookupError, popac.PopacError)):
        for seed in range(first, first + 400):
            compare(seed, monkeypatch)


def compare_arithmetic(seed, monkeypatch, with_int=False):
    """A loop of assignments in which each result feeds the next, so that no wrap stays hidden."""
    monkeypatch.setattr(segments, "STEPS_BEFORE_COMPILING", 0)
    rng, names = random.Random(seed), ["a", "b", "c", "d", "t[i % 2]", "t[1]"]

    def expression(depth):
        if not depth:
            return rng.choice([*names, "3", "-2"])
        left, right = expression(depth - 1), expression(rng.randrange(depth))
        forms = [
            "{} + {}",
            "{} - {}",
            "{} * {}",
            "{} / ({} * 0 + 3s4)",
            "{} % -3 + {}",
            "{} < {}",
            "{} && !{}",
            "max({}, {})",
        ]
        return f"({rng.choice(forms).format(left, right)})"

    # An `int` takes another way through the code once it is negative or long.
    kept = [" % 7 - 3", f" * 70001 % {2**31} - 5", f" * 70001 % {2**72} - {2**71}"] if with_int else [""]
    body = " ".join(f"{rng.choice(names)} = {expression(2)}{rng.choice(kept)};" for _ in range(5))
    declared = "int a, b, c, d, i; int[2] t;" if with_int else "u3 a; s4 b; u1 c; s9 d; s3[2] t; u3 i;"
    source = f"main() {{ {declared} a = uniform(0, 7); while (i < 5) {{ {body} i = i + 1; }} }}"
    arithmetic = rng.choice(["wrap", "exact"])
    found, plain = (
        popac.infer(source, *names[:4], optimize=level, arithmetic=arithmetic, exact=True) for level in (2, 0)
    )
    assert found.outcomes == plain.outcomes, source
    assert {warning.place for warning in found.warnings} <= {warning.place for warning in plain.warnings}, source


def test_compiled_arithmetic_agrees(seed, monkeypatch):
    compare_arithmetic(seed, monkeypatch, with_int=seed % 2)


def test_a_stale_copy_of_an_array_is_caught(monkeypatch):
    def emit(self, depth, line):
        self.lines.append(" " * depth + line[max(0, line.find("cell = ")) :])

    monkeypatch.setattr(codegen._SourceWriter, "emit", emit)
    with pytest.raises((AssertionError, popac.LimitError)):
        for seed in range(COUNT):
            compare_arithmetic(seed, monkeypatch)


def test_a_loop_that_ends_by_itself_takes_no_more_states_with_int():
    source = """main() { TYPE sent, tries; bool lost;
      for (; sent < 20 && !lost; sent++) {
        lost = true; for (tries = 0; lost && tries < 6; tries++) lost = Bernoulli(0.01); } }"""
    wide, narrow = (popac.check(source.replace("TYPE", type_name), "XNu [main| lost]") for type_name in ("int", "u5"))
    assert wide.stats["states"] == narrow.stats["states"]


def test_compiled_code_that_never_wraps_is_caught(monkeypatch):
    monkeypatch.setattr(python_source, "fits", lambda *arguments: True)
    with pytest.raises((AssertionError, popac.LimitError)):
        for seed in range(COUNT):
            compare_arithmetic(seed, monkeypatch)
