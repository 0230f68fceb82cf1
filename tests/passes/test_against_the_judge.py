"""Each pass, forced on small random programs. The judge lists their runs, and shares no code with popac."""

import random
from fractions import Fraction

import pytest
from judges import calls, logic, programs

import popac
from popac.compiler.passes import pipelines
from popac.driver import passes, plans

QUICK = {"validate": "exact", "z3_timeout": 1, "max_states": 20_000, "eps": "1e-6"}
LINEAR_TIME = {"prefixes": ["~", "F", "G"], "infixes": ["And", "Or", "U"]}


def random_formula(rng, pass_name):
    """A formula for which the pass has something to do, more often than not."""
    atoms = calls.GLOBAL_ATOMS if pass_name in ("inline", "coalesce") else calls.ATOMS
    if pass_name == "counter_to_stack":
        atoms = [*calls.GLOBAL_ATOMS, "qry", "obs", "[main| w == 3]", "[main| w == 3]", "[main| x == 1]"]
    at_one_position = logic.random_formula(rng, atoms, rng.randint(0, 1), prefixes=["~"], infixes=["And", "Or"])
    if pass_name == "escapes" or rng.random() < 0.25:
        return (rng.choice(["XNu", "XNu", "PNu"]), at_one_position)
    if rng.random() < 0.5:
        return (rng.choice(["F", "G"]), at_one_position)
    if pass_name == "slice":
        return logic.random_formula(rng, atoms, 2)
    return logic.random_formula(rng, atoms, 2, **LINEAR_TIME)


def assert_holds(bounds, known, missing, subject):
    """The judge has found the runs of the probability `known`, and has left out `missing`."""
    assert known <= bounds.upper and bounds.lower <= known + missing, subject


def answers_with(rng, pass_name, walks, **options):
    """Compares some queries on one program with the judge, and gives their results."""
    program = calls.random_program(rng, walks)
    source = calls.program_text(program)
    runs, missing = programs.runs_of(program, budget=120, interpreter=calls.CallInterpreter)
    returned = [run for run in runs if run.ending == "returned"]
    results = []
    for _ in range(2):
        formula = random_formula(rng, pass_name)
        results.append(popac.check(source, logic.text_of(formula), **options))
        known = sum(run.probability for run in runs if run.word.satisfies(formula))
        assert_holds(results[-1], known, missing, (source, logic.text_of(formula)))

    results.append(popac.infer(source, "x", "y", "g", "h", **without_solver(options)))
    found = {outcome.values: outcome.probability for outcome in results[-1].outcomes}
    for values in {tuple(run.final[name] for name in "xygh") for run in returned} | found.keys():
        known = sum(run.probability for run in returned if tuple(run.final[name] for name in "xygh") == values)
        assert values in found or results[-1].cut_off, (source, values)
        assert_holds(found.get(values, popac.Bounds(0, 1)), known, missing, (source, values))

    if returned and missing < Fraction(1, 10**4):
        atom = rng.choice(["T", *calls.ATOMS])
        results.append(popac.expect(source, "cost", count=logic.text_of(atom), **without_solver(options)))
        cost, count = (expectation.mean for expectation in results[-1].expectations)
        evidence = sum(run.probability for run in returned)
        slack = 300 * missing / evidence + Fraction(1, 10**5)
        assert abs(cost.lower - sum(run.probability * run.final["cost"] for run in returned) / evidence) < slack, source
        traces = [run.word.letters[: run.word.start] for run in returned]
        counts = [sum(atom in ("T", label, *holding) for label, holding in trace) for trace in traces]
        mean = sum(run.probability * times for run, times in zip(returned, counts, strict=True)) / evidence
        assert abs(count.lower - mean) < slack, (source, atom)
    return results


def without_solver(options):
    return {name: value for name, value in options.items() if name not in ("validate", "z3_timeout")}


def force(pass_name, monkeypatch, start_on):
    """Sets the queries up so that they use a pass. Gives the kinds of walk that it needs, and the queries' options."""
    monkeypatch.setattr(passes, "_NOT_VALIDATED_ALONE", ())  # So rewards and slicing are validated too.
    if pass_name in ("instrument", "fold_draws"):
        return ("dice",) * (pass_name == "fold_draws"), {"engine": "arrays"}
    if pass_name == "escapes":
        start_on(lambda board: board.variants.with_escapes(45))
        return ("up",), {"eps": "1e-2", "max_states": 1200}
    if pass_name in ("merge_counters", "counter_to_stack"):
        start_on(lambda board: board.variants.with_counters_stacked())
        return ("race",) if pass_name == "merge_counters" else ("down",), {}
    between = {"tail_calls": [pipelines.TAIL_CALLS], "inline": [pipelines.INLINE]}
    between["coalesce"] = [pipelines.TAIL_CALLS, pipelines.INLINE, pipelines.COALESCE]
    monkeypatch.setattr(plans, "OPTIMISE", (pipelines.REWARDS, *between.get(pass_name, ()), pipelines.SLICE))
    return (), {"engine": "popa"}


ALL_PASSES = {value.name for value in vars(pipelines).values() if isinstance(value, pipelines.Pass)}
PASSES = sorted(ALL_PASSES - {"sum_results", "cap", "defer_truncation"})  # test_on_recursions.py has those


@pytest.mark.parametrize("pass_name", PASSES)
@pytest.mark.parametrize("batch", range(4))
@pytest.mark.slow_after(len(PASSES))
def test_a_pass_keeps_every_answer(batch, pass_name, monkeypatch, start_on, request):
    walks, options = force(pass_name, monkeypatch, start_on)
    wanted = (2 if batch == 0 else 8) * request.config.getoption("--seeds")
    programs_changed = 0
    for seed in range(batch, 200 * wanted, 4):
        try:
            results = answers_with(random.Random(seed), pass_name, walks, **QUICK | options)
        except popac.InputError as error:
            if "cannot serve" not in str(error):
                raise
            continue
        programs_changed += any(pass_name in result.passes for result in results)
        if programs_changed == wanted:
            return
    pytest.fail(f"`{pass_name}` has changed only {programs_changed} programs")
