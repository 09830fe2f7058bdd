"""Whatever users hold a matrix in, as a list of its entries."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _core, _graphs, _sparse
from ._arrays import dense
from ._entries import compact, is_unrounded, kind_of, rounded, whole, widened
from ._errors import Translated
from ._options import checked

Values = Literal["as-is", "abs", "pattern", "log", "cost"]

# What stands for no entry among logarithms and among costs.
ABSENT = {"log": -np.inf, "cost": np.inf}


@dataclass(frozen=True, eq=False, repr=False)
class Matrix:
    """A sparse matrix from `read`. Every function takes it, and so does `numpy.asarray`.

    Entry k has the value `data[k]` at `row[k]`, `col[k]`. The labels are empty if the file had none.
    With `is_graph`, the entries are the edges of an undirected graph, and the arrays are its adjacency matrix.
    If it was read with `values="log"` or `"cost"`, its `meaning` says so, and the data are logarithms or costs.
    """

    __module__ = "permest"

    shape: tuple[int, int]
    row: NDArray[Any]
    col: NDArray[Any]
    data: NDArray[Any]
    row_labels: list[str] = field(default_factory=list)
    col_labels: list[str] = field(default_factory=list)
    is_graph: bool = field(default=False, kw_only=True)
    meaning: Literal["weight", "log", "cost"] = field(default="weight", kw_only=True)

    @property
    def nnz(self) -> int:
        """The number of stored entries."""
        return len(self.data)

    def toarray(self) -> NDArray[Any]:
        """As a dense NumPy array."""
        dense = np.full(self.shape, ABSENT.get(self.meaning, 0), self.data.dtype)
        row, col, data = self._mirrored()
        dense[row, col] = data
        return dense

    def tocsr(self) -> Any:
        """As a SciPy `csr_array`. Integers past 64 bits become floats."""
        row, col, data = self._mirrored()
        data = data.astype(float) if data.dtype == object else data
        return _sparse.import_scipy().csr_array((data, (row, col)), shape=self.shape)

    def _mirrored(self) -> _sparse.Entries:
        """With each edge of a graph in both directions."""
        if not self.is_graph:
            return self.row, self.col, self.data
        return np.append(self.row, self.col), np.append(self.col, self.row), np.tile(self.data, 2)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.toarray(), dtype)

    def __repr__(self) -> str:
        if self.is_graph:
            return f"<permest.Matrix: a graph with {self.shape[0]:,} vertices, {self.nnz:,} edges of {self.data.dtype}>"
        return f"<permest.Matrix {self.shape[0]:,} × {self.shape[1]:,}, {self.nnz:,} nonzeros of {self.data.dtype}>"


def is_sparse(given: Any) -> bool:
    return isinstance(given, Matrix) or _sparse.is_scipy(given) or _graphs.is_networkx(given)


def nonzeros(array: NDArray[Any], values: str = "as-is") -> Matrix:
    """The entries whose weight is not 0, of an array with two dimensions."""
    row, col = np.nonzero(array != ABSENT[values] if values in ABSENT else array)
    return Matrix((array.shape[0], array.shape[1]), row, col, array[row, col])


def listed(given: Any, weight: str | None, values: str) -> Matrix:
    """The nonzeros of anything that holds one matrix, or the edges of a graph."""
    are_logarithms = checked("values", values) in ABSENT
    if _graphs.is_networkx(given):
        labels = [str(node) for node in given]
        edges = _graphs.edges_of(given, weight, 0 if are_logarithms else 1)
        return Matrix((len(given), len(given)), *edges, labels, labels, is_graph=True)
    if isinstance(given, Matrix):
        matrix = given
        if are_logarithms and given.meaning == "weight" and given.nnz < given.shape[0] * given.shape[1]:
            raise ValueError(
                f'read() has left out the entries of 0, which under values="{values}" are weights of 1; '
                "pass that to read() itself"
            )
    elif _sparse.is_scipy(given):
        if are_logarithms and given.format in ("bsr", "dia"):
            raise ValueError(
                f"the sparse format {given.format} fills gaps with zeros, which as logarithms or costs would be "
                "weights of 1; build the matrix as CSR or COO"
            )
        matrix = Matrix(given.shape, *_sparse.entries(given))
    else:
        array = dense(given)
        if array.ndim != 2:
            hint = "; only permanent() and minors() take a stack" if array.ndim > 2 else ""
            raise ValueError(f"a matrix has two dimensions, and this has the shape {array.shape}{hint}")
        return nonzeros(array, values)
    _sparse.check_places(matrix.shape, matrix.row, matrix.col, matrix.data)
    row, col = (indices.astype(np.intp, copy=False) for indices in (matrix.row, matrix.col))
    return replace(matrix, row=row, col=col, data=widened(matrix.data))


def handle_of(matrix: Matrix, values: str = "as-is") -> _core.Handle:
    """For the library, which holds integers with every digit, and other entries as 64-bit floats."""
    row, col = (np.require(indices, np.uintp, ["C", "A"]) for indices in (matrix.row, matrix.col))
    values, data = checked("values", values), whole(matrix.data)
    if matrix.meaning != "weight":
        if values in ABSENT and values != matrix.meaning:
            raise ValueError(f'the matrix was read with values="{matrix.meaning}"; leave out values="{values}" here')
        if values == "pattern":
            data = np.isfinite(data).astype(np.int64)
        elif values in ("as-is", "abs"):
            values = matrix.meaning
    places = (matrix.shape, row, col, matrix.row_labels if matrix.is_graph else None)
    with Translated():
        if kind_of(data) is int:
            return _core.from_integers(places, data.tolist(), values)
        floats = np.require(rounded(data), complex, ["C", "A"])
        return _core.from_floats(places, floats, values, is_unrounded(data))


def handle_for(given: Any, weight: str | None, values: str) -> _core.Handle:
    """Of anything that holds one matrix or a graph."""
    if type(given) is np.ndarray and given.dtype == float and given.ndim == 2 and given.flags.carray:
        with Translated():
            return _core.from_array(given, checked("values", values))
    return handle_of(listed(given, weight, values), values)


def from_handle(handle: _core.Handle, values: Values) -> Matrix:
    if values in ("log", "cost"):
        data: NDArray[Any] = handle.logarithms() if values == "log" else 0 - handle.logarithms()
        return Matrix(
            handle.shape(), *handle.places(), data, *handle.labels(), is_graph=handle.is_graph(), meaning=values
        )
    integers, floats = handle.integers(), handle.floats()
    data = compact(integers) if integers is not None else floats if floats.imag.any() else floats.real.copy()
    return Matrix(handle.shape(), *handle.places(), data, *handle.labels(), is_graph=handle.is_graph())


def shaped_like(given: Any, handle: _core.Handle, data: NDArray[np.float64]) -> Any:
    """A value for each entry of a matrix, in the kind of array that the matrix came in."""
    if type(given) is np.ndarray:
        return handle.dense(data)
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
