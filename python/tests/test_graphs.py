import math
import pickle
import random
import subprocess
import sys
from collections import Counter
from fractions import Fraction

import networkx
import numpy as np
import pytest

import permest


def matchings(graph, nodes=None):
    nodes = list(graph) if nodes is None else nodes
    if not nodes:
        yield []
    for other in set(graph[nodes[0]]) & set(nodes[1:]) if nodes else []:
        for rest in matchings(graph, [node for node in nodes[1:] if node != other]):
            yield [(nodes[0], other), *rest]


def weight_of(graph, matching):
    return math.prod(graph.edges[edge]["weight"] for edge in matching)


def weighted(graph, draw):
    rng = random.Random(1)
    networkx.set_edge_attributes(graph, {edge: draw(rng) for edge in graph.edges}, "weight")
    return graph


def test_known_graphs_have_their_counts():
    assert permest.permanent(networkx.dodecahedral_graph()) == 36
    assert permest.permanent(networkx.petersen_graph()) == 6
    assert permest.estimate(networkx.grid_2d_graph(8, 8)).integer == 12988816
    assert permest.exact(networkx.complete_graph(12)).integer == 10395
    assert [permest.permanent(networkx.path_graph(nodes)) for nodes in range(5)] == [1, 0, 1, 0, 1]
    assert permest.inspect(networkx.petersen_graph()).largest_matching == 5


@pytest.mark.parametrize("make", [networkx.icosahedral_graph, lambda: networkx.grid_2d_graph(3, 4)])
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.randint(-9, 9),
        lambda rng: Fraction(rng.randint(1, 9), rng.randint(1, 9)),
        lambda rng: rng.random(),
        lambda rng: complex(rng.gauss(0, 1), rng.gauss(0, 1)),
    ],
)
def test_weights_of_every_kind_count(make, draw):
    graph = weighted(make(), draw)
    value, truth = permest.permanent(graph), sum(weight_of(graph, matching) for matching in matchings(graph))
    assert type(value) is type(truth)
    assert value == (truth if isinstance(truth, int | Fraction) else pytest.approx(truth, rel=1e-10))


def test_weights_are_read_by_name_and_parallel_edges_add_up():
    graph = networkx.MultiGraph([("a", "b", {"w": 2}), ("a", "b", {"w": 3}), ("c", "d", {"weight": 7}), ("c", "c")])
    assert [permest.permanent(graph, weight=name) for name in ["weight", "w", None]] == [14, 5, 2]
    assert permest.marginals(graph).probabilities == {("a", "b"): 1, ("c", "d"): 1, ("c", "c"): 0}


@pytest.mark.parametrize("make", [networkx.petersen_graph, lambda: networkx.hypercube_graph(3)])
def test_pairs_come_back_under_the_nodes(make):
    graph = weighted(networkx.relabel_nodes(make(), repr), lambda rng: rng.uniform(1, 3))
    weights = {frozenset(map(frozenset, own)): weight_of(graph, own) for own in matchings(graph)}
    total, result = sum(weights.values()), pickle.loads(pickle.dumps(permest.marginals(graph)))
    for first, second in graph.edges:
        truth = sum(weight for own, weight in weights.items() if frozenset([first, second]) in own) / total
        assert result.probabilities[first, second] == result.probabilities[second, first] == pytest.approx(truth)
    draws = permest.draw(graph, 4000, seed=1).matchings
    assert networkx.is_perfect_matching(graph, draws[0])
    counts = Counter(frozenset(map(frozenset, own)) for own in draws)
    assert all(abs(counts[own] / 4000 - weight / total) < 0.03 for own, weight in weights.items())


def test_a_graph_from_a_file_stays_a_graph(tmp_path):
    networkx.write_edgelist(networkx.petersen_graph(), tmp_path / "edges.txt", data=False)
    with pytest.warns(permest.PermestWarning):
        graph = permest.read(tmp_path / "edges.txt", graph=True)
    assert graph.is_graph and permest.permanent(graph) == 6
    assert np.allclose(3 * permest.marginals(graph).probabilities.toarray(), graph.toarray())
    [partners] = permest.draw(graph, 1).matchings
    assert list(partners[partners]) == list(range(10)) and graph.toarray()[range(10), partners].all()


def test_what_cannot_be_done_with_a_graph_is_refused():
    with pytest.raises(permest.OutOfReach, match="only bipartite graphs can be sampled"):
        permest.estimate(networkx.random_regular_graph(5, 400, seed=1))
    with pytest.raises(TypeError, match="to_undirected"):
        permest.permanent(networkx.DiGraph([(0, 1)]))
    with pytest.raises(ValueError, match="a graph has none"):
        permest.marginals(networkx.path_graph(4), unmatched="first-column")
    with pytest.raises(ValueError, match="covers 2 of the 3 vertices"):
        permest.marginals(networkx.complete_graph(3))
    with pytest.raises(TypeError, match="must be numbers"):
        permest.permanent(networkx.Graph([(0, 1, {"weight": "heavy"})]))


def test_networkx_is_never_imported():
    code = (
        "import sys, permest; permest.permanent([[1]]); permest.marginals([[1]]); sys.exit('networkx' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
