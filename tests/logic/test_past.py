"""Past operators, the weak until and the release, against their definitions."""

import random
from fractions import Fraction

import pytest
from conftest import EXAMPLES, assert_encloses
from judges import logic, sugar
from judges.logic import random_formula, random_lasso, random_past, text_of
from samples import agrees, small_sugar, telling_formula

import popac

ATOMS = [*logic.LABELS, "p", "q", "p", "q"]
INFIXES = logic.INFIXES + logic.WEAK * 2
QUICK = {"validate": "exact", "z3_timeout": 1}


@pytest.mark.parametrize("seed", range(40))
def test_on_lassos(seed):
    rng = random.Random(seed)
    for _ in range(8):
        word = random_lasso(rng, 5)
        formula = random_formula(
            rng, [random_past(rng, ATOMS, rng.randint(0, 3)) for _ in range(3)], rng.randint(1, 3), infixes=INFIXES
        )
        for steps in range(3):
            result = popac.check(word.as_popa("pq"), text_of(formula))
            assert result.lower == result.upper == word.satisfies(formula), (text_of(formula), word.letters, word.start)
            formula = ("N", ("N", formula)) if steps else ("N", formula)


@pytest.mark.parametrize("seed", range(20))
def test_with_any_matrix(seed):
    rng = random.Random(seed)
    matrix = {(a, b): rng.choice("<<=>>") for a in "abc" for b in "abc"}
    letters = [(rng.choice("abc"), set()) for _ in range(9)]
    lines = [
        "popac popa 1",
        "labels a b c",
        "initial 0",
        *(f"precedence {a} {' '.join(matrix[a, b] for b in 'abc')}" for a in "abc"),
    ]
    for i, (label, _) in enumerate(letters):
        lines += [
            f"state {i} {label}",
            f"push {i} -> {min(i + 1, 8)}",
            f"shift {i} -> {min(i + 1, 8)}",
            f"pop {i} * -> {i}",
        ]
    for _ in range(4):
        formula, at = random_past(rng, ["a", "b", "c"], rng.randint(1, 3)), rng.randrange(3, 9)
        result = popac.check("\n".join([*lines, "end"]), "N " * at + f"({text_of(formula)})")
        assert result.lower == (at in logic.past_truth(formula, letters, lambda a, b: matrix[a, b])), (formula, at)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow_after(5)
def test_on_programs_at_every_level(seed):
    rng = random.Random(seed)
    source, runs, missing = small_sugar(rng, endless=seed % 5 == 0)
    runs, missing = runs[:40], missing + sum(run.probability for run in runs[40:])
    for turn in range(4):
        few = rng.sample(sugar.ATOMS, 4)
        atoms = [random_past(rng, few, rng.randint(1, 3), counting=turn == 0) for _ in range(3)]
        formula, mass = telling_formula(
            rng, atoms, runs, prefixes=("~", "F", "G", "XNu"), infixes=("And", "U", "W", "R", "Ud")
        )
        for level in (2, turn % 2):
            assert agrees(popac.check(source, formula, optimize=level, **QUICK), mass, missing), (
                source,
                formula,
                level,
            )
        if not missing and any(run.ending == "returned" for run in runs):
            total = sum(
                run.probability * len(logic.past_truth(atoms[0], run.word.letters[: run.word.start])) for run in runs
            )
            found = popac.expect(source, count=text_of(atoms[0])).expectations[0].total
            assert found.lower <= total <= found.upper or any(run.ending == "diverged" for run in runs), (
                source,
                atoms[0],
            )


@pytest.mark.parametrize("seed", range(15))
def test_laws_of_endless_runs(seed):
    rng = random.Random(seed)
    source = f"""bool p, q; main() {{ while (true) query f(); }}
    f() {{ p = Bernoulli(0.5);
      if (Bernoulli({rng.choice(["0.3", "0.7"])})) {{ q = !q; f(); if (q) f(); }} else observe p || q; }}"""
    f, g = (random_past(rng, ATOMS, rng.randint(0, 2)) for _ in range(2))
    way = rng.choice("du")
    laws = [
        (
            (f"S{way}", f, g),
            ("Or", g, ("And", f, ("Or", (f"PB{way}", (f"S{way}", f, g)), (f"XB{way}", (f"S{way}", f, g))))),
        ),
        (("Since", f, g), ("Or", g, ("And", f, ("Previously", ("Since", f, g))))),
        (("Historically", f), ("~", ("Since", "T", ("~", f)))),
        (("N", ("Previously", f)), f),
        ((f"XN{way}", (f"XB{way}", "T")), (f"XN{way}", "T")),
        (("W", f, g), ("R", g, ("Or", f, g))),
    ]
    for left, right in laws:
        assert popac.check(source, text_of(("G", ("<-->", left, right))), query="qualitative", **QUICK).almost_surely


GUARDED = """main() { if (Bernoulli(1/4)) admin(); if (Bernoulli(1/5)) log(); } admin() { log(); } log() {}"""
INSPECTION = "G (call And log --> T Sd (call And admin))"


def test_through_the_text_stages_and_with_the_other_flags(cli, write):
    automaton, bare = popac.compile(GUARDED, INSPECTION, emit="opba").text, popac.compile(GUARDED).text
    assert 'atom "T Sd (call And admin)"' in automaton
    for model in (
        GUARDED,
        bare,
        popac.compile(GUARDED, INSPECTION).text,
        popac.compile(GUARDED, keep="T Sd call And admin").text,
    ):
        for formula in (INSPECTION, automaton):
            assert_encloses(popac.check(model, formula), Fraction(4, 5))
    found = popac.check(GUARDED, INSPECTION, explain=True).counterexample
    assert found.steps[found.fails_at][:3] == ("call", "log", 1)
    assert_encloses(popac.check(GUARDED, "F admin", given="F (log And Once log And ~Previously log)"), Fraction(5, 8))


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("F (Once And W)", 1),
        ("F R - 1 == 0", 1),
        ("Once - 1 == 1", 1),
        ("F (Once And R And Once Once)", 1),
        ("~R W W", 1),
        ("F Once W", 1),
    ],
)
def test_the_words_stay_names(formula, value):
    assert popac.check("bool Once, W, R; main() { Once = 1; W = 1; R = 1; }", formula).lower == value


@pytest.mark.parametrize(
    ("formula", "hint"), [("G Once F ret", "`Once f Or F f`"), ("call Since XNu ret", "not the reverse")]
)
def test_a_future_operator_under_a_past_one_is_refused(formula, hint):
    with pytest.raises(popac.InputError, match="cannot stand under the past operator") as caught:
        popac.check(EXAMPLES / "coins.pomc", formula)
    assert hint in caught.value.diagnostics[0].hint


def test_a_bit_that_cannot_matter_makes_no_states():
    plain, inspected = (
        popac.check(EXAMPLES / "die.pomc", formula, optimize=1).stats["states"]
        for formula in ("G F stm", "G F (T Sd toss)")
    )
    assert inspected < 1.5 * plain
