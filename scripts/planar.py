#!/usr/bin/env python3
"""The planar solver: known counts, weighted boards beside SciPy's LU, frozen regions, and the cost of its test."""

from __future__ import annotations

import argparse
import itertools
import math
import subprocess
import tempfile
import time
from pathlib import Path

import mpmath
import networkx
import numpy as np
from common import Measured, Permest, publish, table
from numpy.typing import NDArray
from scipy.sparse import coo_array, save_npz
from scipy.sparse.linalg import splu

SIDE, LARGE_SIDE, TURNS = 448, 1416, 3


def board(width: int, height: int, wraps: bool = False) -> coo_array:
    """Kasteleyn's matrix of signs. A board that wraps round both ways is a torus, which is not planar."""
    x, y = np.nonzero(np.add.outer(np.arange(width), np.arange(height)) % 2 == 0)
    parts = []
    for u, v in [(x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)]:
        kept = wraps | ((u >= 0) & (u < width) & (v >= 0) & (v < height))
        signs = np.where((u == x) & (x % 2 == 1), -1.0, 1.0)
        parts.append([own[kept] for own in (signs, (x * height + y) // 2, (u % width * height + v % height) // 2)])
    signs, rows, cols = map(np.concatenate, zip(*parts, strict=True))
    return coo_array((signs, (rows, cols)))


def hexagon(side: int) -> tuple[coo_array, int]:
    """Its lozenge tilings, and their number by MacMahon's formula."""
    square = list(itertools.product(range(-side, side), repeat=2))
    up, down = ({cell: k for k, cell in enumerate(c for c in square if -side <= sum(c) + t < side)} for t in (0, 1))
    pairs = [(k, down[cell]) for (a, b), k in up.items() for cell in [(a, b), (a - 1, b), (a, b - 1)] if cell in down]
    sums = [i + j + 1 for i in range(side) for j in range(side)]
    count = math.prod(total + side for total in sums) // math.prod(sums)
    return coo_array((np.ones(len(pairs)), tuple(np.array(pairs).T))), count


def saved(path: Path, matrix: coo_array, values: NDArray[np.float64] | float = 1.0, shuffled: bool = False) -> Path:
    rng = np.random.default_rng(1)
    rows, cols = (rng.permutation(matrix.shape[0])[own] if shuffled else own for own in (matrix.row, matrix.col))
    save_npz(path, coo_array((values * np.ones(matrix.nnz), (rows, cols))).tocsr(), compressed=False)
    return path


def seconds_of(run: Measured) -> float:
    """Without reading and writing."""
    return float(run.report.get("setup_seconds", 0) + run.report["seconds"])


def counts(permest: Permest, folder: Path) -> str:
    # The truncated icosahedron has a vertex for each end of an edge of the icosahedron.
    solid, cage = networkx.icosahedral_graph(), networkx.Graph()
    for a, b in solid.to_directed().edges:
        cage.add_edges_from((f"{a}_{b}", own) for own in [f"{b}_{a}", *(f"{a}_{c}" for c in solid[a] if c in solid[b])])
    graphs = [("dodecahedron", networkx.dodecahedral_graph(), 36), ("C60", cage, 12500)]
    runs = []
    for name, graph, truth in [*graphs, ("Petersen graph", networkx.petersen_graph(), 6)]:
        networkx.write_edgelist(networkx.relabel_nodes(graph, "atom{}".format), folder / "edges.txt", data=False)
        runs.append((name, permest.run("exact", folder / "edges.txt", "--graph", "-j", 1), truth))
    tilings, truth = hexagon(40)
    runs.append(("hexagon of side 40", permest.run("exact", saved(folder / "m.npz", tilings, 1, True), "-j", 1), truth))
    run = permest.run("exact", saved(folder / "m.npz", board(100, 100), 1, True), "-j", 1)
    runs.append(("100×100 board", run, board_count(100)))
    rows = [
        [name, len(run.report["integer"]), "yes" if int(run.report["integer"]) == truth else "no", run.wall_seconds]
        for name, run, truth in runs
    ]
    opening = "## Every digit\n\nOn one thread. The two tilings have their rows and columns shuffled.\n\n"
    return opening + table(["graph", "digits", "as known", "wall s"], rows)


def board_count(side: int) -> int:
    """By the product formula of Kasteleyn, Temperley and Fisher."""
    with mpmath.workdps(side * side // 7):
        squares = [(2 * mpmath.cospi(mpmath.mpf(k) / (side + 1))) ** 2 for k in range(1, side // 2 + 1)]
        return int(mpmath.nint(mpmath.fprod(a + b for a in squares for b in squares)))


def shares(permest: Permest, *arguments: object) -> dict[str, float]:
    """Of the samples that `perf` takes of a job on one thread: those in the test of planarity, and in the check."""
    with tempfile.TemporaryDirectory() as folder:
        record = ["perf", "record", "-q", "-F", "2000", "-o", f"{folder}/data", permest.binary, *arguments, "-j", 1]
        subprocess.run(list(map(str, record)), check=True, capture_output=True)
        script = ["perf", "script", "-i", f"{folder}/data", "-F", "comm,ip,sym"]
        lines = subprocess.run(script, check=True, capture_output=True, text=True).stdout.splitlines()
    symbols = [line for line in lines if line.split()[0] == "permest-0"]
    # Only the check eliminates in plain floats.
    in_check = [place for place, symbol in enumerate(symbols) if "subtract_floats" in symbol]
    in_test = sum("planarity" in symbol or "Form::adjacency" in symbol for symbol in symbols)
    return {"check": (in_check[-1] - in_check[0]) / len(symbols) if in_check else 0, "test": in_test / len(symbols)}


def weighted(permest: Permest, folder: Path) -> str:
    def row(side: int, sigma: float, turns: int) -> list[object]:
        signs = board(side, side)
        weights = np.random.default_rng(1).lognormal(0, sigma, signs.nnz)
        path, signed = saved(folder / "m.npz", signs, weights), coo_array((signs.data * weights, signs.coords)).tocsc()
        theirs, ours = [], []
        for _ in range(turns):
            began = time.perf_counter()
            pivots = splu(signed).U.diagonal()
            theirs.append(time.perf_counter() - began)
            ours.append(permest.run("exact", path, "-j", 1))
        run, parts = min(ours, key=seconds_of), shares(permest, "exact", path)
        test, check = (parts[part] * seconds_of(run) for part in ("test", "check"))
        rest, gap = seconds_of(run) - test - check, abs(run.report["log10"] - math.fsum(np.log10(abs(pivots))))
        pairs = permest.run("marginals", path, "-j", 1, "--seconds", 600) if side == SIDE else None
        assert run.report["verdict"] == "exact" and (not pairs or pairs.report["verdict"] == "exact")
        times = [min(theirs), rest, rest / min(theirs), test, check, pairs and seconds_of(pairs) / seconds_of(run)]
        return [f"{side}×{side}", signs.shape[0], sigma, *times, round(run.peak_megabytes), gap]

    rows = [row(SIDE, 0.3, TURNS), row(SIDE, 1.0, TURNS), row(LARGE_SIDE, 0.3, 1)]
    header = ["board", "order", "σ", "`splu`, s", "ours, s", "ratio", "planarity, s", "check of the digits, s"]
    return (
        "## Weighted boards\n\nLog-normal weights, on one thread. Our seconds are those of the whole job after "
        "reading, less the two parts beside them, whose shares are from `perf`. SciPy is given Kasteleyn's signs, "
        "works in plain floats and proves nothing.\n\n"
        + table([*header, "marginals over the whole job", "MB", "difference in log10"], rows)
    )


def frozen(permest: Permest, folder: Path) -> str:
    def row(side: int, weight: float) -> list[object]:
        tilings, count = hexagon(side)
        truth = math.log10(count) + tilings.shape[0] * math.log10(weight)
        run = permest.run("exact", saved(folder / "m.npz", tilings, weight), "-j", 2)
        theirs = math.fsum(np.log10(abs(splu((weight * tilings).tocsc()).U.diagonal())))
        return [
            side,
            weight,
            run.report["verdict"],
            abs(run.report["log10"] - truth),
            run.wall_seconds,
            abs(theirs - truth),
        ]

    header = ["side", "every entry", "verdict", "error in log10", "wall s", "error of `splu`"]
    return "## Frozen regions\n\nHexagons, on two threads.\n\n" + table(
        header, [row(30, 0.7), row(60, 0.7), row(120, 1.5)]
    )


def not_planar(permest: Permest, folder: Path) -> str:
    order = 100_001
    lines = np.repeat(np.arange(order), 3)
    twisted = coo_array((np.ones(3 * order), (lines, (lines + np.tile([0, 1, 2], order)) % order)))
    sampled = ["estimate", "--seconds", 3]
    jobs: list[tuple[str, Path, list[object]]] = [
        ("a ladder that closes with a twist, order 100,001", saved(folder / "a.npz", twisted, 0.7), ["exact"]),
        ("a 6×10,000 torus", saved(folder / "b.npz", board(10_000, 6, True), 0.7), ["exact"]),
        ("a 100×100 torus", saved(folder / "c.npz", board(100, 100, True)), sampled),
        (
            "random, 3 entries a row, order 10,000",
            permest.generate(folder / "d.mtx", "random", "-n", 10_000, "--degree", 2),
            sampled,
        ),
    ]
    rows = [[name, f"`{job[0]}`", f"{100 * shares(permest, *job, path)['test']:.1f}%"] for name, path, job in jobs]
    opening = "## Blocks that are not planar\n\nThese have too few entries for Euler's formula to tell.\n\n"
    return opening + table(["matrix", "job", "share of the test, by `perf`"], rows)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    permest = Permest()
    with tempfile.TemporaryDirectory() as folder:
        body = "\n".join(study(permest, Path(folder)) for study in [counts, weighted, frozen, not_planar])
    publish("planar.md", "Planar graphs", "scripts/planar.py", body)


if __name__ == "__main__":
    main()
