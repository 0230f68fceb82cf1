"""A counter as the stack: against closed forms, against twins that recurse, and against cutting off."""

import random
from fractions import Fraction

import pytest
from conftest import assert_encloses
from judges import walks

import popac

WALK = "const p; main() { int x = 1, steps; while (x > 0) { x += 1 {p} -1; steps++; } }"
FORMULAS = [
    "XNu [main| mark]",
    "F [main| x == 3]",
    "G F [main| x < 2]",
    "F G [main| x > 2]",
    "G (main --> [main| x % 3 != 2] Or F [main| mode])",
    "XNu ret And F ([main| mark] And Once [main| x > 3])",
]


@pytest.fixture
def stacked(start_on):
    """Has each query use its stacked model, if it has one. Gives a list that tells, for each, whether it had."""
    return start_on(lambda board: board.variants.with_counters_stacked())


def assert_overlap(first, second, source):
    assert first.upper is None or second.lower <= first.upper, source
    assert second.upper is None or first.lower <= second.upper, source


@pytest.mark.parametrize("p", ["1/5", "499/1000", "1/2", "501/1000", "9/10"])
def test_the_simple_walk(p):
    up, settings = Fraction(p), {"constants": {"p": p}}
    result = popac.check(WALK, **settings)
    assert_encloses(result, min(1, (1 - up) / up))
    time = None if up > 0.5 else "infinite" if up == 0.5 else "finite"
    assert (result.almost_surely, result.expected_time) == (up <= 0.5, time)
    steps, positions = popac.expect(WALK, "steps", count="T", **settings).expectations
    if up == 0.5:
        assert steps.mean.lower == positions.mean.lower == float("inf")
        return
    gap = abs(1 - 2 * up)
    assert steps.mean.lower <= 1 / gap <= steps.mean.upper < 1.000001 / gap
    assert steps.variance.lower <= 4 * up * (1 - up) / gap**3 <= steps.variance.upper
    # Three positions a turn; the call, the first value and the return.
    assert positions.mean.lower <= 3 / gap + 3 <= positions.mean.upper < 1.000001 * (3 / gap + 3)


@pytest.mark.parametrize(
    ("body", "probability", "time"),
    [
        ("int x = -3; while (x < 0) x += 1 {1/3} -1;", Fraction(1, 8), None),
        ("int x = 1; while (x != 0) x += 2 {1/3} -1;", 1, "infinite"),
        ("int x = 1; while (x != 0) x += uniform(-3, 3);", 1, "infinite"),
        ("int x = 1; while (x > 0) x += x % 2 ? (1 {3/4} -1) : (1 {1/4} -1);", 1, "infinite"),
        ("int x = 40; while (x > 0) x += 1 {2/3} -1;", Fraction(1, 2**40), None),
        ("int x = 1, y = 2; while (x > 0) x += 1 {2/3} -1; while (y > 0) y += 1 {3/4} -1;", Fraction(1, 18), None),
        ("int x = 1; while (x > 0) { x += 1 {1/2} -1; if (x == 5) while (x > 0) x++; }", Fraction(4, 5), None),
    ],
)
def test_closed_forms(body, probability, time):
    result = popac.check(f"main() {{ {body} }}")
    assert_encloses(result, probability)
    assert (result.almost_surely, result.expected_time) == (probability == 1, time)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow_after(4)
def test_a_walk_equals_its_twin_that_recurses(seed):
    """With steps of at least -1, going down by one is a call."""
    rng = random.Random(seed)
    steps = [-1, *sorted(rng.sample(range(4), 2))]
    weights = [rng.randint(1, 6), rng.randint(1, 2), 1]
    if seed % 3 == 0:
        weights[0] = steps[1] * weights[1] + steps[2]  # It is critical.
    step = walks.choice(steps, weights)
    walk = f"int n; main() {{ int x = 2; while (x > 0) {{ x += {step}; n++; }} }}"
    twin = f"int n; main() {{ down(); down(); }} down() {{ int k = {step}; n++; for (; k >= 0; k--) down(); }}"
    first, second = popac.check(walk), popac.check(twin)
    assert (first.status, first.almost_surely, first.expected_time) == (
        "ok",
        second.almost_surely,
        second.expected_time,
    )
    assert_overlap(first, second, walk)
    first, second = popac.expect(walk, "n"), popac.expect(twin, "n")
    assert first.status == "ok"
    assert_overlap(first.expectations[0].mean, second.expectations[0].mean, walk)
    assert_overlap(first.expectations[0].variance, second.expectations[0].variance, walk)


def or_limit(query, *arguments, **options):
    try:
        return query(*arguments, max_states=800, **options)
    except popac.LimitError:
        return None


