#!/usr/bin/env python3
"""The time of one call of the Python package, beside other packages. Install it first, with `pip install .`."""

from __future__ import annotations

import os
import timeit
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

from common import publish, table

ORDERS = [4, 8, 12, 16, 20, 24, 28]

# Each turn lasts at least this long, and all of one program's turns about the second figure.
TURN_SECONDS = (0.01, 0.6)


def best_seconds(calls: dict[str, Callable[[], Any]]) -> dict[str, float]:
    """The programs take turns, so that a slow spell of the machine falls on all."""
    best = {name: timeit.timeit(call, number=1) for name, call in calls.items()}
    spent = dict(best)
    for _ in range(7):
        for name, call in calls.items():
            if spent[name] < TURN_SECONDS[1]:
                number = max(1, int(TURN_SECONDS[0] / best[name]))
                seconds = timeit.timeit(call, number=number)
                best[name], spent[name] = min(best[name], seconds / number), spent[name] + seconds
    return best


def main() -> None:
    # The packages read these when they are imported.
    os.environ.update(OMP_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    import exqalibur
    import numpy
    import permanent
    import thewalrus

    import permest

    exqalibur.Config.compute_max_thread_count = 1
    rng, rows = numpy.random.default_rng(1), []
    for kind, theirs in [("real", exqalibur.permanent_fl), ("complex", exqalibur.permanent_cx)]:
        for order in ORDERS:
            shape = (order, order)
            matrix = rng.random(shape) if kind == "real" else rng.normal(size=shape) + 1j * rng.normal(size=shape)
            thewalrus.perm(matrix[:4, :4].copy())  # compiles it
            calls: dict[str, Callable[[], Any]] = {
                "permest": partial(permest.permanent, matrix),
                "thewalrus": partial(thewalrus.perm, matrix),
                "qc-permanent": partial(permanent.opt, matrix),
                "exqalibur": partial(theirs, matrix, "glynn"),
            }
            ours, *others = (1e6 * seconds for seconds in best_seconds(calls).values())
            rows.append([kind, order, ours, *others, min(others) / ours])
    peers = [f"{name} {version(name)}" for name in ["thewalrus", "qc-permanent", "exqalibur"]]
    body = "Microseconds a call on one CPU, the best of up to eight turns. Real entries are uniform, and complex ones "
    body += "Gaussian.\n\n" + table(["entries", "order", "permest", *peers, "fastest peer over ours"], rows)
    publish("calls.md", "Calls from Python, beside other packages", "scripts/calls.py", body)


if __name__ == "__main__":
    main()
