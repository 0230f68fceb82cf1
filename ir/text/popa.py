"""Writes the `.popa` format. docs/formats.md specifies it, and `popa_reader` reads it."""

from collections import defaultdict
from collections.abc import Iterator

from popac.ir.popa import ANY_STATE, Distribution, Origin, Popa
from popac.ir.text.lines import framed, is_plain, query_lines, quoted, trusted_lines


def write_popa(popa: Popa) -> Iterator[str]:
    needs_version_2 = popa.query.given or popa.is_fitted or popa.truncated
    older_version = 2 if needs_version_2 else 1
    return framed("popa", _lines(popa), 3 if popa.trusted else older_version)


def _lines(popa: Popa) -> Iterator[str]:
    labels = popa.matrix.labels
    yield from query_lines(popa.query)
    if popa.is_fitted:
        yield "fitted"
    yield from trusted_lines(popa.trusted)
    yield f"labels {' '.join(labels)}"
    label_width = max(map(len, labels))
    for top, row in zip(labels, popa.matrix.rows, strict=True):
        yield f"precedence {top:{label_width}} {' '.join(row)}"
    # Text that is no plain word gets a short name, so that the many `state` lines need no quotes.
    short_names = {}
    for index, text in enumerate(popa.propositions):
        if is_plain(text) and not text.startswith("$"):
            short_names[text] = text
            yield f"proposition {text}"
        else:
            short_names[text] = f"${index}"
            yield f"proposition ${index} {quoted(text)}"
    yield f"initial {popa.name(popa.initial)}"
    yield from _state_lines(popa, short_names)


def _state_lines(popa: Popa, short_names: dict[str, str]) -> Iterator[str]:
    """Each state with its moves. A pop stands under the state on the stack, where the run resumes."""
    name = popa.name
    pop_lines = defaultdict(list)
    for (state, stacked), distribution in popa.pop.items():
        targets = _distribution_text(popa, distribution)
        if stacked == ANY_STATE:
            pop_lines[state].append(f"  pop {name(state)} * -> {targets}")
        else:
            pop_lines[stacked].append(f"  pop {name(state)} {name(stacked)} -> {targets}")
    letter_texts = {
        letter: "".join(f" {short_names[text]}" for text in popa.named(letter)) for letter in set(popa.holds)
    }
    for state, (label, letter) in enumerate(zip(popa.label, popa.holds, strict=True)):
        line = f"state {name(state)} {popa.matrix.labels[label]}{letter_texts[letter]}"
        origin = popa.origin(state)
        yield line if origin == Origin() else f"{line} @ {origin}"
        for kind, moves in (("push", popa.push), ("shift", popa.shift)):
            if state in moves:
                yield f"  {kind} {name(state)} -> {_distribution_text(popa, moves[state])}"
        if state in popa.truncated:
            yield f"  cutoff {name(state)}"
        yield from pop_lines.get(state, ())


def _distribution_text(popa: Popa, distribution: Distribution) -> str:
    if len(distribution) == 1:
        ((target, _),) = distribution
        return popa.name(target)
    return " ".join([f"{popa.name(target)} {probability}" for target, probability in distribution])
