"""Matrices whose matchings have several far-apart modes, with their permanents and the probability of one entry."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from common import write_matrix
from families import Case, Entries, menage
from numpy.typing import NDArray
from scipy.optimize import brentq

Array = NDArray[np.float64]
Cell = tuple[tuple[float, ...], ...]

# Two entries of this size join two parts into one block. They change its permanent by their product.
TIE = 1e-9

# The steps in which a tilt that balances two modes is sought.
TILT_STEP = 0.1


@dataclass
class Part:
    order: int
    entries: Entries
    log10: float
    # A position, and its probability.
    witness: tuple[int, int, float] | None = None


@cache
def permanent(cell: Cell) -> float:
    if not cell:
        return 1.0
    return sum(entry * permanent(minor(cell, 0, col)) for col, entry in enumerate(cell[0]) if entry)


def minor(cell: Cell, row: int, col: int) -> Cell:
    return tuple(line[:col] + line[col + 1 :] for line in cell[:row] + cell[row + 1 :])


@dataclass
class Segment:
    """A square cell, whose last so many rows are joined to the first so many columns of the next."""

    cell: Cell
    exits: int
    entrances: int


def segments(rng: random.Random) -> list[Segment]:
    """One of each kind. Beliefs misjudge each by an amount of its own."""

    def square(size: int, diagonal: float, rest: float) -> Cell:
        return tuple(tuple(diagonal if i == j else rest for j in range(size)) for i in range(size))

    size = rng.randint(5, 7)
    band = tuple(tuple(float((j - i) % size < 3) for j in range(size)) for i in range(size))
    spread = tuple(tuple(rng.lognormvariate(0, 1) for _ in range(4)) for _ in range(4))
    return [
        Segment(square(3, 1, 1), 1, 1),
        Segment(square(size, 1, rng.uniform(0.03, 0.1)), size, 3),
        Segment(band, size, 3),
        Segment(spread, rng.randint(2, 4), 2),
    ]


def ring(stretches: Sequence[tuple[Segment, int]], winding: float) -> Part:
    """Stretches of equal cells in a circle. The first has single links, so a matching winds round once or not at all.

    All links have one weight, which gives the winding matchings that probability.
    """
    cells = [segment for segment, count in stretches for _ in range(count)]
    ln_plain, ln_wound = sum(math.log(permanent(own.cell)) for own in cells), 0.0
    for before, own in zip(cells[-1:] + cells, cells, strict=False):
        rows = range(len(own.cell) - own.exits, len(own.cell))
        ways = itertools.product(rows, range(before.entrances))
        ln_wound += math.log(sum(permanent(minor(own.cell, row, col)) for row, col in ways))
    link = math.exp((ln_plain - ln_wound + math.log(winding / (1 - winding))) / len(cells))
    order, first = sum(len(own.cell) for own in cells), 0
    entries: Entries = {}
    for own in cells:
        size = len(own.cell)
        entries |= {(first + i, first + j): x for i, line in enumerate(own.cell) for j, x in enumerate(line) if x}
        first += size
        links = itertools.product(range(first - own.exits, first), range(first, first + own.entrances))
        entries |= {(row, col % order): link for row, col in links}
    size = len(cells[0].cell)
    return Part(order, entries, (ln_plain - math.log(1 - winding)) / math.log(10), (size - 1, size, winding))


def random_ring(rng: random.Random, order: int, winding: float) -> Part:
    """Of two to four stretches, which prefer different modes."""
    narrow, *others = segments(rng)
    kinds = [narrow, rng.choice(others), *rng.choices([narrow, *others], k=rng.randint(0, 2))]
    return ring([(kind, max(2, order // len(kinds) // len(kind.cell))) for kind in kinds], winding)


def torus(rng: random.Random, width: int, height: int, sigmas: tuple[float, float], balanced: bool) -> Part:
    """Domino tilings of a torus, whose two halves have log-normal weights of different spread.

    On a long torus, one number of dominoes across each cut holds all the weight. `balanced` tilts the upright dominoes
    until the next number holds as much.
    """
    order, weights, signs, seams, slopes = width * height // 2, {}, [], [], []
    for y, x in itertools.product(range(height), range(width)):
        for v, u in [(y, x - 1), (y, x + 1), (y - 1, x), (y + 1, x)] if (x + y) % 2 == 0 else []:
            position = (y * width + x) // 2, (v % height * width + u % width) // 2
            weights[position] = rng.lognormvariate(0, sigmas[2 * y < height])
            signs.append(-1 if u == x and x % 2 else 1)
            seams.append((u % width != u, v % height != v))
            slopes.append(v - y)
    positions = tuple(zip(*weights, strict=True))

    def classes(values: Array) -> Array:
        """ln of the weight of the matchings that cross the second seam an even and an odd number of times.

        Kasteleyn's four determinants are signed sums of the four classes by parity at each seam.
        """
        matrix, determinants = np.zeros((order, order)), []
        for flip in itertools.product([False, True], repeat=2):
            matrix[positions] = values * signs * (-1.0) ** (np.array(seams) & flip).sum(axis=1)
            determinants.append(np.linalg.slogdet(matrix))
        largest = max(log for _, log in determinants)
        scaled = [sign * math.exp(log - largest) for sign, log in determinants]
        four = abs(np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]]) @ scaled) / 4
        return np.asarray(largest + np.log(four[:2] + four[2:] + 1e-300))

    def tilted(tilt: float) -> Array:
        return np.asarray(np.multiply(list(weights.values()), np.exp(np.multiply(tilt, slopes))))

    def odds(tilt: float) -> float:
        return float(np.diff(classes(tilted(tilt)))[0])

    tilt = 0.0
    if balanced:
        level = odds(0)
        beyond = next(TILT_STEP * k for k in itertools.count(1) if odds(TILT_STEP * k) * level < 0)
        tilt = brentq(odds, beyond - TILT_STEP, beyond, xtol=1e-3)
    # An entry's probability is what the permanent loses without it.
    values, index = tilted(tilt), slopes.index(1)
    whole, without = (np.logaddexp(*classes(own)) for own in (values, values * (np.arange(len(values)) != index)))
    witness = *list(weights)[index], 1 - math.exp(without - whole)
    return Part(order, dict(zip(weights, values.tolist(), strict=True)), whole / math.log(10), witness)


def dense(order: int) -> Part:
    """Too large for the exact solvers, which therefore cannot take any block that it is tied to."""
    return Part(order, *menage(order))


def joined(family: str, path: Path, rng: random.Random, parts: Sequence[Part]) -> Case:
    """One block, with its rows and columns shuffled. The witness is the first part's."""
    order = 0
    entries: Entries = {}
    for part in parts:
        entries |= {(order + i, order + j): value for (i, j), value in part.entries.items()}
        entries |= {(0, order): TIE, (order, 0): TIE} if order else {}
        order += part.order
    rows, cols = rng.sample(range(order), order), rng.sample(range(order), order)
    write_matrix(path, order, order, {(rows[i], cols[j]): value for (i, j), value in entries.items()})
    witness = parts[0].witness and (rows[parts[0].witness[0]], cols[parts[0].witness[1]], parts[0].witness[2])
    return Case(family, path, sum(part.log10 for part in parts), witness=witness)


