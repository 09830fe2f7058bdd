"""Whatever users hold a matrix in, as a list of its entries."""

from __future__ import annotations

import numbers
import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core, _sparse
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
        from scipy.sparse import csr_array

        data = self.data.astype(float) if self.data.dtype == object else self.data
        return csr_array((data, (self.row, self.col)), shape=self.shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.toarray(), dtype)

    def __repr__(self) -> str:
        return f"<permest.Matrix {self.shape[0]:,} × {self.shape[1]:,}, {self.nnz:,} nonzeros of {self.data.dtype}>"


def compact(integers: Any) -> NDArray[Any]:
    """Python integers as `int64`, if all fit."""
    array = np.asarray(integers, object)
    try:
        return array.astype(np.int64)
    except OverflowError:
        return array


def widened(array: NDArray[Any]) -> NDArray[Any]:
    """As `float64`, `complex128`, `int64`, or Python integers where those would lose digits."""
    kind = array.dtype.kind
    if kind == "O":
        return _from_objects(array)
    if kind == "u" and array.size and array.max() >= 2**63:
        return array.astype(object)
    if kind not in "biufc":
        raise TypeError(f"the entries must be numbers, not {array.dtype}; for a file, use permest.read(path)")
    with np.errstate(over="ignore", under="ignore"):
        wide: NDArray[Any] = array.astype({"f": np.float64, "c": np.complex128}.get(kind, np.int64), copy=False)
    return _kept(wide, array) if array.itemsize > wide.itemsize else wide


def _kept(floats: NDArray[Any], original: NDArray[Any]) -> NDArray[Any]:
    if np.any(((floats == 0) | np.isinf(floats)) & (floats != original)):
        raise OverflowError("an entry is beyond the range of a 64-bit float; rescale its row")
    return floats


def _from_objects(array: NDArray[Any]) -> NDArray[Any]:
    entries = array.ravel().tolist()
    for entry in entries:
        if isinstance(entry, list | tuple | np.ndarray):
            raise ValueError("the rows have unequal lengths; every row must be as long as the first")
        if not isinstance(entry, numbers.Number | np.bool_):
            raise TypeError(f"the entries must be numbers, and one is {entry!r}")
    if all(isinstance(entry, numbers.Integral | np.bool_) for entry in entries):
        return compact([int(entry) for entry in entries]).reshape(array.shape)
    is_complex = any(isinstance(entry, complex | np.complexfloating) for entry in entries)
    return _kept(array.astype(np.complex128 if is_complex else np.float64), array)


def dense(given: Any) -> NDArray[Any]:
    """An array of any dimensions, of one of the types of `widened`."""
    if isinstance(given, str | bytes | os.PathLike):
        raise TypeError("a matrix is needed, not a path; use permest.read(path)")
    if isinstance(given, np.ma.MaskedArray) and np.ma.getmaskarray(given).any():
        raise ValueError("the array has masked entries; use A.filled(0) if they are zeros")
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.asarray(given, object)
    # NumPy makes floats of a list that has integers from 2**63 on beside others.
    if isinstance(given, list | tuple) and array.dtype.kind == "f" and np.any(abs(array) >= 2.0**63):
        array = np.asarray(given, object)
    return widened(array)


def is_sparse(given: Any) -> bool:
    return isinstance(given, Matrix) or _sparse.is_scipy(given)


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
        row, col = np.nonzero(array)
        return Matrix((array.shape[0], array.shape[1]), row, col, array[row, col])
    _sparse.check_places(shape, row, col, data)
    return Matrix(shape, row, col, widened(data))


def handle_of(matrix: Matrix, values: str = "as-is") -> _core.Handle:
    row, col = (np.require(indices, np.uintp, ["C", "A"]) for indices in (matrix.row, matrix.col))
    values = checked("values", values)
    with translated():
        if matrix.data.dtype.kind in "iO":
            return _core.from_integers(matrix.shape, row, col, matrix.data.tolist(), values)
        return _core.from_floats(matrix.shape, row, col, np.require(matrix.data, complex, ["C", "A"]), values)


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
