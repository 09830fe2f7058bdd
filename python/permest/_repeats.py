"""Taking rows and columns several times. The size of the result is checked before anything of that size is made."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import dense
from ._errors import OutOfReach
from ._matrix import Matrix

# The library's limits on the entries of a matrix, and on its rows or columns.
_MOST_ENTRIES = 10**8
_MOST_LINES = 2 * 10**9

Counts = NDArray[np.int64]


def _checked(name: str, given: ArrayLike | None, lines: int) -> Counts | None:
    if given is None:
        return None
    refusal = f"{name}= must be {lines} whole numbers from 0 to 2**31 - 1: how many times each is taken"
    try:
        times = dense(given)
    except (TypeError, ValueError, OverflowError) as cause:
        raise ValueError(refusal) from cause
    is_whole = times.dtype.kind in "if" and np.all((times >= 0) & (times < 2**31) & (times == np.floor(times)))
    if times.shape != (lines,) or not is_whole:
        raise ValueError(refusal)
    return times.astype(np.int64)


def _copies(times: Counts | None, lines: Counts) -> tuple[Counts, Counts]:
    """For each of these lines, the number of its copies and the place of the first."""
    return (np.ones_like(lines), lines) if times is None else (times[lines], (times.cumsum() - times)[lines])


class Repeats:
    """How many times each row and each column is taken. None takes each once."""

    def __init__(self, shape: tuple[int, ...], rows: ArrayLike | None, cols: ArrayLike | None) -> None:
        self.rows, self.cols = _checked("rows", rows, shape[-2]), _checked("cols", cols, shape[-1])
        height = shape[-2] if self.rows is None else int(self.rows.sum())
        width = shape[-1] if self.cols is None else int(self.cols.sum())
        # Every matrix without rows or without columns has the permanent 1.
        self.shape = (height, width) if height and width else (0, 0)

    def fits(self, matrices: int) -> bool:
        """Whether so many can be held as one dense array."""
        return max(matrices, 1) * self.shape[0] * self.shape[1] <= _MOST_ENTRIES

    def of_array(self, array: NDArray[Any]) -> NDArray[Any]:
        """Of a matrix or a stack that `fits`."""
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
        return Matrix(self.shape, tops[entry] + down, lefts[entry] + across, matrix.data[entry])
