#!/usr/bin/env python3
"""The probability of every pair: exact ones beside the permanent, and sampled ones on boards."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from common import Measured, Permest, publish, table, write_matrix
from families import kasteleyn, nonplanar
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]


def column(run: Measured, name: str) -> Array:
    return np.array([pair[name] for pair in run.report["pairs"]])


def exact(permest: Permest, _: Path, matrices: Path) -> str:
    def best(*arguments: object) -> dict[str, Any]:
        reports = [permest.run(*arguments, "--values", "abs", "--threads", 1).report for _ in range(3)]
        return min(reports, key=lambda report: float(report["seconds"] + report.get("setup_seconds", 0)))

    rows = []
    for path in sorted(matrices.iterdir(), key=lambda path: path.name.lower()):
        try:
            if permest.run("exact", path, "--values", "abs", "--seconds", 2).report["log10"] is None:
                continue
        except RuntimeError:
            continue
        alone, pairs = best("exact", path), best("marginals", path)
        seconds = [alone["setup_seconds"], pairs["seconds"]]
        rows.append([path.name, alone["n"], *seconds, seconds[1] / seconds[0], pairs["verdict"]])
    return (
        "The matrices that `exact --seconds 2` solves, with `--values abs` on one thread. Seconds leave out reading, "
        "and are the best of three. For integers, the permanent's include finding every digit.\n\n"
        + table(["matrix", "n", "permanent, s", "marginals, s", "ratio", "verdict"], rows)
    )


def boards(permest: Permest, scratch: Path, _: Path) -> str:
    def row(side: int, *flags: object) -> list[object]:
        entries, signed = kasteleyn(side, side, 1.0, 1)
        order, places = signed.shape[0], np.array(sorted(entries))
        sampled = nonplanar(order, entries)
        run = permest.run(
            "marginals", write_matrix(scratch / "m.mtx", order + 3, order + 3, sampled), "--seed", 1, *flags
        )
        # The entry that leads back from the added rows stands for the one that they replace.
        number = {place: index for index, place in enumerate(sorted(sampled))}
        found_at = np.array([number.get(place, number[order, places[0, 1]]) for place in sorted(entries)])
        # An edge's probability is its signed weight times an entry of the inverse. A large board is sampled by rows.
        checked = np.arange(0, order, max(1, order // 5000))
        factors, kept, truth = splu(signed), np.isin(places[:, 0], checked), []
        for some in np.array_split(checked, len(checked) // 100):
            units = np.zeros((order, len(some)))
            units[some, np.arange(len(some))] = 1
            own = places[np.isin(places[:, 0], some)]
            inverse = factors.solve(units)[own[:, 1], np.searchsorted(some, own[:, 0])]
            truth.append(inverse * signed[own[:, 0], own[:, 1]])
        gaps = abs(column(run, "probability")[found_at[kept]] - np.concatenate(truth))
        covered = f"{100 * np.mean(gaps <= 1.96 * column(run, 'standard_error')[found_at[kept]]):.1f}%"
        found = [run.report["verdict"], run.report["worst_error"], float(gaps.max()), covered]
        shown = f"`{' '.join(map(str, flags))}`" if flags else "none"
        return [f"{side}×{side}", order, shown, run.wall_seconds, round(run.peak_megabytes), *found]

    rows = [row(100), row(100, "--error", 0.05), row(316, "--error", 0.05)]
    header = ["board", "n", "flags", "wall s", "MB", "verdict", "stated worst", "true worst", "within 1.96 SE"]
    return (
        "Domino boards with log-normal weights (σ = 1), made not planar, on every CPU, against the inverse of "
        "Kasteleyn's matrix. On the large board the truth is for every ninth row.\n\n" + table(header, rows)
    )


STUDIES = {
    "exact": (exact, "Exact marginals beside the permanent"),
    "boards": (boards, "Sampled marginals of weighted boards"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("matrices", type=Path, nargs="?", help="a folder of matrices, for the study `exact`")
    arguments = parser.parse_args()
    if arguments.study == "exact" and not arguments.matrices:
        parser.error("that study needs a folder of matrices")
    study, title = STUDIES[arguments.study]
    with tempfile.TemporaryDirectory() as scratch:
        body = study(Permest(), Path(scratch), arguments.matrices)
    command = f"scripts/matchings.py {arguments.study}{' MATRICES' * (arguments.study == 'exact')}"
    publish(f"marginals-{arguments.study}.md", title, command, body)


if __name__ == "__main__":
    main()
