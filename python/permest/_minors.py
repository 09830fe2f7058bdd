"""The permanents of all minors at once."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import dense, packed
from ._entries import kind_of, rounded
from ._errors import Translated
from ._matrix import Matrix, Values, handle_of, is_sparse, listed, nonzeros
from ._options import checked, for_library
from ._progress import Listener, Reporter


def minors(
    A: Any,
    *,
    values: Values = "as-is",
    atol: float = 0.0,
    threads: int | None = None,
    seconds: float | None = None,
    memory: int | str | None = None,
    progress: Listener = None,
) -> NDArray[Any]:
    """The permanents of all minors, as floats or complex numbers, in a few times the time of one permanent.

    For an n × n matrix, the result's entry (i, j) is the permanent without row i and column j, so it is the gradient.
    For an (n - 1) × n matrix, entry j is the permanent without column j. A stack of either gives a stack.

    Entries are taken as 64-bit floats. Each minor has a proven relative error of at most 2**(n - 32) and at most 1%,
    or else is within `atol`. That is a worst case, most often 10,000 times the error. The other
    arguments are as for `permanent`.

    Raises:
        OutOfReach: It would take too long, or a minor is beyond the range of a float.
        ValueError: The shape is another, or an entry is not finite.
    """
    atol = checked("atol", atol)
    if values == "as-is" and (found := _core.small_minors(A, atol)) is not None:
        return found.reshape(_shape_of_minors(A.shape))
    options = for_library(atol=atol, threads=threads, seconds=seconds, memory=memory, shard=0)

    def by_the_job(matrix: Matrix) -> NDArray[np.complex128]:
        with (report := Reporter(progress)):
            return _core.minors(handle_of(matrix, values), options, report)

    given = listed(A, "weight", values) if is_sparse(A) else dense(A)
    shape = _shape_of_minors(given.shape)
    if isinstance(given, Matrix):
        if given.is_graph:
            raise ValueError("minors() leaves out rows and columns, and a graph has none; pass a matrix")
        flat = by_the_job(given)
    else:
        stack = packed(rounded(given).reshape(math.prod(given.shape[:-2]), *given.shape[-2:]))
        flat = np.zeros((len(stack), math.prod(_shape_of_minors(stack.shape[1:]))), complex)
        is_found = np.zeros(len(stack), bool)
        if values == "as-is":
            with Translated():
                is_found, quick = _core.small_minors_of_stack(stack, atol, options)
            flat[is_found] = quick.reshape(is_found.sum(), flat.shape[1])
        for number in np.flatnonzero(~is_found):
            flat[number] = by_the_job(nonzeros(stack[number], values))
    is_complex = values == "as-is" and kind_of(given.data if isinstance(given, Matrix) else given) is complex
    return (flat if is_complex else flat.real.copy()).reshape(shape)


def _shape_of_minors(shape: tuple[int, ...]) -> tuple[int, ...]:
    if len(shape) < 2 or shape[-1] - shape[-2] not in (0, 1):
        raise ValueError(f"minors() needs the shape (..., n, n) or (..., n - 1, n), and this has {shape}")
    return shape if shape[-2] == shape[-1] else (*shape[:-2], shape[-1])
