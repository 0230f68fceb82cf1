"""The `.opba` text is the automaton: its language on ultimately periodic words, and its separation."""

import itertools
import random
import shlex

import pytest
from judges.logic import LABELS, random_formula, random_lasso, text_of

import popac

ATOMS = [*LABELS, "p", "q", "p", "q"]


def automaton_of(formula, word):
    return popac.compile(word.as_popa("pq"), text_of(formula), emit="opba").text


class Circuit:
    """Reads an `.opba` as docs/formats.md describes it. A run is the set of (bit, position) that are true."""

    def __init__(self, text, word):
        lines = [shlex.split(line, comments=True) for line in text.splitlines()]
        self.word = word
        self.gates = {words[1]: words[3:] for words in lines if words[:1] == ["gate"]}
        self.bits = {words[1]: (int(words[3]), words[5]) for words in lines if words[:1] == ["bit"]}
        self.chains = {words[1]: words[5:7] for words in lines if words[:1] == ["chain"]}
        (self.initial,) = [words[1] for words in lines if words[:1] == ["initial"]]
        self.cells = list(itertools.product(self.bits, word.positions))

    def value(self, gate, i, run):
        kind, *operands = self.gates[gate]
        word = self.word
        if kind == "atom":
            return operands[0] in {word.letters[i][0], *word.letters[i][1]}
        if kind == "next":
            return (operands[0], word.after(i)) in run
        if kind == "chain":
            direction, bit = self.chains[operands[0]]
            return any((bit, j) in run for j in word.next_positions(f"XN{direction[0]}", i))
        if kind in ("down", "up"):
            return bool(word.next_positions(f"PN{kind[0]}", i))
        values = [self.value(operand, i, run) for operand in operands]
        return {"true": True, "not": not any(values), "and": all(values), "or": any(values), "xor": sum(values) == 1}[
            kind
        ]

    def follows_transitions(self, run):
        return all(((bit, i) in run) == self.value(self.bits[bit][1], i, run) for bit, i in self.cells)

    def accepting_runs(self):
        """Of all ways to set the bits, the runs that no run undercuts in a stratum while agreeing below it."""
        subsets = itertools.product((False, True), repeat=len(self.cells))
        runs = [run for picks in subsets if self.follows_transitions(run := set(itertools.compress(self.cells, picks)))]

        def part(run, test):
            return {cell for cell in run if test(self.bits[cell[0]][0])}

        def undercuts(other, run, stratum):
            is_same_below = part(other, stratum.__gt__) == part(run, stratum.__gt__)
            return is_same_below and part(other, stratum.__eq__) < part(run, stratum.__eq__)

        strata = {stratum for stratum, _ in self.bits.values()}
        return [run for run in runs if not any(undercuts(other, run, stratum) for other in runs for stratum in strata)]


@pytest.mark.parametrize("seed", range(60))
def test_language_on_lassos(seed):
    rng = random.Random(seed)
    formula = random_formula(rng, ATOMS, rng.randint(1, 7))
    automaton = automaton_of(formula, random_lasso(rng))
    for _ in range(12):
        word = random_lasso(rng)
        result = popac.check(word.as_popa("pq"), automaton)
        assert result.lower == result.upper == word.satisfies(formula), (text_of(formula), word.letters, word.start)


@pytest.mark.parametrize("seed", range(60))
def test_each_word_has_one_accepting_run(seed):
    """With one accepting run for each word, the languages of any two states are disjoint."""
    rng = random.Random(seed)
    while True:
        formula, word = random_formula(rng, ATOMS, rng.randint(1, 4)), random_lasso(rng, 2)
        circuit = Circuit(automaton_of(formula, word), word)
        if len(circuit.cells) <= 9:
            break
    (run,) = circuit.accepting_runs()
    assert {i for bit, i in run if bit == circuit.initial} == word.truth(formula)


def test_an_edited_automaton_can_say_what_no_formula_can():
    at_an_even_position = """popac opba 1
    bit even stratum 1 = now_or_later
    bit odd  stratum 1 = then_even
    gate here = atom g
    gate then_odd = next odd
    gate then_even = next even
    gate now_or_later = or here then_odd
    initial even
    accept least
    end"""
    # `g` holds at exactly one position, after a geometric number of steps.
    source = "bool g; main() { while (!g) { g = Bernoulli(1, 2); } g = false; }"
    result = popac.check(source, at_an_even_position)
    assert result.lower * 3 <= 2 <= result.upper * 3
