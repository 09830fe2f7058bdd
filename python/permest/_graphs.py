"""NetworkX graphs on their way in, and results under their own nodes on the way out."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._entries import from_numbers
from ._numbers import derives_from

Edge = tuple[Hashable, Hashable]


class ByEdge(dict[Edge, float]):
    """A value for each edge of a graph, which is found under its two nodes in either order."""

    def __missing__(self, edge: Edge) -> float:
        value = self.get(edge[::-1]) if isinstance(edge, tuple) else None
        if value is None:
            raise KeyError(edge)
        return value


def is_networkx(given: Any) -> bool:
    return type(given) is not np.ndarray and derives_from(type(given), "networkx", "Graph")


def edges_of(graph: Any, weight: str | None, unit: int) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[Any]]:
    """The numbers of each edge's lower and higher node, and its weight or else `unit`. No matching can use a loop."""
    if graph.is_directed():
        raise TypeError(
            "a directed graph has no perfect matchings; pass G.to_undirected() for those of its edges, or "
            "networkx.to_scipy_sparse_array(G) for its covers by directed cycles"
        )
    number = {node: place for place, node in enumerate(graph)}
    weighted = (
        graph.edges(data=weight, default=unit) if weight is not None else ((*edge, unit) for edge in graph.edges())
    )
    edges = [(number[first], number[second], value) for first, second, value in weighted]
    ends = np.array([edge[:2] for edge in edges if edge[0] != edge[1]], np.intp).reshape(-1, 2)
    weights = [value for first, second, value in edges if first != second]
    return ends.min(axis=1), ends.max(axis=1), from_numbers(weights, set(map(type, weights)))


def by_edge(graph: Any, handle: _core.Handle, data: NDArray[np.float64]) -> ByEdge:
    """From a value for each entry of the library's matrix. Loops and edges of weight 0 get 0."""
    nodes = list(graph)
    ends = (side[places].tolist() for side, places in zip(handle.vertices(), handle.places(), strict=True))
    found = {(nodes[first], nodes[second]): value for first, second, value in zip(*ends, data.tolist(), strict=True)}
    return ByEdge({edge: found.get(edge, found.get(edge[::-1], 0.0)) for edge in graph.edges()})


def mates(handle: _core.Handle, cols: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """From each row's column or -1, matching by matching, to the partner of each of so many vertices."""
    (of_rows, of_cols), (matching, row) = handle.vertices(), np.nonzero(cols >= 0)
    first, second = of_rows[row], of_cols[cols[matching, row]]
    partners = np.empty((len(cols), count), np.int64)
    partners[matching, first], partners[matching, second] = second, first
    return partners


def under_nodes(graph: Any, partners: NDArray[np.int64]) -> list[set[Edge]]:
    """Each matching as NetworkX has them: a set of pairs of nodes."""
    nodes = list(graph)
    return [{(nodes[own], nodes[other]) for own, other in enumerate(row) if own < other} for row in partners.tolist()]