def with_modes(folder: Path, seed: int) -> Iterator[Case]:
    """One matrix of each family but the long rings."""
    rng = random.Random(seed)
    winding, sigmas = rng.choice([0.03, 0.2, 0.5, 0.8, 0.97]), (rng.uniform(0, 1), rng.uniform(1, 3))
    side, (narrow, heavy, *_) = 2 * rng.randint(8, 16), segments(rng)
    cells = rng.randint(3, 12)
    families = {
        "rings of order 100 to 600": [random_ring(rng, rng.randint(100, 600), winding), dense(40)],
        "weighted tori": [torus(rng, side, side, sigmas, False), dense(40)],
        "weighted tubes": [torus(rng, 2 * rng.randint(2, 4), 2 * rng.randint(30, 70), sigmas, True), dense(40)],
        # Nearly all long worms start in the dense part, and have no trouble there.
        "a short ring on a large dense block": [ring([(narrow, cells), (heavy, cells)], winding), dense(300)],
        # A dozen pinned runs may meet none of the rare modes, and a chain may cross one ring and not another.
        "several rings with rare modes": [
            *(random_ring(rng, rng.randint(60, 200), rng.uniform(0.02, 0.12)) for _ in range(3)),
            dense(40),
        ],
    }
    for index, (family, parts) in enumerate(families.items()):
        yield joined(family, folder / f"modes-{seed}-{index}.mtx", rng, parts)


def long_ring(folder: Path, seed: int, order: int) -> Case:
    rng = random.Random(seed)
    parts = [random_ring(rng, order - 40, rng.choice([0.1, 0.5, 0.9])), dense(40)]
    return joined("rings of order 1,000 to 3,000", folder / f"long-ring-{seed}.mtx", rng, parts)
