"""The exact permanent as a plain number."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import dense, packed
from ._core import small, small_stack
from ._entries import compact, is_native, kind_of, magnitudes, rounded
from ._errors import OutOfReach, Translated
from ._exact import solved, survives_rounding
from ._jobs import Unmatched, judged
from ._matrix import ABSENT, Matrix, Values, is_sparse, listed, nonzeros
from ._options import checked, for_library
from ._progress import Listener
from ._rational import rational_permanent
from ._repeats import Batch, Repeats, counts_of
from ._results import Estimate
from ._unmatched import column_of

Options = dict[str, Any]

# Up to this size, a matrix is made dense so that it can try the quick way.
_MOST_QUICK_ENTRIES = 1000


def permanent(
    A: Any,
    rows: ArrayLike | None = None,
    cols: ArrayLike | None = None,
    *,
    values: Values = "as-is",
    unmatched: Unmatched | None = None,
    atol: float | None = None,
    weight: str | None = "weight",
    threads: int | None = None,
    seconds: float | None = None,
    memory: int | str | None = None,
    progress: Listener = None,
) -> Any:
    """The exact permanent: an `int` for integer entries, a `Fraction` for fractions, and else a `float` or a `complex`.

    An `int` or a `Fraction` has every digit. A dense square of floats up to order 23 takes a quick way on the calling
    thread, which proves 10 digits, or 7 digits from order 18 and for signed or complex entries from order 6. Those are
    worst cases, and 12 or more are usual. Other floats get what `exact` proves: 10 digits, and at least 6 for signed or
    complex entries. A rectangular matrix gets the sum over all ways to match its shorter side.

    Args:
        A: An array, nested lists, a SciPy sparse matrix, or what `read` returned. A stack of the shape (..., m, n)
            runs in parallel and gives an array; one of integers is `int64` if all fit, and else holds Python's.
            Entries with more digits than a float, such as `longdouble` or SymPy's `sqrt(2)`, count in full.
            For a NetworkX graph, it is the sum over its perfect matchings.
        rows: How many times each row is taken. An array of the shape (..., m) is a batch of such patterns, and gives
            an array. Batches are broadcast against each other and against a stack.
        cols: The same for the columns.
        values: As for `estimate`.
        unmatched: As for `estimate`.
        atol: An absolute error that is good enough. Without it, a value that cancels to 0 or nearly so is found again
            with ever more bits, which takes far longer.
        weight: As for `estimate`.
        threads: By default, every CPU that the process may use.
        seconds: The forecast time above which a block is refused; by default 300.
        memory: Working memory, in bytes or as a size such as "4G".
        progress: As for `estimate`.

    Raises:
        OutOfReach: It would take too long. If no entry is negative or complex, `estimate` may do.
        OverflowError: The value is beyond the range of a float. `exact` gives its logarithm.
        TypeError: `A` is not known to be a matrix, or an entry is not a number.
        ValueError: An entry is masked or not finite, or the shape is not that of a matrix or a stack.
    """
    atol = 0.0 if atol is None else checked("atol", atol)
    is_plain = rows is None and cols is None and unmatched is None and values == "as-is"
    if is_plain and (value := small(A, atol)) is not None:
        return value
    options = {"threads": threads, "seconds": seconds, "memory": memory, "progress": progress}
    options |= {"values": checked("values", values), "unmatched": column_of(A, unmatched), "atol": atol}
    given = listed(A, weight, values) if is_sparse(A) else dense(A)
    if len(given.shape) < 2:
        raise ValueError(f"a matrix has two dimensions, and this has the shape {given.shape}")
    kind = _kind_of_value(given, values)
    if rows is None and cols is None:
        return _of_any(given, kind, options)
    if isinstance(given, Matrix) and given.is_graph:
        raise ValueError("rows= and cols= repeat the lines of a matrix, and a graph has none")
    if cols is not None and unmatched is not None:
        raise ValueError("cols= would repeat the column that unmatched= names; repeat the other columns first")
    times = counts_of("rows", rows, given.shape[-2]), counts_of("cols", cols, given.shape[-1])
    try:
        if len(given.shape) > 2 or any(own is not None and own.ndim > 1 for own in times):
            return _of_batch(given, Batch(given.shape, *times), kind, options)
        return _of_repeated(given, Repeats(given.shape, *times), kind, options)
    except (OutOfReach, OverflowError) as error:
        _extend_advice(error, "Only permanent() takes rows= and cols=, so repeat the rows and columns first")
        raise


def _kind_of_value(given: Matrix | NDArray[Any], values: str) -> type:
    kind = kind_of(given.data if isinstance(given, Matrix) else given)
    if values == "pattern":
        return int
    return float if values in ABSENT or (values == "abs" and kind is not int) else kind


def _extend_advice(error: Exception, condition: str) -> None:
    """Adds what must be done before calling another function, if the error names one."""
    if "permest." in str(error):
        error.args = (f"{error}. {condition}",)


def _of_any(given: Matrix | NDArray[Any], kind: type, options: Options) -> Any:
    if isinstance(given, Matrix):
        return _of_matrix(given, kind, options)
    return _of_array(given, kind, options) if given.ndim == 2 else _of_stack(given, kind, options)


def _may_be_quick(options: Options) -> bool:
    return options["values"] == "as-is" and options["unmatched"] is None


def _of_array(array: NDArray[Any], kind: type, options: Options) -> Any:
    if kind is int and _may_be_quick(options) and not is_native(array):
        array = compact(array)
    if is_native(array) and _may_be_quick(options):
        value = small(packed(array), options["atol"])
    else:
        values, found = _by_the_quick_way(array[np.newaxis], kind, options)
        value = values.item() if found[0] else None
    return _of_matrix(nonzeros(array, options["values"]), kind, options) if value is None else value


def _by_the_quick_way(stack: NDArray[Any], kind: type, options: Options) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """The permanents of a stack with three dimensions, and which of them were found."""
    if not _may_be_quick(options) or (kind in (int, Fraction) and not is_native(stack)):
        return np.zeros(len(stack), object), np.zeros(len(stack), bool)
    if is_native(stack):
        with Translated():
            values, found = small_stack(
                packed(stack), options["atol"], for_library(threads=options["threads"], shard=0)
            )
        return (values.real if kind is float else values), found
    options = options | {"atol": 0.0}
    values, found = _by_the_quick_way(rounded(stack), kind, options)
    of_magnitudes, bounded = _by_the_quick_way(magnitudes(stack), float, options)
    return values, found & bounded & survives_rounding(values, of_magnitudes, min(stack.shape[1:]))


def _of_matrix(matrix: Matrix, kind: type, options: Options) -> int | Fraction | float | complex:
    if kind is Fraction:
        uses_every_row = options["unmatched"] is not None
        return rational_permanent(matrix, lambda own: _of_scaled(own, options), uses_every_row=uses_every_row)[0]
    result = solved(matrix, **options, shard=0)
    if kind is int:
        if not isinstance(result.integer, int):
            raise OutOfReach("; ".join(result.warnings))
        return result.integer
    value = _plain(result, options["atol"])
    return value if kind is complex else value.real


def _of_scaled(integers: Matrix, options: Options) -> int:
    """Of fractions that were scaled to integers."""
    given: Matrix | NDArray[Any] = integers
    if math.prod(integers.shape) <= _MOST_QUICK_ENTRIES and not integers.is_graph:
        given = np.zeros(integers.shape, object)
        np.add.at(given, (integers.row, integers.col), integers.data.astype(object))
    value: int = _of_any(given, int, options)
    return value


def _plain(result: Estimate, atol: float) -> complex:
    if result.log10 is not None:
        judged(result)
    elif result._value is None:
        raise OutOfReach("; ".join(result.warnings))
    if result._value is None:
        if atol and result.log10 is not None and result.log10 < math.log10(atol):
            return 0j
        raise OverflowError(
            f"the permanent is {result.permanent}, which is beyond the range of a float; "
            "permest.exact() gives its log10 and phase"
        )
    return result._value


def _of_stack(stack: NDArray[Any], kind: type, options: Options) -> NDArray[Any]:
    shape = stack.shape[:-2]
    flat = stack.reshape(math.prod(shape), *stack.shape[-2:])
    values, found = _by_the_quick_way(flat, kind, options)
    if not found.all():
        values = values.astype(object)
        for number in np.flatnonzero(~found):
            try:
                values[number] = _of_array(flat[number], kind, options)
            except (OutOfReach, OverflowError) as error:
                place = [int(index) for index in np.unravel_index(number, shape)]
                _extend_advice(error, f"Only permanent() takes a stack, so pass the matrix at {place} alone")
                raise
    return _gathered(values, kind).reshape(shape)


def _of_repeated(given: Matrix | NDArray[Any], repeats: Repeats, kind: type, options: Options) -> Any:
    """Of one matrix."""
    if not isinstance(given, Matrix) and repeats.fits():
        return _of_array(repeats.of_array(given), kind, options)
    matrix = given if isinstance(given, Matrix) else nonzeros(given, options["values"])
    return _of_matrix(repeats.of_matrix(matrix), kind, options)


def _of_batch(given: Matrix | NDArray[Any], batch: Batch, kind: type, options: Options) -> NDArray[Any]:
    values, is_left = np.zeros(batch.count, kind if kind in (float, complex) else object), np.ones(batch.count, bool)
    matrices: Any = [given]
    if not isinstance(given, Matrix):
        matrices = given.reshape(math.prod(given.shape[:-2]), *given.shape[-2:])
        for numbers, stack in batch.stacks(matrices):
            values[numbers], is_left[numbers] = _of_stack(stack, kind, options), False
    for number in np.flatnonzero(is_left):
        source, repeats = batch.pattern(int(number))
        values[number] = _of_repeated(matrices[source], repeats, kind, options)
    return _gathered(values, kind).reshape(batch.shape)


def _gathered(values: NDArray[Any], kind: type) -> NDArray[Any]:
    if kind is int:
        return compact(values) if values.dtype == object else values
    return values if kind is Fraction else values.astype(kind)
