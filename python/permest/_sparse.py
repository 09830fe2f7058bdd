"""SciPy's sparse formats. Their indexes are checked first, since SciPy's own conversions trust them."""

from __future__ import annotations

import importlib.util
import itertools
import os
import sys
import threading
from types import ModuleType
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

Entries = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]

# A fork waits for this, since a child cannot finish an import that another thread began.
_IMPORTING = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_IMPORTING.acquire, after_in_parent=_IMPORTING.release, after_in_child=_IMPORTING.release
    )


def is_scipy(given: Any) -> bool:
    """Whoever has a sparse array has imported its module, so this never does."""
    sparse = sys.modules.get("scipy.sparse")
    # Another thread may be halfway through importing it.
    return sparse is not None and hasattr(sparse, "issparse") and bool(sparse.issparse(given))


def has_scipy() -> bool:
    return importlib.util.find_spec("scipy") is not None


def import_scipy() -> ModuleType:
    with _IMPORTING:
        return importlib.import_module("scipy.sparse")


def _refuse(cause: str) -> NoReturn:
    raise ValueError(f"the sparse matrix has broken indexes: {cause}; build it again from its rows, columns and values")


def check_places(shape: tuple[int, int], row: NDArray[Any], col: NDArray[Any], data: NDArray[Any]) -> None:
    if not (row.shape == col.shape == data.shape and row.ndim == 1):
        _refuse(f"there are {row.size} rows and {col.size} columns for {data.size} values")
    for name, indices, count in [("row", row, shape[0]), ("column", col, shape[1])]:
        if indices.size and (indices.dtype.kind not in "iu" or indices.min() < 0 or indices.max() >= count):
            _refuse(f"{name}s run from {indices.min()} to {indices.max()}, and must be integers below {count}")


def _compressed(given: Any, lines: int) -> Entries:
    """The line and the index of each stored value or block."""
    starts = np.asarray(given.indptr)
    if starts.shape != (lines + 1,) or starts.dtype.kind not in "iu" or starts[0] != 0:
        _refuse(f"indptr must be {lines + 1} integers that begin with 0")
    if np.any(starts[1:] < starts[:-1]) or starts[-1] > min(len(given.indices), len(given.data)):
        _refuse("indptr must not fall, nor point past the values")
    end = int(starts[-1])
    return np.repeat(np.arange(lines), np.diff(starts).astype(np.intp)), given.indices[:end], given.data[:end]


def _blocks(given: Any) -> Entries:
    height, width = given.blocksize
    lines, indices, blocks = _compressed(given, given.shape[0] // height)
    check_places((given.shape[0] // height, given.shape[1] // width), lines, indices, lines)
    block, row, col = np.nonzero(blocks)
    return lines[block] * height + row, indices[block].astype(np.int64) * width + col, blocks[block, row, col]


def _diagonals(given: Any) -> Entries:
    if given.data.ndim != 2 or np.shape(given.offsets) != given.data.shape[:1]:
        _refuse("there must be one offset for each diagonal")
    diagonal, col = np.nonzero(given.data[:, : given.shape[1]])
    row = col - given.offsets[diagonal]
    inside = (row >= 0) & (row < given.shape[0])
    return row[inside], col[inside], given.data[diagonal[inside], col[inside]]


def _lists(given: Any) -> Entries:
    lengths = [len(line) for line in given.rows]
    if lengths != [len(line) for line in given.data]:
        _refuse("a row has more columns than values, or fewer")
    col, data = (list(itertools.chain.from_iterable(lines)) for lines in (given.rows, given.data))
    return np.repeat(np.arange(len(lengths)), lengths), np.array(col), np.array(data, given.dtype)


def entries(given: Any) -> Entries:
    """Rows, columns and values. A place may come more than once, and its values then add up."""
    if len(given.shape) != 2:
        raise ValueError(f"a matrix has two dimensions, and this sparse array has the shape {given.shape}")
    match given.format:
        case "csr":
            row, col, data = _compressed(given, given.shape[0])
        case "csc":
            col, row, data = _compressed(given, given.shape[1])
        case "bsr":
            row, col, data = _blocks(given)
        case "dia":
            row, col, data = _diagonals(given)
        case "lil":
            row, col, data = _lists(given)
        case "dok":
            row, col = np.array(list(given.keys()), np.int64).reshape(-1, 2).T
            data = np.array(list(given.values()), given.dtype)
        case _:
            row, col, data = given.row, given.col, given.data
    if data.dtype == bool and row.shape == col.shape == data.shape:
        # True twice in one place is still true.
        row, col = np.unique(np.stack([row[data], col[data]]), axis=1)
        data = np.ones(len(row), bool)
    return row, col, data


def like(given: Any, row: NDArray[Any], col: NDArray[Any], data: NDArray[Any]) -> Any:
    sparse = sys.modules["scipy.sparse"]
    kind = sparse.coo_matrix if isinstance(given, sparse.spmatrix) else sparse.coo_array
    return kind((data, (row, col)), shape=given.shape).asformat(given.format)
