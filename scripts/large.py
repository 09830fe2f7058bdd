#!/usr/bin/env python3
"""Generated matrices up to order 100,000: wide intervals against exact values, and cost against order."""

from __future__ import annotations

import argparse
import itertools
import math
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from common import RESULTS, Measured, Permest, covers, half_width, main_sampler, on_every_core, publish, table
from families import Case, board

# Each order with its seconds.
ORDERS = {1000: 5, 3000: 10, 10_000: 20, 30_000: 45, 100_000: 120}
SERVER_CORES = 60


def boards(permest: Permest, scratch: Path) -> str:
    def row(case: Case, side: int, sigma: float, seconds: int, threads: int) -> list[object]:
        run = permest.estimate(case.path, "--seconds", seconds, "--threads", threads, "--seed", 1)
        report = run.report
        found = [f"{case.log10:.2f}", f"{report['log10']:.2f}", half_width(report), report["verdict"]]
        holds = "yes" if covers(report, case.log10) else "no"
        return [f"{side}×{side}", report["n"], sigma, threads, run.wall_seconds, *found, holds, main_sampler(report)]

    def made(side: int, sigma: float) -> tuple[Case, int, float]:
        return board(scratch / f"{side}-{sigma}.mtx", side, side, sigma, 1), side, sigma

    smaller = list(itertools.starmap(made, itertools.product([200, 300], [0.5, 1.0, 2.0])))
    rows = [*on_every_core(lambda job: row(*job, 30, 1), smaller), row(*made(448, 1.0), 150, 2)]
    header = ["board", "n", "σ", "threads", "wall s", "true log10", "log10", "95% ±", "verdict", "covers", "sampler"]
    return "Domino boards with log-normal weights, made not planar, against Kasteleyn's determinant.\n\n" + table(
        header, rows
    )


def orders(permest: Permest, scratch: Path) -> str:
    def run(job: tuple[int, str]) -> Measured:
        order, family = job
        shape = (
            ["grid", "--nonplanar", "--width", 2 * round(math.sqrt(order / 2))]
            if family == "mesh"
            else ["random", "-n", order]
        )
        path = permest.generate(scratch / f"{family}-{order}.mtx", *shape)
        return permest.estimate(path, "--seconds", ORDERS[order], "--threads", 1, "--seed", 1)

    jobs = list(itertools.product(ORDERS, ["mesh", "expander"]))
    runs, rows = dict(zip(jobs, on_every_core(run, jobs), strict=True)), []
    figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
    for family in ["mesh", "expander"]:
        own = [runs[order, family] for order in ORDERS]
        axes.loglog([one.report["n"] for one in own], [one.cost for one in own], "o-", label=family)
        for one in own:
            report, hours = one.report, one.cost / 0.01**2 / SERVER_CORES / 3600
            found = [one.cost, one.cost / report["n"] ** 2, hours, report["verdict"], report["estimator"]]
            rows.append([family, report["n"], one.wall_seconds, *found, main_sampler(report)])
    axes.set(xlabel="order", ylabel="cost: RSE² × CPU seconds")
    axes.legend()
    figure.savefig(RESULTS / "orders.svg", metadata={"Date": None})
    return (
        "The mesh is a square domino board, and the expander has a diagonal and 4 random entries a row. Each run is on "
        f"one thread, set-up included. The hours to 1% on {SERVER_CORES} such cores are a projection from the cost. It "
        "errs high where the estimator is still a bridge, since a longer run makes a better plan and repays its "
        "set-up.\n\n![Cost against order](orders.svg)\n\n"
        + table(["family", "n", "wall s", "cost", "cost / n²", "server hours", "verdict", "estimator", "sampler"], rows)
    )


STUDIES = {"boards": (boards, "Weighted boards"), "orders": (orders, "Cost against order")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    name = parser.parse_args().study
    study, title = STUDIES[name]
    with tempfile.TemporaryDirectory() as scratch:
        publish(f"{name}.md", title, f"scripts/large.py {name}", study(Permest(), Path(scratch)))


if __name__ == "__main__":
    main()
