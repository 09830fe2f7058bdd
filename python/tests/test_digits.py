"""Entries with more digits than a 64-bit float."""

import math
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pandas
import pytest
import scipy.sparse as sparse
import sympy
from sympy import I, Rational, sqrt

import permest

BIG = 2**60 + 1
needs_longdouble = pytest.mark.skipif(np.finfo(np.longdouble).nmant < 63, reason="longdouble is a 64-bit float here")


@pytest.mark.parametrize("big", [5, BIG, 2**64 - 1])
def test_unsigned_integers_beside_signed_ones_keep_their_digits(big):
    unsigned, signed = np.array([big, big - 1], np.uint64), np.array([-1, 1])
    frame = pandas.DataFrame({"a": unsigned, "b": signed})
    for given in [[unsigned, signed], [list(unsigned), [-1, 1]], [list(unsigned), list(signed)], frame]:
        value = permest.permanent(given)
        assert type(value) is int and value == permest.exact(given).integer == 1
    stack = [np.diag(unsigned), -np.eye(2, dtype=int)]
    assert permest.permanent(stack).tolist() == [big * (big - 1), 1]


def test_long_integers_beside_floats_keep_their_digits():
    frame = pandas.DataFrame({"a": [BIG, BIG - 1], "b": [-0.5, 0.5]})
    for given in [[[BIG, BIG - 1], [-0.5, 0.5]], [np.array([BIG, BIG - 1]), np.array([-0.5, 0.5])], frame]:
        value = permest.permanent(given)
        assert type(value) is float and value == float(permest.exact(given)) == 0.5
    assert permest.permanent([[BIG, BIG - 1], [-1j, 1j]]) == 1j
    assert permest.estimate([[BIG, 0.0], [0.0, 1.0]]).integer == BIG


@pytest.mark.parametrize("shape", [(1, 1), (5, 5), (3, 6), (6, 3)])
def test_fractions_give_a_fraction(shape, rng, brute_force):
    given = np.frompyfunc(Fraction, 2, 1)(
        rng.integers(-9, 10, shape).astype(object), rng.integers(1, 30, shape).tolist()
    )
    expected = brute_force(given if shape[0] <= shape[1] else given.T)
    for holder in [given, given.tolist(), sympy.Matrix(given.tolist())]:
        value = permest.permanent(holder)
        assert type(value) is Fraction and value == expected
    assert permest.permanent([given, given * 0]).tolist() == [expected, 0]
    assert float(permest.exact(given)) == pytest.approx(float(expected), rel=1e-10)


def test_fractions_of_any_size_in_large_matrices_and_with_repeats():
    assert permest.permanent([[Fraction(1, 40)] * 40] * 40) == Fraction(math.factorial(40), 40**40)
    assert permest.permanent([[Fraction(2, 3)]], rows=[7], cols=[7]) == Fraction(2, 3) ** 7 * 5040
    assert permest.permanent([[Fraction(1, 10**400), True], [0, 10**900]]) == 10**500
    assert type(permest.permanent([[Fraction(0)]])) is Fraction
    assert type(permest.permanent([[Fraction(1, 3), 0.0], [0.0, 3]])) is float


@pytest.mark.parametrize(
    "near_one",
    [
        lambda: 1 + Fraction(1, 2**60),
        lambda: Decimal(f"1.{5**60:060}"),
        lambda: mpmath.fadd(1, 2.0**-60, exact=True),
        lambda: sympy.Float(1 + Rational(1, 2**60), 40),
        pytest.param(lambda: 1 + np.longdouble(2) ** -60, marks=needs_longdouble),
    ],
)
def test_digits_past_a_float_decide_a_value_that_cancels(near_one):
    given = [[near_one(), 1.0], [-1.0, 1.0]]
    assert permest.permanent(given) == 2.0**-60
    result = permest.exact(given)
    assert (float(result), result.verdict, result.integer, result.nonzeros) == (2.0**-60, "exact", None, 4)
    assert permest.permanent([[near_one(), 1.0], [-1j, 1j]]) == 2.0**-60 * 1j
    assert permest.exact([[near_one()]]).integer is permest.estimate([[near_one()]]).integer is None


