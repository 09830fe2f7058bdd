#!/usr/bin/env python3
"""The matrices of workloads.py: cost beside an earlier release, `auto` beside each method, and large jobs."""

from __future__ import annotations

import argparse
import math
import tempfile
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import workloads
from census import CENSUS_RUN
from common import Measured, Permest, half_width, main_sampler, on_every_core, publish, table

METHODS = ["guided", "sweep", "anneal"]
DENSE_ORDER = 5000
MINUTE: list[object] = ["--seconds", 60, "--seed", 1]


def cost(release: Permest, permest: Permest, paths: dict[str, Path], seed: int) -> str:
    def both(path: Path) -> list[Measured]:
        return on_every_core(lambda binary: binary.estimate(path, "--seed", seed, *CENSUS_RUN), [release, permest])

    rows, gains = [], []
    for name, (old, new) in zip(paths, map(both, paths.values()), strict=True):
        # A run that ends before it has an error bar has no cost to compare.
        gain = old.cost / new.cost if old.cost < math.inf else None
        gains += [gain] if gain else []
        report = new.report
        costs = [old.report["verdict"], old.cost, report["verdict"], new.cost, gain]
        took = [report["setup_seconds"], new.wall_seconds, round(new.peak_megabytes), main_sampler(report)]
        rows.append([name, *costs, f"{report['log10']:.3f}", half_width(report), f"{100 * report['rse']:.2f}%", *took])
    header = ["matrix", "release", "its cost", "this", "its cost", "times lower", "log10", "95% ±", "RSE"]
    return (
        f"`{' '.join(map(str, CENSUS_RUN))}`, both programs at once. Cost is RSE² × the whole process's CPU seconds. "
        f"It is **{geometric_mean(gains):,.0f} times lower** as a geometric mean over the {len(gains)} that the "
        "release gives an error bar for.\n\n" + table([*header, "set-up s", "wall s", "MB", "sampler"], rows)
    )


def choice(permest: Permest, paths: dict[str, Path], seed: int) -> str:
    def run(job: tuple[Path, str]) -> Measured:
        return permest.estimate(job[0], "--method", job[1], "--seed", seed, *CENSUS_RUN)

    rows = []
    for name, path in paths.items():
        runs = on_every_core(run, [(path, method) for method in ["auto", *METHODS]])
        costs = [own.cost if own.report["verdict"] == "reliable" else None for own in runs]
        best = min((own for own in costs[1:] if own), default=None)
        rows.append([name, *costs, costs[0] / best if costs[0] and best else None])
    opening = f"The cost of each method with `{' '.join(map(str, CENSUS_RUN))}`, where its result is reliable.\n\n"
    return opening + table(["matrix", "auto", *METHODS, "auto over the best"], rows)


def large(permest: Permest, paths: dict[str, Path], seed: int) -> str:
    dense = paths["plane-2000"].with_name("dense.npy")
    np.save(dense, np.random.default_rng(seed).random((DENSE_ORDER, DENSE_ORDER)))
    rows = []
    for threads in (2, 60):
        run = permest.estimate(dense, "--threads", threads, "--rse", 0.03, *MINUTE)
        job, error = f"`estimate --rse 0.03` on a uniform {DENSE_ORDER:,}×{DENSE_ORDER:,}", half_width(run.report)
        rows.append([job, threads, run.report["verdict"], error, run.wall_seconds, round(run.peak_megabytes)])
    run = permest.run("marginals", paths["plane-2000"], "--threads", 2, "--error", 0.05, *MINUTE)
    job, error = "`marginals --error 0.05` on plane-2000", run.report["worst_error"]
    rows.append([job, 2, run.report["verdict"], error, run.wall_seconds, round(run.peak_megabytes)])
    opening = "With `--seconds 60`. The error is the 95% ± in log10, or the worst error of a probability.\n\n"
    return opening + table(["job", "threads", "verdict", "error", "wall s", "MB"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["cost", "choice", "large"])
    parser.add_argument("release", type=Path, nargs="?", help="the earlier binary, for `cost`")
    parser.add_argument("--name", default="3655a30", help="of the release")
    parser.add_argument("--seed", type=int, default=1, help="of the matrices and the runs")
    arguments = parser.parse_args()
    study, seed, permest = arguments.study, arguments.seed, Permest()
    if study == "cost" and not arguments.release:
        parser.error("`cost` needs the binary of a release")
    with tempfile.TemporaryDirectory() as folder:
        paths = workloads.write(Path(folder), seed)
        if study == "cost":
            title, body = f"Cost against {arguments.name}", cost(Permest(arguments.release), permest, paths, seed)
        elif study == "choice":
            title, body = "`auto` against each method", choice(permest, paths, seed)
        else:
            title, body = "Two large jobs", large(permest, paths, seed)
    command = f"scripts/applications.py {study}{' RELEASE' * (study == 'cost')} --seed {seed}"
    publish(f"applications-{study}.md", f"Matrices from applications: {title[0].lower()}{title[1:]}", command, body)


if __name__ == "__main__":
    main()
