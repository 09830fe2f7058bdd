#!/usr/bin/env python3
"""How well `auto` chooses."""

from __future__ import annotations

import argparse
import random
import tempfile
from functools import partial
from pathlib import Path

from common import Permest, main_sampler, on_every_core, publish, table, write_matrix
from families import menage

METHODS = ["guided", "sweep", "anneal", "local_threshold", "fixed_all"]


def choice(permest: Permest, matrices: Path, scratch: Path, seconds: float) -> str:
    rng = random.Random(1)
    half = {(i, j): 1.0 for i in range(100) for j in range(100) if rng.random() < 0.5}
    real = {(i, j): rng.lognormvariate(0, 2) for i in range(60) for j in range(60)}
    inputs = {
        "Trefethen_500, pattern": (matrices / "Trefethen_500.mtx", "pattern"),
        "662_bus, pattern": (matrices / "662_bus.mtx", "pattern"),
        "cage7": (matrices / "cage7.mtx", "abs"),
        "ménage, n = 200": (write_matrix(scratch / "menage.mtx", 200, 200, menage(200)[0]), "as-is"),
        "half full, n = 100": (write_matrix(scratch / "half.mtx", 100, 100, half), "as-is"),
        "dense log-normal, n = 60": (write_matrix(scratch / "real.mtx", 60, 60, real), "as-is"),
    }
    rows = []
    for name, (path, values) in inputs.items():
        flags = ["--values", values, "--seconds", seconds, "--threads", 1, "--seed", 1]
        runs = on_every_core(partial(permest.estimate, path, *flags, "--method"), ["auto", *METHODS])
        auto, *costs = [run.cost if run.report["verdict"] != "unreliable" else None for run in runs]
        best = min((cost for cost in costs if cost), default=None)
        rows.append([name, main_sampler(runs[0].report), auto, *costs, auto and best and auto / best])
    return (
        f"Cost is RSE² × the whole process's CPU seconds, over {seconds:g} s on one thread. "
        "A dash is a run that was unreliable.\n\n"
        + table(["matrix", "auto takes", "auto", *METHODS, "auto / best"], rows)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["choice"])
    parser.add_argument("matrices", type=Path, help="a folder of Matrix Market files")
    parser.add_argument("--seconds", type=float, default=6.0, help="for each run")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        body = choice(Permest(), arguments.matrices, Path(scratch), arguments.seconds)
    command = f"scripts/samplers.py choice MATRICES --seconds {arguments.seconds:g}"
    publish("choice.md", "`auto` against each single method", command, body)


if __name__ == "__main__":
    main()
