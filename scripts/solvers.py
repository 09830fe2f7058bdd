#!/usr/bin/env python3
"""The exact solvers' speed, and how reading and set-up grow."""

from __future__ import annotations

import argparse
import itertools
import random
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

from common import Measured, Permest, find_matrix, publish, table, write_matrix
from families import Entries, block_diagonal_set


def best_of_three(permest: Permest, *arguments: object) -> Measured:
    return min((permest.run(*arguments, "--threads", 1) for _ in range(3)), key=lambda measured: measured.wall_seconds)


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
    return "## Structured matrices\n\nSeconds are those of the whole process.\n\n" + table(
        ["matrix", "threads", "seconds", "permanent", "digits given"], rows
    )


def block_diagonal(permest: Permest, scratch: Path, cap: float) -> str:
    ratios: dict[int, list[float]] = {}
    bounds: dict[int, list[float]] = {}
    times: dict[int, list[float]] = {}
    exact = 0
    for order, _, _, path in block_diagonal_set(permest, scratch):
        auto = permest.estimate(path, "--threads", 1)
        # A run that goes on for over 100 times the default's time has shown what it needs to.
        limit = 110 * auto.wall_seconds if 110 * auto.wall_seconds <= cap else 1
        paper = permest.estimate(
            path, "--threads", 1, "--method", "local_threshold", "--rse", 1e-3, "--seconds", limit, "--seed", 1
        )
        exact += auto.report["verdict"] == "exact"
        times.setdefault(order, []).append(auto.wall_seconds)
        bounds.setdefault(order, []).append(paper.wall_seconds / auto.wall_seconds)
        ratios.setdefault(order, []).append(max(paper.cost / 1e-6, paper.wall_seconds) / auto.wall_seconds)
    rows: list[list[object]] = [
        [n, median(times[n]), max(times[n]), median(bounds[n]), median(ratios[n])] for n in times
    ]
    every = [[value for values in figure.values() for value in values] for figure in (times, bounds, ratios)]
    rows.append(["all", median(every[0]), max(every[0]), median(every[1]), median(every[2])])
    return (
        f"## The paper's 50 block-diagonal matrices on one thread\n\n`estimate` answered `exact` on {exact} of 50. "
        f"The ratio is the time that `local_threshold` needs for an RSE of 1e-3 over the default's. Its runs were "
        f"capped at 110 times that, or at 1 s where that is over {cap:g} s, which gives the measured lower bound; "
        "the projection scales each run's time by its RSE².\n\n"
        + table(["order", "median s", "longest s", "median ratio, at least", "median ratio, projected"], rows)
    )


def growth(permest: Permest, scratch: Path) -> str:
    rows: list[list[Any]] = []
    for name, sizes, family, command in [
        ("tridiagonal ones, every digit", (100_000, 1_000_000), ["band"], ["exact"]),
        ("tridiagonal, real", (100_000, 1_000_000), ["band", "--weighted"], ["exact"]),
        (
            "random, 10 a row: reading and set-up",
            (100_000, 1_000_000),
            ["random", "--degree", "9", "--weighted"],
            ["estimate", "--seconds", "0.01"],
        ),
    ]:
        paths = [permest.generate(scratch / f"{order}.mtx", *family, "-n", order) for order in sizes]
        small, large = [best_of_three(permest, *command, path) for path in paths]
        for run in (small, large):
            reading = run.wall_seconds - run.report["setup_seconds"] - run.report["seconds"]
            rows.append(
                [
                    name,
                    run.report["n"],
                    run.report["nonzeros"],
                    reading,
                    run.report["setup_seconds"],
                    run.peak_megabytes,
                ]
            )
        rows.append(["", "", "ratio", *(b / a for a, b in zip(rows[-2][3:], rows[-1][3:], strict=True))])
    return "## Growth with size on one thread\n\n" + table(
        ["job", "order", "nonzeros", "reading s", "solving or set-up s", "peak MB"], rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("matrices", type=Path, help="a folder of Matrix Market files")
    parser.add_argument("--cap", type=float, default=25.0, help="the most seconds for a run of local_threshold")
    arguments, permest = parser.parse_args(), Permest()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        parts = [
            shapes(permest, scratch, arguments.matrices),
            block_diagonal(permest, scratch, arguments.cap),
            growth(permest, scratch),
        ]
    command = f"scripts/solvers.py MATRICES --cap {arguments.cap:g}"
    publish("exact.md", "Exact solvers and set-up", command, "\n".join(parts))


if __name__ == "__main__":
    main()
