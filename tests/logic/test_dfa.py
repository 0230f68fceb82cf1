"""Trackers against the logic's definition, on words that repeat their last letter."""

import random

import pytest
from judges import logic

from popac.compiler.front.formulas import parse_formula
from popac.compiler.logic.dfa import dfa_of
from popac.compiler.logic.residual import verdict_here
from popac.ir.common.source import from_text


def dfa_for(text):
    return dfa_of(parse_formula(from_text("formula", text)).formula)


def verdict_on(dfa, word):
    state = 0
    for true in word:
        letter = sum(verdict_here(test, true.__contains__) << bit for bit, test in enumerate(dfa.tests))
        entry = state * dfa.letters + letter
        state = dfa.moves[entry]
    return dfa.verdicts[entry]


def test_a_dfa_gives_the_verdict_of_the_definition():
    rng, tracked = random.Random(0), 0
    for _ in range(300):
        infixes = ["And", "Or", "Xor", "-->", "<-->", "U", "W", "R"]
        formula = logic.random_formula(rng, ["p", "q", "r"], 3, prefixes=["~", "N", "F", "G"], infixes=infixes)
        dfa = dfa_for(logic.text_of(formula))
        if dfa is None:
            continue
        tracked += 1
        for _ in range(10):
            word = [set(rng.sample("pqr", rng.randint(0, 3))) for _ in range(rng.randint(1, 6))]
            letters = [("stm", true) for true in word]
            assert verdict_on(dfa, word) == logic.Lasso(letters[:-1], letters[-1:]).satisfies(formula), formula
    assert tracked > 250


@pytest.mark.parametrize(("text", "states"), [("G (p --> F q)", 2), ("F G p", 1), ("F (p And F q)", 3), ("N N p", 5)])
def test_it_has_no_more_states_than_it_needs(text, states):
    dfa = dfa_for(text)
    assert len(dfa.moves) == states * dfa.letters


@pytest.mark.parametrize("text", ["F XNu p", "p Ud q", "G (p --> " + "N " * 12 + "q)"])
def test_a_formula_about_the_stack_or_with_too_many_states_has_none(text):
    assert dfa_for(text) is None
