"""Storm's explicit format for Markov chains: a `.tra` file of transitions and a `.lab` file of labels."""

import re
import sys
from collections.abc import Iterator
from decimal import MIN_EMIN, Context
from fractions import Fraction

from popac.ir.markov import MarkovChain

_RESERVED_LABELS = ("init", "deadlock", "terminated", "cutoff")


def storm_labels(chain: MarkovChain) -> dict[str, str]:
    """A distinct identifier for each label and proposition. Storm refuses an identifier of over 127 characters."""
    labels: dict[str, str] = {}
    taken = set(_RESERVED_LABELS)
    for text in chain.alphabet:
        label = text if re.fullmatch("[A-Za-z_][A-Za-z0-9_]{0,99}", text) else f"p{len(labels)}"
        while label in taken:
            label += "_"
        taken.add(label)
        labels[text] = label
    return labels


def write_transitions(chain: MarkovChain) -> Iterator[str]:
    yield "dtmc"
    for state, row in enumerate(chain.rows):
        for target in sorted(row):
            yield f"{state} {target} {_probability_text(row[target])}"


def _probability_text(probability: Fraction) -> str:
    """The shortest text of the nearest float. A probability that is too small for a float keeps 17 digits."""
    if probability >= sys.float_info.min:
        return repr(float(probability))
    digits = Context(prec=17, Emin=MIN_EMIN)
    return f"{digits.divide(probability.numerator, probability.denominator).normalize(digits):e}"


def write_labels(chain: MarkovChain) -> Iterator[str]:
    labels = storm_labels(chain)
    yield from ("#DECLARATION", " ".join([*_RESERVED_LABELS, *labels.values()]), "#END")
    for state, texts in enumerate(chain.labels):
        words = [f"{state}"]
        if state == 0:
            words.append("init")
        if state in chain.terminated:
            words.append("terminated")
        if state in chain.truncated:
            words.append("cutoff")
        yield " ".join(words + [labels[text] for text in texts])
