"""Logarithms and costs in every job, against a log-sum-exp over every matching."""

import itertools
import pickle

import networkx
import numpy as np
import pytest
from scipy import sparse
from scipy.special import logsumexp

import permest


@pytest.fixture
def logs(rng):
    """With a spread of 1e6, though many matchings count."""
    logs = np.add.outer(*rng.uniform(-2.5e5, 2.5e5, (2, 5))) + rng.normal(size=(5, 5))
    logs[0, 1], logs[2, 3] = -np.inf, logs[2, 3] - 1e6
    return logs


def terms_of(logs):
    matchings = np.array(list(itertools.permutations(range(logs.shape[1]), len(logs))))
    return matchings, logs[np.arange(len(logs)), matchings].sum(axis=1)


@pytest.mark.parametrize(("values", "sign"), [("log", 1), ("cost", -1)])
@pytest.mark.parametrize("held", [np.array, np.asfortranarray, np.ndarray.tolist, sparse.csr_array])
def test_every_job_takes_them(logs, values, sign, held):
    given, (matchings, terms) = held(sign * logs), terms_of(logs)
    whole, shares = logsumexp(terms), np.exp(terms - logsumexp(terms))
    for job in [permest.exact, permest.estimate, permest.marginals]:
        assert job(given, values=values).ln == pytest.approx(whole, abs=1e-8)
    expected = np.tensordot(shares, matchings[:, :, None] == np.arange(5), 1)
    found = permest.marginals(given, values=values).probabilities
    assert sparse.csr_array(found).toarray() == pytest.approx(expected, abs=1e-8)
    drawn = permest.draw(given, 4000, seed=1, values=values).matchings
    assert (drawn[:, :, None] == np.arange(5)).mean(axis=0) == pytest.approx(expected, abs=0.03)
    best, order = permest.best(given, 10**15, values=values), np.argsort(-terms)[: np.isfinite(terms).sum()]
    assert (best.matchings == matchings[order]).all() and best.ln_weights == pytest.approx(terms[order], abs=1e-8)
    assert permest.inspect(given, values=values).nonzeros == 24


def test_a_zero_is_a_weight_of_one_and_what_is_absent_is_no_edge():
    assert permest.permanent(np.zeros((2, 3, 3), int), values="log").tolist() == [6, 6]
    assert permest.permanent([[0, np.inf], [0, 0]], rows=[1, 1], values="cost") == 1
    assert permest.minors(np.zeros((2, 3)), values="log").tolist() == [2, 2, 2]
    stored = sparse.coo_array(([0.0, 0.0, 0.0], ([0, 1, 1], [0, 0, 1])))
    assert permest.permanent(stored, values="log") == 1
    with pytest.raises(ValueError, match="fills gaps"):
        permest.exact(stored.tobsr(), values="log")
    graph = networkx.MultiGraph([(0, 1), (0, 1, {"weight": np.log(3)})])
    assert permest.permanent(graph, values="log") == pytest.approx(4)


def test_a_matrix_that_was_read_as_costs_stays_so(tmp_path):
    (tmp_path / "m.csv").write_text("0,inf\n3000,5000\n")
    costs = pickle.loads(pickle.dumps(permest.read(tmp_path / "m.csv", values="cost")))
    assert np.asarray(costs) == pytest.approx(np.array([[0, np.inf], [3000, 5000]]))
    assert permest.exact(costs).ln == permest.exact(costs, values="cost").ln == pytest.approx(-5000)
    assert permest.permanent(costs, values="pattern") == 1
    with pytest.raises(ValueError, match='read with values="cost"'):
        permest.exact(costs, values="log")
    (tmp_path / "m.csv").write_text("0,5\n7,4\n")
    with pytest.raises(ValueError, match="left out the entries of 0"):
        permest.exact(permest.read(tmp_path / "m.csv"), values="cost")


def test_negative_and_infinite_entries_get_the_advice():
    for entry in [-1.0, np.inf]:
        with pytest.raises(ValueError, match='values="log"'):
            permest.marginals(np.array([[entry, 1], [1, 1]]))
