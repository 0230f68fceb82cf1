"""Grammars and pushdown automata, against their derivations listed one by one, and against closed forms."""

import random
from fractions import Fraction

import pytest
from conftest import EXAMPLES, assert_encloses
from judges.logic import Lasso, random_formula, text_of

import popac

SENTENCES = EXAMPLES / "sentences.pcfg"


def ptsv(rules, config="gamma0 := X", kind="pBPA", lets=""):
    return (
        f"{lets}\n%BEGIN {kind} config\n{config}\n%END {kind} config\n%BEGIN {kind} rules\n{rules}\n%END {kind} rules\n"
    )


def error_of(source, **options):
    with pytest.raises(popac.InputError) as caught:
        popac.check(source, **options)
    return caught.value.diagnostics[0]


# Random models without recursion


def random_rules(rng, states, terminals):
    """For each state and symbol, some (probability, next state, body). A symbol pushes only later symbols."""
    symbols, rules = ["X", "Y", "Z"], {}
    for state in states:
        for index, symbol in enumerate(symbols):
            choices = symbols[index + 1 :] + terminals
            bodies = [rng.choices(choices, k=rng.randrange(3)) if choices else [] for _ in range(rng.randint(1, 2))]
            share = Fraction(1, len(bodies) + (not terminals and rng.random() < 0.2))
            rules[state, symbol] = [(share, rng.choice(states), body) for body in bodies]
    return rules


def traces(rules, state, symbol):
    """Each way to remove a symbol, as (probability, positions, last state). The last state is None if it is stuck."""
    if (state, symbol) not in rules:
        yield Fraction(1), [("stm", {symbol})], state
        return
    opening = [("call", {symbol, state}), ("stm", {symbol, state})]
    if missing := 1 - sum(share for share, _, _ in rules[state, symbol]):
        yield missing, opening, None
    for share, next_state, body in rules[state, symbol]:
        runs = [(share, opening, next_state)]
        for part in body:
            runs = [
                (before * after, positions + more, last)
                for before, positions, at in runs
                for after, more, last in ([(1, [], None)] if at is None else traces(rules, at, part))
            ]
        for probability, positions, last in runs:
            yield probability, positions + ([] if last is None else [("ret", {symbol, last})]), last


def assert_agrees_with_the_derivations(source, rules, state, atoms, rng):
    runs = list(traces(rules, state, "X"))
    assert_encloses(popac.check(source), sum(probability for probability, _, last in runs if last is not None))
    calls = sum(probability * [label for label, _ in positions].count("call") for probability, positions, _ in runs)
    assert_encloses(popac.expect(source, count="call").expectations[0].total, calls)
    compiled = popac.compile(source).text
    for _ in range(3):
        formula = random_formula(rng, atoms, 3)
        truth = sum(p for p, positions, _ in runs if Lasso(positions, [("stm", set())]).satisfies(formula))
        assert_encloses(popac.check(source, text_of(formula)), truth)
    assert_encloses(popac.check(compiled, text_of(formula)), truth)


@pytest.mark.slow_after(8)
@pytest.mark.parametrize("seed", range(60))
def test_a_formula_sees_the_derivation_tree_of_a_grammar(seed):
    rng = random.Random(seed)
    rules = random_rules(rng, [""], ["a", "b"])
    lines = [
        f"{symbol} -> {' '.join(repr(part) if part.islower() else part for part in body)} [{share}]\n"
        for (_, symbol), productions in rules.items()
        for share, _, body in productions
    ]
    used = sorted({part for productions in rules.values() for _, _, body in productions for part in body})
    assert_agrees_with_the_derivations("".join(lines), rules, "", ["call", "ret", "X", "Y", *used], rng)


