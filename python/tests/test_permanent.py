import math

import numpy as np
import pytest
import scipy.sparse as sparse

import permest


@pytest.mark.parametrize("dtype", ["?", "i1", "u2", "i4", ">i8", "u8", "f2", "f4", ">f8", "g", "c8", "c16", "O"])
def test_every_type_order_and_stride_gives_the_same_value(dtype, rng, brute_force):
    small = rng.integers(0, 2 if dtype == "?" else 5, (5, 5))
    array, expected = small.astype(dtype), brute_force(small)
    kind = {"f": float, "c": complex}.get(array.dtype.kind, int)
    spaced = np.zeros((10, 15), array.dtype)
    spaced[::-2, ::3] = array
    for view in [array, np.asfortranarray(array), spaced[::-2, ::3]]:
        value = permest.permanent(view)
        assert type(value) is kind and value == pytest.approx(expected, rel=1e-13)


def test_a_field_of_a_packed_record_is_read_right():
    records = np.zeros((2, 2), [("flag", "u1"), ("entry", "f8")])
    records["entry"] = [[1, 2], [3, 4]]
    assert permest.permanent(records["entry"]) == 10


@pytest.mark.parametrize("order", [0, 1, 8, 12, 18, 25, 60])
def test_derangements_come_out_with_every_digit(order):
    expected = sum((-1) ** k * math.perm(order, order - k) for k in range(order + 1))
    matrix = 1 - np.eye(order, dtype=np.int64)
    assert permest.permanent(matrix) == expected
    assert permest.permanent(matrix * 0.5j) == pytest.approx(expected * 0.5j**order, rel=1e-9)


@pytest.mark.parametrize("order", [9, 16, 21])
def test_the_quick_way_agrees_with_the_general_one(order, rng):
    for matrix in [rng.random((order, order)), rng.normal(size=(order, order)) + 1j * rng.random((order, order))]:
        assert permest.permanent(matrix) == pytest.approx(complex(permest.exact(matrix)), rel=1e-10)


def test_integers_of_any_size(brute_force):
    for big in [2**53 + 1, 2**63 + 1, -(10**30), 10**5000 + 1, -(7**100_000)]:
        rows = [[big, 1, 2], [3, -1, big], [5, 7, 1]]
        assert permest.permanent(rows) - brute_force(rows) == 0
    assert permest.permanent([[-(10**200_000) - 1]]) + 10**200_000 == -1
    assert permest.estimate([[10**400, 1], [1, 3]]).integer == 3 * 10**400 + 1


def test_cancelling_entries_and_zeros_are_right():
    assert permest.permanent([[1.0, 1.0], [1.0, -1 + 2.0**-40]]) == 2.0**-40
    assert permest.permanent([[0.1, 0.0, 0.0], [0.3, 0.0, 0.0], [0.7, 0.2, 0.9]]) == 0
    assert permest.permanent([[1e200, 1e-100], [1e100, 1e-200]]) == pytest.approx(2)


@pytest.mark.parametrize("scale", [1e200, 1e-200])
def test_a_value_beyond_a_float_is_an_error_that_names_the_way_out(scale):
    for matrix in [np.full((3, 3), scale), np.full((2, 3, 3), scale)]:
        with pytest.raises(OverflowError, match=r"permest\.exact"):
            permest.permanent(matrix)
    assert permest.exact(np.full((3, 3), scale)).log10 == pytest.approx(3 * math.log10(scale) + math.log10(6))


def test_rectangles_and_multiplicities(rng, brute_force):
    wide = rng.integers(-3, 9, (3, 5))
    assert permest.permanent(wide) == permest.permanent(wide.T) == brute_force(wide)
    rows, cols = [2, 0, 3], [1, 2, 0, 1, 1]
    expected = brute_force(wide.repeat(rows, 0).repeat(cols, 1))
    assert permest.permanent(wide, rows, cols) == permest.permanent(sparse.csr_array(wide), rows, cols) == expected
    assert permest.permanent([[2]], rows=[40], cols=[40]) == 2**40 * math.factorial(40)


def test_a_stack_gives_an_array(rng):
    for stack in [rng.random((3, 400, 7, 7)), rng.random((4, 3, 3)) * 1j, rng.integers(0, 9, (5, 12, 12))]:
        values = permest.permanent(stack, threads=3)
        assert values.shape == stack.shape[:-2] and values.dtype == stack.dtype
        assert values.ravel().tolist() == [permest.permanent(one) for one in stack.reshape(-1, *stack.shape[-2:])]
    assert permest.permanent(np.ones((2, 25, 25), int)).tolist() == [math.factorial(25)] * 2
    assert permest.permanent(np.ones((0, 3, 3))).shape == (0,)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"])
@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.coo_matrix])
def test_sparse_in_gives_sparse_out(form, kind, rng, brute_force):
    dense = rng.integers(0, 3, (4, 6)) + np.eye(4, 6, dtype=int)
    given = kind(dense).tobsr((2, 3)) if form == "bsr" else kind(dense).asformat(form)
    assert permest.permanent(given) == brute_force(dense)
    found = permest.marginals(given).probabilities
    assert type(found) is type(given) and np.array_equal(found.toarray(), permest.marginals(dense).probabilities)


def test_a_sparse_matrix_is_never_made_dense():
    assert permest.permanent(sparse.eye_array(300_000, dtype=int)) == 1


@pytest.mark.parametrize(
    ("matrix", "error", "words"),
    [
        ([[1, np.nan], [1, 1]], ValueError, r"entry \(0, 1\) is NaN"),
        (np.full((2, 12, 12), np.inf), ValueError, "must be finite"),
        ([[1, 2], [3]], ValueError, "unequal lengths"),
        ([1, 2], ValueError, "two dimensions"),
        ([[1, None], [1, 1]], TypeError, "None"),
        ([["1", "2"], ["3", "4"]], TypeError, "numbers"),
        ("m.mtx", TypeError, r"permest\.read"),
        (np.ma.masked_equal([[1.0, 2.0], [3.0, 4.0]], 2), ValueError, "masked"),
        (np.random.default_rng(1).random((70, 70)), permest.OutOfReach, r"seconds=300.*permest\.estimate\(\)"),
    ],
)
def test_bad_input_gets_an_ordinary_exception(matrix, error, words):
    with pytest.raises(error, match=words):
        permest.permanent(matrix)


@pytest.mark.parametrize(
    ("form", "name", "place", "value"),
    [
        ("csr", "indices", 0, 9),
        ("csc", "indices", 1, -1),
        ("csr", "indptr", 1, 99),
        ("bsr", "indices", 0, 7),
        ("coo", "row", 0, 3),
    ],
)
def test_broken_indexes_are_refused(form, name, place, value):
    matrix = sparse.coo_array(np.ones((3, 3))).asformat(form)
    getattr(matrix, name)[place] = value
    with pytest.raises(ValueError, match="broken indexes"):
        permest.permanent(matrix)
