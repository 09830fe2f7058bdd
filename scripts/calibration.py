#!/usr/bin/env python3
"""Do the error bars tell the truth? Many short runs on matrices of known permanent."""

from __future__ import annotations

import argparse
import itertools
import math
import random
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from common import VARIANTS, Permest, Report, covers, errors_off, on_every_core, publish, table
from families import Case, board, cases, hidden, too_large_to_solve
from likelihoods import with_light_entries
from modes import long_ring, with_modes

# Runs in each group, for a scale of 1.
BY_TARGET, NO_FLAGS, BY_LIMIT, WIDE, SINGLE = 1000, 200, 800, 100, 2100
BOUNDED, MODES, LONG_RINGS, LIGHT = 300, 200, 24, 480

TARGETS = ["--rse 0.05", "--rse 0.03", "--rse 0.02"]
LIMITS = ["--seconds 0.05", "--seconds 0.15", "--seconds 0.4", "--samples 50 --seconds 0.5"]

# From far too small to modest.
SINGLE_LIMITS = [
    "--samples 10 --seconds 0.1",
    "--samples 50 --seconds 0.1",
    "--samples 300 --seconds 0.2",
    "--seconds 0.03",
    "--seconds 0.2",
    "--rse 0.02 --seconds 0.3",
    "--rse 0.01 --seconds 0.3",
]

# The chain needs most of this to mix between modes.
MODE_LIMITS = ["--seconds 0.5", "--seconds 1.5", "--rse 0.03 --seconds 3"]
MARGINALS_LIMITS = ["--seconds 0.5", "--error 0.15 --seconds 2"]
LIGHT_LIMITS = ["--seconds 0.3", "--seconds 1", "--rse 0.03 --seconds 3"]
LONG_RING_LIMIT = "--rse 0.1 --seconds 30"

# The project's own samplers are what users run, so they get more of the trials.
SINGLE_METHODS = [*["guided", "sweep"] * 4, "anneal", "anneal", *VARIANTS, "rasmussen"]


@dataclass
class Job:
    group: str
    case: Case
    method: str
    flags: str


@dataclass
class Trial:
    job: Job
    is_reliable: bool
    estimator: str
    covers: bool
    errors_off: float
    is_certified_wrongly: bool = False

    def is_far_off(self) -> bool:
        return abs(self.errors_off) > 5


def of_estimate(job: Job, report: Report) -> Trial:
    truth, (low, high) = job.case.log10, report["log10_certified"]
    off = math.inf if report["rse"] is None else errors_off(report, truth)
    is_reliable = report["verdict"] == "reliable"
    return Trial(job, is_reliable, report["estimator"], covers(report, truth), off, not low <= truth <= high)


def of_marginals(job: Job, report: Report, witness: tuple[int, int, float]) -> Trial:
    row, col, truth = witness
    pair = next(pair for pair in report["pairs"] if (pair["row"], pair["col"]) == (str(row + 1), str(col + 1)))
    off = (pair["probability"] - truth) / pair["standard_error"]
    return Trial(job, report["verdict"] == "reliable", "chains", abs(off) <= 1.96, off)


def jobs(permest: Permest, folder: Path, seed: int, scale: float) -> Iterator[Job]:
    rng, seeds = random.Random(seed), range(1000 * seed, 1000 * seed + 24)
    large = [case for one in seeds for case in [*too_large_to_solve(folder, one), *hidden(permest, folder, one)]]
    small = [case for one in seeds[:3] for case in cases(permest, folder, one)]
    for group, count, choices in [
        ("auto, stopped by `--rse`", BY_TARGET, TARGETS),
        ("auto, no flags", NO_FLAGS, [""]),
        ("auto, stopped by a limit", BY_LIMIT, LIMITS),
    ]:
        for case in itertools.islice(itertools.cycle(large), int(scale * count)):
            yield Job(group, case, "auto", rng.choice(choices))
    # A short limit keeps `auto` from solving many of these.
    yield from (Job("auto, stopped by a limit", case, "auto", flags) for case in small for flags in LIMITS[:2])
    boards = [board(folder / f"wide-{one}.mtx", 104, 100, rng.uniform(0, 2), one) for one in seeds[:10]]
    for case in itertools.islice(itertools.cycle(boards), int(scale * WIDE)):
        yield Job("auto, order 5,200", case, "auto", rng.choice(["--seconds 1.5", "--seconds 2.5"]))
    for case in itertools.islice(itertools.cycle(small + large[:30]), int(scale * SINGLE)):
        method = rng.choice(SINGLE_METHODS if case.square else ["guided", "sweep", "anneal"])
        yield Job("single methods", case, method, rng.choice(SINGLE_LIMITS))
    # Only these have an upper end from their samples. The bound is of no use on a board.
    dense = [case for case in large if "board" not in case.family]
    for case in itertools.islice(itertools.cycle(dense), int(scale * BOUNDED)):
        yield Job("`--certify`", case, "bounded", f"--certify {rng.choice([0.05, 0.1, 0.3])} --seconds 0.3")
    yield from jobs_with_modes(rng, folder, seeds, scale)
    light = [case for one in seeds for case in with_light_entries(permest, folder, one)]
    for case in itertools.islice(itertools.cycle(light), int(scale * LIGHT)):
        method = rng.choice(["auto", "auto", "guided", "sweep", *["marginals"] * bool(case.witness)])
        limits = MARGINALS_LIMITS if method == "marginals" else LIGHT_LIMITS
        yield Job("light entries", case, method, rng.choice(limits))


