"""Many valuations at once. Each valuation is a *lane*: a column of the arrays that hold the variables."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from popac.compiler.execute.python_source import GiveUp
from popac.ir import ast

Numbers: TypeAlias = NDArray[np.int64]
Truths: TypeAlias = NDArray[np.bool_]

# No cell of a lane is larger than this in absolute value, which leaves room in int64 for sums.
LARGEST_CELL = 1 << 48
_LARGEST_CODE = 1 << 62


class Cell(NamedTuple):
    """A scalar, or one element of an array."""

    variable: ast.Variable
    element: int = 0

    @property
    def offset(self) -> int:
        return self.variable.offset + self.element * self.variable.type.width


def cells_in(bits: int, variables: Iterable[ast.Variable]) -> list[Cell]:
    """The cells that a mask over the valuation touches."""
    cells = []
    for variable in variables:
        if variable.mask & bits:
            ones = (1 << variable.type.width) - 1
            candidates = [Cell(variable, element) for element in range(variable.length or 1)]
            cells += [cell for cell in candidates if bits >> cell.offset & ones]
    return cells


class Lanes:
    """A batch of lanes. `arrays` has each variable under its offset: a row for a scalar or for each cell of an array.

    A variable that `arrays` lacks is 0. The row of a scalar may be shared, so a row is replaced and never changed.
    """

    def __init__(self, size: int, arrays: dict[int, Numbers]) -> None:
        self.size = size
        self.arrays = arrays

    def of(self, variable: ast.Variable) -> Numbers:
        if variable.offset not in self.arrays:
            shape = (self.size,) if variable.length is None else (variable.length, self.size)
            self.arrays[variable.offset] = np.zeros(shape, np.int64)
        return self.arrays[variable.offset]

    def row(self, cell: Cell) -> Numbers:
        values = self.of(cell.variable)
        return values if cell.variable.length is None else values[cell.element]

    def filled(self, values: Numbers) -> Numbers:
        """A value for each lane. The argument may also be one value for all lanes."""
        return values if values.ndim else np.full(self.size, values, np.int64)

    def picked(self, indices: Numbers, offsets: Iterable[int]) -> "Lanes":
        """Some lanes, perhaps repeated, with only the variables at these offsets."""
        arrays = self.arrays
        return Lanes(len(indices), {at: arrays[at].take(indices, axis=-1) for at in offsets if at in arrays})

    def valuations(self, indices: Numbers, cells: Sequence[Cell]) -> list[int]:
        """The valuations of some lanes, with only these cells."""
        valuations = [0] * len(indices)
        for cell in cells:
            ones, offset = (1 << cell.variable.type.width) - 1, cell.offset
            values = self.row(cell)[indices].tolist()
            valuations = [
                valuation | (value & ones) << offset for valuation, value in zip(valuations, values, strict=True)
            ]
        return valuations


def joined(parts: Sequence[Lanes], offsets: Iterable[int]) -> Lanes:
    if len(parts) == 1:
        return parts[0]
    arrays = {}
    for offset in offsets:
        example = next((part.arrays[offset] for part in parts if offset in part.arrays), None)
        if example is not None:
            pieces = [
                part.arrays[offset] if offset in part.arrays else np.zeros((*example.shape[:-1], part.size), np.int64)
                for part in parts
            ]
            arrays[offset] = np.concatenate(pieces, axis=-1)
    return Lanes(sum(part.size for part in parts), arrays)


def greatest_size(values: Numbers) -> int:
    return max(int(values.max()), -int(values.min()))


def require_small(values: Numbers) -> None:
    if greatest_size(values) > LARGEST_CELL:
        raise GiveUp


class Groups(NamedTuple):
    """Lanes that agree in some rows."""

    examples: Numbers  # a lane of each group
    of_lane: Numbers


def groups_by(rows: Iterable[Numbers], size: int) -> Groups:
    """The groups of equal columns.

    Each column is coded as one number with a digit for each row, so no codes collide.
    """
    matrix = rows if isinstance(rows, np.ndarray) else np.array(list(rows), np.int64).reshape(-1, size)
    codes, count = np.zeros(size, np.int64), 1
    for row, least, most in zip(matrix, matrix.min(axis=1).tolist(), matrix.max(axis=1).tolist(), strict=True):
        digits = most - least + 1
        if digits == 1:
            continue
        digit = row - least
        if count * digits > _LARGEST_CODE:
            codes, count = _ranks(codes, count)
            digit, digits = _ranks(digit, digits)
        if count == 1:
            codes = digit
        else:
            codes *= digits
            codes += digit
        count *= digits
    of_lane, count = _ranks(codes, count)
    examples = np.empty(count, np.int64)
    examples[of_lane] = np.arange(size)
    return Groups(examples, of_lane)


def _ranks(codes: Numbers, count: int) -> tuple[Numbers, int]:
    """Renumbers codes below `count` without gaps. Gives the new codes, and how many distinct ones there are."""
    if count > 30 * len(codes):
        distinct, ranks = np.unique(codes, return_inverse=True)
        return ranks, len(distinct)
    is_used = np.zeros(count, np.bool_)
    is_used[codes] = True
    (distinct,) = is_used.nonzero()
    rank_of_code = np.empty(count, np.int64)
    rank_of_code[distinct] = np.arange(len(distinct))
    return rank_of_code[codes], len(distinct)
