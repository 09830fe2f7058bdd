"""Minors, batches of patterns, and values that cancel to 0."""

import itertools

import numpy as np
import pytest
from scipy import sparse

import permest


def by_deletion(matrix, permanent):
    rows = [np.delete(matrix, row, 0) for row in range(len(matrix))] if len(matrix) == matrix.shape[1] else [matrix]
    return np.array([[permanent(np.delete(own, col, 1)) for col in range(matrix.shape[1])] for own in rows])


@pytest.mark.parametrize("unit", [0, 1, 1j])
@pytest.mark.parametrize("shape", [(0, 1), (1, 1), (1, 2), (4, 5), (5, 5), (11, 12), (14, 14)])
def test_minors_are_the_permanents_that_deleting_gives(shape, unit, rng):
    matrix = rng.random(shape) + unit * rng.normal(size=shape)
    found = permest.minors(matrix)
    assert found.dtype == matrix.dtype and found.shape == (shape if shape[0] == shape[1] else shape[1:])
    assert found.ravel() == pytest.approx(by_deletion(matrix, permest.permanent).ravel(), rel=1e-9)


def test_minors_that_are_zero_or_tiny_beside_the_others_keep_their_digits(rng, brute_force):
    triangle = np.triu(rng.random((6, 6)))
    for matrix in [triangle, triangle + 1e-30, triangle * np.arange(6), np.exp(40 * rng.normal(size=(6, 6)))]:
        expected = by_deletion(matrix, lambda own: brute_force(own.tolist()))
        for given in [matrix, sparse.csr_array(matrix), matrix.tolist()]:
            assert permest.minors(given) == pytest.approx(expected, rel=1e-9, abs=0)


def test_minors_take_a_stack_and_refuse_other_shapes(rng):
    stack = rng.normal(size=(2, 3, 3, 4))
    stack[1, 1, 0] = 0
    assert permest.minors(stack) == pytest.approx(np.array([[permest.minors(own) for own in row] for row in stack]))
    assert permest.minors(np.ones((0, 3, 3))).shape == (0, 3, 3)
    for shape in [(3,), (3, 2), (2, 4)]:
        with pytest.raises(ValueError, match="needs the shape"):
            permest.minors(np.ones(shape))
    with pytest.raises(ValueError, match="finite"):
        permest.minors(np.full((2, 2), np.nan))
    with pytest.raises(permest.OutOfReach, match="marginals"):
        permest.minors(np.ones((60, 60)))


def test_a_batch_of_patterns_broadcasts_and_may_mix_totals(rng):
    stack, rows, cols = rng.integers(-3, 4, (2, 1, 1, 3, 4)), rng.integers(0, 3, (5, 1, 3)), rng.integers(0, 3, (6, 4))
    for given in [stack, stack * (0.5 + 0.25j)]:
        found = permest.permanent(given, rows, cols)
        assert found.shape == (2, 5, 6) and found.dtype == given.dtype
        for a, b, c in np.ndindex(found.shape):
            assert found[a, b, c] == pytest.approx(permest.permanent(given[a, 0, 0], rows[b, 0], cols[c]))
    matrix = stack[0, 0, 0]
    assert (permest.permanent(sparse.csr_array(matrix), cols=cols) == permest.permanent(matrix, cols=cols)).all()
    with pytest.raises(ValueError, match="do not broadcast"):
        permest.permanent(matrix, rows[:, 0], cols)


def test_with_atol_the_outputs_that_interference_suppresses_are_within_it():
    modes = 8
    fourier = np.fft.fft(np.eye(modes)) / np.sqrt(modes)
    choices = np.array(list(itertools.combinations_with_replacement(range(modes), modes)))[::40]
    outputs = (choices[:, :, None] == np.arange(modes)).sum(axis=1)
    found = permest.permanent(fourier, outputs, atol=1e-12)
    assert found == pytest.approx(permest.permanent(fourier, outputs), abs=1e-12, rel=1e-9)
    assert abs(found[choices.sum(axis=1) % modes != 0]).max() < 1e-12
    # These go through the general solvers.
    assert abs(permest.permanent(sparse.csr_array(fourier), atol=1e-12)) <= 1e-12
    assert abs(permest.permanent(np.fft.fft(np.eye(24)) / np.sqrt(24), atol=1e-12)) < 1e-12
    with pytest.raises(ValueError, match="atol="):
        permest.permanent(fourier, atol=-1)


def test_with_atol_a_value_too_small_for_a_float_is_0():
    tiny = 1e-200 * np.eye(3)
    assert permest.permanent(tiny, atol=1e-9) == 0 and not permest.minors(tiny, atol=1e-9).any()
    with pytest.raises(permest.OutOfReach, match="range of a float"):
        permest.minors(tiny)
    with pytest.raises(OverflowError):
        permest.permanent(1e200 * np.eye(3), atol=1e-9)
