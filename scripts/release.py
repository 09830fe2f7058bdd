#!/usr/bin/env python3
"""Holds this checkout against the binary of an earlier release, both running at once on one thread each."""

from __future__ import annotations

import argparse
import json
import tempfile
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

from common import PAPER_MATRICES, Measured, Permest, find_matrix, main_sampler, on_every_core, publish, table
from families import block_diagonal_set

LARGE = [
    "G38",
    "circuit_1",
    "dwt_2680",
    "bcsstk21",
    "3elt",
    "gemat11",
    "commanche_dual",
    "bcspwr10",
    "delaunay_n13",
]

AUDIT_SECONDS = 8


def both(binaries: list[Permest], path: Path, *flags: object) -> list[Measured]:
    return on_every_core(lambda binary: binary.estimate(path, "--threads", 1, *flags), binaries)


def cost(binaries: list[Permest], folders: list[Path], scratch: Path) -> str:
    def section(matrices: dict[str, Path], values: str) -> str:
        rows, gains = [], []
        for name, path in matrices.items():
            old, new = both(binaries, path, "--values", values, "--seconds", 60, "--seed", 1)
            gains.append(old.cost / new.cost)
            verdicts = f"{old.report['verdict']}, {new.report['verdict']}"
            rows.append([name, new.report["n"], old.cost, new.cost, gains[-1], verdicts, main_sampler(new.report)])
        header = ["matrix", "n", "release", "this", "times lower", "verdicts", "sampler"]
        return (
            f"With `--values {values}`, a geometric mean of **{geometric_mean(gains):.1f} times lower**:\n\n"
            + table(header, rows)
        )

    random = {"random": binaries[1].generate(scratch / "random.mtx", "random", "-n", 10_000)}
    large, paper = ({name: find_matrix(name, folders) for name in names} for names in (LARGE, PAPER_MATRICES))
    opening = (
        "Cost is RSE² × the whole process's CPU seconds, with `--seconds 60`. Each figure rests on one run's own "
        "error bar, and is good to about 15%.\n"
    )
    return "\n".join([opening, section(large | random, "abs"), section(paper, "pattern")])


def audit(permest: Permest, path: Path, scratch: Path, seconds: int) -> str:
    """The counted work of the pinned runs, with their draws from the chain, over that of the samples."""
    run = scratch / f"{path.stem}-{seconds}.run"
    limit: list[object] = ["--seconds", seconds] if seconds else []
    permest.estimate(path, "--values", "pattern", "--threads", 1, "--seed", 1, "--checkpoint", run, *limit)
    tallies = [series for block in json.loads(run.read_text())["run"]["tallies"] for series in block]
    pinned, forward = (sum(series[way]["work"] for series in tallies) for way in ("pinned", "forward"))
    return f"{100 * pinned / forward:.1f}%"


def small(binaries: list[Permest], folders: list[Path], scratch: Path) -> str:
    rows: list[list[object]] = []
    for name in PAPER_MATRICES:
        run = partial(both, binaries, find_matrix(name, folders), "--values", "pattern", "--seed")
        turns = [run(seed) for seed in range(5)]
        old, new = (median(turn[side].wall_seconds for turn in turns) for side in (0, 1))
        audits = on_every_core(partial(audit, binaries[1], find_matrix(name, folders), scratch), [0, AUDIT_SECONDS])
        rows.append([name, old, new, new / old, *audits])
    turns = [both(binaries, path) for *_, path in block_diagonal_set(binaries[1], scratch)]
    old, new = (sum(turn[side].wall_seconds for turn in turns) for side in (0, 1))
    exact = sum(turn[1].report["verdict"] == "exact" for turn in turns)
    rows.append([f"the {len(turns)} block-diagonal ones together; {exact} are exact", old, new, new / old, None, None])
    opening = (
        "Seconds of the whole process to 1%, with no limits given: medians over five seeds. The audit is the counted "
        "work of the pinned runs and their matchings over that of the samples.\n\n"
    )
    return opening + table(
        ["pattern", "release", "this", "ratio", "audit, to 1%", f"audit, in {AUDIT_SECONDS} s"], rows
    )


STUDIES = {"cost": (cost, "Precision per CPU second"), "small": (small, "Time to 1% on small matrices")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("release", type=Path, help="the earlier binary")
    parser.add_argument("folders", type=Path, nargs="+", help="folders of Matrix Market files")
    parser.add_argument("--name", default="75a8ddf", help="of the release")
    arguments = parser.parse_args()
    study, title = STUDIES[arguments.study]
    with tempfile.TemporaryDirectory() as scratch:
        body = study([Permest(arguments.release), Permest()], arguments.folders, Path(scratch))
    command = f"scripts/release.py {arguments.study} RELEASE MATRICES CENSUS"
    publish(f"release-{arguments.study}.md", f"{title}, against {arguments.name}", command, body)


if __name__ == "__main__":
    main()
