"""Short labels that still tell things apart."""

import textwrap
from collections.abc import Sequence
from fractions import Fraction

from popac.ir.common.diagnostics import shortened
from popac.ir.common.settings import value_text
from popac.plots.scales import short_number
from popac.results import Report

_LONGEST = 44
_CONTEXT = 12
_LONGEST_NUMBER = 24


def distinct_labels(texts: Sequence[str]) -> dict[str, str]:
    """A label for each of some different texts. Long texts lose what they all share, and are numbered if need be."""
    labels = list(texts)
    if max(map(len, texts)) > _LONGEST:
        shared_end = _shared_start([text[::-1] for text in labels])
        if shared_end > 2 * _CONTEXT:
            labels = [f"{text[: len(text) - shared_end + _CONTEXT]}..." for text in labels]
        shared_start = _shared_start(labels)
        if shared_start > 2 * _CONTEXT:
            labels = [f"...{text[shared_start - _CONTEXT :]}" for text in labels]
        labels = [shortened(label, _LONGEST) for label in labels]
    if len(set(labels)) < len(labels):
        labels = [f"({number}) {label}" for number, label in enumerate(labels, 1)]
    return dict(zip(texts, labels, strict=True))


def _shared_start(texts: Sequence[str]) -> int:
    """The number of characters with which all the texts begin."""
    columns = list(zip(*texts, strict=False))
    return next((index for index, column in enumerate(columns) if len(set(column)) > 1), len(columns))


def settings_label(result: Report, names: Sequence[str]) -> str:
    settings = []
    for name in names:
        value = result.constants[name]
        text = value_text(value)
        if len(text) > _LONGEST_NUMBER and isinstance(value, Fraction):
            text = short_number(value)
        settings.append(f"{shortened(name, _LONGEST)} = {text}")
    return ", ".join(settings)


def axis_title(text: str, condition: str | None = None) -> str:
    """The text on a few lines. The condition is kept however long the rest is."""
    lines = textwrap.wrap(text, 48, max_lines=2, placeholder=" ...")
    if condition:
        lines += textwrap.wrap(f"given {condition}", 48, max_lines=2, placeholder=" ...")
    return "\n".join(lines)
