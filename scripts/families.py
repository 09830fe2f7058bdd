"""Matrices that are hard enough to sample and whose permanent is known."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from common import Permest, header_log10, write_matrix
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

Entries = dict[tuple[int, int], float]


@dataclass
class Case:
    family: str
    path: Path
    log10: float
    square: bool = True
    # The row and column of an entry, and its probability.
    witness: tuple[int, int, float] | None = None


def near_diagonal(rng: random.Random, order: int, reach: int, degree: int, symmetric: bool) -> list[tuple[int, int]]:
    """Random positions off the diagonal. A short reach keeps the exact value affordable."""
    pairs = [(row, row + rng.choice([-1, 1]) * rng.randint(1, reach)) for row in range(order) for _ in range(degree)]
    pairs = [(row, col) for row, col in pairs if 0 <= col < order]
    return pairs + [(col, row) for row, col in pairs] if symmetric else pairs


def with_diagonal(order: int, diagonal: Callable[[int], float], rest: Entries) -> tuple[int, int, Entries]:
    return order, order, rest | {(i, i): diagonal(i) for i in range(order)}


def recipes(rng: random.Random) -> dict[str, tuple[int, int, Entries]]:
    def ones(order: int, reach: int, degree: int, symmetric: bool) -> Entries:
        return dict.fromkeys(near_diagonal(rng, order, reach, degree, symmetric), 1.0)

    def lognormal(sigma: float) -> tuple[int, int, Entries]:
        rest = {pair: rng.lognormvariate(0, sigma) for pair in near_diagonal(rng, 200, 10, 6, False)}
        return with_diagonal(200, lambda _: rng.lognormvariate(0, sigma), rest)

    def strong_pairs() -> tuple[int, int, Entries]:
        pairs = {pair: rng.uniform(0.05, 0.5) for i in (7, 50, 90) for pair in [(i, i + 1), (i + 1, i)]}
        return with_diagonal(120, lambda _: 1.0, dict.fromkeys(near_diagonal(rng, 120, 10, 3, True), 0.003) | pairs)

    heavy = rng.choice([3.0, 6.0, 12.0])
    wide = {(i, i * 9 // 8 + step): 1.0 for i in range(120) for step in [0, *rng.sample(range(1, 17), 4)]}
    side = 9
    triangles = [(i, i + step) for i in range(side * 25) for step in (1, side, side + 1) if i + step < side * 25]
    return {
        "sparse, long and narrow": with_diagonal(400, lambda _: 1.0, ones(400, 12, 4, False)),
        "planar, triangular mesh": with_diagonal(
            side * 25, lambda _: 1.0, dict.fromkeys(triangles + [(b, a) for a, b in triangles], 1.0)
        ),
        "dense, log-normal": (26, 26, {(i, j): rng.lognormvariate(0, 1.5) for i in range(26) for j in range(26)}),
        "dense, heavy diagonal": (24, 24, {(i, j): 1.0 + 25 * heavy * (i == j) for i in range(24) for j in range(24)}),
        "dense, nearly decoupled": (
            26,
            26,
            {(i, j): 10 ** (heavy / 2) if i // 13 == j // 13 else 1.0 for i in range(26) for j in range(26)},
        ),
        "heavy diagonal, symmetric": with_diagonal(250, lambda _: heavy, ones(250, 10, 2, True)),
        "heavy diagonal, asymmetric": with_diagonal(250, lambda _: heavy, ones(250, 10, 5, False)),
        "heavy diagonal, growing": with_diagonal(200, lambda i: 2.0 + i * math.log(i + 2), ones(200, 9, 3, True)),
        "heavy diagonal, a few strong pairs": strong_pairs(),
        "spread weights, σ = 3": lognormal(3.0),
        "spread weights, σ = 12": lognormal(12.0),
        "rectangular": (120, 150, wide),
    }


def menage(order: int) -> tuple[Entries, float]:
    """All ones but two diagonals, with Touchard's formula for the permanent.

    Its rows are scaled apart. No sampler minds that, and it keeps the exact solvers from seeing a constant.
    """
    terms = (
        (-1) ** k * (2 * order * math.comb(2 * order - k, k) // (2 * order - k)) * math.factorial(order - k)
        for k in range(order + 1)
    )
    entries = {(i, j): 1.0 + i % 3 for i in range(order) for j in range(order) if (j - i) % order > 1}
    return entries, math.log10(sum(terms) * math.prod(1 + i % 3 for i in range(order)))


def cases(permest: Permest, folder: Path, seed: int) -> Iterator[Case]:
    """One matrix of each family."""
    rng = random.Random(seed)
    generated: dict[str, list[object]] = {
        "sparse, random": ["random", "-n", 42, "--degree", 4],
        "board": ["grid", "--nonplanar", "--width", 2 * rng.randint(8, 16)],
        "banded": ["band", "-n", rng.randint(150, 300), "--bandwidth", 7],
        "block-diagonal": ["block-diagonal", "-n", 100, "--deletion", rng.choice([0.3, 0.7]), "--weighted"],
    }
    for index, (family, arguments) in enumerate(generated.items()):
        path = permest.generate(folder / f"generated-{seed}-{index}.mtx", *arguments, "--seed", seed)
        yield Case(family, path, header_log10(path))
    order = rng.randint(40, 70)
    entries, log10 = menage(order)
    yield Case("dense, ménage", write_matrix(folder / f"menage-{seed}.mtx", order, order, entries), log10)
    for index, (family, (rows, cols, entries)) in enumerate(recipes(rng).items()):
        path = write_matrix(folder / f"recipe-{seed}-{index}.mtx", rows, cols, entries)
        if (log10 := permest.run("exact", path).report["log10"]) is not None:
            yield Case(family, path, log10, rows == cols)


def block_diagonal_set(permest: Permest, folder: Path) -> Iterator[tuple[int, float, bool, Path]]:
    """The paper's 50 matrices as (order, deletion probability, weighted, file)."""
    recipe = itertools.product([100, 250, 500, 1000, 2000], [0.1, 0.3, 0.5, 0.7, 0.9], [False, True])
    for seed, (order, deletion, weighted) in enumerate(recipe):
        arguments = ["block-diagonal", "-n", order, "--deletion", deletion, "--seed", seed, *["--weighted"] * weighted]
        yield order, deletion, weighted, permest.generate(folder / f"blocks-{seed}.mtx", *arguments)


