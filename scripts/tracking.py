#!/usr/bin/env python3
"""A tracker's calls from Python: exact probabilities beside pyehm, deadlines beside belief propagation, and the best
matchings beside Murty's method on SciPy. Install the package first, with `pip install .`."""

from __future__ import annotations

import argparse
import heapq
import itertools
import multiprocessing
import os
import resource
import time
import warnings
from functools import partial
from multiprocessing.connection import Connection

import numpy as np
from common import best_seconds, publish, table
from numpy.typing import NDArray
from pyehm.core import EHM2
from scipy.optimize import linear_sum_assignment

import permest

Array = NDArray[np.float64]

# pyehm is given up after this long, or at this much memory.
PATIENCE = (2, 6 << 30)

SCENES, CALLS_A_SCENE = 10, 20

marginals = partial(permest.marginals, unmatched="first-column", threads=1)


def scene(targets: int, in_gate: float, seed: int) -> Array:
    """A tracker's likelihoods, with missed detections first, on a square that shrinks until the gates are that full."""
    gate, side = 9 * np.pi, 12 * np.sqrt(targets)
    while True:
        rng = np.random.default_rng(seed)
        predicted = rng.uniform(0, side, (targets, 2))
        seen = (predicted + rng.normal(size=(targets, 2)))[rng.random(targets) < 0.9]
        clutter = rng.uniform(0, side, (round(side**2 / gate), 2))
        squares = ((predicted[:, None] - np.vstack([seen, clutter])) ** 2).sum(axis=2)
        if (squares < 9).sum() >= min(in_gate, len(seen)) * targets:
            likelihoods = 0.9 * np.exp(-squares / 2) / (2 * np.pi) * gate * (squares < 9)
            return np.hstack([np.full((targets, 1), 0.1), likelihoods])
        side *= 0.995


def try_pyehm(matrix: Array, pipe: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (PATIENCE[1], PATIENCE[1]))
    try:
        pipe.send(EHM2().run((matrix > 0).astype(np.int32), matrix))
    except MemoryError:
        pipe.send(None)


def by_pyehm(matrix: Array) -> Array | None:
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=try_pyehm, args=(matrix, theirs))
    process.start()
    found: Array | None = ours.recv() if ours.poll(PATIENCE[0]) else None
    process.kill()
    process.join()
    return found


def beside_pyehm() -> str:
    rows = []
    sizes = itertools.product([2, 3, 5, 9], [5, 7, 10, 15, 20, 35, 50, 100, 200])
    for in_gate, targets in dict.fromkeys((min(in_gate, 0.7 * targets), targets) for in_gate, targets in sizes):
        ours, ratios, gaps, verdicts = [], [], [], set()
        for seed in range(3 if in_gate < 5 or targets <= 10 else 1):
            matrix = scene(targets, in_gate, seed)
            result, theirs = marginals(matrix), by_pyehm(matrix)
            calls = {"permest": partial(marginals, matrix)}
            calls |= {} if theirs is None else {"pyehm": partial(EHM2().run, (matrix > 0).astype(np.int32), matrix)}
            seconds = best_seconds(dict(calls))
            ours.append(1e3 * seconds["permest"])
            verdicts.add(result.verdict)
            if theirs is not None:
                ratios.append(seconds["pyehm"] / seconds["permest"])
                gaps.append(float(abs(result.probabilities - theirs).max()))
        beside = [float(np.median(ratios)), min(ratios), max(gaps)] if ratios else [None] * 3
        rows.append([targets, in_gate, float(np.median(ours)), ", ".join(sorted(verdicts)), *beside])
    header = ["targets", "in a gate", "ms a call", "verdict", "pyehm over ours", "at the least", "largest difference"]
    return (
        "## Beside pyehm\n\nThe whole call of `marginals` with no limit given, and of EHM2. Medians are over three "
        f"scenes, or one where they are crowded. A dash is where pyehm took over {PATIENCE[0]} s or "
        f"{PATIENCE[1] >> 30} GB.\n\n" + table(header, rows)
    )


def belief_propagation(matrix: Array) -> Array:
    """As Williams and Lau give it for data association."""
    odds = matrix[:, 1:] / matrix[:, :1]
    to_tracks, change = np.ones_like(odds), 1.0
    while change > 1e-6:
        terms = odds * to_tracks
        to_detections = odds / (1 + terms.sum(axis=1, keepdims=True) - terms)
        before, to_tracks = to_tracks, 1 / (1 + to_detections.sum(axis=0) - to_detections)
        change = abs(to_tracks - before).max()
    terms = np.hstack([np.ones((len(odds), 1)), odds * to_tracks])
    return np.asarray(terms / terms.sum(axis=1, keepdims=True))