def jobs_with_modes(rng: random.Random, folder: Path, seeds: range, scale: float) -> Iterator[Job]:
    several = [case for one in seeds for case in with_modes(folder, one)]
    for group, methods, limits in [
        ("several modes: auto", ["auto"], MODE_LIMITS),
        ("several modes: single methods", ["sweep", "sweep", "guided", "anneal"], MODE_LIMITS),
        ("several modes: marginals", ["marginals"], MARGINALS_LIMITS),
    ]:
        for case in itertools.islice(itertools.cycle(several), int(scale * MODES)):
            yield Job(group, case, rng.choice(methods), rng.choice(limits))
    for number in range(int(scale * LONG_RINGS)):
        case = long_ring(folder, seeds[0] + number, [1000, 1400, 2000, 3000][number % 4])
        group, method = [("auto", "auto"), ("single methods", "sweep")][number // 4 % 2]
        yield Job(f"several modes: {group}", case, method, LONG_RING_LIMIT)


def run_trials(seed: int, scale: float) -> list[Trial]:
    permest = Permest()

    def trial(numbered: tuple[int, Job]) -> Trial | None:
        stream, job = numbered
        flags = [*job.flags.split(), "--seed", stream, "--threads", 1]
        if job.method == "marginals" and job.case.witness:
            report = permest.run("marginals", job.case.path, *flags).report
            return None if report["verdict"] == "exact" else of_marginals(job, report, job.case.witness)
        try:
            report = permest.estimate(job.case.path, "--method", job.method, *flags).report
        except RuntimeError as error:
            if "certified interval is out of reach" not in str(error):
                raise
            return None
        return None if report["verdict"] == "exact" else of_estimate(job, report)

    with tempfile.TemporaryDirectory() as folder:
        trials = on_every_core(trial, enumerate(jobs(permest, Path(folder), seed, scale), 100_000 * seed))
    return [trial for trial in trials if trial]


def summary(title: str, trials: list[Trial], key: Callable[[Trial], str]) -> str:
    def share(part: int, whole: int) -> str | None:
        return f"{100 * part / whole:.1f}%" if whole else None

    rows = []
    for name in dict.fromkeys(map(key, trials)):
        group = [trial for trial in trials if key(trial) == name]
        good = [trial for trial in group if trial.is_reliable]
        bad = [trial for trial in group if not trial.is_reliable]
        covered, far = sum(trial.covers for trial in good), sum(map(Trial.is_far_off, good))
        doubted_far = share(sum(map(Trial.is_far_off, bad)), len(bad))
        failed = sum(trial.is_certified_wrongly for trial in group)
        rows.append(
            [
                name,
                len(group),
                len(good),
                share(len(good), len(group)),
                share(covered, len(good)),
                far,
                doubted_far,
                failed,
            ]
        )
    header = [
        title,
        "sampled runs",
        "reliable",
        "share",
        "of those, cover",
        "over 5 SE off",
        "unreliable and that far off",
        "certified interval fails",
    ]
    return table(header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1, help="a factor on the number of runs")
    arguments = parser.parse_args()
    trials = run_trials(arguments.seed, arguments.scale)
    body = [
        "Each run is on one thread. Runs that came out `exact` are left out, as are those that `--certify` "
        "refused. The truth is from `permest exact`, "
        "Kasteleyn's determinants, a recursion or a closed formula. "
        "A hidden block is a small awkward one joined to a ménage "
        "matrix by two entries of 1e-9, and so are those with several modes. A run of `marginals` is judged on one "
        "entry that tells the modes apart.\n",
        summary("", trials, lambda _: "all"),
        summary("group", trials, lambda trial: trial.job.group),
        summary("method", trials, lambda trial: trial.job.method),
        summary("estimator", trials, lambda trial: trial.estimator),
        summary("family", trials, lambda trial: trial.job.case.family),
        summary("flags", trials, lambda trial: f"`{trial.job.flags}`" if trial.job.flags else "none"),
    ]
    command = f"scripts/calibration.py --seed {arguments.seed} --scale {arguments.scale:g}"
    publish("calibration.md", "Calibration of the verdict", command, "\n".join(body))
    for trial in trials:
        if trial.is_reliable and trial.is_far_off():
            print("reliable and far off:", trial)


if __name__ == "__main__":
    main()
