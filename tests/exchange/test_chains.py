"""Markov chains from `.drn` files, on each engine, against exact linear algebra and the definition of LTL."""

import random
from fractions import Fraction

import pytest
from conftest import assert_encloses
from judges.logic import Lasso, text_of

import popac

ENGINES = ("popa", "arrays")


def drn(rows, labels, rewards=None, names="cost"):
    """`rows[s]` maps targets to probabilities, and `labels[s]` is the text after a state's rewards."""
    lines = ["@type: DTMC", "@parameters", "", "@reward_models", names if rewards else ""]
    lines += ["@nr_states", f"{len(rows)}", "@nr_choices", f"{len(rows)}", "@model"]
    for state, row in enumerate(rows):
        of_state, of_action = (f" [{amount}]" for amount in rewards[state]) if rewards else ("", "")
        lines += [f"state {state}{of_state} {labels[state]}", f"\taction 0{of_action}"]
        lines += [f"\t\t{target} : {probability}" for target, probability in row.items()]
    return "\n".join(lines) + "\n"


COIN = drn([{0: 0.5, 1: 0.25, 2: 0.25}, {1: 1}, {2: 1}], ["init", 'done "x = 1"', "done"], [(1, 0.5), (7, 7), (0, 0)])


def random_chain(rng, is_acyclic):
    size = rng.randint(3, 7)
    rows = []
    for state in range(size):
        choices = range(state + 1, size) if is_acyclic else range(size)
        targets = (
            rng.sample(choices, min(len(choices), rng.randint(1, 3))) if choices and rng.random() < 0.9 else [state]
        )
        weights = [rng.randint(1, 3) for _ in targets]
        rows.append({target: Fraction(weight, sum(weights)) for target, weight in zip(targets, weights, strict=True)})
    letters = [{name for name in "abc" if rng.random() < 0.35} for _ in rows]
    for name in "abc":
        rng.choice(letters).add(name)
    return rows, letters


def least_solution(rows, active, constants):
    """Solves x[s] = constants[s] + sum of p * x[t] for the active states. Elsewhere x is the constant."""
    size = len(rows)
    matrix = [
        [Fraction(s == t) - (s in active) * rows[s].get(t, 0) for t in range(size)] + [constants[s]]
        for s in range(size)
    ]
    for pivot in range(size):
        matrix[pivot] = [entry / matrix[pivot][pivot] for entry in matrix[pivot]]
        for other in set(range(size)) - {pivot}:
            matrix[other] = [a - matrix[other][pivot] * b for a, b in zip(matrix[other], matrix[pivot], strict=True)]
    return [row[-1] for row in matrix]


def until_probabilities(rows, allowed, goals):
    """For each state, the probability of `allowed U goals`; and the states before a goal where that is positive."""
    active = set()
    while more := {s for s in allowed - goals - active if (goals | active) & set(rows[s])}:
        active |= more
    return least_solution(rows, active, [Fraction(s in goals) for s in range(len(rows))]), active


@pytest.mark.slow_after(12)
@pytest.mark.parametrize("seed", range(150))
def test_reachability_and_rewards_against_linear_algebra(seed):
    rng = random.Random(seed)
    rows, letters = random_chain(rng, is_acyclic=False)
    everywhere, start = set(range(len(rows))), rng.randrange(len(rows))
    with_a, with_b = ({state for state in everywhere if name in letters[state]} for name in "ab")
    rewards = [(Fraction(rng.randint(-2, 4), 2), rng.randint(0, 1)) for _ in rows]
    source = drn(rows, [" ".join(sorted(letter)) for letter in letters], rewards)

    reaching, active = until_probabilities(rows, everywhere, with_b)
    earned = [(s in active) * sum(rewards[s]) * reaching[s] for s in range(len(rows))]
    counted = [(s in active and s in with_a) * reaching[s] for s in range(len(rows))]
    avoiding = until_probabilities(rows, everywhere - with_a, with_b)[0][start]
    for engine in ENGINES:
        options = {"engine": engine, "initial": start}
        assert_encloses(popac.check(source, until="b", **options), reaching[start])
        assert_encloses(popac.check(source, "G ~b", **options), 1 - reaching[start])
        assert_encloses(popac.check(source, "~a U b", **options), avoiding)
        assert_encloses(popac.check(source, "F b", until="a", **options), avoiding)
        if reaching[start]:
            mean = popac.expect(source, "cost", until="b", **options).expectations[0].mean
            assert_encloses(mean, least_solution(rows, active, earned)[start] / reaching[start], "1e-6")
        if reaching[start] == 1 or (reaching[start] and engine == "popa"):
            mean = popac.expect(source, count="a", until="b", **options).expectations[0].mean
            assert_encloses(mean, least_solution(rows, active, counted)[start] / reaching[start], "1e-6")


