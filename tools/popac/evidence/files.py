"""A file that is written beside an answer."""

from typing import NamedTuple


class StageFile(NamedTuple):
    extension: str  # what follows the stem of the input's name
    text: str
