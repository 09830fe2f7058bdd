"""Arrays of entries, in the types that keep every digit.

An array is *native* if it is of `int64`, `float64` or `complex128`. The others hold Python integers only, or are
*unrounded*: they hold only `Fraction`s, or numbers of which some have more digits than a 64-bit float.
"""

from __future__ import annotations

import numbers
import sys
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.ma import is_masked
from numpy.typing import NDArray

from ._numbers import as_float_if_equal, is_irrational, is_number, nearest, parts, refuse_range

# Every integer below this is a float.
EXACT_BELOW = 2.0**53

UNEQUAL_ROWS = "the rows have unequal lengths; every row must be as long as the first"

_NATIVE: dict[np.dtype[Any], type] = {np.dtype(np.int64): int, np.dtype(float): float, np.dtype(complex): complex}
_NO_WIDER_THAN_NATIVE = {bool, int, float, complex, np.bool_, np.int64, np.float32, np.float64, np.complex128}


def compact(integers: Any) -> NDArray[Any]:
    """Python integers as `int64`, if all fit."""
    array = np.asarray(integers, object)
    try:
        return array.astype(np.int64)
    except OverflowError:
        return array


def check_unmasked(array: Any) -> None:
    if is_masked(array):
        raise ValueError("an entry is masked; if masked entries are zeros, call filled(0) on each masked array")


def widened(array: NDArray[Any]) -> NDArray[Any]:
    """As a plain array, which is native unless that would lose digits."""
    if type(array) is np.ndarray and array.dtype in _NATIVE:
        return array
    kind = array.dtype.kind
    if kind not in "biufcO":
        raise TypeError(f"the entries must be numbers, not {array.dtype}; for a file, use permest.read(path)")
    check_unmasked(array)
    array = np.asarray(array)
    if kind == "O":
        entries = array.ravel().tolist()
        return from_numbers(entries, set(map(type, entries))).reshape(array.shape)
    if kind == "u" and array.size and array.max() >= 2**63:
        return array.astype(object)
    native = np.dtype({"f": np.float64, "c": np.complex128}.get(kind, np.int64))
    if array.itemsize <= native.itemsize:
        return array.astype(native, copy=False)
    floats = rounded(array)
    return floats if np.array_equal(floats, array) or not np.isfinite(floats).all() else array


def from_numbers(entries: list[Any], classes: set[type]) -> NDArray[Any]:
    """A flat array as from `widened`. NumPy's own choice would make floats of `uint64` beside signed integers."""
    if classes and classes <= _NO_WIDER_THAN_NATIVE:
        array = np.array(entries)
        has_integers = int in classes or np.int64 in classes
        if array.dtype.kind in "bi" or not has_integers or (array.dtype.kind in "fc" and is_exact(array)):
            return widened(array)
    for kind in classes:
        if not is_number(kind):
            _refuse(next(entry for entry in entries if type(entry) is kind))
    if all(issubclass(kind, numbers.Integral | np.bool_) for kind in classes):
        return compact([int(entry) for entry in entries])
    if all(issubclass(kind, numbers.Rational | np.bool_) for kind in classes):
        return np.array([parts(int(entry) if type(entry) is np.bool_ else entry)[0] for entry in entries], object)
    entries = [as_float_if_equal(int(entry) if type(entry) is np.bool_ else entry) for entry in entries]
    array = np.array(entries, object)
    if set(map(type, entries)) <= {float, complex}:
        return rounded(array)
    return array if np.isfinite(floats := rounded(array)).all() else floats


def is_exact(floats: NDArray[Any]) -> bool:
    """Whether none can be an integer that was rounded."""
    return not (np.abs(floats.real) >= EXACT_BELOW).any()


def _refuse(entry: Any) -> None:
    check_unmasked(entry)
    if isinstance(entry, list | tuple | np.ndarray):
        raise ValueError("an array of objects holds rows, perhaps of unequal lengths; pass its tolist()")
    raise TypeError(f"the entries must be numbers, and one is {entry!r}")


def is_native(array: NDArray[Any]) -> bool:
    return array.dtype in _NATIVE


def _classes(array: NDArray[Any]) -> set[type]:
    return set(map(type, array.flat)) if array.dtype == object else {array.dtype.type}


def is_unrounded(array: NDArray[Any]) -> bool:
    return not is_native(array) and not _classes(array) <= {int}


def kind_of(array: NDArray[Any]) -> type:
    """The class of its permanent: `int`, `Fraction`, `float` or `complex`."""
    if native := _NATIVE.get(array.dtype):
        return native
    classes = _classes(array)
    if classes <= {int, Fraction}:
        return Fraction if Fraction in classes else int
    return _NATIVE[rounded(array).dtype]


def rounded(array: NDArray[Any]) -> NDArray[Any]:
    """As `float64` or `complex128`."""
    if array.dtype == object:
        return np.array([nearest(entry) for entry in array.flat]).reshape(array.shape)
    with np.errstate(over="ignore", under="ignore"):
        floats: NDArray[Any] = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    if array.itemsize > floats.itemsize and np.any(
        ((floats == 0) & (array != 0)) | (np.isinf(floats) > np.isinf(array))
    ):
        refuse_range()
    return floats


def whole(array: NDArray[Any]) -> NDArray[Any]:
    """An unrounded array as integers, if that is what it holds. Any other array stays as it is."""
    if not is_unrounded(array):
        return array
    integers = []
    for entry in array.flat:
        real, imag = parts(entry)
        if imag or real.denominator != 1 or is_irrational(entry):
            return array
        integers.append(real.numerator)
    return compact(integers).reshape(array.shape)


def can_cancel(floats: NDArray[Any]) -> bool:
    return bool(np.any(floats.real < 0) or np.any(floats.imag))


def magnitudes(array: NDArray[Any]) -> NDArray[np.float64]:
    """Rounding moves each entry by at most 2**-53 of these. A subnormal one counts as the least normal float."""
    sizes = np.abs(rounded(array))
    return np.where(sizes > 0, np.maximum(sizes, sys.float_info.min), 0.0)
