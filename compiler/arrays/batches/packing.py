"""Converts between lanes and keys. A key is kept as its bytes, the lowest first and without trailing zeros.

NumPy makes those bytes from a matrix of words in one step, and a dict of them is the one table of states. A batch is
often small, so all cells are converted at once, in a few operations on matrices.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from popac.compiler.arrays.batches.lanes import LARGEST_CELL, Cell, Lanes, Numbers
from popac.compiler.execute.python_source import GiveUp

_WORD = 64
_LONGEST_FIELD = _WORD - 1  # so that a field is a natural number in int64


def key_bytes(key: int) -> bytes:
    return key.to_bytes((key.bit_length() + 7) // 8, "little")


def key_of(text: bytes) -> int:
    return int.from_bytes(text, "little")


class KeyLayout:
    """Where some cells lie in the keys of one slot. The cells of one array must stand together."""

    def __init__(self, cells: Sequence[Cell], slot: int, shift: int) -> None:
        self.cells, self._slot = cells, slot
        self._variables = [
            (variable, [cell.element for cell in its_cells])
            for variable, its_cells in groupby(cells, lambda cell: cell.variable)
        ]
        spans = [(shift + cell.offset, cell.variable.type.width) for cell in cells]
        self._word_count = (max((start + width for start, width in spans), default=shift) + _WORD - 1) // _WORD
        # A *piece* is the part of a cell that lies in one word.
        pieces = sorted(piece for row, span in enumerate(spans) for piece in _pieces(row, *span))
        words, self._piece_shifts, rows, self._piece_starts, self._piece_masks = _columns(pieces, 5)
        self._piece_rows = rows.ravel()
        self._used_words, self._first_pieces = np.unique(words, return_index=True)
        # A *field* is some bits of a cell, from at most two words. A cell's value is in its first field, and its other
        # fields must only repeat its sign.
        fields = [(row, start, min(width, _LONGEST_FIELD)) for row, (start, width) in enumerate(spans)]
        fields += [field for row, span in enumerate(spans) for field in _higher_fields(row, *span)]
        owners, starts, lengths = _columns(fields, 3)
        self._owners_of_higher_fields = owners[len(cells) :].ravel()
        self._low_words, self._field_shifts = starts.ravel() // _WORD, starts % _WORD
        self._high_words = np.minimum(self._low_words + 1, self._word_count - 1)
        self._field_masks = ~(-1 << lengths)
        is_signed = np.array([cell.variable.type.signed for cell in cells], np.bool_)[:, np.newaxis]
        self._sign_bits = np.where(is_signed, 1 << lengths[: len(cells)] - 1, 0)
        self._has_wide_cells = any(1 << width > LARGEST_CELL for _, width in spans)

    def values(self, lanes: Lanes) -> Numbers:
        """The matrix with a row for each cell, and a column for each lane."""
        rows = [
            lanes.of(variable)[np.newaxis] if variable.length is None else lanes.of(variable)[elements]
            for variable, elements in self._variables
        ]
        return np.concatenate(rows) if rows else np.zeros((0, lanes.size), np.int64)

    def packed(self, values: Numbers) -> list[bytes]:
        """The key of each column of values."""
        words = np.zeros((values.shape[1], self._word_count), "<i8")
        if self.cells:
            pieces = values[self._piece_rows]
            pieces >>= self._piece_starts
            pieces &= self._piece_masks
            pieces <<= self._piece_shifts
            words[:, self._used_words] = np.bitwise_or.reduceat(pieces, self._first_pieces).T
        words[:, 0] |= self._slot
        texts: list[bytes] = words.view(f"S{self._word_count * 8}").ravel().tolist()
        return texts

    def unpacked(self, texts: Sequence[bytes]) -> Lanes:
        """The lanes of some keys, with only these cells. Raises GiveUp if one of the cells is too large for a lane."""
        lanes = Lanes(len(texts), {})
        if not self.cells:
            return lanes
        words = np.array(texts, f"S{self._word_count * 8}").view("<u8").reshape(len(texts), self._word_count).T
        shifts = self._field_shifts.view(np.uint64)
        # This takes two shifts, since a shift by all 64 bits is undefined. The mask drops a high word that is not
        # needed.
        both_words = words[self._low_words] >> shifts | words[self._high_words] << np.uint64(1) << (
            np.uint64(63) - shifts
        )
        fields = both_words.view(np.int64) & self._field_masks
        values = (fields[: len(self.cells)] ^ self._sign_bits) - self._sign_bits
        if self._has_wide_cells:
            signs = values[self._owners_of_higher_fields] >> _LONGEST_FIELD & self._field_masks[len(self.cells) :]
            if np.abs(values).max() > LARGEST_CELL or (fields[len(self.cells) :] != signs).any():
                raise GiveUp
        first_row = 0
        for variable, elements in self._variables:
            if variable.length is None:
                lanes.arrays[variable.offset] = values[first_row]
            else:
                lanes.of(variable)[elements] = values[first_row : first_row + len(elements)]
            first_row += len(elements)
        return lanes


def _pieces(row: int, start: int, width: int) -> Iterator[tuple[int, int, int, int, int]]:
    """For each piece of a cell: its word, its first bit there, the cell's row, its first bit in the cell, its mask."""
    done = 0
    while done < width:
        word, bit = divmod(start + done, _WORD)
        length = min(_WORD - bit, width - done)
        # Shifting by 63 leaves the sign in every bit, as any longer shift would.
        yield word, bit, row, min(done, _WORD - 1), -1 if length == _WORD else (1 << length) - 1
        done += length


def _higher_fields(row: int, start: int, width: int) -> Iterator[tuple[int, int, int]]:
    for done in range(_LONGEST_FIELD, width, _LONGEST_FIELD):
        yield row, start + done, min(width - done, _LONGEST_FIELD)


def _columns(records: Sequence[tuple[int, ...]], length: int) -> list[Numbers]:
    """Each field of the records as a matrix of one column, which NumPy spreads over all lanes."""
    matrix = np.array(records, np.int64).reshape(len(records), length)
    return [matrix[:, [position]] for position in range(length)]
