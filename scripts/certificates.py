#!/usr/bin/env python3
"""The time to a certified 2% on dense matrices."""

from __future__ import annotations

import argparse
import itertools
import random
import tempfile
from collections.abc import Callable
from pathlib import Path

from common import Permest, publish, table, write_matrix


def certificates(permest: Permest, scratch: Path) -> str:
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


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        body = certificates(Permest(), Path(scratch))
    publish("certificates.md", "Time to a certified 2%", "scripts/certificates.py", body)


if __name__ == "__main__":
    main()
