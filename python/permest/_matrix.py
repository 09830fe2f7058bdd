"""Whatever users hold a matrix in, as a list of its entries."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core, _sparse
from ._arrays import dense
from ._entries import compact, is_unrounded, kind_of, rounded, whole, widened
from ._errors import translated
from ._options import checked


@dataclass(frozen=True, eq=False, repr=False)
class Matrix:
    """A sparse matrix from `read`. Every function takes it, and so does `numpy.asarray`.

    Entry k has the value `data[k]` at `row[k]`, `col[k]`. The labels are empty if the file had none.
    """

    __module__ = "permest"

    shape: tuple[int, int]
    row: NDArray[Any]
    col: NDArray[Any]
    data: NDArray[Any]
    row_labels: list[str] = field(default_factory=list)
    col_labels: list[str] = field(default_factory=list)

    @property
    def nnz(self) -> int:
        """The number of stored entries."""
        return len(self.data)

    def toarray(self) -> NDArray[Any]:
        """As a dense NumPy array."""
        dense = np.zeros(self.shape, self.data.dtype)
        dense[self.row, self.col] = self.data
        return dense

    def tocsr(self) -> Any:
        """As a SciPy `csr_array`. Integers past 64 bits become floats."""
        data = self.data.astype(float) if self.data.dtype == object else self.data
        return _sparse.import_scipy().csr_array((data, (self.row, self.col)), shape=self.shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.toarray(), dtype)

    def __repr__(self) -> str:
        return f"<permest.Matrix {self.shape[0]:,} × {self.shape[1]:,}, {self.nnz:,} nonzeros of {self.data.dtype}>"


def is_sparse(given: Any) -> bool:
    return isinstance(given, Matrix) or _sparse.is_scipy(given)


def nonzeros(array: NDArray[Any]) -> Matrix:
    """Of an array with two dimensions."""
    row, col = np.nonzero(array)
    return Matrix((array.shape[0], array.shape[1]), row, col, array[row, col])


def listed(given: Any) -> Matrix:
    """The nonzeros of anything that holds one matrix."""
    if isinstance(given, Matrix):
        shape, row, col, data = given.shape, given.row, given.col, given.data
    elif _sparse.is_scipy(given):
        shape, (row, col, data) = given.shape, _sparse.entries(given)
    else:
        array = dense(given)
        if array.ndim != 2:
            hint = "; only permanent() takes a stack" if array.ndim > 2 else ""
            raise ValueError(f"a matrix has two dimensions, and this has the shape {array.shape}{hint}")
        return nonzeros(array)
    _sparse.check_places(shape, row, col, data)
    return Matrix(shape, row.astype(np.intp, copy=False), col.astype(np.intp, copy=False), widened(data))


def handle_of(matrix: Matrix, values: str = "as-is") -> _core.Handle:
    """For the library, which holds integers with every digit, and other entries as 64-bit floats."""
    row, col = (np.require(indices, np.uintp, ["C", "A"]) for indices in (matrix.row, matrix.col))
    values, data = checked("values", values), whole(matrix.data)
    with translated():
        if kind_of(data) is int:
            return _core.from_integers(matrix.shape, row, col, data.tolist(), values)
        floats = np.require(rounded(data), complex, ["C", "A"])
        return _core.from_floats(matrix.shape, row, col, floats, values, is_unrounded(data))


def from_handle(handle: _core.Handle) -> Matrix:
    integers, floats = handle.integers(), handle.floats()
    data = compact(integers) if integers is not None else floats if floats.imag.any() else floats.real.copy()
    return Matrix(handle.shape(), *handle.places(), data, *handle.labels())


def shaped_like(given: Any, handle: _core.Handle, data: NDArray[np.float64]) -> Any:
    """A value for each entry of a matrix, in the kind of array that the matrix came in."""
    matrix = Matrix(handle.shape(), *handle.places(), data)
    if _sparse.is_scipy(given):
        return _sparse.like(given, matrix.row, matrix.col, data)
    return matrix.tocsr() if isinstance(given, Matrix) and _sparse.has_scipy() else matrix.toarray()
