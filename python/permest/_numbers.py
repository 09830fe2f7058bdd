"""One number of any class: its nearest float, and its value as fractions."""

from __future__ import annotations

import cmath
import math
import numbers
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np

# Enough for an irrational number to round as if it were known in full, but for one time in 2**75.
FIRST_BITS = 128

# SymPy may lose this many times the digits asked for to cancellation within an expression.
_CANCELLATION = 10


def derives_from(kind: type, package: str, name: str | None = None) -> bool:
    """Whether it has a base class from a package, which need not be installed."""
    return any(base.__module__.partition(".")[0] == package and name in (None, base.__name__) for base in kind.__mro__)


def is_number(kind: type) -> bool:
    if issubclass(kind, numbers.Number | np.bool_):
        return not issubclass(kind, np.timedelta64)
    return derives_from(kind, "sympy", "Expr") and not getattr(kind, "is_Matrix", False)


def is_irrational(number: Any) -> bool:
    """Whether it is a SymPy expression that `parts` can only approximate."""
    if isinstance(number, numbers.Number):
        return False
    return not all(part.is_Number for part in _symbolic_parts(number))


def _symbolic_parts(expression: Any) -> tuple[Any, Any]:
    """The a and b of a + b*I, if it is written so."""
    real, rest = expression.as_coeff_Add()
    factor, unit = rest.as_coeff_Mul()
    is_plain = derives_from(type(unit), "sympy", "ImaginaryUnit")
    return (real, factor) if is_plain else (expression, expression)


def _evaluated(expression: Any, bits: int) -> tuple[Any, Any]:
    """Its parts as SymPy's numbers, off by less than 2**-bits of its modulus."""
    if not expression.is_number:
        raise TypeError(f"the entries must be numbers, and one is {expression}; give its symbols values with subs()")
    if not is_irrational(expression):
        return _symbolic_parts(expression)
    digits = math.ceil(bits * math.log10(2)) + 3
    try:
        value = expression.evalf(digits, maxn=_CANCELLATION * digits, strict=True)
    except ArithmeticError:
        value = expression.simplify()
        if value == expression:
            raise ValueError(f"SymPy cannot tell the digits of the entry {expression}; simplify it") from None
        return _evaluated(value, bits)
    real, imag = value.as_real_imag()
    if not (real.is_Number and imag.is_Number):
        raise TypeError(f"the entries must be numbers, and SymPy cannot evaluate {expression}")
    if not (real.is_finite and imag.is_finite):
        return real, imag
    # What cancellation leaves of a part that is 0.
    noise = abs(value) / 2 ** (bits + 2)
    return (real if abs(real) > noise else 0), (imag if abs(imag) > noise else 0)


def _fraction(real: Any) -> Fraction:
    if isinstance(real, numbers.Rational):
        return Fraction(int(real.numerator), int(real.denominator))
    if hasattr(real, "as_integer_ratio"):
        return Fraction(*map(int, real.as_integer_ratio()))
    if hasattr(real, "_mpf_"):
        is_negative, mantissa, exponent, _ = real._mpf_
        return int(-mantissa if is_negative else mantissa) * Fraction(2) ** int(exponent)
    return Fraction(float(real))


def _own_parts(number: Any, bits: int) -> tuple[Any, Any]:
    if not isinstance(number, numbers.Number):
        return _evaluated(number, bits)
    return getattr(number, "real", number), getattr(number, "imag", 0)


def parts(number: Any, bits: int = FIRST_BITS) -> tuple[Fraction, Fraction]:
    """The real and the imaginary part of a finite number: exact, or to so many bits if it is irrational."""
    real, imag = _own_parts(number, bits)
    return _fraction(real), _fraction(imag)


def refuse_range() -> NoReturn:
    raise OverflowError(
        "an entry is beyond the range of a 64-bit float; scale its row, or its column if the matrix is tall, "
        "which scales the permanent alike"
    ) from None


def nearest(number: Any) -> float | complex:
    """It is complex if the number is of a complex class, or is an expression with an imaginary part."""
    if type(number) in (float, complex):
        return number  # type: ignore[no-any-return]
    real, imag = _own_parts(number, FIRST_BITS)
    try:
        value = complex(float(real), float(imag))
    except OverflowError:
        refuse_range()
    is_zero = not real and not imag
    if (value == 0 and not is_zero) or (cmath.isinf(value) and math.inf not in (abs(real), abs(imag))):
        refuse_range()
    is_complex = imag or (isinstance(number, numbers.Complex) and not isinstance(number, numbers.Real))
    return value if is_complex else value.real


def as_float_if_equal(number: Any) -> Any:
    """As a `float` or a `complex`, unless that would lose digits. One that is not finite is refused later."""
    value = nearest(number)
    if value is number or not cmath.isfinite(value) or value == 0:
        return value
    return value if not is_irrational(number) and parts(number) == parts(value) else number
