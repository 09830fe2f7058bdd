"""Whatever users hold a matrix in, as a list of its entries."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core, _graphs, _sparse
from ._arrays import dense
from ._entries import compact, is_unrounded, kind_of, rounded, whole, widened
from ._errors import translated
from ._options import checked


@dataclass(frozen=True, eq=False, repr=False)
class Matrix:
    """A sparse matrix from `read`. Every function takes it, and so does `numpy.asarray`.

    Entry k has the value `data[k]` at `row[k]`, `col[k]`. The labels are empty if the file had none.
    With `is_graph`, the entries are the edges of an undirected graph, and the arrays are its adjacency matrix.
    """

    __module__ = "permest"

    shape: tuple[int, int]
    row: NDArray[Any]
    col: NDArray[Any]
    data: NDArray[Any]
    row_labels: list[str] = field(default_factory=list)
    col_labels: list[str] = field(default_factory=list)
    is_graph: bool = field(default=False, kw_only=True)

    @property
    def nnz(self) -> int:
        """The number of stored entries."""
        return len(self.data)

    def toarray(self) -> NDArray[Any]:
        """As a dense NumPy array."""
        dense = np.zeros(self.shape, self.data.dtype)
        dense[self.row, self.col] = self.data
        return dense + dense.T if self.is_graph else dense

    def tocsr(self) -> Any:
        """As a SciPy `csr_array`. Integers past 64 bits become floats."""
        data = self.data.astype(float) if self.data.dtype == object else self.data
        array = _sparse.import_scipy().csr_array((data, (self.row, self.col)), shape=self.shape)
        return array + array.T if self.is_graph else array

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.toarray(), dtype)

    def __repr__(self) -> str:
        if self.is_graph:
            return f"<permest.Matrix: a graph with {self.shape[0]:,} vertices, {self.nnz:,} edges of {self.data.dtype}>"
        return f"<permest.Matrix {self.shape[0]:,} × {self.shape[1]:,}, {self.nnz:,} nonzeros of {self.data.dtype}>"


def is_sparse(given: Any) -> bool:
    return isinstance(given, Matrix) or _sparse.is_scipy(given) or _graphs.is_networkx(given)


def nonzeros(array: NDArray[Any]) -> Matrix:
    """Of an array with two dimensions."""
    row, col = np.nonzero(array)
    return Matrix((array.shape[0], array.shape[1]), row, col, array[row, col])


def listed(given: Any, weight: str | None = "weight") -> Matrix:
    """The nonzeros of anything that holds one matrix, or the edges of a graph."""
    if _graphs.is_networkx(given):
        labels = [str(node) for node in given]
        return Matrix((len(given), len(given)), *_graphs.edges_of(given, weight, 1), labels, labels, is_graph=True)
    if isinstance(given, Matrix):
        matrix = given
    elif _sparse.is_scipy(given):
        matrix = Matrix(given.shape, *_sparse.entries(given))
    else:
        array = dense(given)
        if array.ndim != 2:
            hint = "; only permanent() takes a stack" if array.ndim > 2 else ""
            raise ValueError(f"a matrix has two dimensions, and this has the shape {array.shape}{hint}")
        return nonzeros(array)
    _sparse.check_places(matrix.shape, matrix.row, matrix.col, matrix.data)
    row, col = (indices.astype(np.intp, copy=False) for indices in (matrix.row, matrix.col))
    return replace(matrix, row=row, col=col, data=widened(matrix.data))


def handle_of(matrix: Matrix, values: str = "as-is") -> _core.Handle:
    """For the library, which holds integers with every digit, and other entries as 64-bit floats."""
    row, col = (np.require(indices, np.uintp, ["C", "A"]) for indices in (matrix.row, matrix.col))
    values, data = checked("values", values), whole(matrix.data)
    places = (matrix.shape, row, col, matrix.row_labels if matrix.is_graph else None)
    with translated():
        if kind_of(data) is int:
            return _core.from_integers(places, data.tolist(), values)
        floats = np.require(rounded(data), complex, ["C", "A"])
        return _core.from_floats(places, floats, values, is_unrounded(data))


def from_handle(handle: _core.Handle) -> Matrix:
    integers, floats = handle.integers(), handle.floats()
    data = compact(integers) if integers is not None else floats if floats.imag.any() else floats.real.copy()
    return Matrix(handle.shape(), *handle.places(), data, *handle.labels(), is_graph=handle.is_graph())


def shaped_like(given: Any, handle: _core.Handle, data: NDArray[np.float64]) -> Any:
    """A value for each entry of a matrix, in the kind of array that the matrix came in."""
    if _graphs.is_networkx(given):
        return _graphs.by_edge(given, handle, data)
    matrix = Matrix(handle.shape(), *handle.places(), data)
    if isinstance(given, Matrix) and given.is_graph:
        row, col = (side[places] for side, places in zip(handle.vertices(), handle.places(), strict=True))
        matrix = Matrix(given.shape, row, col, data, is_graph=True)
    if _sparse.is_scipy(given):
        return _sparse.like(given, matrix.row, matrix.col, data)
    return matrix.tocsr() if isinstance(given, Matrix) and _sparse.has_scipy() else matrix.toarray()


def matchings_like(given: Any, handle: _core.Handle, cols: NDArray[np.int64]) -> Any:
    """From each row's column in each matching. A graph gets each vertex's partner, and one of NetworkX its pairs."""
    if _graphs.is_networkx(given):
        return _graphs.under_nodes(given, _graphs.mates(handle, cols, len(given)))
    return _graphs.mates(handle, cols, given.shape[0]) if isinstance(given, Matrix) and given.is_graph else cols