def hidden(permest: Permest, folder: Path, seed: int) -> Iterator[Case]:
    """Small awkward blocks, each joined to a large easy one by two entries too small to change the permanent."""
    rng = random.Random(seed)
    size = rng.randint(12, 18)
    square = list(itertools.product(range(size), repeat=2))
    awkward: dict[str, Entries] = {
        "0/1": {(i, j): 1.0 for i, j in square if i == j or rng.random() < 3.3 / size},
        "spread weights": {(i, j): rng.lognormvariate(0, 4) for i, j in square if i == j or rng.random() < 0.3},
        "a strong swap": {(i, j): 1.0 if i == j else rng.uniform(0.1, 0.4) if i + j == 1 else 0.002 for i, j in square},
    }
    for index, (name, small) in enumerate(awkward.items()):
        order = rng.randint(36, 60)
        easy, log10 = menage(order)
        path = folder / f"hidden-{seed}-{index}.mtx"
        log10 += permest.run("exact", write_matrix(path, size, size, small)).report["log10"]
        ties = {(rng.randrange(size), size): 1e-9, (size, rng.randrange(size)): 1e-9}
        entries = small | {(size + i, size + j): value for (i, j), value in easy.items()} | ties
        yield Case(f"hidden: {name}", write_matrix(path, size + order, size + order, entries), log10)


def kasteleyn(width: int, height: int, sigma: float, seed: int) -> tuple[Entries, csc_array]:
    """Domino tilings with log-normal weights, and the same with the signs that make the determinant count them."""
    rng = random.Random(seed)
    entries, signs = {}, []
    for y, x in itertools.product(range(height), range(width)):
        for v, u in [(y, x - 1), (y, x + 1), (y - 1, x), (y + 1, x)] if (x + y) % 2 == 0 else []:
            if 0 <= u < width and 0 <= v < height:
                entries[(y * width + x) // 2, (v * width + u) // 2] = rng.lognormvariate(0, sigma)
                signs.append(-1 if u == x and x % 2 else 1)
    rows, cols = zip(*entries, strict=True)
    return entries, csc_array((np.multiply(list(entries.values()), signs), (rows, cols)))


def nonplanar(order: int, entries: Entries) -> Entries:
    """With three more rows and columns, as `generate grid --nonplanar` has them, which multiply the permanent by 6."""
    (row, col), inner = min(entries), range(order, order + 3)
    added = dict.fromkeys(itertools.product([row, *inner], inner), 1.0) | {(order, col): entries[row, col]}
    return {place: value for place, value in entries.items() if place != (row, col)} | added


def board(path: Path, width: int, height: int, sigma: float, seed: int) -> Case:
    """One that must be sampled."""
    entries, signed = kasteleyn(width, height, sigma, seed)
    order, log10 = width * height // 2, float(np.log10(abs(splu(signed).U.diagonal())).sum())
    path = write_matrix(path, order + 3, order + 3, nonplanar(order, entries))
    return Case("weighted board", path, log10 + math.log10(6))


def too_large_to_solve(folder: Path, seed: int) -> Iterator[Case]:
    """Matrices that `auto` must sample, whose permanents follow from their structure."""
    rng = random.Random(seed)
    yield board(folder / f"board-{seed}.mtx", 2 * rng.randint(14, 17), rng.randint(28, 34), rng.uniform(0, 2), seed)
    # per(D + u vᵀ) sums, over the sets of rows that take the second term, k! times a product.
    order, heavy = rng.randint(38, 50), 10 ** rng.uniform(0.5, 2)
    diagonal, u, v = ([scale * rng.lognormvariate(0, 0.7) for _ in range(order)] for scale in (heavy, 1, 1))
    sums = np.ones(1)
    for own, row, col in zip(diagonal, u, v, strict=True):
        sums = np.convolve(sums, [own, row * col])
    entries = {(i, j): u[i] * v[j] + diagonal[i] * (i == j) for i in range(order) for j in range(order)}
    log10 = math.log10(sum(total * math.factorial(k) for k, total in enumerate(sums)))
    yield Case("dense, diagonal plus rank one", write_matrix(folder / f"rank-{seed}.mtx", order, order, entries), log10)
