#!/usr/bin/env python3
"""The probability of every pair: exact ones beside the permanent and beside pyehm, and sampled ones on boards."""

from __future__ import annotations

import argparse
import itertools
import multiprocessing
import resource
import tempfile
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from common import Measured, Permest, publish, table, write_matrix
from families import kasteleyn, nonplanar
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]

# pyehm is given up after this long, or at this much memory.
PATIENCE = (15, 6 << 30)


def column(run: Measured, name: str) -> Array:
    return np.array([pair[name] for pair in run.report["pairs"]])


def exact(permest: Permest, _: Path, matrices: Path) -> str:
    def best(*arguments: object) -> dict[str, Any]:
        reports = [permest.run(*arguments, "--values", "abs", "--threads", 1).report for _ in range(3)]
        return min(reports, key=lambda report: float(report["seconds"] + report.get("setup_seconds", 0)))

    rows = []
    for path in sorted(matrices.iterdir(), key=lambda path: path.name.lower()):
        try:
            if permest.run("exact", path, "--values", "abs", "--seconds", 2).report["log10"] is None:
                continue
        except RuntimeError:
            continue
        alone, pairs = best("exact", path), best("marginals", path)
        seconds = [alone["setup_seconds"], pairs["seconds"]]
        rows.append([path.name, alone["n"], *seconds, seconds[1] / seconds[0], pairs["verdict"]])
    return (
        "The matrices that `exact --seconds 2` solves, with `--values abs` on one thread. Seconds leave out reading, "
        "and are the best of three. For integers, the permanent's include finding every digit.\n\n"
        + table(["matrix", "n", "permanent, s", "marginals, s", "ratio", "verdict"], rows)
    )


def scene(targets: int, in_gate: float, seed: int) -> Array:
    """A tracker's likelihoods, with missed detections first, on a square that shrinks until the gates are that full."""
    gate, side = 9 * np.pi, 6 * np.sqrt(targets)
    while True:
        rng = np.random.default_rng(seed)
        predicted = rng.uniform(0, side, (targets, 2))
        seen = (predicted + rng.normal(size=(targets, 2)))[rng.random(targets) < 0.9]
        clutter = rng.uniform(0, side, (round(side**2 / gate), 2))
        squares = ((predicted[:, None] - np.vstack([seen, clutter])) ** 2).sum(axis=2)
        if (squares < 9).sum() >= in_gate * targets:
            likelihoods = 0.9 * np.exp(-squares / 2) / (2 * np.pi) * gate * (squares < 9)
            return np.hstack([np.full((targets, 1), 0.1), likelihoods])
        side *= 0.995


def run_pyehm(matrix: Array, pipe: Connection) -> None:
    from pyehm.core import EHM2

    resource.setrlimit(resource.RLIMIT_DATA, (PATIENCE[1], PATIENCE[1]))
    began = time.perf_counter()
    try:
        pipe.send((EHM2().run((matrix > 0).astype(np.int32), matrix), time.perf_counter() - began))
    except MemoryError:
        pipe.send(None)


def by_pyehm(matrix: Array) -> tuple[Array, float] | None:
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=run_pyehm, args=(matrix, theirs))
    process.start()
    found: tuple[Array, float] | None = ours.recv() if ours.poll(PATIENCE[0]) else None
    process.kill()
    process.join()
    return found


def tracking(permest: Permest, scratch: Path, _: Path) -> str:
    rows = []
    for in_gate, targets in itertools.product([3, 7, 9], [20, 35, 50, 100, 200]):
        matrix = scene(targets, in_gate, 1)
        np.save(scratch / "scene.npy", matrix)
        theirs = by_pyehm(matrix)
        flags = ["--unmatched", "first-column", "--seed", 1, *["--threads", 1] * bool(theirs)]
        run = permest.run("marginals", scratch / "scene.npy", *flags)
        ours = [run.report["threads"], run.report["seconds"], run.report["verdict"], run.report["worst_error"]]
        beside: list[float | None] = [None] * 3
        if theirs:
            difference = abs(column(run, "probability") - theirs[0][matrix > 0]).max()
            beside = [theirs[1], theirs[1] / run.report["seconds"], float(difference)]
        rows.append([targets, float((matrix[:, 1:] > 0).sum() / targets), *ours, *beside])
    header = ["targets", "in a gate", "threads", "seconds", "verdict", "worst error"]
    return (
        "Targets are spread evenly over a square, 90% are detected, and a gate of radius 3 holds one point of "
        "clutter on average. Seconds leave out starting and reading. pyehm's "
        f"EHM2 has one thread, and a dash where it took over {PATIENCE[0]} s or {PATIENCE[1] >> 30} GB.\n\n"
        + table([*header, "pyehm, s", "times ours", "largest difference"], rows)
    )


