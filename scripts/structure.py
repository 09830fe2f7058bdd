#!/usr/bin/env python3
"""Values that are proven: of structured matrices, of complex ones beside other packages, and certified intervals."""

from __future__ import annotations

import argparse
import itertools
import os
import random
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from common import Permest, find_matrix, publish, table, write_matrix
from families import Entries


def shapes(permest: Permest, scratch: Path, matrices: Path) -> str:
    def filled(rows: int, cols: int, entry: Callable[[int, int], float]) -> tuple[int, int, Entries]:
        places = itertools.product(range(rows), range(cols))
        return rows, cols, {(i, j): value for i, j in places if (value := entry(i, j))}

    def row(name: str, path: Path, *flags: object) -> list[object]:
        run = permest.run("exact", path, *flags)
        report = run.report
        return [name, report["threads"], run.wall_seconds, report["permanent"], len(report["integer"] or "") or None]

    rng = random.Random(1)
    kinds = [[rng.randint(1, 9) for _ in range(5)] for _ in range(5)]
    arrow = {place: 1.0 for i in range(20_000) for k in range(3) for place in [(i, i), (i, k), (k, i)]}
    made = {
        "arrow of order 20,000, 3 full rows and columns": (20_000, 20_000, arrow),
        "derangements of order 200": filled(200, 200, lambda i, j: float(i != j)),
        "ménage of order 200": filled(200, 200, lambda i, j: float((j - i) % 200 > 1)),
        "5×5, each row and column 8 times": filled(40, 40, lambda i, j: kinds[i % 5][j % 5]),
        "dense real 22×23": filled(22, 23, lambda *_: rng.random()),
    }
    rows = [row("bcspwr06", find_matrix("bcspwr06", [matrices]), "--threads", 1)]
    rows += [row(name, write_matrix(scratch / "m.mtx", *matrix), "--threads", 1) for name, matrix in made.items()]
    dense = filled(36, 36, lambda *_: float(rng.random() < 0.75))
    rows.append(row("random 0/1 of order 36, three quarters full", write_matrix(scratch / "m.mtx", *dense)))
    return "Seconds are those of the whole process.\n\n" + table(
        ["matrix", "threads", "seconds", "permanent", "digits given"], rows
    )


def peers(permest: Permest, scratch: Path, _: Path) -> str:
    # The packages read these when they are imported.
    os.environ.update(OMP_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
    import exqalibur
    import numpy
    import permanent
    import thewalrus
    from piquasso._math.permanent import permanent as by_piquasso

    exqalibur.Config.compute_max_thread_count = 1
    # piquasso takes every CPU that the process may use.
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    rng = numpy.random.default_rng(1)

    def gaussian(order: int) -> Any:
        return rng.normal(size=(order, order)) + 1j * rng.normal(size=(order, order))

    def race(name: str, matrix: Any, rivals: dict[str, Callable[[], complex]]) -> list[list[object]]:
        path = scratch / "m.npy"
        numpy.save(path, matrix)
        ours = min(
            (permest.run("exact", path, "--threads", 1).report for _ in range(3)), key=lambda r: r["setup_seconds"]
        )
        seconds, value = ours["setup_seconds"], 10 ** ours["log10"] * numpy.exp(1j * ours["phase"])
        rows: list[list[object]] = [[name, "permest", seconds, 1.0, f"bound {ours['error_bound']:.0e}"]]
        for rival, solve in rivals.items():
            turns: list[float] = []
            while len(turns) < 3 and sum(turns) < 1.5:
                began = time.perf_counter()
                found = solve()
                turns.append(time.perf_counter() - began)
            package = f"{rival} {version(rival)}"
            rows.append(["", package, min(turns), min(turns) / seconds, f"{abs(found / value - 1):.0e}"])
        return rows

    thewalrus.perm(gaussian(8))  # compiles it
    rows = []
    for order in (24, 28):
        matrix = gaussian(order)
        rivals: dict[str, Callable[[], complex]] = {
            "thewalrus": partial(thewalrus.perm, matrix),
            "qc-permanent": partial(permanent.opt, matrix),
            "exqalibur": partial(exqalibur.permanent_cx, matrix, "glynn"),
        }
        rows += race(f"dense, order {order}", matrix, rivals)
    for kinds, times in [(5, 8), (8, 4), (10, 3), (13, 2)]:
        matrix, counts = gaussian(kinds), numpy.full(kinds, times, dtype=numpy.int32)
        whole = matrix.repeat(times, axis=0).repeat(times, axis=1)
        rows += race(
            f"{kinds}×{kinds}, {times} times each", whole, {"piquasso": partial(by_piquasso, matrix, counts, counts)}
        )
    return (
        "Gaussian complex entries, on one CPU; the best of up to three turns. Our seconds leave out starting the "
        "process and reading the file, as theirs leave out starting Python.\n\n"
        + table(["matrix", "program", "seconds", "times ours", "relative difference"], rows)
    )


def certificates(permest: Permest, scratch: Path, _: Path) -> str:
    def row(name: str, order: int, entry: Callable[[], float]) -> list[object]:
        places = itertools.product(range(order), range(order))
        path = write_matrix(scratch / "m.mtx", order, order, {place: value for place in places if (value := entry())})
        runs = [permest.estimate(path, "--certify", 0.02, "--threads", 1, "--seed", seed) for seed in range(5)]
        low, high = runs[0].report["log10_certified"]
        return [
            name,
            order,
            max(run.wall_seconds for run in runs),
            runs[0].report["samples"],
            f"{10 ** (high - low):.4f}",
        ]

    rng = random.Random(1)
    rows = [row("uniform", order, rng.random) for order in (50, 100, 200, 400)]
    rows += [row("half-full 0/1", order, lambda: float(rng.random() < 0.5)) for order in (60, 120)]
    return (
        "`--certify 0.02` on one thread, which asks for high / low of at most 1.0408. Seconds are those of the whole "
        "process, the worst of five seeds.\n\n" + table(["entries", "order", "seconds", "samples", "high / low"], rows)
    )


STUDIES = {
    "certificates": (certificates, "Time to a certified 2%"),
    "shapes": (shapes, "Exact values of structured matrices"),
    "peers": (peers, "Complex matrices beside other packages"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("matrices", type=Path, help="a folder of Matrix Market files")
    arguments = parser.parse_args()
    study, title = STUDIES[arguments.study]
    with tempfile.TemporaryDirectory() as scratch:
        body = study(Permest(), Path(scratch), arguments.matrices)
    publish(f"{arguments.study}.md", title, f"scripts/structure.py {arguments.study} MATRICES", body)


if __name__ == "__main__":
    main()
