"""What is known to be a dense matrix or a stack, as an array.

NumPy takes whatever has a length and items for a sequence, and so reads a graph as the coordinates of its nodes. It
also drops the masks of rows, and rounds integers to a common type. So it is given only arrays, and lists of numbers.
"""

from __future__ import annotations

import itertools
import os
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ._entries import UNEQUAL_ROWS, from_numbers, widened
from ._numbers import derives_from, is_number
from ._sparse import is_scipy

_PROTOCOLS = ("__array__", "__array_interface__", "__array_struct__")

# NumPy's limit. A list that holds itself has no end of them.
_MOST_DIMENSIONS = 64

_LISTS = {list, tuple}
_USUAL_NUMBERS = {int, float, complex}


def dense(given: Any) -> NDArray[Any]:
    """An array of any dimensions, as from `widened`."""
    if type(given) is np.ndarray:
        return widened(given)
    if isinstance(given, str | bytes | os.PathLike):
        raise TypeError("a matrix is needed, not a path; use permest.read(path)")
    return _array(given, 0)


def packed(array: NDArray[Any]) -> NDArray[Any]:
    """In C order, as the library takes it."""
    return array if array.flags.c_contiguous and array.flags.aligned else array.copy()


def _array(given: Any, depth: int) -> NDArray[Any]:
    """`depth` is the number of lists around it."""
    if isinstance(given, list | tuple):
        return _nested(given, depth)
    if is_number(type(given)):
        return from_numbers([given], {type(given)}).reshape(())
    if isinstance(given, str | bytes):
        _refuse(given, depth)
    if columns := _columns(given):
        return _nested(columns, depth).T
    if any(hasattr(given, protocol) for protocol in _PROTOCOLS) or _is_buffer(given):
        return widened(np.asanyarray(given))
    if isinstance(given, Sequence):
        return _nested(list(given), depth)
    if derives_from(type(given), "sympy", "NDimArray") or derives_from(type(given), "mpmath", "_matrix"):
        return _array(given.tolist(), depth)
    _refuse(given, depth)


def _is_buffer(given: Any) -> bool:
    try:
        memoryview(given).release()
    except TypeError:
        return False
    return True


def _columns(given: Any) -> list[Any]:
    """Of a data frame, whose own conversion rounds its columns to a common type."""
    if derives_from(type(given), "pandas", "DataFrame"):
        return [column for _, column in given.items()] if len(set(given.dtypes)) > 1 else []
    if derives_from(type(given), "polars", "DataFrame"):
        return list(given.get_columns())
    return list(given.columns) if derives_from(type(given), "pyarrow", "_Tabular") else []


def _nested(items: Any, depth: int) -> NDArray[Any]:
    shape = [len(items)]
    while (classes := set(map(type, items))) and classes <= _LISTS and depth + len(shape) < _MOST_DIMENSIONS:
        if len(set(map(len, items))) > 1:
            raise ValueError(UNEQUAL_ROWS)
        shape.append(len(items[0]))
        items = list(itertools.chain.from_iterable(items))
    if depth + len(shape) >= _MOST_DIMENSIONS:
        raise ValueError(f"a matrix has two dimensions, and these lists are nested {_MOST_DIMENSIONS} deep or more")
    if not classes:
        return np.zeros(shape)
    if classes <= _USUAL_NUMBERS or all(map(is_number, classes)):
        return from_numbers(items, classes).reshape(shape)
    arrays = items if classes == {np.ndarray} else [_array(item, depth + len(shape)) for item in items]
    return _stacked(arrays).reshape(*shape, *arrays[0].shape)


def _stacked(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    if len({array.shape for array in arrays}) > 1:
        raise ValueError(UNEQUAL_ROWS)
    if len({array.dtype for array in arrays}) > 1:
        arrays = [widened(array) for array in arrays]
        if len({array.dtype for array in arrays}) > 1:
            arrays = [array.astype(object) for array in arrays]
    return widened(np.array(arrays))


def _refuse(given: Any, depth: int) -> NoReturn:
    kind = type(given)
    package = kind.__module__.partition(".")[0]
    name = kind.__name__ if package in ("builtins", "__main__") else f"{package}.{kind.__name__}"
    if derives_from(kind, "networkx"):
        raise TypeError(f"{name} is not a matrix here; pass one NetworkX graph by itself")
    if depth and is_scipy(given):
        raise TypeError(f"a list cannot hold a sparse {name}; pass one sparse matrix at a time")
    if depth and (isinstance(given, str | bytes) or not hasattr(given, "__iter__")):
        raise TypeError(f"the entries must be numbers, and one is {given!r}")
    if depth:
        raise TypeError(f"{name} is not known to be a row of a matrix; give each row as a list of all its entries")
    raise TypeError(
        f"{name} is not known to be a matrix; pass its entries as a NumPy array, nested lists or a SciPy sparse matrix"
    )
