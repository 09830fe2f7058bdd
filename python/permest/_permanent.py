"""The exact permanent as a plain number."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import small, small_stack
from ._errors import OutOfReach, translated
from ._jobs import exact
from ._matrix import Matrix, compact, dense, is_sparse, listed
from ._options import encoded
from ._progress import Listener

# The library's limit on the entries of a matrix.
_MOST_ENTRIES = 10**8


def permanent(
    A: Any,
    rows: ArrayLike | None = None,
    cols: ArrayLike | None = None,
    *,
    threads: int | None = None,
    seconds: float | None = None,
    memory: int | str | None = None,
    progress: Listener = None,
) -> Any:
    """The exact permanent: an `int` with every digit for integer entries, and else a `float` or a `complex`.

    A small matrix takes microseconds, on the calling thread. A rectangular one gets the sum over all ways to match
    its shorter side.

    Args:
        A: An array, nested lists, a SciPy sparse matrix, or what `read` returned. A stack of the shape (..., m, n)
            runs in parallel and gives an array; one of integers is `int64` if all fit, and else holds Python's.
        rows: How many times each row is taken.
        cols: How many times each column is taken.
        threads: By default, every CPU that the process may use.
        seconds: The forecast time above which a block is refused; by default 300.
        memory: Working memory, in bytes or as a size such as "4G".
        progress: As for `estimate`.

    Raises:
        OutOfReach: It would take too long. `estimate` may do.
        OverflowError: The value is beyond the range of a float. `exact` gives its logarithm.
        ValueError: An entry is not finite, or the shape is not that of a matrix or a stack.
    """
    if rows is None and cols is None and (value := small(A)) is not None:
        return value
    options = {"threads": threads, "seconds": seconds, "memory": memory, "progress": progress}
    if is_sparse(A):
        return _of_matrix(_with_repeats(listed(A), rows, cols), options)
    array = dense(A)
    if array.ndim < 2:
        raise ValueError(f"a matrix has two dimensions, and this has the shape {array.shape}")
    if rows is not None or cols is not None:
        times = _multiplicities((array.shape[-2], array.shape[-1]), rows, cols)
        _check_size(float(times[0].sum()) * float(times[1].sum()))
        array = array.repeat(times[0], -2).repeat(times[1], -1)
    array = np.require(array, None, ["C", "A"])
    if array.ndim > 2:
        return _of_stack(array, options)
    value = small(array)
    return _of_matrix(listed(array), options) if value is None else value


def _multiplicities(shape: tuple[int, int], rows: ArrayLike | None, cols: ArrayLike | None) -> list[NDArray[np.intp]]:
    def checked(name: str, given: ArrayLike | None, count: int) -> NDArray[np.intp]:
        times = np.ones(count, np.intp) if given is None else np.asarray(given)
        is_whole = times.dtype.kind in "biuf" and np.all((times >= 0) & (times < 2**31) & (times == np.floor(times)))
        if times.shape != (count,) or not is_whole:
            raise ValueError(f"{name}= must be {count} whole numbers from 0: how many times each is taken")
        return times.astype(np.intp)

    return [checked("rows", rows, shape[0]), checked("cols", cols, shape[1])]


def _check_size(entries: float) -> None:
    if entries > _MOST_ENTRIES:
        raise OutOfReach(f"rows= and cols= make {entries:.3g} entries, and the limit is {_MOST_ENTRIES:.0e}")


def _with_repeats(matrix: Matrix, rows: ArrayLike | None, cols: ArrayLike | None) -> Matrix:
    if rows is None and cols is None:
        return matrix
    rows, cols = _multiplicities(matrix.shape, rows, cols)
    copies = rows[matrix.row] * cols[matrix.col]
    _check_size(copies.sum(dtype=float))
    entry = np.repeat(np.arange(matrix.nnz), copies)
    row, col = matrix.row[entry], matrix.col[entry]
    down, across = np.divmod(np.arange(len(entry)) - (copies.cumsum() - copies)[entry], cols[col])
    row, col = (rows.cumsum() - rows)[row] + down, (cols.cumsum() - cols)[col] + across
    return Matrix((int(rows.sum()), int(cols.sum())), row, col, matrix.data[entry])


def _of_matrix(matrix: Matrix, options: dict[str, Any]) -> int | float | complex:
    result, kind = exact(matrix, **options), matrix.data.dtype.kind
    if kind in "iO" and isinstance(result.integer, int):
        return result.integer
    if kind in "iO" or (result.log10 is None and result.verdict != "exact"):
        raise OutOfReach("; ".join(result.warnings))
    return complex(result) if kind == "c" else complex(result).real


def _of_stack(stack: NDArray[Any], options: dict[str, Any]) -> NDArray[Any]:
    flat = stack.reshape(math.prod(stack.shape[:-2]), *stack.shape[-2:])
    if stack.dtype == object:
        values, found = np.zeros(len(flat), object), np.zeros(len(flat), bool)
    else:
        with translated():
            values, found = small_stack(flat, encoded(threads=options["threads"], shard=0))
    is_integral = stack.dtype.kind in "iO"
    if not found.all():
        values = values.astype(object) if is_integral else values
        for number in np.flatnonzero(~found):
            values[number] = permanent(flat[number], **options)
        values = compact(values) if is_integral else values
    return (values.real.copy() if stack.dtype.kind == "f" else values).reshape(stack.shape[:-2])
