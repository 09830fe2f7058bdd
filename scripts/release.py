#!/usr/bin/env python3
"""The paper's four large matrices beside the binary of an earlier release, both running at once on one thread each."""

from __future__ import annotations

import argparse
from pathlib import Path
from statistics import geometric_mean, median

from common import PAPER_MATRICES, Measured, Permest, find_matrix, main_sampler, on_every_core, publish, table

SECONDS, TIMED_SEEDS, SEEDS = 20, 4, 7


def both(binaries: list[Permest], path: Path, *flags: object) -> list[Measured]:
    return on_every_core(lambda binary: binary.estimate(path, "--values", "pattern", "--threads", 1, *flags), binaries)


def compare(binaries: list[Permest], folder: Path) -> str:
    rows, gains = [], []
    for name in PAPER_MATRICES:
        path = find_matrix(name, [folder])
        timed = [both(binaries, path, "--seconds", SECONDS, "--seed", seed) for seed in range(TIMED_SEEDS)]
        old, new = (geometric_mean(turn[side].cost for turn in timed) for side in (0, 1))
        turns = [both(binaries, path, "--seed", seed) for seed in range(SEEDS)]
        to_target = [median(turn[side].wall_seconds for turn in turns) for side in (0, 1)]
        gains.append(old / new)
        verdicts = ", ".join(sorted({turn[1].report["verdict"] for turn in timed}))
        rows.append([name, old, new, gains[-1], *to_target, verdicts, main_sampler(timed[0][1].report)])
    header = ["pattern", "its cost", "this", "times lower", "its seconds to 1%", "this", "verdict", "sampler"]
    return (
        f"Cost is RSE² × the whole process's CPU seconds, with `--seconds {SECONDS}`: a geometric mean over "
        f"{TIMED_SEEDS} seeds, good to about 10%. Over the matrices it is **{geometric_mean(gains):.2f} times lower**. "
        f"The seconds are those of the whole process with no limits given: medians over {SEEDS} seeds.\n\n"
        + table(header, rows)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="the earlier binary")
    parser.add_argument("matrices", type=Path, help="a folder of Matrix Market files")
    parser.add_argument("--name", default="3655a30", help="of the release")
    arguments = parser.parse_args()
    body = compare([Permest(arguments.release), Permest()], arguments.matrices)
    publish(
        "release.md", f"The paper's matrices, against {arguments.name}", "scripts/release.py RELEASE MATRICES", body
    )


if __name__ == "__main__":
    main()
