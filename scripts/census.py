#!/usr/bin/env python3
"""Runs the census of large real matrices."""

from __future__ import annotations

import argparse
import csv
import math
from pathlib import Path
from statistics import geometric_mean

from common import Measured, Permest, half_width, main_sampler, on_every_core, publish, table

CENSUS_RUN: list[object] = ["--threads", 1, "--seconds", 20, "--rse", 0.01]

References = dict[str, tuple[float, float]]


def name_of(path: Path) -> str:
    return path.name.split(".")[0]


def read_references(folder: Path) -> References:
    """From references.tsv, if there is one: each matrix's log10 and its standard error."""
    path = folder / "references.tsv"
    rows = csv.DictReader(path.read_text().splitlines() if path.exists() else [], delimiter="\t")
    return {row["matrix"]: (float(row["log10"]), float(row["standard error"])) for row in rows if row["log10"]}


def results(runs: dict[str, Measured], references: References) -> str:
    rows, sound = [], 0
    for name, run in sorted(runs.items(), key=lambda named: named[1].report["n"]):
        report, width = run.report, half_width(run.report)
        sound += report["verdict"] == "reliable" and width is not None and width <= 1
        value = [report["log10"] and f"{report['log10']:.3f}", width, report["verdict"], report["estimator"]]
        distance: list[str | None] = [None, None]
        if name in references and report["rse"] is not None:
            gap, error = report["log10"] - references[name][0], references[name][1]
            distance = [f"{gap:+.2f}", f"{gap / math.hypot(error, report['rse'] / math.log(10)):+.1f}"]
        took = [run.cost, run.wall_seconds, round(run.peak_megabytes), main_sampler(report)]
        rows.append([name, report["n"], *value, *distance, *took])
    header = ["matrix", "n", "log10", "95% ±", "verdict", "estimator", "from reference", "in SE"]
    return (
        f"**{sound} of {len(runs)}** are reliable with an interval of at most a factor of 10 either way. "
        "Cost is RSE² × the whole process's CPU seconds. The references are rough, "
        "and SE combines their error with the run's.\n\n" + table([*header, "cost", "wall s", "MB", "sampler"], rows)
    )


def against(runs: dict[str, Measured], earlier: dict[str, Measured], release: str) -> str:
    compared = [name for name in runs if all(0 < own[name].cost < math.inf for own in (runs, earlier))]
    names = sorted(compared, key=lambda name: -earlier[name].cost)
    lacking = [
        f" {who} had no error bar on {name}."
        for name in runs
        for who, own in [("The release", earlier), ("This", runs)]
        if own[name].cost == math.inf
    ]
    gains = {name: earlier[name].cost / runs[name].cost for name in names}
    rows = [[name, earlier[name].report["verdict"], earlier[name].cost, runs[name].cost, gains[name]] for name in names]
    ten, every = (geometric_mean(gains[name] for name in names[:count]) for count in (10, len(names)))
    return (
        f"\n## Against {release}\n\nThat release ran at the same time. As a geometric mean, cost is **{ten:.1f} times "
        f"lower** on its ten costliest, and {every:.1f} times on all that both sample. One run's cost is good to a "
        f"factor of about 1.5.{''.join(lacking)}\n\n"
        + table(["matrix", "release", "its cost", "this", "times lower"], rows)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["short", "default"])
    parser.add_argument("census", type=Path, help="a folder of Matrix Market files, gzipped or not")
    parser.add_argument("--release", type=Path, help="an earlier binary, to run beside `short`")
    parser.add_argument("--name", default="3655a30", help="of the release")
    arguments = parser.parse_args()
    paths, command = sorted(arguments.census.glob("*.mtx*")), f"scripts/census.py {arguments.study} CENSUS"
    if not paths:
        parser.error(f"{arguments.census} holds no .mtx files; see docs/benchmarks.md")
    permest, is_short = Permest(), arguments.study == "short"
    flags: list[object] = ["--values", "abs", "--seed", 1, *CENSUS_RUN * is_short]
    binaries = [permest, Permest(arguments.release)] if is_short and arguments.release else [permest]

    def run(job: tuple[Path, Permest]) -> Measured:
        return job[1].estimate(job[0], *flags)

    jobs = [(path, binary) for path in paths for binary in binaries]
    measured = on_every_core(run, jobs) if is_short else list(map(run, jobs))
    runs, *earlier = (
        dict(zip(map(name_of, paths), measured[first :: len(binaries)], strict=True)) for first in range(len(binaries))
    )
    where = "one run on each CPU at a time" if is_short else "on every CPU"
    how = f"`permest estimate FILE {' '.join(map(str, flags))}`, {where}. "
    title = "The census in 20 seconds on one thread" if is_short else "The census with the default limits"
    body = how + results(runs, read_references(arguments.census))
    body += "".join(against(runs, own, arguments.name) for own in earlier)
    publish(f"census-{arguments.study}.md", title, command + " --release RELEASE" * len(earlier), body)


if __name__ == "__main__":
    main()
