#!/usr/bin/env python3
"""Races permest against the single-threaded C++ baseline, and one thread against two."""

from __future__ import annotations

import argparse
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median

from common import PAPER_MATRICES, ROOT, VARIANTS, Measured, Permest, measure, publish, table


@dataclass
class Race:
    permest: Permest
    baseline_binary: Path
    matrices: Path

    def baseline(self, matrix: str, variant: str, *flags: object) -> Measured:
        scaling, filtering = variant.split("_")
        path = self.matrices / f"{matrix}.mtx"
        return measure([self.baseline_binary, path, "--pattern", "--sk", scaling, "--dm", filtering, *flags])

    def ours(self, matrix: str, method: str, *flags: object, threads: int = 1) -> Measured:
        path = self.matrices / f"{matrix}.mtx"
        return self.permest.estimate(path, "--values", "pattern", "--method", method, "--threads", threads, *flags)


def rate(run: Measured) -> float:
    """Trajectories a second; a pinned run is one too."""
    return float((run.report["samples"] + run.report.get("pinned_runs", 0)) / run.report["seconds"])


def throughput(race: Race, seconds: float) -> str:
    """Trajectories a second on one thread."""
    detail, ratios = [], []
    for variant in VARIANTS:
        row = []
        for matrix in [*PAPER_MATRICES, "olm500"]:
            limit = 4 * seconds if variant == "local_threshold" else seconds
            theirs = race.baseline(matrix, variant, "--seconds", limit)
            ours = race.ours(matrix, variant, "--seconds", limit, "--seed", 1)
            row.append(rate(ours) / rate(theirs))
            if variant == "local_threshold":
                # Spreads with heavy tails are comparable only at equal numbers of samples.
                count = theirs.report["samples"]
                equal = [race.ours(matrix, variant, "--samples", count, "--seed", seed).report for seed in range(3)]
                spreads = ", ".join(f"{report['cv']:.2f}" for report in equal)
                filterings = [theirs.report["dm_per_sample"], ours.report["operations"]["dm"] / ours.report["samples"]]
                detail.append([matrix, rate(theirs), rate(ours), *filterings, theirs.report["cv"], spreads])
        ratios.append([variant, *row, geometric_mean(row)])
    header = ["pattern", "baseline /s", "ours /s", "baseline DM", "our DM", "baseline spread", "our spread, 3 seeds"]
    return (
        f"Our trajectories a second over the baseline's, on one thread, for {seconds:g} s each "
        f"(`local_threshold`: {4 * seconds:g} s).\n\n"
        + table(["variant", *PAPER_MATRICES, "olm500", "geometric mean"], ratios)
        + "\n`local_threshold` in detail. DM is filterings a trajectory, and spreads are at equal sample counts.\n\n"
        + table(header, detail)
    )


def cost(race: Race, seconds: float) -> str:
    """Precision per CPU second."""
    rows, gains = [], []
    for matrix in PAPER_MATRICES:
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(race.baseline, matrix, "local_threshold", "--seconds", seconds)
            ours, theirs = race.ours(matrix, "auto", "--seconds", seconds, "--seed", 1), running.result()
        gains.append(theirs.cost / ours.cost)
        report = ours.report
        plan = [report["sampled_blocks"][0]["sampler"], report["setup_seconds"], report["verdict"]]
        rows.append(
            [
                matrix,
                theirs.cost,
                ours.cost,
                gains[-1],
                f"{theirs.report['log10']:.4f}",
                f"{report['log10']:.4f}",
                *plan,
            ]
        )
    header = [
        "pattern",
        "baseline cost",
        "our cost",
        "times lower",
        "baseline log10",
        "our log10",
        "plan",
        "set-up s",
        "verdict",
    ]
    return (
        f"Cost is RSE² × the whole process's CPU seconds, over {seconds:g} s on one thread, both at once. "
        "The baseline runs `local_threshold`, and permest its default.\n\n"
        + table(header, rows)
        + f"\nGeometric mean: **{geometric_mean(gains):,.0f} times lower**. The baseline's cost is itself noisy, "
        "and too low where it has missed its large weights."
    )


def resident_megabytes(race: Race, seconds: float, workers: int) -> float:
    """The peak that the process itself reports. A parent's view includes what it held when it forked."""
    flags = ["--values", "pattern", "--method", "local_threshold", "--seconds", str(seconds), "--threads", str(workers)]
    command = [race.permest.binary, "estimate", str(race.matrices / "dwt_503.mtx"), *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        time.sleep(0.9 * seconds)
        status = Path(f"/proc/{process.pid}/status").read_text()
    return next(int(line.split()[1]) / 1024 for line in status.splitlines() if line.startswith("VmHWM"))


def threads(race: Race, seconds: float) -> str:
    """One thread against two, and memory against run time."""

    def speedups(matrix: str, flags: list[object]) -> tuple[float, float, float]:
        def run(workers: int) -> float:
            return race.ours(matrix, *map(str, flags), "--seed", 1, threads=workers).wall_seconds

        one, two = run(1), run(2)
        with ThreadPoolExecutor(2) as pool:
            return one, one / two, sum(one / apart for apart in pool.map(run, [1, 1]))

    rows = []
    jobs: list[tuple[str, list[object]]] = [
        ("dwt_503", ["local_threshold", "--samples", int(1000 * seconds)]),
        ("tomography", ["auto", "--rse", 0.004 / seconds**0.5]),
        ("bcspwr10", ["auto", "--rse", 0.07 / seconds**0.5]),
    ]
    for matrix, flags in jobs:
        one, ours, apart = zip(*(speedups(matrix, flags) for _ in range(3)), strict=True)
        name = f"`--method {flags[0]} {flags[1]} {flags[2]:.4g}`"
        rows.append([matrix, name, median(one), median(ours), f"{min(ours):.2f} to {max(ours):.2f}", median(apart)])
    memory = [[limit, count, resident_megabytes(race, limit, count)] for limit, count in [(2, 2), (10, 2), (2, 60)]]
    return (
        "The speed of the whole process over that with one thread, for the same result: medians of three turns. "
        "Two separate processes share nothing, so they show what the machine allows.\n\n"
        + table(["pattern", "flags", "one thread, s", "two threads", "range", "two processes"], rows)
        + "\nPeak memory of `local_threshold` on dwt_503.\n\n"
        + table(["seconds", "threads", "MB"], memory)
    )


STUDIES = {
    "throughput": (throughput, 1.0, "Trajectories a second against the baseline"),
    "cost": (cost, 60.0, "Precision per CPU second against the baseline"),
    "threads": (threads, 4.0, "One thread against two"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("matrices", type=Path, help="a folder of Matrix Market files")
    parser.add_argument("--seconds", type=float, help="for each run")
    arguments = parser.parse_args()
    study, default, title = STUDIES[arguments.study]
    seconds = arguments.seconds or default
    with tempfile.TemporaryDirectory() as folder:
        binary = Path(folder) / "baseline"
        subprocess.run(["g++", "-O3", "-std=c++17", ROOT / "benches/baseline.cpp", "-o", binary], check=True)
        body = study(Race(Permest(), binary, arguments.matrices), seconds)
    publish(
        f"{arguments.study}.md",
        title,
        f"scripts/race.py {arguments.study} MATRICES --seconds {seconds:g}",
        body,
    )


if __name__ == "__main__":
    main()
