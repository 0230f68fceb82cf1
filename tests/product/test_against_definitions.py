"""The checker against the definitions of the language and the logic, on seeded random input."""

import random
from collections import Counter

import pytest
from judges.logic import random_formula, text_of
from judges.programs import ATOMS, program_text, runs_of
from samples import agrees, small_program

import popac


def check(source, formula=None, **options):
    return popac.check(source, formula and text_of(formula), validate="exact", z3_timeout=1, **options)


@pytest.mark.parametrize("seed", range(100))
@pytest.mark.slow_after(20)
def test_formulas_on_listed_runs(seed):
    rng = random.Random(seed)
    program = small_program(rng, endless=seed % 4 == 0)
    source, (runs, missing) = program_text(program), runs_of(program)
    for _ in range(3):
        # Most random formulas hold on all runs or on none. Prefer one that tells the runs apart.
        for _ in range(20):
            formula = random_formula(rng, ATOMS, rng.randint(1, 5))
            verdicts = [run.word.satisfies(formula) for run in runs]
            if len(set(verdicts)) > 1:
                break
        mass = sum(run.probability for run, holds in zip(runs, verdicts, strict=True) if holds)
        result = check(source, formula)
        assert agrees(result, mass, missing), (source, text_of(formula))
        if not missing or not all(verdicts):
            assert check(source, formula, query="qualitative").almost_surely == all(verdicts)


@pytest.mark.parametrize("seed", range(100, 150))
def test_termination_and_posterior_on_listed_runs(seed):
    program = small_program(random.Random(seed), endless=seed % 4 == 0)
    source, (runs, missing) = program_text(program), runs_of(program)
    masses = Counter()
    for run in runs:
        masses[run.ending] += run.probability
        if run.ending == "returned":
            masses[run.final["y"], run.final["a"][0]] += run.probability
    assert agrees(check(source), masses["returned"] + masses["rejected"], missing)
    posterior = popac.infer(source, "y", "a[0]")
    for ending in ("returned", "rejected", "diverged"):
        assert agrees(getattr(posterior, ending), masses[ending], missing)
    assert {key for key in masses if isinstance(key, tuple)} <= {outcome.values for outcome in posterior.outcomes}
    for values, probability, given in posterior.outcomes:
        assert agrees(probability, masses[values], missing)
        assert missing or agrees(given, masses[values] / masses["returned"], 0)


@pytest.mark.parametrize("seed", range(150, 200))
def test_next_operators_on_the_start_of_endless_runs(seed):
    rng = random.Random(seed)
    program = small_program(rng, endless=True)
    runs, missing = runs_of(program, horizon=10)
    for _ in range(20):
        formula = rng.choice(ATOMS)
        for _ in range(rng.randint(4, 9)):
            formula = (rng.choice(["N", "N", "N", "PNd", "PNu"]), formula)
            if rng.random() < 0.3:
                formula = (rng.choice(["Xor", "Or"]), formula, rng.choice(ATOMS))
        mass = sum(run.probability for run in runs if run.word.satisfies(formula))
        if 0 < mass < 1 - missing:
            break
    assert agrees(check(program_text(program), formula), mass, missing)


@pytest.mark.parametrize("seed", range(200, 250))
@pytest.mark.slow_after(10)
def test_laws_of_endless_runs(seed):
    rng = random.Random(seed)
    source = program_text(small_program(rng, endless=True))
    for _ in range(10):
        f, g = (random_formula(rng, ATOMS, rng.randint(0, 3)) for _ in range(2))
        direction = rng.choice(["", "d", "u"])
        until = (f"U{direction}", f, g)
        later = ("Or", (f"PN{direction}", until), (f"XN{direction}", until)) if direction else ("N", until)
        expansion = ("Or", g, ("And", f, later))
        context = rng.choice(["N", "F", "G", "XNd"])
        result = check(source, (context, until))
        if result.upper > 0 and result.lower < 1:
            break
    width = result.upper - result.lower
    assert agrees(check(source, ("~", (context, until))), 1 - result.upper, width)
    assert agrees(check(source, (context, expansion)), result.lower, width)
    unoptimized = check(source, (context, until), optimize=False)
    assert agrees(unoptimized, result.lower, width)
    assert unoptimized.almost_surely == result.almost_surely or unoptimized.undecided
    assert check(source, ("G", ("<-->", until, expansion))).almost_surely