def deadlines() -> str:
    scenes = [scene(100, 9, seed) for seed in range(SCENES)]
    truths = [marginals(matrix, seconds=3, seed=1000).probabilities for matrix in scenes]
    of_beliefs = np.mean(
        [abs(belief_propagation(own) - truth).max() for own, truth in zip(scenes, truths, strict=True)]
    )
    rows = []
    for seconds in [0.003, 0.01, 0.05, 0.2]:
        times, worst, stated, covered, reliable = [], [], [], [], []
        for (matrix, truth), seed in itertools.product(zip(scenes, truths, strict=True), range(CALLS_A_SCENE)):
            began = time.perf_counter()
            result = marginals(matrix, seconds=seconds, seed=seed)
            times.append(1e3 * (time.perf_counter() - began))
            gaps, likely = abs(result.probabilities - truth), truth > 0.01
            worst.append(gaps.max())
            stated.append(result.worst_error)
            covered.append(np.mean(gaps[likely] <= 1.96 * result.standard_errors[likely]))
            reliable.append(result.verdict == "reliable")
        shares = [f"{100 * np.mean(own):.1f}%" for own in (np.less_equal(worst, stated), covered, reliable)]
        errors = [np.mean(worst), np.mean(worst) / of_beliefs, np.mean(stated)]
        rows.append([seconds, *map(float, [np.median(times), np.percentile(times, 95), *errors]), *shares])
    header = ["`seconds`", "median ms", "95% within, ms", "mean worst error", "over the beliefs'", "mean stated"]
    return (
        f"## Against a deadline\n\n{CALLS_A_SCENE} calls on each of {SCENES} scenes of 100 targets with 9 in a gate. "
        "Errors are against a run of 3 s, and include its own. Plain belief propagation has a mean worst error of "
        f"{of_beliefs:.3f}.\n\n"
        + table([*header, "worst within the stated", "pairs over 0.01 within 1.96 SE", "`reliable`"], rows)
    )


def murty(costs: Array, count: int) -> list[float]:
    """The least totals. Each part of a partition is solved on the rows and columns that it leaves free."""
    queue: list[tuple[float, int, float, Array, NDArray[np.intp]]] = []
    totals: list[float] = []
    numbers = itertools.count()

    def push(fixed: float, free: Array) -> None:
        try:
            rows, cols = linear_sum_assignment(free)
        except ValueError:
            return
        heapq.heappush(queue, (fixed + free[rows, cols].sum(), next(numbers), fixed, free, cols))

    push(0.0, costs)
    while queue and len(totals) < count:
        total, _, fixed, free, cols = heapq.heappop(queue)
        totals.append(total)
        while len(cols):
            part = free.copy()
            part[0, cols[0]] = np.inf
            push(fixed, part)
            fixed, free, cols = (
                fixed + free[0, cols[0]],
                np.delete(free[1:], cols[0], 1),
                cols[1:] - (cols[1:] > cols[0]),
            )
    return totals


def best() -> str:
    rows = []
    for in_gate in [3, 9]:
        matrix = scene(100, in_gate, 1)
        with np.errstate(divide="ignore"):
            costs = -np.log(np.hstack([matrix[:, 1:], np.diag(matrix[:, 0])]))
        ours, theirs = partial(permest.best, matrix, 100, "first-column"), partial(murty, costs, 100)
        seconds, gap = best_seconds({"ours": ours, "theirs": theirs}), float(abs(ours().ln_weights + theirs()).max())
        rows.append([in_gate, 1e3 * seconds["ours"], 1e3 * seconds["theirs"], seconds["theirs"] / seconds["ours"], gap])
    header = ["in a gate", "ours, ms", "on `linear_sum_assignment`, ms", "times ours", "largest difference in ln"]
    return "## The 100 best of 100 targets\n\n" + table(header, rows)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    warnings.simplefilter("ignore", permest.UnreliableWarning)
    opening = (
        "All is on one CPU. Targets are spread evenly over a square, 90% are detected, and a gate of radius 3 holds "
        "one point of clutter on average.\n\n"
    )
    body = opening + "\n".join(study() for study in [beside_pyehm, deadlines, best])
    publish("tracking.md", "A tracker's calls", "scripts/tracking.py", body)


if __name__ == "__main__":
    main()
