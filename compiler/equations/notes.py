"""What the notes on equations say. The notes are worded only when a file is written.

A note has popac's own words and names first. The origin, which has the program's names, follows after ` in `.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple, TypeAlias

from popac.ir.graph import Graph
from popac.ir.popa import Popa


class Meaning(NamedTuple):
    """The meaning of a variable. `words` has `{}` for each of the nodes, and the variable belongs to the first node."""

    variable: int
    words: str
    nodes: tuple[int, ...] = ()


Meanings: TypeAlias = Callable[[], Iterable[Meaning]]


def describer(sources: Iterable[Meanings], popa: Popa, graph: Graph) -> Callable[[int], str]:
    """The function from a variable to its note. The note is empty if no source knows the variable."""

    @cache
    def by_variable() -> dict[int, Meaning]:
        return {meaning.variable: meaning for source in sources for meaning in source()}

    def note(variable: int) -> str:
        if variable not in by_variable():
            return ""
        _, words, nodes = by_variable()[variable]
        if not nodes:
            return words
        text = words.format(*[f"n{node}" for node in nodes])
        first, last = (f"{popa.origin(graph.state[node])}" for node in (nodes[0], nodes[-1]))
        if first != "-":
            text += f" in {first}"
        return text if last in (first, "-") else f"{text}, ending at {last}"

    return note
