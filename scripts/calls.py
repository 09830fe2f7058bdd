#!/usr/bin/env python3
"""The time of one call of the Python package, beside other packages. Install it first, with `pip install .`."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
from common import best_seconds, publish, table
from numpy.typing import NDArray

import permest

permanent, minors = partial(permest.permanent, threads=1), partial(permest.minors, threads=1)


def random(kind: str, order: int) -> NDArray[Any]:
    rng, shape = np.random.default_rng(order), (order, order)
    if kind == "real":
        return rng.random(shape)
    return rng.normal(size=shape) if kind == "signed" else rng.normal(size=shape) + 1j * rng.normal(size=shape)


def permanents() -> str:
    # The packages read these when they are imported.
    os.environ.update(OMP_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
    import exqalibur
    import permanent as qc_permanent
    import thewalrus

    exqalibur.Config.compute_max_thread_count = 1
    rows: dict[int, list[object]] = {order: [order] for order in range(2, 29)}
    for kind, theirs in [("real", exqalibur.permanent_fl), ("complex", exqalibur.permanent_cx)]:
        thewalrus.perm(random(kind, 4))  # compiles it
        for order, row in rows.items():
            matrix = random(kind, order)
            calls: dict[str, Callable[[], Any]] = {
                "permest": partial(permest.permanent, matrix),
                "thewalrus": partial(thewalrus.perm, matrix),
                "qc-permanent": partial(qc_permanent.opt, matrix),
                "exqalibur": partial(theirs, matrix, "glynn"),
            }
            ours, *others = best_seconds(calls).values()
            row += [1e6 * ours, *(own / ours for own in others)]
    peers = ["thewalrus", "qc-permanent", "exqalibur"]
    return (
        f"## Permanents\n\nOur microseconds, and the times of {', '.join(f'{own} {version(own)}' for own in peers)} "
        "over ours.\n\n" + table(["order", "real, µs", *peers, "complex, µs", *peers], rows.values())
    )


def repeats() -> str:
    from piquasso._math.permanent import permanent as by_piquasso

    rows = []
    for kinds, times in [(5, 8), (8, 4), (10, 3), (13, 2)]:
        matrix, counts = random("complex", kinds), np.full(kinds, times, dtype=np.int32)
        calls: dict[str, Callable[[], Any]] = {
            "permest": partial(permanent, matrix, counts, counts),
            "piquasso": partial(by_piquasso, matrix, counts, counts),
        }
        ours, theirs = best_seconds(calls).values()
        gap = abs(calls["piquasso"]() / calls["permest"]() - 1)
        rows.append([f"{kinds}×{kinds}", times, 1e3 * ours, theirs / ours, f"{gap:.0e}"])
    header = ["complex matrix", "repeats", "ours, ms", f"piquasso {version('piquasso')} over ours", "difference"]
    opening = "## Repeated rows and columns\n\nThe difference is relative. Our values have a proven bound.\n\n"
    return opening + table(header, rows)


def all_minors() -> str:
    rows = []
    for kind, order in itertools.product(["real", "signed", "complex"], range(16, 27, 2)):
        matrix = random(kind, order)
        calls: dict[str, Callable[[], Any]] = {
            "one": partial(permanent, matrix),
            "less": partial(permanent, matrix[1:, 1:].copy()),
            "square": partial(minors, matrix),
            "wide": partial(minors, matrix[1:]),
        }
        one, less, square, wide = best_seconds(calls, 6).values()
        rows.append([kind, order, 1e3 * one, square / one, wide / one, wide / less])
    header = ["entries", "n", "permanent, ms", "n² minors over it", "n minors over it", "n minors over one of them"]
    return "## Minors\n\n" + table(header, rows)


def interferometers() -> str:
    modes = 8
    fourier = np.fft.fft(np.eye(modes)) / np.sqrt(modes)
    unitary = np.linalg.qr(random("complex", modes))[0]
    choices = np.array(list(itertools.combinations_with_replacement(range(modes), modes)))
    outputs = (choices[:, :, None] == np.arange(modes)).sum(axis=1)

    def one_by_one(matrix: NDArray[Any], atol: float | None) -> object:
        return [permest.permanent(own, atol=atol) for own in matrix[choices]]

    def in_a_batch(matrix: NDArray[Any], atol: float | None) -> object:
        return permanent(matrix, rows=outputs, atol=atol)

    rows = []
    for name, call in [("a call for each", one_by_one), ("one call with `rows=`", in_a_batch)]:
        cases = {"usual": (unitary, None), "zeros": (fourier, 1e-12), "in full": (fourier, None)}
        usual, zeros, in_full = best_seconds({key: partial(call, *case) for key, case in cases.items()}).values()
        rows.append([name, 1e3 * usual, zeros / usual, in_full / usual])
    header = ["way", "random unitary, ms", "Fourier with `atol=1e-12`, over that", "Fourier without, over that"]
    opening = f"## Values that cancel to 0\n\nAll {len(outputs):,} outputs of {modes} photons in {modes} modes.\n\n"
    return opening + table(header, rows)


def main() -> None:
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    opening = (
        "On one CPU, the best of up to eight turns. Real entries are uniform, and signed and complex ones Gaussian.\n\n"
    )
    body = opening + "\n".join(study() for study in [permanents, repeats, all_minors, interferometers])
    publish("calls.md", "Calls from Python, beside other packages", "scripts/calls.py", body)


if __name__ == "__main__":
    main()
