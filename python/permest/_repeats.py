"""Taking rows and columns several times. The size of the result is checked before anything of that size is made."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import dense
from ._errors import OutOfReach
from ._matrix import Matrix

# The library's limits on the entries of a matrix, and on its rows or columns.
_MOST_ENTRIES = 10**8
_MOST_LINES = 2 * 10**9

# A batch is expanded in stacks of about so many entries.
_STACK_ENTRIES = 4 * 10**6

Counts = NDArray[np.int64]


def counts_of(name: str, given: ArrayLike | None, lines: int) -> Counts | None:
    if given is None:
        return None
    refusal = (
        f"{name}= must be {lines} whole numbers from 0 to 2**31 - 1: how many times each is taken; or rows of such"
    )
    try:
        times = dense(given)
    except (TypeError, ValueError, OverflowError) as cause:
        raise ValueError(refusal) from cause
    is_whole = times.dtype.kind in "if" and np.all((times >= 0) & (times < 2**31) & (times == np.floor(times)))
    if times.shape[-1:] != (lines,) or not is_whole:
        raise ValueError(refusal)
    return times.astype(np.int64)


def _copies(times: Counts | None, lines: Counts) -> tuple[Counts, Counts]:
    """For each of these lines, the number of its copies and the place of the first."""
    return (np.ones_like(lines), lines) if times is None else (times[lines], (times.cumsum() - times)[lines])


class Repeats:
    """How many times each row and each column is taken. None takes each once."""

    def __init__(self, shape: tuple[int, ...], rows: Counts | None, cols: Counts | None) -> None:
        self.rows, self.cols = rows, cols
        height = shape[-2] if self.rows is None else int(self.rows.sum())
        width = shape[-1] if self.cols is None else int(self.cols.sum())
        # Every matrix without rows or without columns has the permanent 1.
        self.shape = (height, width) if height and width else (0, 0)

    def fits(self) -> bool:
        """Whether the result can be held as a dense array."""
        return self.shape[0] * self.shape[1] <= _MOST_ENTRIES

    def of_array(self, array: NDArray[Any]) -> NDArray[Any]:
        """If it `fits`."""
        if self.shape == (0, 0):
            return array[..., :0, :0]
        sides = [(-2, self.rows), (-1, self.cols)]
        # The side that grows less goes first, so that no step makes more than the result or the array given.
        if self.shape[0] * array.shape[-1] > self.shape[1] * array.shape[-2]:
            sides.reverse()
        for axis, times in sides:
            array = array if times is None else array.repeat(times, axis)
        return array

    def of_matrix(self, matrix: Matrix) -> Matrix:
        (heights, tops), (widths, lefts) = _copies(self.rows, matrix.row), _copies(self.cols, matrix.col)
        copies = heights * widths
        if (entries := copies.sum(dtype=float)) > _MOST_ENTRIES:
            raise OutOfReach(f"rows= and cols= make {entries:.3g} entries, and the limit is {_MOST_ENTRIES:.0e}")
        if (lines := max(self.shape)) > _MOST_LINES:
            raise OutOfReach(f"rows= and cols= make {lines:.3g} rows or columns, and the limit is {_MOST_LINES:.0e}")
        entry = np.repeat(np.arange(matrix.nnz), copies)
        down, across = np.divmod(np.arange(len(entry)) - (copies.cumsum() - copies)[entry], widths[entry])
        row, col = tops[entry] + down, lefts[entry] + across
        return replace(
            matrix, shape=self.shape, row=row, col=col, data=matrix.data[entry], row_labels=[], col_labels=[]
        )


class Batch:
    """Many patterns of repeats, broadcast against each other and against a stack of matrices."""

    def __init__(self, shape: tuple[int, ...], rows: Counts | None, cols: Counts | None) -> None:
        sides = [
            np.ones(lines, np.int64) if own is None else own
            for own, lines in zip((rows, cols), shape[-2:], strict=True)
        ]
        try:
            self.shape = np.broadcast_shapes(shape[:-2], *(side.shape[:-1] for side in sides))
        except ValueError:
            shapes = f"{shape}, {sides[0].shape} and {sides[1].shape}"
            raise ValueError(f"the stack, rows= and cols= have the shapes {shapes}, which do not broadcast") from None
        self.count, self._matrix_shape = math.prod(self.shape), shape[-2:]
        self._rows, self._cols = (
            np.broadcast_to(side, (*self.shape, side.shape[-1])).reshape(self.count, side.shape[-1]) for side in sides
        )
        self._sources = np.broadcast_to(np.arange(math.prod(shape[:-2])).reshape(shape[:-2]), self.shape).ravel()

    def pattern(self, number: int) -> tuple[int, Repeats]:
        """With the number of its matrix in the stack."""
        return self._sources[number], Repeats(self._matrix_shape, self._rows[number], self._cols[number])

    def stacks(self, stack: NDArray[Any]) -> Iterator[tuple[NDArray[np.intp], NDArray[Any]]]:
        """The repeated matrices, in stacks of one shape with the numbers of their patterns. Large ones are left out."""
        heights, widths = self._rows.sum(axis=1), self._cols.sum(axis=1)
        order = np.lexsort((heights, widths))
        changes = np.flatnonzero(np.diff(heights[order]) | np.diff(widths[order])) + 1
        for alike in np.split(order, changes) if self.count else []:
            each = _STACK_ENTRIES // (max(int(heights[alike[0]]), 1) * max(int(widths[alike[0]]), 1))
            for first in range(0, len(alike), each) if each else []:
                numbers = alike[first : first + each]
                rows, cols = _lines(self._rows[numbers]), _lines(self._cols[numbers])
                yield numbers, stack[self._sources[numbers, None, None], rows[:, :, None], cols[:, None, :]]


def _lines(patterns: Counts) -> NDArray[np.intp]:
    """For patterns with one total, the line that each copy is of."""
    lines = np.tile(np.arange(patterns.shape[1]), len(patterns)).repeat(patterns.ravel())
    return lines.reshape(len(patterns), patterns[0].sum())
