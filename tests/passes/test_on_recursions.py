"""The passes for recursive programs, forced on small random programs and compared with a judge."""

import random
from fractions import Fraction
from math import exp

import pytest
from conftest import assert_encloses
from judges import trees

import popac
from popac.driver import plans
from popac.driver.request import AS_WRITTEN
from popac.queries import expect


def until_changed(pass_name, batch, request, result_for):
    """Calls `result_for` with new seeds, until the pass has changed enough programs."""
    wanted, changed = (4 if batch == 0 else 25) * request.config.getoption("--seeds"), 0
    for seed in range(batch, 200 * wanted, 4):
        result = result_for(random.Random(seed))
        changed += result is not None and pass_name in result.passes
        if changed == wanted:
            return
    pytest.fail(f"`{pass_name}` has changed only {changed} programs")


def random_sums(rng):
    return trees.random_program(rng, rng.choice(["sums", "sums", "mixed"]))


@pytest.mark.parametrize(
    ("pass_name", "random_program"), [("sum_results", random_sums), ("tail_calls", trees.random_linear_recursion)]
)
@pytest.mark.parametrize("batch", range(4))
@pytest.mark.slow_after(2)
def test_summing_results_keeps_the_mean_and_the_variance(batch, pass_name, random_program, monkeypatch, request):
    monkeypatch.setattr(expect, "_is_summed", lambda *arguments: True)  # Even where it gains nothing.

    def result_for(rng):
        program = random_program(rng)
        expression = rng.choice(["a + b", "a - 2 * g + 1", "b + r + min(a, 3)", "g"])
        by_value, source = trees.returns_by_value(program, expression), trees.program_text(program)
        if len(by_value) < 2:
            return None
        mean, square = (
            sum(probability * value**power for value, probability in by_value.items()) / sum(by_value.values())
            for power in (1, 2)
        )
        engine = "popa" if "query" in source else rng.choice(["popa", "arrays"])
        result = popac.expect(source, expression, engine=engine)
        (found,) = result.expectations
        assert found.mean.lower <= mean <= found.mean.upper < mean + Fraction(1, 1000), source
        assert found.variance.lower <= square - mean**2 <= found.variance.upper, source
        return result

    until_changed(pass_name, batch, request, result_for)


@pytest.mark.parametrize("batch", range(4))
@pytest.mark.slow_after(1)
def test_caps_keep_every_outcome(batch, start_on, request):
    start_on(lambda board: board.variants.with_caps())

    def result_for(rng):
        program = trees.random_program(rng, "caps")
        expression = rng.choice(["a + 3 * b", "g + 3 * (t > 2)", "r + 3 * min(t, 4)", "t"])
        by_value, source = trees.returns_by_value(program, expression), trees.program_text(program)
        if not by_value:
            return None
        result = popac.infer(source, expression)
        assert [outcome.values for outcome in result.outcomes] == [(value,) for value in sorted(by_value)], source
        for outcome in result.outcomes:
            assert_encloses(outcome.probability, by_value[outcome.values[0]])
        return result

    until_changed("cap", batch, request, result_for)


@pytest.mark.parametrize("batch", range(4))
@pytest.mark.slow_after(1)
def test_merging_the_counters_of_counted_loops_keeps_every_outcome(batch, request):
    def result_for(rng):
        program = trees.random_program(rng, "loops")
        expression = rng.choice(["a + b", "g", "r + a"])
        by_value, source = trees.returns_by_value(program, expression), trees.program_text(program)
        if len(by_value) < 2:
            return None
        result = popac.infer(source, expression, engine="arrays")
        assert [outcome.values for outcome in result.outcomes] == [(value,) for value in sorted(by_value)], source
        for outcome in result.outcomes:
            assert_encloses(outcome.probability, by_value[outcome.values[0]])
        return result

    until_changed("merge_counters", batch, request, result_for)


@pytest.mark.parametrize(
    ("function", "is_merged"),
    [
        ("f(int &n) { int k = uniform(1, 3); for (int i = 0; i < k; i++) g += Bernoulli(1/2); }", True),
        ("f(int &n) { n = uniform(1, 3); for (int i = 0; i < n; i++) g += Bernoulli(1/2); }", False),
        ("f(int &n) { int k = uniform(1, 3); for (int i = 0; i < k; i++) g += Bernoulli(1/2); n = k; }", False),
        ("f(int &n) { int k = uniform(1, 3), i; for (; i < k && Bernoulli(1/2); i++) g++; n = i; }", False),
        ("f(int &n) { int k = uniform(1, 3); for (int i = 0; i < k; i++) g += Bernoulli(1, k); }", False),
    ],
    ids=["unseen", "handed back", "bound read later", "counter read later", "bound read inside"],
)
def test_a_loop_counts_down_only_if_nothing_else_reads_its_counters(function, is_merged):
    recursive = function.replace("{", "{ if (Bernoulli(1/4)) { f(n); n = 0; g = 0; }", 1)
    source = f"int g; {recursive} main() {{ int n; f(n); }}"
    merged, plain = (popac.infer(source, "g + 10 * n", **how) for how in ({"engine": "arrays"}, {"optimize": False}))
    assert ("merge_counters" in merged.passes) == is_merged
    for ours, theirs in zip(merged.outcomes, plain.outcomes, strict=True):
        assert ours.values == theirs.values
        assert ours.probability.lower <= theirs.probability.upper and theirs.probability.lower <= ours.probability.upper


