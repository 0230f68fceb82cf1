"""Truncates small models at every budget. For every kind of question, the bounds must hold the whole model's answer."""

import random
from functools import partial

import pytest
from judges import logic, programs, sugar
from samples import small_program, small_sugar

import popac
from popac.engines import popa_engine

QUICK = {"validate": "exact", "z3_timeout": 1}
COUNTS = ["T", "obs And [| g == 1]", "obs And ~[| g == 1]", "ret And Once [| g == 1]", "obs And Previously stm"]
WRITTEN = [
    "u2 g; main() { u2 x; g = uniform(0, 2); observe g != 1; x = g; }",
    "int g; f() { g = Bernoulli(1/3); observe g || Bernoulli(1/2); } main() { int x; query f(); x = g; f(); }",
    "int g; main() { int x = -1; while (Bernoulli(1/2)) g = 1 - g; if (g) while (Bernoulli(1)) x = 0; }",
    "int g; f() { if (Bernoulli(2/3)) { f(); f(); } } main() { int x = 1 {1/2} -2; g = x > 0; if (g) f(); }",
]


def contains(part, whole):
    if part is None or whole is None:
        return True  # No run of it returns.
    return (whole.upper is None or part.lower <= whole.upper) and (part.upper is None or whole.lower <= part.upper)


def compare_checks(part, whole):
    assert part.lower is None or contains(part, whole)
    assert part.almost_surely in (None, whole.almost_surely)
    assert part.expected_time in (None, whole.expected_time)
    assert all(contains(bounds, whole.values[name]) for name, bounds in part.values.items() if name in whole.values)
    assert never(part) <= never(whole)


def never(result):
    return {warning.message for warning in result.warnings if "never" in warning.message}


def compare_endings(part, whole):
    assert all(contains(getattr(part, name), getattr(whole, name)) for name in ("returned", "rejected", "diverged"))


def compare_posteriors(part, whole):
    compare_endings(part, whole)
    listed = {outcome.values: outcome for outcome in part.outcomes}
    for values, probability, share in whole.outcomes:
        outcome = listed.get(values, part.rest)
        assert contains(outcome.probability, probability) and contains(outcome.posterior, share)
    assert all(map(contains, part.means, whole.means))


def compare_expectations(part, whole):
    compare_endings(part, whole)
    for found, true in zip(part.expectations, whole.expectations, strict=True):
        assert all(map(contains, found[1:], true[1:])), found.of


def questions_on(source, formulas):
    """Each question as a function of the options, with the way to compare two of its answers."""
    formula, condition = formulas
    given = f"({condition}) Or ({formula}) Or N stm" if popac.check(source, "N stm").lower else None
    return [
        (partial(popac.check, source, **QUICK), compare_checks),
        (partial(popac.check, source, formula, **QUICK), compare_checks),
        (partial(popac.check, source, formula, given=given, **QUICK), compare_checks),
        (
            partial(popac.check, source, f"G F ({condition})", query="qualitative", explain=True, **QUICK),
            compare_checks,
        ),
        (partial(popac.infer, source, "x", "g > 0"), compare_posteriors),
        (partial(popac.expect, source, "x", "g > 0", count=COUNTS), compare_expectations),
    ]


def truncated_at_every_budget(source, formulas, level):
    truncated = 0
    for ask, compare in questions_on(source, formulas):
        whole = ask(optimize=1)
        for budget in range(2, 200):
            try:
                part = ask(optimize=level, max_states=budget)
            except popac.LimitError:
                continue
            compare(part, whole)
            if not part.cut_off:
                break
            truncated += 1
    return truncated


@pytest.mark.parametrize("level", [0, 1, 2])
@pytest.mark.parametrize("source", WRITTEN)
@pytest.mark.slow_after(1)
def test_written_programs(source, level):
    assert truncated_at_every_budget(source, ("F (obs Or [| g == 1])", "stm And Once [| g == 1]"), level) > 0


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow_after(1)
def test_random_programs(seed, monkeypatch):
    rng = random.Random(seed)
    while True:
        if seed % 2:
            source, atoms = small_sugar(rng, endless=seed % 4 == 1, counting=True)[0], sugar.ATOMS
        else:
            source, atoms = programs.program_text(small_program(rng, endless=seed % 4 == 0)), programs.ATOMS
        plain = popac.check(source, "F [| g == 1]", optimize=seed % 3 > 0, **QUICK)
        if 10 < popac.compile(source, optimize=0).text.count("\nstate") < 45 and plain.precision in (None, 53):
            break
    formulas = [logic.text_of(logic.random_formula(rng, atoms, rng.randint(1, 4))) for _ in range(2)]
    monkeypatch.setattr(popa_engine, "FIRST_BUDGET", rng.choice([1, 3, 250]))
    assert truncated_at_every_budget(source, formulas, level=seed % 3) > 0, source


@pytest.mark.parametrize("source", WRITTEN[1:])
def test_a_truncated_popa_that_is_read_back(source):
    whole = popac.expect(source, count=COUNTS)
    for budget in range(2, popac.compile(source, keep="[| g == 1]").text.count("\nstate")):
        try:
            text = popac.compile(source, keep="[| g == 1]", max_states=budget).text
        except popac.LimitError:
            continue
        compare_expectations(popac.expect(text, count=COUNTS), whole)


def test_a_past_count_sees_the_last_obs_of_a_popa_that_has_no_moves_after_it():
    lines = popac.compile(WRITTEN[0], keep="[| g == 1]").text.splitlines()
    rejections = [line.split()[1] for line in lines if line.startswith("state") and line.split()[2] == "obs"]
    text = "\n".join(line for line in lines if line.split()[:2] not in [["push", state] for state in rejections])
    assert len(text.splitlines()) < len(lines)
    total = popac.expect(text, count="obs And Once [| g == 1]", exact=True).expectations[0].total
    assert 3 * total.lower == 3 * total.upper == 1