def random_ltl(rng, depth):
    if not depth:
        return rng.choice("abc")
    operator = rng.choice(["~", "N", "F", "G", "And", "Or", "U", "W", "R"])
    return (operator, *(random_ltl(rng, rng.randrange(depth)) for _ in range(1 + (operator not in "~NFG"))))


def lassos(rows, letters, ends, state=0):
    if state in ends or state in rows[state]:
        return [(Fraction(1), [("stm", letters[state])])]
    return [
        (probability * later, [("stm", letters[state]), *positions])
        for target, probability in rows[state].items()
        for later, positions in lassos(rows, letters, ends, target)
    ]


@pytest.mark.slow_after(12)
@pytest.mark.parametrize("seed", range(150))
def test_ltl_against_its_definition_on_every_run(seed):
    rng = random.Random(seed)
    rows, letters = random_chain(rng, is_acyclic=True)
    source, until = drn(rows, [" ".join(sorted(letter)) for letter in letters]), rng.choice([None, "c"])
    runs = lassos(rows, letters, {state for state, letter in enumerate(letters) if until in letter})
    formula, condition = random_ltl(rng, 3), random_ltl(rng, 2)

    def probability(formula):
        return sum(p for p, positions in runs if Lasso(positions[:-1], positions[-1:]).satisfies(formula))

    for engine in ENGINES:
        options = {"engine": engine, "initial": 0, "until": until}
        assert_encloses(popac.check(source, text_of(formula), **options), probability(formula))
        if evidence := probability(condition):
            conditioned = popac.check(source, text_of(formula), given=text_of(condition), **options)
            assert_encloses(conditioned, probability(("And", formula, condition)) / evidence)


def test_runs_that_alternate_for_ever_are_left_to_the_popa_engine():
    source = drn([{1: "1/3", 3: "2/3"}, {2: 1}, {1: 1}, {3: 1}], ["init", "a", "", "a"])
    assert_encloses(popac.check(source, "(F G a) Or (F G ~a)"), Fraction(2, 3))
    with pytest.raises(popac.InputError, match="some runs never end"):
        popac.check(source, "(F G a) Or (F G ~a)", engine="arrays")


def test_the_audit_notices_a_wrong_product(monkeypatch):
    from popac.compiler.arrays.markov import automaton

    monkeypatch.setattr(automaton, "_letter_for", lambda dfa, labels: 0)
    with pytest.raises(popac.LimitError, match="has changed a verdict"):
        popac.check(COIN, "F done", engine="arrays")


def test_a_large_chain_goes_to_the_array_engine_in_any_numbering():
    size, place = 3001, list(range(3001))
    random.Random(1).shuffle(place)
    rows, labels = [None] * size, [""] * size
    for at in range(size):
        rows[place[at]] = {place[at - 1]: 0.5, place[at + 1]: 0.5} if 0 < at < size - 1 else {place[at]: 1}
    labels[place[0]], labels[place[-1]], labels[place[1000]] = "done", "done won", "init"
    won, steps = popac.check(drn(rows, labels), "F won"), popac.expect(drn(rows, labels), count="T", until="done")
    assert (won.engine, steps.engine) == ("arrays", "arrays")
    assert_encloses(won, Fraction(1, 3))
    assert_encloses(steps.expectations[0].mean, 1000 * 2000, "1e-2")


@pytest.mark.parametrize("engine", ENGINES)
def test_the_evidence_beside_an_answer(cli, write, engine):
    flags = ["--engine", engine, "--certificate", "proof", "--save-temps", "temps", "--report", "page.html", "--json"]
    (expectation,) = cli("expect", write("coin.drn", COIN), "cost", "--until", "done", *flags).json["expectations"]
    assert (round(float(expectation["mean"]["lower"]), 6), round(float(expectation["variance"]["lower"]), 6)) == (
        3,
        4.5,
    )
    assert cli("verify", "proof").status == 0
    run = cli("check", "coin.drn", "-f", 'G ~"x = 1"', "--explain", "--at-least", "0.6", *flags)
    assert (run.status, run.json["counterexample"]["probability"]) == (1, "1/4")
    assert round(float(cli("check", "temps/coin.eqs", "--json").json["lower"]), 6) == 0.5
    assert "stay" in cli("check", "coin.drn", "--until", '"x = 1"', "--explain", "--engine", engine).out


