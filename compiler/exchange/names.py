"""Gives the symbols of a pPDA the names by which formulas and `.popa` files know them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from popac.ir.popa import CALL_MATRIX
from popac.ir.pushdown import NO_STATE, Pushdown, Symbol


class SymbolNames(NamedTuple):
    """A distinct proposition for each symbol and each control state."""

    symbols: dict[Symbol, str]
    states: dict[str, str]
    # For a name that has several meanings, a hint that tells how to write the others.
    other_meanings: dict[str, str]


def symbol_names(pushdown: Pushdown) -> SymbolNames:
    """The names.

    If several things have one name, the first of these keeps it: label, stack symbol, control state, terminal.
    """
    symbols, states = {Symbol(pushdown.initial_symbol): None}, {pushdown.initial_state: None}
    for (state, top), productions in pushdown.rules.items():
        states[state] = symbols[Symbol(top)] = None
        for production in productions:
            states[production.next_state] = None
            symbols.update(dict.fromkeys(production.body))
    states.pop(NO_STATE, None)
    stack_symbols = [symbol for symbol in symbols if not symbol.is_terminal]
    terminals = [symbol for symbol in symbols if symbol.is_terminal]

    taken = {*CALL_MATRIX.labels, ""}
    other_meanings: dict[str, str] = {}

    def claim(text: str, meaning: str, layout: str) -> str:
        # A string in a formula cannot hold a double quote.
        name = plain_name = text.replace('"', "\\x22")
        while name in taken:
            name = layout.format(name)
        taken.add(name)
        if name != plain_name:
            other_meanings[plain_name] = f'for the {meaning}, write `"{name}"`'
        return name

    symbol_name = {symbol: claim(symbol.name, "stack symbol", "<{}>") for symbol in stack_symbols}
    state_name = {state: claim(state, "control state", "@{}") for state in states}
    symbol_name |= {symbol: claim(symbol.name, "terminal", "'{}'") for symbol in terminals}
    return SymbolNames(symbol_name, state_name, other_meanings)


def as_word(text: str) -> str:
    """The text as one word of an IR file. A space, a double quote and a `#` are written as their codes."""
    word = re.sub(r'[\s"#]', lambda character: f"\\x{ord(character[0]):02x}", text)
    return word if word.isprintable() else word.encode("unicode_escape").decode()


def made_distinct(names: Iterable[str]) -> list[str]:
    """The names, with `~2`, `~3` and so on after each repeated name."""
    taken: set[str] = set()
    last_number: dict[str, int] = {}
    distinct = []
    for stem in names:
        name = stem
        while name in taken:
            last_number[stem] = last_number.get(stem, 1) + 1
            name = f"{stem}~{last_number[stem]}"
        taken.add(name)
        distinct.append(name)
    return distinct
