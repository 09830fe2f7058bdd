"""The exact job, for the entries as they were given.

The library holds an entry that is not an integer as a 64-bit float. Where terms cancel, the digits that this drops can
decide the value. So their effect is bounded, and if it matters, the value is found again from integers.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._entries import can_cancel, is_unrounded, magnitudes, rounded, whole
from ._errors import OutOfReach, Translated, warn
from ._matrix import Matrix, handle_of
from ._numbers import FIRST_BITS, is_irrational
from ._options import for_library
from ._progress import Listener, Reporter
from ._rational import Parts, rational_permanent
from ._results import Estimate, estimate_of

Solver = Callable[[Matrix], Estimate]

_LN_2, _LN_10 = math.log(2), math.log(10)

# An error below this share of the value leaves it 10 digits.
_NEGLIGIBLE = 1e-11

# Up to this order, integers are cheap enough to narrow an error bound that already gives the verdict "exact".
_CHEAP_ORDER = 12

# A number below 2 to minus this rounds to the float 0.
_UNDERFLOW_BITS = 1075

# An error so many bits below the least float is negligible beside any float.
_GUARD_BITS = 64

_RUN_FILE_OPTIONS = {"checkpoint", "resume", "shards"}


def _error_factor(order: int) -> int:
    """A term's relative error over that of each of its factors. Twice the first order covers the higher ones."""
    return 2 * order


def survives_rounding(values: NDArray[Any], of_magnitudes: NDArray[Any], order: int) -> NDArray[np.bool_]:
    """Which permanents of rounded entries hold for the entries as given, from the permanents of their `magnitudes`."""
    share = _error_factor(order) * 2.0**-sys.float_info.mant_dig / _NEGLIGIBLE
    return np.asarray(share * np.abs(of_magnitudes) <= np.abs(values))


def solved(matrix: Matrix, values: str, progress: Listener, **options: Any) -> Estimate:
    matrix = replace(matrix, data=whole(matrix.data))
    rounding_matters = values == "as-is" and is_unrounded(matrix.data) and can_cancel(rounded(matrix.data))
    if rounding_matters:
        options.pop("atol", None)
    with (report := Reporter(progress)):
        found = _core.exact(handle_of(matrix, values), for_library(**options), report)
        if not rounding_matters:
            return estimate_of(found.unchanged())
        if options.get("checkpoint") is not None:
            warn("a run file holds the entries rounded to 64-bit floats, and `merge()` gives the permanent of those")
        if options.get("shards") not in (None, 1):
            return estimate_of(found.unchanged())
        alone = for_library(**{name: value for name, value in options.items() if name not in _RUN_FILE_OPTIONS})

        def solve(other: Matrix) -> Estimate:
            with Translated():
                return estimate_of(_core.exact(handle_of(other), alone, report).unchanged())

        return _corrected(found, matrix, solve, has_unmatched=options.get("unmatched") is not None)


def _corrected(found: _core.ExactResult, matrix: Matrix, solve: Solver, has_unmatched: bool) -> Estimate:
    """`found` is for the rounded entries."""
    terms = solve(replace(matrix, data=magnitudes(matrix.data)))
    if terms.log10 is None:
        return estimate_of(found.unchanged())
    ln_terms = terms.log10 * _LN_10

    def ln_error(bits: int) -> float:
        """With entries that are right to so many bits."""
        return ln_terms + math.log(_error_factor(terms.n)) - bits * _LN_2

    ln_rounding = ln_error(sys.float_info.mant_dig)
    widened = estimate_of(found.widened(ln_rounding))
    if widened.verdict == "exact" and (terms.n > _CHEAP_ORDER or _is_negligible(ln_rounding, widened)):
        return widened

    def every_digit(integers: Matrix) -> int:
        result = solve(integers)
        if not isinstance(result.integer, int):
            raise OutOfReach
        return result.integer

    def with_bits(bits: int, error: float | None) -> Estimate:
        value = rational_permanent(matrix, every_digit, bits, has_unmatched)
        return estimate_of(found.replaced(*_as_mantissa_and_exponent(value), error))

    try:
        if not any(map(is_irrational, matrix.data)):
            return with_bits(FIRST_BITS, None)
        result = with_bits(FIRST_BITS, ln_error(FIRST_BITS))
        if _is_negligible(ln_error(FIRST_BITS), result):
            return result
        bits = _UNDERFLOW_BITS + _GUARD_BITS + max(0, math.ceil(ln_error(0) / _LN_2))
        result = with_bits(bits, ln_error(bits))
    except OutOfReach:
        return widened
    # No digits prove that a sum of irrational terms is 0, but these prove that its nearest float is.
    return result if result.log10 is not None else replace(result, _value=0j)


def _is_negligible(ln_error: float, result: Estimate) -> bool:
    return result.log10 is not None and ln_error - result.log10 * _LN_10 <= math.log(_NEGLIGIBLE)


def _as_mantissa_and_exponent(value: Parts) -> tuple[complex, int]:
    largest = max(map(abs, value))
    exponent = largest.numerator.bit_length() - largest.denominator.bit_length()
    real, imag = (float(part / Fraction(2) ** exponent) for part in value)
    return complex(real, imag), exponent
