"""The array engine, forced on small programs, against the judge and -O0."""

import random
from fractions import Fraction

import pytest
from judges import logic, programs, sugar
from samples import agrees

import popac
from popac.compiler.arrays import distributions, search, space
from popac.compiler.execute import codegen

QUICK = {"validate": "exact", "z3_timeout": 1}


def overlap(first, second):
    return first.lower <= (second.upper or first.lower) and second.lower <= (first.upper or second.lower)


def in_arrays(query, *arguments, **options):
    """The result of the array engine, or that of the pOPA engine if the array engine refuses the question."""
    try:
        return query(*arguments, engine="arrays", **options)
    except popac.InputError as error:
        if "cannot serve" not in str(error):
            raise
        return query(*arguments, engine="popa", **options)


def both_ways(query, *arguments, **options):
    return in_arrays(query, *arguments, **options), query(*arguments, optimize=0, **options)


def tune(rng, monkeypatch):
    monkeypatch.setattr(space, "FEWEST_LANES", rng.choice([0, 0, 5, 10**9]))
    monkeypatch.setattr(search, "STATES_BEFORE_FORGETTING", rng.choice([1, 10**9]))
    monkeypatch.setattr(distributions, "FEWEST_INPUTS_FOR_ARRAYS", rng.choice([1, 1, 10**9]))
    monkeypatch.setattr(codegen, "TURNS", rng.choice([1, 64]))


def draw_program(rng, seed):
    """A random program that the array engine serves, with its atoms and its judge."""
    while True:
        if seed % 3 == 0:
            program = programs.random_program(rng, endless=seed % 2 == 0)
            source, atoms, judge = programs.program_text(program), programs.ATOMS, programs.Interpreter
        else:
            program = sugar.random_program(rng, endless=seed % 4 == 0, counting=seed % 5 == 0)
            source, atoms, judge = sugar.program_text(program), sugar.ATOMS, sugar.SugarInterpreter
        try:
            if "cutoff" in popac.compile(source, optimize=False, max_states=1000).text:
                continue
        except popac.PopacError:
            continue
        if (
            in_arrays(popac.check, source, f"XNu {logic.text_of(atoms[-1])}", max_states=2000, **QUICK).engine
            == "arrays"
        ):
            return source, atoms, programs.runs_of(program, budget=150, interpreter=judge)


def linear_formula(rng, atoms):
    def about_one_position():
        return logic.random_formula(rng, atoms, rng.randint(0, 2), prefixes=["~"], infixes=["And", "Or", "Xor", "-->"])

    operator = rng.choice(["F", "G", "U", "W", "XNu", "XNu", "PNu"])
    formula = (operator, about_one_position())
    if operator in "UW":
        formula += (about_one_position(),)
    if rng.random() < 0.4:
        formula = logic.random_formula(
            rng, atoms, rng.randint(1, 3), prefixes=["~", "N", "F", "G"], infixes=["And", "Or", "-->", "U", "W", "R"]
        )
    if rng.random() < 0.3:
        formula = (rng.choice(["-->", "And", "Xor"]), formula, linear_formula(rng, atoms))
    return ("~", formula) if rng.random() < 0.2 else formula


@pytest.mark.parametrize("batch", range(40))
@pytest.mark.slow_after(6)
def test_the_array_engine_answers_as_the_judge_and_o0_do(batch, monkeypatch, request):
    for seed in range(batch, 40 * request.config.getoption("--seeds"), 40):
        with monkeypatch.context() as patches:
            compare(seed, patches)


def compare(seed, monkeypatch):
    rng = random.Random(seed)
    source, atoms, (runs, missing) = draw_program(rng, seed)
    tune(rng, monkeypatch)
    for _ in range(6):
        formula = linear_formula(rng, atoms)
        text = logic.text_of(formula)
        result, plain = both_ways(popac.check, source, text, **QUICK)
        assert agrees(result, sum(run.probability for run in runs if run.word.satisfies(formula)), missing), (
            source,
            text,
        )
        assert (overlap(result, plain), result.almost_surely) == (True, plain.almost_surely), (source, text)
    condition = logic.text_of(linear_formula(rng, atoms))
    if popac.check(source, condition, **QUICK).upper:
        result, plain = both_ways(popac.check, source, text, given=condition, **QUICK)
        assert (overlap(result, plain), result.almost_surely) == (True, plain.almost_surely), (source, text, condition)
    result, plain = both_ways(popac.check, source, **QUICK)
    assert (overlap(result, plain), result.expected_time, set(result.values)) == (
        True,
        plain.expected_time,
        set(plain.values),
    )

    names = rng.sample("xyg", 2)
    result, plain = both_ways(popac.infer, source, *names)
    assert [outcome.values for outcome in result.outcomes] == [outcome.values for outcome in plain.outcomes], source
    pairs = zip(result.outcomes, plain.outcomes, strict=True)
    assert all(overlap(found.posterior, other.posterior) for found, other in pairs), source
    counts = ["T", logic.text_of(rng.choice(atoms))]
    expressions = [f"3 - 2 * {name}" for name in names]
    result, plain = both_ways(popac.expect, source, *expressions, count=counts)
    assert overlap(result.rejected, plain.rejected)
    for found, other in zip(result.expectations, plain.expectations, strict=True):
        for first, second in zip(found[1:], other[1:], strict=True):
            assert first == second or (overlap(first, second) and first.upper - first.lower < Fraction(1, 10**5)), (
                source
            )
