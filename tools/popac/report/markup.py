"""HTML from text. All that reaches a page goes through `escaped`, so a user's text stays text."""

import html
from collections.abc import Iterable


def escaped(text: str, longest: int = 2000) -> str:
    if len(text) > longest:
        text = text[:longest] + " …"
    # Control characters, and the characters that turn the direction of writing, could make one thing look like another.
    printable = "".join(char if char.isprintable() or char in "\n\t" else ascii(char)[1:-1] for char in text)
    return html.escape(printable)


def tag(name: str, content: str | Iterable[str] = "", /, **attributes: object) -> str:
    """An element whose content is HTML already. In the name of an attribute, `_` is `-`, and `kind` is `class`."""
    written = ""
    for key, value in attributes.items():
        if value is not None:
            attribute = "class" if key == "kind" else key.replace("_", "-")
            written += f' {attribute}="{html.escape(str(value))}"'
    return f"<{name}{written}>{''.join(content)}</{name}>"


def within(pieces: Iterable[str], most_bytes: int) -> list[str]:
    """As many of the first pieces as fit."""
    kept = []
    for piece in pieces:
        most_bytes -= len(piece.encode())
        if most_bytes < 0:
            break
        kept.append(piece)
    return kept
