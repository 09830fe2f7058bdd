"""Dense tables of likelihoods and networks with hubs, whose permanents are known."""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import Permest, write_matrix
from families import Case, Entries
from modes import Part, dense, joined, ring, segments

# Fills the empty places of a ring. Nothing there can multiply it by enough to count.
BACKGROUND = 1e-80


def laplace_kernel(rng: random.Random, order: int, rivals: float) -> Part:
    """Points on a line, seen again through noise, with the likelihood exp(−distance).

    A matching weighs the gap between two neighbouring points once for each pair that spans it. So it is enough to count
    the rows that wait for a column at each gap; the waiting columns follow from that.
    """
    rows = [rng.uniform(0, order / rivals) for _ in range(order)]
    cols = [x + rng.expovariate(1) * rng.choice([-1, 1]) for x in rows]
    points = sorted([(x, 1) for x in rows] + [(x, -1) for x in cols])
    waiting, logs, excess = np.arange(order + 1), np.r_[0.0, np.full(order, -np.inf)], 0
    for (x, side), (later, _) in zip(points, [*points[1:], points[-1]], strict=True):
        with np.errstate(divide="ignore"):
            if side > 0:
                logs = np.logaddexp(np.r_[-np.inf, logs[:-1]], logs + np.log(np.maximum(waiting - excess, 0)))
            else:
                logs = np.logaddexp(logs, np.r_[(logs + np.log(waiting))[1:], -np.inf])
        excess += side
        logs -= (later - x) * (2 * waiting - excess)
    entries = {(i, j): math.exp(-abs(x - y)) for i, x in enumerate(rows) for j, y in enumerate(cols)}
    return Part(order, entries, logs[0] / math.log(10))


def linkage(rng: random.Random, order: int, keys: int, disagreement: float) -> Part:
    """Two files of records with one key, which is miscopied now and then. The rows are scaled apart.

    It is a constant plus blocks, so its permanent follows from the blocks' rook polynomials.
    """
    first = [rng.randrange(keys) for _ in range(order)]
    second = [rng.randrange(keys) if rng.random() < 0.05 else key for key in first]
    rooks, counts = [1], Counter(second)
    for key, rows in Counter(first).items():
        own = [math.comb(rows, k) * math.perm(counts[key], k) for k in range(min(rows, counts[key]) + 1)]
        rooks = list(np.convolve(np.array(rooks, dtype=object), np.array(own, dtype=object)))
    terms = [
        math.log(count * math.factorial(order - k)) + (order - k) * math.log(disagreement)
        for k, count in enumerate(rooks)
    ]
    scales = [rng.uniform(1, 2) for _ in range(order)]
    entries = {(i, j): scales[i] * (disagreement + (a == b)) for i, a in enumerate(first) for j, b in enumerate(second)}
    return Part(order, entries, float(np.logaddexp.reduce(terms) + np.log(scales).sum()) / math.log(10))


def exact_log10(permest: Permest, path: Path, order: int, entries: Entries) -> float:
    return float(permest.run("exact", write_matrix(path, order, order, entries)).report["log10"])


def hubs(permest: Permest, path: Path, rng: random.Random, order: int) -> Part:
    """A network with a loop at each vertex. All but a tree of its edges lead to a few hubs, so it can be solved."""
    edges = [(vertex, rng.randrange(vertex)) for vertex in range(1, order)]
    edges += [(vertex, int(7 * rng.random() ** 2)) for vertex in range(order) for _ in range(2)]
    entries = dict.fromkeys([*edges, *((b, a) for a, b in edges), *((v, v) for v in range(order))], 1.0)
    return Part(order, entries, exact_log10(permest, path, order, entries))


def ring_with_a_chord(permest: Permest, path: Path, rng: random.Random, probability: float) -> Part:
    """A chord closes a cycle through one stretch of a ring, and has some probability.

    Beliefs misjudge each stretch by a factor that grows exponentially with its length. Of the two chords, this takes
    the one that scaling makes the smaller, so that it looks negligible.
    """
    (narrow, heavy, *_), cells = segments(rng), rng.randint(20, 45)
    part, last = ring([(narrow, cells), (heavy, cells)], 0.5), 3 * cells - 3
    scaled = np.zeros((part.order, part.order))
    scaled[tuple(zip(*part.entries, strict=True))] = list(part.entries.values())
    cols = np.ones(part.order)
    for _ in range(3000):
        rows = 1 / (scaled @ cols)
        cols = 1 / (rows @ scaled)

    def weight(row: int, col: int) -> float:
        through = {place: value for place, value in part.entries.items() if place[0] != row} | {(row, col): 1.0}
        return float(
            probability / (1 - probability) * 10 ** (part.log10 - exact_log10(permest, path, part.order, through))
        )

    chords = {chord: weight(*chord) for chord in [(last + 2, 0), (2, last)]}
    row, col = min(chords, key=lambda chord: chords[chord] * rows[chord[0]] * cols[chord[1]])
    entries = {(i, j): BACKGROUND for i in range(part.order) for j in range(part.order)} | part.entries
    log10 = part.log10 - math.log10(1 - probability)
    return Part(part.order, entries | {(row, col): chords[row, col]}, log10, (row, col, probability))


def with_light_entries(permest: Permest, folder: Path, seed: int) -> Iterator[Case]:
    """One matrix of each family."""
    rng, scratch = random.Random(seed), folder / f"scratch-{seed}.mtx"
    order = rng.randint(150, 300)
    families = {
        "kernel, sharp": [laplace_kernel(rng, order, rng.uniform(0.3, 1))],
        "kernel, broad": [laplace_kernel(rng, order, rng.uniform(2, 12))],
        "linkage": [linkage(rng, order, order // rng.choice([1, 3]), 10 ** rng.uniform(-4, -2))],
        # Miscopied keys force entries that are tiny as given.
        "linkage, with tiny entries that count": [linkage(rng, order, order // 8, 10 ** rng.uniform(-30, -8))],
        "networks with hubs": [hubs(permest, scratch, rng, order), dense(40)],
        "a chord that only looks negligible": [ring_with_a_chord(permest, scratch, rng, rng.choice([0.05, 0.3, 0.8]))],
    }
    for index, (family, parts) in enumerate(families.items()):
        yield joined(family, folder / f"light-{seed}-{index}.mtx", rng, parts)
