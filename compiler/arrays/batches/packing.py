"""Between lanes and keys. A key is kept as its bytes, the lowest first and without trailing zeros.

NumPy makes those from a matrix of words in one step, and a dict of them is the one table of states.
"""

from collections.abc import Sequence

import numpy as np

from popac.compiler.arrays.batches.lanes import LARGEST_CELL, Cell, Lanes, Numbers
from popac.compiler.execute.python_source import GiveUp

_WORD = 64


def key_bytes(key: int) -> bytes:
    return key.to_bytes((key.bit_length() + 7) // 8, "little")


def key_of(text: bytes) -> int:
    return int.from_bytes(text, "little")


def packed(lanes: Lanes, indices: Numbers, cells: Sequence[Cell], slot: int, shift: int) -> list[bytes]:
    """The keys of some lanes at a slot, with only these cells."""
    words = np.zeros((_words_for(cells, shift), len(indices)), np.int64)
    words[0] = slot
    for cell in cells:
        values, width = lanes.row(cell)[indices], cell.variable.type.width
        done = 0
        while done < width:
            word, bit = divmod(shift + cell.offset + done, _WORD)
            length = min(_WORD - bit, width - done)
            # Shifting by 63 leaves the sign in every bit, as any longer shift would.
            words[word] |= _low_bits(values >> min(done, _WORD - 1), length) << bit
            done += length
    by_lane = np.ascontiguousarray(words.T, "<i8")
    texts: list[bytes] = by_lane.view(f"S{by_lane.shape[1] * 8}").ravel().tolist()
    return texts


def unpacked(texts: Sequence[bytes], cells: Sequence[Cell], shift: int) -> Lanes:
    """The lanes of keys that have only these cells. It gives up if one of those is too large."""
    count = _words_for(cells, shift)
    words = np.array(texts, f"S{count * 8}").view("<i8").reshape(len(texts), count).T
    lanes = Lanes(len(texts), {})
    for cell in cells:
        lanes.row(cell)[:] = _values(words, shift + cell.offset, cell)
    return lanes


def _values(words: Numbers, start: int, cell: Cell) -> Numbers:
    width, is_signed = cell.variable.type.width, cell.variable.type.signed
    length = min(width, _WORD - 1)
    values = _field(words, start, length)
    if is_signed:
        values = values << (_WORD - length) >> (_WORD - length)
    if 1 << width > LARGEST_CELL:
        if values.max() > LARGEST_CELL or values.min() < -LARGEST_CELL:
            raise GiveUp
        signs = values >> (_WORD - 1)
        for done in range(length, width, _WORD - 1):
            higher = min(width - done, _WORD - 1)
            if (_field(words, start + done, higher) != _low_bits(signs, higher)).any():
                raise GiveUp
    return values


def _field(words: Numbers, start: int, length: int) -> Numbers:
    """Fewer than 64 bits of each key, as a natural number."""
    word, bit = divmod(start, _WORD)
    in_first = min(length, _WORD - bit)
    values = _low_bits(words[word] >> bit, in_first)
    if in_first < length:
        values |= _low_bits(words[word + 1], length - in_first) << in_first
    return values


def _low_bits(values: Numbers, length: int) -> Numbers:
    return values if length == _WORD else values & ((1 << length) - 1)


def _words_for(cells: Sequence[Cell], shift: int) -> int:
    bits = shift + max((cell.offset + cell.variable.type.width for cell in cells), default=0)
    return (bits + _WORD - 1) // _WORD
