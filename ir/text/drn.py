"""Writes a Markov chain in Storm's explicit format, DRN, with exact fractions."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from popac.ir.markov import Dtmc, MarkovChain
from popac.ir.popa import ONE
from popac.ir.text.storm import storm_labels


def write_drn(chain: Dtmc, comments: Sequence[str] = ()) -> Iterator[str]:
    """The lines of a `.drn`. A state that ends the run becomes absorbing, and earns nothing.

    Storm needs exactly these tabs and spaces.
    """
    yield from (f"// {comment}" for comment in (*comments, *(f"trusted: {step}" for step in chain.trusted)))
    yield from ("@type: DTMC", "@value_type: rational", "@parameters", "")
    yield from ("@reward_models", " ".join(chain.reward_names))
    yield from ("@nr_states", f"{chain.size}", "@nr_choices", f"{chain.size}", "@model")
    words_at = defaultdict(list)
    for label, states in {**chain.labels, "init": chain.initial}.items():
        word = label if re.fullmatch(r"\w+", label, re.ASCII) else f'"{label}"'
        for state in states:
            words_at[state].append(word)
    no_reward = (Fraction(0),) * len(chain.reward_names)
    for state in range(chain.size):
        is_end = state in chain.ends
        rewards = no_reward if is_end else chain.rewards[chain.reward_numbers[state]]
        vector = [f"[{', '.join(map(str, rewards))}]"] if rewards else []
        yield " ".join([f"state {state}", *vector, *words_at.get(state, ())])
        yield "\taction 0"
        for target, probability in [(state, ONE)] if is_end else sorted(chain.transitions(state)):
            yield f"\t\t{target} : {probability}"


def dtmc_of_unfolding(unfolded: MarkovChain, trusted: tuple[str, ...]) -> Dtmc:
    """The chain of an unfolded pOPA.

    Storm's properties can name only identifiers. So each proposition gets an identifier, and keeps its text as a second
    label.
    """
    labels: dict[str, list[int]] = defaultdict(list)
    labels["terminated"], labels["cutoff"] = sorted(unfolded.terminated), sorted(unfolded.truncated)
    identifiers = storm_labels(unfolded)
    for state, texts in enumerate(unfolded.labels):
        for text in texts:
            labels[identifiers[text]].append(state)
            if not re.fullmatch(r"\w*", text, re.ASCII) and text.isprintable() and '"' not in text:
                labels[text].append(state)
    first_edge, targets, probabilities = array("i", [0]), array("i"), list[Fraction]()
    for row in unfolded.rows:
        targets.extend(row)
        probabilities += row.values()
        first_edge.append(len(targets))
    numbers, no_rewards = array("i", range(len(targets))), array("i", [0]) * len(unfolded.rows)
    return Dtmc(first_edge, targets, numbers, probabilities, labels, [0], (), no_rewards, [()], trusted=trusted)