def random_branching_process(rng):
    """Two types of individual, with the probability that the line of the first type dies out."""
    lines, generating_functions = [], []
    for name in "ab":
        child, is_mixed, mean = rng.randrange(2), rng.random() < 0.5, Fraction(rng.choice([2, 6, 8]), 4)
        law = rng.choice([f"Poisson({mean})", f"Geometric({1 / (1 + mean)})"])
        birth = "if (Bernoulli(1/3)) a(); else b();" if is_mixed else f"{'ab'[child]}();"
        lines.append(f"{name}() {{ for (int k = {rng.choice([law, f'count_{name}()'])}; k > 0; k--) {birth} }}")
        lines.append(f"int count_{name}() {{ return {law}; }}")

        def dies_out(q, child=child, is_mixed=is_mixed, mean=mean, law=law):
            survives = 1 - ((q[0] + 2 * q[1]) / 3 if is_mixed else q[child])
            return exp(-mean * survives) if "Poisson" in law else 1 / (1 + mean * survives)

        generating_functions.append(dies_out)
    q = [0.0, 0.0]
    for _ in range(3000):
        q = [dies_out(q) for dies_out in generating_functions]
    # Without a `main`, the first function is the entry function, and so may call itself.
    return "\n".join([*lines, rng.choice(["main() { a(); }", ""])]), q[0]


@pytest.mark.parametrize("batch", range(4))
@pytest.mark.slow_after(1)
def test_deferring_bounds_extinction_even_with_short_tables(batch, monkeypatch, start_on, request):
    monkeypatch.setattr(plans, "draw_bits_for", lambda options: 7)
    start_on(lambda board: board.variants.with_truncation_deferred(AS_WRITTEN))

    def result_for(rng):
        source, extinction = random_branching_process(rng)
        if 0.8 < extinction < 1 - 1e-9:
            return None  # Near the critical point, a short table leaves the bounds wide.
        result = popac.check(source, eps="0.2", validate="exact")
        assert result.lower - Fraction(1, 10**9) <= extinction <= result.upper + Fraction(1, 10**9), source
        assert extinction > 0.8 or (result.upper < 1 and result.almost_surely is False), source
        return result

    until_changed("defer_truncation", batch, request, result_for)


@pytest.mark.parametrize(
    "source",
    [
        "bool rescued; f() { if (Geometric(1/2) > 200) rescued = true; } main() { f(); while (!rescued) f(); }",
        "int f() { int n = Poisson(2), m; while (m < n) m += f() % 2 + 1; return m; } main() { while (f() == 3) {} }",
        "f() { for (int k = Poisson(2); k > 0; k--) f(); } main() { f(); observe Bernoulli(1/2); }",
    ],
    ids=["effect", "result", "observe"],
)
def test_truncation_is_not_deferred_if_a_skipped_call_could_matter(source, start_on):
    outcomes = start_on(lambda board: board.variants.with_truncation_deferred(AS_WRITTEN))
    assert "defer_truncation" not in popac.check(source, max_states=300, validate="exact").passes
    assert outcomes == [False]


@pytest.mark.parametrize("formula", [None, "XNu (ret And man) Or PNu ret"])
@pytest.mark.parametrize("engine", ["popa", "arrays"])
def test_a_branching_process_whose_entry_function_calls_itself(formula, engine):
    source = "man() { for (int sons = Geometric(1/3); sons > 0; sons--) man(); }"
    assert_encloses(popac.check(source, formula, engine=engine), Fraction(1, 2))


def test_a_fault_that_only_a_made_up_run_meets_is_no_error():
    source = """f() { if (Geometric(1/2) >= 0) f(); }
    main() { int zero; if (Bernoulli(1/2)) { f(); zero = 1 / zero; } }"""
    result = popac.check(source, max_states=2000)
    assert result.lower <= Fraction(1, 2) <= result.upper
    assert any("skipped a call" in strategy.outcome for strategy in result.strategies)
