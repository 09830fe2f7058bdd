"""What counts as a matrix, and what is refused."""

import array
import collections
import tracemalloc

import networkx
import numpy as np
import pandas
import pytest
import scipy.sparse as sparse
import sympy

import permest

ROWS = [[1, 2], [3, 4]]
JOBS = [permest.permanent, permest.exact, permest.estimate, permest.marginals, permest.inspect]
GRID = networkx.grid_2d_graph(4, 4)


class WithArray:
    def __init__(self, held):
        self.held = held

    def __array__(self, dtype=None, copy=None):
        return self.held


class WithInterface:
    def __init__(self, held):
        self.held, self.__array_interface__ = held, held.__array_interface__


class WithItems:
    def __len__(self):
        return 2

    def __getitem__(self, index):
        return ROWS[index]


@pytest.mark.parametrize(
    "given",
    [
        ((1, 2), (3, 4)),
        [range(1, 3), np.array([3, 4], np.uint8)],
        [array.array("i", row) for row in ROWS],
        [[np.array(1), 2], [3, np.int8(4)]],
        [pandas.Series(row) for row in ROWS],
        collections.deque(map(collections.UserList, ROWS)),
        memoryview(np.array(ROWS)),
        np.ma.array(ROWS),
        [np.ma.array(row) for row in ROWS],
        sparse.csr_matrix(ROWS).todense(),
        pandas.DataFrame(ROWS),
        pandas.DataFrame(ROWS).astype({0: "Int64"}),
        sympy.Matrix(ROWS),
        sympy.ImmutableSparseMatrix(ROWS),
        sympy.Array(ROWS),
        WithArray(np.array(ROWS)),
        WithInterface(np.array(ROWS)),
    ],
    ids=lambda given: type(given).__name__,
)
def test_every_known_holder_gives_the_same_integer(given):
    value = permest.permanent(given)
    assert type(value) is int and value == permest.exact(given).integer == 10
    assert permest.permanent([given, given]).tolist() == [10, 10]


def test_a_frame_of_several_types_keeps_its_shape():
    frame = pandas.DataFrame({"a": [True, False], "b": [0.5, 2.0], "c": [0, 3]})
    assert permest.permanent(frame) == 6.5
    assert permest.marginals(frame).probabilities[0] == pytest.approx([5 / 6.5, 1.5 / 6.5, 0])


@pytest.mark.parametrize(
    ("given", "name"),
    [
        (GRID.edges, "networkx.EdgeView"),
        (GRID.nodes, "networkx.NodeView"),
        (networkx.path_graph(4).degree, "networkx.DegreeView"),
        ([GRID, GRID], "networkx.Graph"),
        ({(1, 2): 1, (3, 4): 1}, "dict"),
        ({(1, 2), (3, 4)}, "set"),
        ([collections.UserDict({1: 5, 2: 6})] * 2, "UserDict"),
        (iter(ROWS), "list_iterator"),
        (WithItems(), "WithItems"),
        ([sparse.eye_array(2)] * 2, "dia_array"),
        (None, "NoneType"),
    ],
    ids=lambda given: type(given).__name__,
)
def test_what_is_not_known_to_be_a_matrix_is_refused_by_name(given, name):
    for job in [*JOBS, lambda given: permest.draw(given, 1)]:
        with pytest.raises(TypeError, match=name):
            job(given)


def test_a_list_that_holds_itself_is_refused():
    endless = []
    endless.append(endless)
    with pytest.raises(ValueError, match="nested"):
        permest.permanent(endless)


def test_a_mask_is_noticed_wherever_it_is():
    masked = np.ma.masked_equal(ROWS, 2)
    objects = np.array(ROWS, object)
    objects[0, 1] = np.ma.masked
    rows = list(masked)
    for given in [rows, [masked[0], [3, 4]], [rows, rows], [list(row) for row in rows], objects, WithArray(masked)]:
        with pytest.raises(ValueError, match=r"masked.*filled\(0\)"):
            permest.permanent(given)
    assert permest.permanent([row.filled(0) for row in rows]) == 4
    with pytest.raises(ValueError, match="rows="):
        permest.permanent(ROWS, rows=masked[0])


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"])
@pytest.mark.parametrize("dtype", [bool, int, float])
def test_a_sparse_matrix_without_entries_takes_repeats(form, dtype):
    empty = sparse.coo_array((2, 2), dtype=dtype).asformat(form)
    assert permest.permanent(empty, rows=[1, 2]) == permest.permanent(empty, cols=[1, 1]) == 0
    assert permest.permanent(empty, rows=[0, 0]) == 1


def test_huge_repeats_are_settled_without_their_memory():
    most = 2**31 - 1
    tracemalloc.start()
    try:
        for given in [[[2]], sparse.csr_array([[2]]), np.ones((3, 1, 1))]:
            assert np.all(permest.permanent(given, rows=[most], cols=[0]) == 1)
            assert np.all(permest.permanent(given, rows=[0], cols=[most]) == 1)
            with pytest.raises(permest.OutOfReach, match="rows= and cols= make"):
                permest.permanent(given, rows=[most])
        assert permest.permanent(np.ones((1, 0)), rows=[most]) == 1
        assert permest.permanent(np.ones((1, 3000)), rows=[3000], cols=[1] + [0] * 2999) == 3000
        assert permest.permanent([[0]], rows=[10**9], cols=[10**9]) == 0
        assert permest.permanent(sparse.coo_array(([3], ([0], [5])), shape=(1, 10**9)), rows=[1]) == 3
        with pytest.raises(permest.OutOfReach, match="rows or columns"):
            permest.permanent(sparse.lil_array((1, 1)), rows=[most])
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 10**7


def test_repeats_of_a_stack_agree_with_those_of_each_matrix(rng, brute_force, monkeypatch):
    stack, rows, cols = rng.integers(-3, 4, (2, 3, 2, 3)), [1, 2], [2, 0, 2]
    expected = [[brute_force(one.repeat(rows, 0).repeat(cols, 1)) for one in layer] for layer in stack]
    assert permest.permanent(stack, rows, cols).tolist() == expected
    monkeypatch.setattr("permest._repeats._MOST_ENTRIES", 12)
    assert permest.permanent(stack, rows, cols).tolist() == expected