@needs_longdouble
def test_arrays_of_longdouble_count_in_full():
    given = np.array([[1, 1], [-1, 1]], np.longdouble)
    given[0, 0] += np.longdouble(2) ** -60
    assert permest.permanent(given) == permest.permanent(sparse.csr_array(given)) == 2.0**-60
    assert permest.permanent(np.stack([given, abs(given)])).tolist() == [2.0**-60, 2]
    assert permest.permanent(given * (1 + 1j)) == 2.0**-59 * 1j
    assert float(permest.exact(given * [1, 2.0**-70], unmatched="last-column")) == 2.0**-130 + 2.0**-140
    with pytest.raises(OverflowError, match="scale its row"):
        permest.permanent(given * np.longdouble(2) ** 2000)


@needs_longdouble
@pytest.mark.parametrize("order", [3, 9, 14])
def test_the_error_bound_of_longdouble_holds_against_fractions(order, rng):
    given = rng.normal(size=(order, order)).astype(np.longdouble) / 3
    truth = permest.permanent([[Fraction(*entry.as_integer_ratio()) for entry in row] for row in given])
    result = permest.exact(given)
    assert abs(Fraction(float(result)) / truth - 1) <= result.error_bound <= 1e-6
    assert permest.permanent(given) == pytest.approx(float(truth), rel=1e-7, abs=0)


def test_complex_rationals_that_cancel_agree_with_sympy(rng):
    for _ in range(5):
        given = sympy.Matrix(4, 4, lambda *_: (int(rng.integers(-9, 9)) + int(rng.integers(-9, 9)) * I) / 7)
        minor = given[1:, 1:].per().expand()
        given[0, 0] = (given[0, 0] - given.per().expand() / minor + (1 - 2 * I) / 10**30).expand(complex=True)
        assert permest.permanent(given) == pytest.approx(complex(minor * (1 - 2 * I) / 10**30), rel=1e-14, abs=0)


def test_sympys_constants_are_numbers():
    half = sqrt(2) / 2
    assert permest.permanent(sympy.Matrix([[I, 1], [2, 3]])) == 2 + 3j
    value = permest.permanent(sympy.Matrix([[half, sympy.pi], [1, half]]))
    assert type(value) is float and value == pytest.approx(0.5 + math.pi, rel=1e-14)
    assert permest.marginals([[half, 1], [1, half]]).probabilities[0, 0] == pytest.approx(1 / 3)
    assert permest.permanent([[sqrt(2) + Rational(1, 10**100), sqrt(2)], [-1, 1]]) == pytest.approx(1e-100, abs=1e-112)
    assert permest.permanent([[sympy.sin(1) ** 2 + sympy.cos(1) ** 2 - 1, 1], [2, 3]]) == 2


def test_interference_that_cancels_gives_zero():
    assert permest.permanent(sympy.Matrix([[1, I], [I, 1]]) / sqrt(2)) == 0
    fourier = sympy.Matrix(3, 3, lambda row, col: sympy.exp(2 * sympy.pi * I * row * col / 3) / sqrt(3))
    assert permest.permanent(fourier) == pytest.approx(-(3**-0.5), rel=1e-12)
    assert permest.permanent(fourier, rows=[2, 1, 0]) == 0


@pytest.mark.parametrize(
    ("entry", "error", "words"),
    [
        (sympy.Symbol("x") + 1, TypeError, r"x \+ 1.*subs"),
        (sympy.oo, ValueError, "finite"),
        (sympy.zoo, ValueError, "finite"),
        (sympy.nan, ValueError, "finite"),
        (Decimal("nan"), ValueError, "finite"),
        (Decimal("1e-999999999"), OverflowError, "range"),
        (sympy.exp(1000), OverflowError, "range"),
        (np.timedelta64(1), TypeError, "timedelta"),
    ],
    ids=str,
)
def test_an_entry_without_a_usable_value_is_refused(entry, error, words):
    with pytest.raises(error, match=words):
        permest.permanent([[entry, Fraction(1, 3)], [1, 1]])


def test_rounding_enters_the_error_bound_where_every_digit_is_out_of_reach(monkeypatch):
    def refuse(*_):
        raise permest.OutOfReach

    monkeypatch.setattr("permest._exact.rational_permanent", refuse)
    truth = Fraction(1, 3 * 10**12)
    with pytest.warns(permest.UnreliableWarning, match="rounded to 64-bit floats"):
        result = permest.exact([[1 + truth, 1.0], [-1.0, 1.0]])
    assert 1e-6 < abs(float(result) / truth - 1) < result.error_bound and "UNRELIABLE" in repr(result)
