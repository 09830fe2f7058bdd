import itertools
import math

import numpy as np
import pytest


@pytest.fixture
def brute_force():
    def permanent(rows):
        rows = np.asarray(rows, object).tolist()
        choices = itertools.permutations(range(len(rows[0])), len(rows))
        return sum(math.prod(row[col] for row, col in zip(rows, cols, strict=True)) for cols in choices)

    return permanent


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def expander(rng):
    """Too wide for any exact solver."""
    matrix = np.eye(150)
    matrix[np.arange(600) // 4, rng.integers(0, 150, 600)] = 1
    return matrix