def second(permest: Permest, scratch: Path, _: Path) -> str:
    rows = []
    for in_gate, targets in itertools.product([7, 9], [100, 200]):
        np.save(scratch / "scene.npy", scene(targets, in_gate, 1))
        short, long = (
            permest.run("marginals", scratch / "scene.npy", "--unmatched", "first-column", *flags.split())
            for flags in ["--seed 1 --seconds 1", "--seed 2 --seconds 10"]
        )
        gap = float(abs(column(short, "probability") - column(long, "probability")).max())
        errors = [float(column(short, "standard_error").max()), short.report["worst_error"], gap]
        rows.append([targets, in_gate, short.wall_seconds, short.report["verdict"], *errors])
    return (
        "The scenes of the study `tracking` that are not solved exactly, with `--seconds 1` on every CPU. The last "
        "column is against a run of 10 seconds, whose own error it includes.\n\n"
        + table(["targets", "in a gate", "wall s", "verdict", "largest SE", "stated worst", "worst seen"], rows)
    )


def boards(permest: Permest, scratch: Path, _: Path) -> str:
    def row(side: int, *flags: object) -> list[object]:
        entries, signed = kasteleyn(side, side, 1.0, 1)
        order, places = signed.shape[0], np.array(sorted(entries))
        sampled = nonplanar(order, entries)
        run = permest.run(
            "marginals", write_matrix(scratch / "m.mtx", order + 3, order + 3, sampled), "--seed", 1, *flags
        )
        # The entry that leads back from the added rows stands for the one that they replace.
        number = {place: index for index, place in enumerate(sorted(sampled))}
        found_at = np.array([number.get(place, number[order, places[0, 1]]) for place in sorted(entries)])
        # An edge's probability is its signed weight times an entry of the inverse. A large board is sampled by rows.
        checked = np.arange(0, order, max(1, order // 5000))
        factors, kept, truth = splu(signed), np.isin(places[:, 0], checked), []
        for some in np.array_split(checked, len(checked) // 100):
            units = np.zeros((order, len(some)))
            units[some, np.arange(len(some))] = 1
            own = places[np.isin(places[:, 0], some)]
            inverse = factors.solve(units)[own[:, 1], np.searchsorted(some, own[:, 0])]
            truth.append(inverse * signed[own[:, 0], own[:, 1]])
        gaps = abs(column(run, "probability")[found_at[kept]] - np.concatenate(truth))
        covered = f"{100 * np.mean(gaps <= 1.96 * column(run, 'standard_error')[found_at[kept]]):.1f}%"
        found = [run.report["verdict"], run.report["worst_error"], float(gaps.max()), covered]
        shown = f"`{' '.join(map(str, flags))}`" if flags else "none"
        return [f"{side}×{side}", order, shown, run.wall_seconds, round(run.peak_megabytes), *found]

    rows = [row(100), row(100, "--error", 0.05), row(316, "--error", 0.05)]
    header = ["board", "n", "flags", "wall s", "MB", "verdict", "stated worst", "true worst", "within 1.96 SE"]
    return (
        "Domino boards with log-normal weights (σ = 1), made not planar, on every CPU, against the inverse of "
        "Kasteleyn's matrix. On the large board the truth is for every ninth row.\n\n" + table(header, rows)
    )


STUDIES = {
    "exact": (exact, "Exact marginals beside the permanent"),
    "tracking": (tracking, "Tracking scenes, beside pyehm"),
    "second": (second, "Crowded tracking scenes in one second"),
    "boards": (boards, "Sampled marginals of weighted boards"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("matrices", type=Path, nargs="?", help="a folder of matrices, for the study `exact`")
    arguments = parser.parse_args()
    if arguments.study == "exact" and not arguments.matrices:
        parser.error("that study needs a folder of matrices")
    study, title = STUDIES[arguments.study]
    with tempfile.TemporaryDirectory() as scratch:
        body = study(Permest(), Path(scratch), arguments.matrices)
    command = f"scripts/matchings.py {arguments.study}{' MATRICES' * (arguments.study == 'exact')}"
    publish(f"marginals-{arguments.study}.md", title, command, body)


if __name__ == "__main__":
    main()