@pytest.mark.slow_after(8)
@pytest.mark.parametrize("seed", range(60))
def test_a_formula_sees_the_stack_and_the_control_state_of_a_ppda(seed):
    rng = random.Random(seed)
    rules = random_rules(rng, ["p", "q"], [])
    lines = [
        f"{state} {symbol} ({share}) -> {next_state} {' '.join(body)}."
        for (state, symbol), productions in rules.items()
        for share, next_state, body in productions
    ]
    source = ptsv("\n".join(lines), "q0 := p\ngamma0 := X", "pPDA")
    assert_agrees_with_the_derivations(source, rules, "p", ["call", "ret", "X", "Y", "p", "q"], rng)


# Grammars


def test_consistency_and_size_in_closed_form():
    assert_encloses(popac.check("S -> S S [0.6] | 'a' [0.4]\n"), Fraction(2, 3))
    critical = popac.check("S -> S S [0.5] | [0.5]\n")
    assert (critical.almost_surely, critical.expected_time) == (True, "infinite")
    nodes, leaves = popac.expect("S -> S S [1/3] | 'a' [2/3]\n", count=["call", "a"]).expectations
    assert_encloses(nodes.mean, 3, "1e-8")
    assert_encloses(leaves.mean, 2, "1e-8")


@pytest.mark.parametrize(
    "text",
    [
        "%start S\nA -> 'x' [1]\nS -> A [0.25] | 'y' [0.75]",
        "# a comment\nS -> [0.25] A | \\\n   \"y\" [.75]\nA -> 'x' [1.0] # and another",
        "S->A[0.125]|A[1.25e-01]|'y'[3/4]\nA->'x'[1]\n",
        "S → A [0.25] | ‘y’ [0.75]\nA → “x” [1]",
        "Grammar with 4 productions (start state = S)\n    PRP$ -> 'x' [1.0]\n    S -> : [0.25]\n    S -> 'y' [0.75]\n"
        "    : -> '' # [1]\n    '' -> \"''\" [1]\n    # -> NP|<,-''> [1]\n    NP|<,-''> -> S' [1]\n    S' -> PRP$ [1]",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_ways_to_write_and_save_a_grammar(cli, write, text, encoding):
    path = write("saved.txt", text.replace("\n", "\r\n").encode(encoding))
    answer = cli("check", path, "-f", "F x", "--exact", "--json").json
    assert (answer["exact"], answer["warnings"], answer.get("trusted")) == ("1/4", [], None)


def test_rounded_probabilities_are_normalised_in_the_open():
    source = "S -> S S [0.333333] | 'a' [0.333333] | 'b' [0.333333]\n"
    result = popac.check(source)
    (step,) = result.trusted
    assert result.lower == 1
    assert "1 distribution" in step and "1.0000e-6" in step and "`S` on line 1" in step
    assert popac.check(popac.compile(source).text).trusted == (step,)


def test_a_nonterminal_without_rules_is_stuck_and_gets_a_warning():
    result = popac.check("S -> Nuon [0.25] | Noun [0.75]\nNoun -> 'cat' [1]\n")
    assert_encloses(result, Fraction(3, 4))
    assert [(warning.place.line, warning.hint) for warning in result.warnings] == [(1, "did you mean `Noun`?")]


def test_every_symbol_can_be_named():
    source = """S -> N [0.5] | T [0.25] | call [0.125] | 'call' [0.0625] | 'S' [0.03125] | '"' [0.03125]
    N -> [1]\nT -> [1]\ncall -> [1]\n"""
    shares = {"N": 2, "T": 4, "<call>": 8, "'call'": 16, "'S'": 32, "\\x22": 32}
    for model in (source, popac.compile(source).text):
        for name, share in shares.items():
            assert_encloses(popac.check(model, f'F "{name}"'), Fraction(1, share))
    assert [warning.hint for warning in popac.check(source, "F S").warnings] == ["""for the terminal, write `"'S'"`"""]
    assert [warning.hint for warning in popac.check(source, "F T").warnings] == ['for the proposition, write `"T"`']


def test_a_counterexample_is_a_derivation_with_the_lines_of_its_rules():
    steps = popac.check(SENTENCES, "G ~says", explain=True).counterexample.steps
    assert (5, "VP->'says',S") in [(step.line, step.code) for step in steps]
    assert "state S->NP,VP call NP @ NP:2" in popac.compile(SENTENCES).text


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("S -> 'a' [0.5]\nS -> 'b' [0.4]", 1, "sum to 0.9"),
        ("S -> 'a' [1]\nA -> 'b'", 2, "no probability"),
        ("S -> 'a' [0.5] 'b' [0.5]", 1, "several probabilities"),
        ("S -> 'a' [0,5] | 'b' [0,5]", 1, "`[0,5]` is no probability"),
        ("S -> 'a' [__import__('os')]", 1, "is no probability"),
        ("S -> 'a' [1]\nA -> 'b [1]", 2, "has no partner"),
        ("S -> 'a' [1]\nA 'b' [1]", 2, "expected a nonterminal"),
        ("S -> 'a' [1] A -> 'b' [1]", 1, "second arrow"),
        ("\n%start Z\nS -> 'a' [1]", 2, "`Z` has no rule"),
    ],
)
def test_a_bad_grammar_gets_its_line_and_its_cause(text, line, cause):
    error = error_of(text + "\n")
    assert (error.place.line, cause in error.message) == (line, True)


