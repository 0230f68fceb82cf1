"""Counterexamples, posteriors and sample runs."""

import random
import re
import shlex
from collections import Counter
from fractions import Fraction

import pytest
from conftest import EXAMPLES, assert_encloses, branching
from judges.logic import Lasso, precedence, random_formula, text_of
from judges.programs import ATOMS, program_text
from samples import small_program

import popac


def replay(popa, states):
    """The letters that a path reads and its probability, by the text of the pOPA and the definition of its moves."""
    names, letters, moves = {}, {}, {}
    for kind, *words in (shlex.split(line.partition(" @ ")[0]) for line in popa.splitlines()):
        if kind == "proposition":
            names[words[0]] = words[-1]
        elif kind == "state":
            letters[words[0]] = words[1], {names[name] for name in words[2:]}
        elif kind in ("push", "shift", "pop"):
            arrow = words.index("->")
            targets = words[arrow + 1 :] + ["1"] * (len(words) == arrow + 2)
            moves[kind, *words[:arrow]] = dict(zip(targets[::2], map(Fraction, targets[1::2]), strict=True))
    assert f"initial {states[0]}\n" in popa
    read, stack, probability = [], [], 1
    for state, following in zip(states, [*states[1:], None], strict=True):
        label = letters[state][0]
        relation = precedence(stack[-1][0], label) if stack else "<"
        if relation == ">":
            move = "pop", state, stack.pop()[1]
        else:
            move = "push" if relation == "<" else "shift", state
            stack.append((label, state if relation == "<" else stack.pop()[1]))
            read.append(letters[state])
        probability *= moves[move][following] if following else 1
    return read, probability


@pytest.mark.parametrize("seed", range(60))
def test_counterexamples_replay_and_violate(seed):
    rng = random.Random(seed)
    source = program_text(small_program(rng, endless=seed % 3 == 0))
    while True:
        formula = random_formula(rng, ATOMS, rng.randint(1, 4))
        formula = ("G", formula) if seed % 2 else formula
        popa = popac.compile(source, text_of(formula)).text
        result = popac.check(popa if seed % 5 == 0 else source, text_of(formula), query="qualitative", explain=True)
        if result.almost_surely is False:
            break
    found = result.counterexample
    letters, probability = replay(popa, found.states)
    assert probability == found.probability > 0
    assert [step.label for step in found.steps] == [label for label, _ in letters]
    assert (found.fails_at is not None) >= (formula[0] == "G")
    assert found.ends != bool(found.stays_in)
    if found.ends:
        word = Lasso(letters[:-1], letters[-1:])
        assert not word.satisfies(formula)
        assert formula[0] != "G" or found.fails_at not in word.truth(formula[1])


def test_a_counterexample_is_short_and_marks_the_failure(cli, write):
    source = (
        "main() { u3 n; bool up; while (n < 4) { up = Bernoulli(1, 3); if (up) { n = n + 2; } else { n = n + 1; } } }"
    )
    run = cli("check", write("a.pomc", source), "-f", "G ~[main| n == 4]", "--explain")
    assert "counterexample, of probability 1/9" in run.out
    assert re.search(r"ret main +\[n=4\]  <-- fails here\n.*\nthe run ends here", run.out)
    found = cli("check", "a.pomc", "-f", "G ~[main| n == 4]", "--explain", "--json").json["counterexample"]
    assert [(step["target"], step["drawn"]) for step in found["steps"] if step["drawn"]] == [("up", [1])] * 2
    assert found["steps"][found["fails_at"]]["variables"] == {"n": "4"}


def test_an_endless_run_is_followed_until_the_violation_is_certain():
    source = "bool g; main() { while (true) { g = Bernoulli(1, 3); } }"
    found = popac.check(source, "N N N N N ~g", explain=True).counterexample
    assert (found.ends, found.stays_in, found.certain) == (False, ("main",), True)
    assert found.steps[5].variables == ("g=1",)


def test_a_failure_that_lies_inside_a_recurring_call():
    source = "main() { while (true) { f(); } } f() { bool x; x = Bernoulli(1, 9); if (x) { x = 0; rare(); } } rare() {}"
    found = popac.check(source, "G ~rare", explain=True).counterexample
    assert found.steps[found.fails_at][:3] == ("call", "rare", 2)


def test_non_termination_is_explained_and_a_valid_formula_is_not():
    assert popac.check(branching("2, 3"), explain=True).counterexample.stays_in == ("f",)
    assert popac.check(branching("1, 3"), "F ret", explain=True).counterexample is None


MIXED = "u3 die; main() { die = uniform(1, 6); while (die == 6) {} observe die > 1; }"


def test_a_posterior_with_rejection_and_divergence(cli, write):
    posterior = popac.infer(MIXED, "die % 2", "die > 2")
    expected = {(0, 0): 1, (0, 1): 1, (1, 1): 2}
    assert [outcome.values for outcome in posterior.outcomes] == list(expected)
    for values, probability, given in posterior.outcomes:
        assert_encloses(probability, Fraction(expected[values], 6))
        assert_encloses(given, Fraction(expected[values], 4))
    assert_encloses(posterior.rejected, Fraction(1, 6))
    assert_encloses(posterior.diverged, Fraction(1, 6))
    assert re.search(
        r"1 +1 +0.3333333333 +0.5000000000 +[█#]{12}\n", cli("infer", write("a", MIXED), "die % 2", "die > 2").out
    )
    assert cli("infer", "a", "die", "--json").json["outcomes"][0]["posterior"]["upper"] == "0.250000000001"


def test_a_posterior_of_a_rare_return_is_still_narrow():
    source = f"main() {{ bool x, y; x = Bernoulli(1, 3); y = Bernoulli(1, {10**400}); observe y; }}"
    assert_encloses(popac.infer(source, "x").outcomes[1].posterior, Fraction(1, 3))


def test_infer_without_a_return_or_with_a_bad_expression(cli, write):
    assert "never returns" in cli("infer", write("a", "main() { bool x; observe x; }"), "x").out
    run = cli("infer", write("a", MIXED), "dye", "--json")
    assert (run.status, run.json["error"]["hint"]) == (2, "did you mean `die`?")
    assert re.search("(?s)division by zero.*draws die = 2", cli("infer", "a", "1 / (die - 2)").err)


def test_sample_runs_repeat_and_follow_the_distribution(cli):
    coins = EXAMPLES / "coins.pomc"
    assert cli("run", coins, "--seed", "7") == cli("run", coins, "--seed", "7")
    ends = Counter(re.findall(r"ret main +\[(.*)\]", cli("run", coins, "--seed", seed).out)[0] for seed in range(150))
    assert ends.keys() == {"first=0 second=1", "first=1 second=0", "first=1 second=1"}
    assert all(30 < count < 70 for count in ends.values())


def test_a_sample_run_needs_no_state_space(cli, write):
    source = "main() { u100 x; while (true) { x = uniform(0, 999999999999999999999999999999); } }"
    lines = cli("run", write("a", source), "--seed", "1", "--steps", "5").out.splitlines()
    assert (len(lines), lines[-1]) == (6, "stopped after 5 steps (seed 1)")
    assert cli("run", write("a", "main() { u2 x; x = 1 / x; }")).status == 2
