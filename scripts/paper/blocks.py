"""The five variants on the 50 block-diagonal matrices."""

from __future__ import annotations

import math
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from common import VARIANTS, Report, header_log10, table
from families import block_diagonal_set
from matplotlib.figure import Figure

from paper.bench import TARGETS, Bench, save

Runs = dict[str, Report]

# For each of VARIANTS, the paper's error wins, RSE wins, least p_match, and matrices within 1e-3.
PUBLISHED = [(3, 0, 1.0, 14), (8, 1, 0.986, 25), (20, 42, 0.955, 31), (5, 0, 0.9997, 19), (14, 7, 0.9997, 27)]
PUBLISHED_PAIRS = [
    ["", "11/0", "6/0", "14/1", "7/0"],
    ["39/50", "", "13/2", "23/45", "21/1"],
    ["44/50", "37/48", "", "41/49", "29/42"],
    ["36/49", "27/5", "9/1", "", "13/0"],
    ["43/50", "29/49", "21/8", "37/50", ""],
]


def score(run: Report, figure: str) -> float:
    """Lower is better; a run without the figure loses."""
    return math.inf if run[figure] is None else float(run[figure])


def wins(results: list[Runs]) -> str:
    rows = []
    for variant, published in zip(VARIANTS, PUBLISHED, strict=True):
        runs = [each[variant] for each in results]
        best = [
            sum(min(VARIANTS, key=lambda v: score(each[v], figure)) == variant for each in results)
            for figure in ("error", "rse")
        ]
        least = min(run["p_match"] for run in runs if run["samples"])
        ours = [*best, f"{least:.4f}", sum(run["reached"][2] is not None for run in runs)]
        medians = [median(score(run, "rse") for run in runs), round(median(run["samples"] for run in runs))]
        reliable = sum(run["verdict"] == "reliable" for run in runs)
        rows.append([variant, *(f"{a} ({b})" for a, b in zip(ours, published, strict=True)), *medians, reliable])
    header = [
        "variant",
        "error wins",
        "RSE wins",
        "least p_match",
        "within 1e-3",
        "median RSE",
        "median samples",
        "reliable",
    ]
    return table(header, rows)


def pairwise(results: list[Runs]) -> str:
    def cell(a: str, b: str, published: str) -> str:
        counts = [
            sum(score(each[a], figure) < score(each[b], figure) for each in results) for figure in ("error", "rse")
        ]
        return published and f"{counts[0]}/{counts[1]} ({published})"

    rows = [
        [a, *(cell(a, b, published) for b, published in zip(VARIANTS, line, strict=True))]
        for a, line in zip(VARIANTS, PUBLISHED_PAIRS, strict=True)
    ]
    return table(["row beats column, by error/RSE", *VARIANTS], rows)


def profiles(results: list[Runs], seconds: float) -> Figure:
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    for index, target in enumerate(TARGETS):
        axes = figure.add_subplot(1, 3, index + 1, title=f"stays within {target:g}", xlabel="seconds", xscale="log")
        axes.set(xlim=(1e-3, seconds), ylim=(0, len(results)), ylabel="matrices")
        axes.tick_params(which="minor", labelbottom=False)
        for variant in VARIANTS:
            times = sorted(time for each in results if (time := each[variant]["reached"][index]) is not None)
            axes.step([1e-3, *times, 1.1 * seconds], [*range(len(times) + 1), len(times)], where="post", label=variant)
    figure.axes[-1].legend(loc="upper left")
    return figure


def study(bench: Bench, seconds: float) -> str:
    matrices = [path for *_, path in block_diagonal_set(bench.permest, bench.scratch)]
    workers = min(len(os.sched_getaffinity(0)), len(matrices))
    each = seconds / math.ceil(len(matrices) / workers) / len(VARIANTS)

    def all_variants(path: Path) -> Runs:
        return {
            v: bench.traced(path, header_log10(path), path.stem, "--method", v, "--seconds", each) for v in VARIANTS
        }

    with ThreadPoolExecutor(workers) as pool:
        results = list(pool.map(all_variants, matrices))
    default = [bench.permest.estimate(path).report for path in matrices]
    exact = sum(run["verdict"] == "exact" for run in default)
    return "\n".join(
        [
            "## The 50 block-diagonal matrices\n",
            f"Our own instances of the paper's recipe, with {each:.1f} s on one thread for each run, "
            f"{workers} at a time. The default method answers `exact` on {exact} of them, in a median of "
            f"{median(run['setup_seconds'] for run in default):.2f} s on all threads.\n",
            wins(results),
            pairwise(results),
            save(profiles(results, each), "stabilisation", "Matrices whose estimate stays within each target"),
        ]
    )