def test_a_compiled_chain_keeps_its_ends_and_its_labels():
    source = COIN.replace("done", "step")
    assert_encloses(popac.check(popac.compile(source, until='"x = 1"').text), Fraction(1, 2))
    assert_encloses(popac.check(popac.compile(source).text, "N step"), Fraction(1, 2))
    again = popac.compile(source, format="drn").text
    assert_encloses(popac.expect(again, "cost", until="step").expectations[0].mean, 3, "1e-8")


def test_rounding_zeros_placeholders_and_an_unnamed_reward():
    source = drn(
        [{0: "$third", 1: 0.3333333333, 2: "3.333333333e-01", 3: 0}, *({s: 1} for s in (1, 2, 3))],
        ["init", "a", "b", "c"],
        [("1, 2", "0, 0")] * 4,
        " named ",
    )
    source = source.replace("@reward_models", "@placeholders\n$third : 0.3333333333\n// a comment\n@reward_models")
    result = popac.check(source, "F a", exact=True)
    assert result.exact == Fraction(1, 2)
    assert "1.0000e-10, in state 0" in result.trusted[0]
    assert popac.check(source, "G ~c").almost_surely
    means = [
        each.mean.lower for each in popac.expect(source, "reward", "named", until="a Or b", exact=True).expectations
    ]
    assert means == [Fraction(3, 2), 3]


def test_several_initial_states_need_a_choice():
    source = COIN.replace('done "x', 'init done "x')
    with pytest.raises(popac.InputError, match="2 initial states: 0 and 1"):
        popac.check(source, 'F "x = 1"')
    assert [popac.check(source, 'F "x = 1"', initial=state, exact=True).exact for state in (1, 2, "~done")] == [
        1,
        0,
        0.5,
    ]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("DTMC", "MDP", 1, "Markov decision process"),
        ("DTMC", "CTMC", 1, "continuous-time"),
        ("@parameters\n", "@parameters\np q", 2, "parameters `p` and `q`"),
        ("@parameters", "@value_type: double-interval\n@parameters", 2, "`double-interval`"),
        ("0 : 0.5", "0 : 0.4", 11, "sum to 0.9"),
        ("1 : 0.25", "1 : 0,25", 14, "`0,25` is no probability"),
        ("1 : 0.25", "1 : -0.25", 14, "is no probability"),
        ("2 : 0.25", "3 : 0.25", 15, "no state 3"),
        ("state 2", "state 3", 19, "expected state 2"),
        ("states\n3", "states\n4", 6, "ends after 3 states"),
        ("\t\t1 : 1\n", "\t\t1 : 1\n\taction 1\n", 19, "(MDP)"),
        ("\t\t1 : 1\n", "", 16, "sum to 0"),
        ("[7] done", "[7, 1] done", 16, "2 rewards"),
        ('1"', "1", 16, "closing quote"),
    ],
)
def test_a_bad_chain_gets_its_line_and_its_cause(old, new, line, cause):
    with pytest.raises(popac.InputError) as caught:
        popac.check(COIN.replace(old, new), "F done")
    (error,) = caught.value.diagnostics
    assert (error.place.line, cause in error.message) == (line, True)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["check", "-f", "F dnoe"], 2, "did you mean `done`?"),
        (["check", "--until", "F done"], 2, "a condition on one state"),
        (["check", "--until", "done", "--initial", "3"], 2, "has no state 3"),
        (["check", "--until", "done", "--max-states", "2"], 3, "more than 2 states"),
        (["check"], 0, "never ends by itself"),
        (["expect", "cost"], 2, "--until"),
        (["expect", "time", "--until", "done"], 2, "no reward structure `time`"),
        (["infer", "cost"], 2, "is a Markov chain"),
    ],
)
def test_a_question_that_does_not_fit_a_chain(cli, write, arguments, status, words):
    run = cli(arguments[0], write("coin.drn", COIN), *arguments[1:])
    assert (run.status, words in run.out + run.err) == (status, True)