# Pushdown automata


def test_the_two_ways_to_write_a_rule_agree():
    lets = "let a = 1/2 (* half *)\nlet b := 2 a (1 - a / 2) // 3/4"
    arrows = "p X (b) -> q' Y X; q' Y -> q'. /* no pop */ p X (1 - b) -> r X. q' X (a) -> r."
    tuples = "(p, X, b, (q', push Y)) (q', Y, 1, (q', pop)) (p, X, 1 - b, r) (q', X, a, (r, pop))"
    for rules in (arrows, tuples):
        assert_encloses(popac.check(ptsv(rules, "q0 = p gamma0 = X", "pPDA", lets), "XNu (ret And r)"), Fraction(3, 8))


def test_a_missing_share_is_stuck_unless_it_is_rounding():
    assert_encloses(popac.check(ptsv("X (0.999999) -> .")), Fraction("0.999999"))
    assert_encloses(popac.check(ptsv("X (0.5) -> . X (0.499) -> .")), Fraction("0.999"))
    thirds = popac.check(ptsv("X (0.333333) -> X. X (0.333333) -> . X (0.333333) -> ."))
    assert (thirds.lower, len(thirds.trusted)) == (1, 1)


def test_a_sweep_sets_a_constant_of_a_ppda(cli, write):
    path = write("walk.ptsv", ptsv("X (p) -> X X. X (q) -> .", lets="let p = 0.5\nlet q = 1 - p"))
    answers = cli("check", path, "--set", "p=1/4,2/3,3/4", "--exact", "--json").objects
    assert [answer["exact"] for answer in answers] == ["1", "1/2", "1/3"]
    assert "has no line `let r" in cli("check", path, "--set", "r=1").err


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (ptsv("X (0.7) -> .\nX (0.7) -> X."), 6, "more than 1"),
        (ptsv("X (1 - 2) -> ."), 6, "is -1"),
        (ptsv("X (p) -> ."), 6, "no constant is named `p`"),
        (ptsv("X (1 / 0) -> ."), 6, "division by zero"),
        (ptsv("X -> Y"), 7, "the `.` that ends the rule"),
        (ptsv("X -> . (* open"), 6, "never closed"),
        (ptsv("", kind="rPTSA"), 2, "`rPTSA`"),
        (ptsv("", kind="pPDA"), 4, "`q0 := ...`"),
    ],
)
def test_a_bad_ppda_gets_its_line_and_its_cause(text, line, cause):
    error = error_of(text)
    assert (error.place.line, cause in error.message) == (line, True)


def test_the_limits_apply():
    squares = "let a0 = 1/3\n" + "".join(f"let a{index + 1} = a{index} a{index}\n" for index in range(40))
    with pytest.raises(popac.LimitError, match="bits"):
        popac.check(ptsv("X -> .", lets=squares))
    with pytest.raises(popac.LimitError, match="more than 10 states"):
        popac.check(SENTENCES, max_states=10)