@pytest.mark.parametrize("batch", range(4))
@pytest.mark.slow
def test_random_counters_agree_with_cutting_off(batch, stacked, request):
    for seed in range(batch, 16 * request.config.getoption("--seeds"), 4):
        rng = random.Random(seed)
        source, formula = walks.one_counter(rng), rng.choice(FORMULAS)
        for asked in (None, formula):
            first, second = (or_limit(popac.check, source, asked, optimize=level) for level in (True, 1))
            if first and second:
                assert_overlap(first, second, (source, asked))
                assert (
                    None in (first.almost_surely, second.almost_surely) or first.almost_surely == second.almost_surely
                )
        subjects = "cost", rng.choice(["mark", "x % 2", "min(max(x, -2), 3)"])
        count = rng.choice(["T", "call", "[main| x == 1]"])
        first, second = (or_limit(popac.expect, source, *subjects, count=count, optimize=level) for level in (True, 1))
        for ours, theirs in zip(first.expectations, second.expectations, strict=True) if first and second else ():
            if ours.mean and theirs.mean:
                assert_overlap(ours.mean, theirs.mean, (source, ours.of))
                assert_overlap(ours.variance, theirs.variance, (source, ours.of))
    assert sum(stacked) >= 3


@pytest.mark.parametrize(
    "formula", ["N N N [main| x == 2]", "G ~ret", "F (call And Previously T)", "T Ud [main| x == 3]", "F XNu T"]
)
def test_a_formula_that_could_see_the_stack_gets_none(formula, stacked):
    or_limit(popac.check, WALK, formula, constants={"p": "2/3"})
    assert stacked == [False]


def test_a_finite_model_seeks_no_proof():
    result = popac.expect("main() { int x = 9, n; while (x > 0 && x < 900) { x += 1 {1/2} -1; n++; } }", "n")
    assert (result.cut_off, result.stage_seconds.keys() & {"stack", "ranking"}) == (None, set())


def test_a_fault_is_shown_in_the_program_s_own_terms(stacked):
    with pytest.raises(popac.InputError) as raised:
        popac.check("main() { int x = 1; while (x > 0) x += (1 {2/3} -1) + 0 / (x % 5); }")
    assert (stacked, "above" in str(raised.value.diagnostics[0].notes)) == ([True], False)


def test_the_stages_of_a_stacked_model_can_be_read_back(cli, write):
    assert cli("check", write("a.pomc", WALK), "--set", "p=2/3", "--dump-dir", "d", "--certificate", "c").status == 0
    assert [round(float(cli("check", f"d/a.{kind}", "--json").json["lower"]), 9) for kind in ("popa", "eqs")] == [
        0.5
    ] * 2
    assert (cli("verify", "c").status, cli("check", "d/a.popa", "-f", "F ret").status) == (0, 2)


def test_a_walk_that_is_written_as_a_tail_call():
    source = "walk(int x, int step) { if (x > 0) walk(x + step, 1 {2/3} -1); } main() { walk(2, 0); }"
    result = popac.check(source, max_states=5000)
    assert (result.status, result.lower <= Fraction(1, 4) <= result.upper) == ("ok", True)


@pytest.mark.parametrize(("heads", "probability", "time"), [("1/2", 1, "infinite"), ("1/3", Fraction(2, 3), None)])
def test_tossing_until_heads_and_tails_are_even(heads, probability, time):
    toss = f"if (Bernoulli({heads})) heads++; else tails++;"
    result = popac.check(f"main() {{ int heads, tails; {toss} while (heads != tails) {toss} }}", max_states=5000)
    assert_encloses(result, probability)
    assert (result.expected_time, result.cut_off) == (time, None)


@pytest.mark.parametrize(
    ("step", "formula"),
    [("", "F a == 2"), ("", "XNu a + b == 3"), ("if (b == 1) a--;", "XNu ret"), ("b = 0 {1/2} b;", "XNu ret")],
)
def test_two_counters_stay_two_if_more_than_their_difference_matters(step, formula, stacked):
    source = f"int a, b; main() {{ while (a - b < 1) {{ if (Bernoulli(1/3)) a++; else b++; {step} }} }}"
    popac.check(source, formula, max_states=300)
    assert stacked == [False]


@pytest.mark.parametrize("batch", range(2))
@pytest.mark.slow
def test_one_counter_for_two_agrees_with_cutting_off(batch, stacked, request):
    for seed in range(batch, 16 * request.config.getoption("--seeds"), 2):
        rng = random.Random(seed)
        source = walks.two_scores(rng)
        formula = rng.choice(["XNu [main| a > b]", "F [main| a == b + 2]", "XNu [main| mode]", "F [main| a == 3]"])
        limits = {"max_states": 600, "eps": "1e-4"}
        merged, plain = (popac.check(source, formula, optimize=level, **limits) for level in (True, 1))
        assert_overlap(merged, plain, (source, formula))
        merged, plain = (popac.expect(source, "a - b + cost", optimize=level, **limits) for level in (True, 1))
        assert_overlap(merged.expectations[0].mean, plain.expectations[0].mean, source)
    assert sum(stacked) >= 4
