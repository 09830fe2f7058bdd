#!/usr/bin/env python3
"""Projects how busy the costliest workloads and matrices of the census would keep 60 cores."""

from __future__ import annotations

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import workloads
from census import name_of
from common import RESULTS, ROOT, on_every_core, publish, table

BENCH = ["cargo", "bench", "--quiet", "--features", "internals", "--bench", "replay"]

# Of the workloads, and of the census.
COSTLIEST = 3, 5


def costliest(page: str, count: int) -> list[str]:
    """Going by the last column of costs in a page's first table."""
    lines = (RESULTS / page).read_text().split("\n## ")[0].splitlines()
    header, _, *rows = [line.strip("| ").split(" | ") for line in lines if line.startswith("|")]
    column = max(place for place, name in enumerate(header) if name.endswith("cost"))
    return [row[0] for row in sorted(rows, key=lambda row: -float(row[column].replace(",", "")))[:count]]


def replayed(path: Path) -> list[object]:
    found = json.loads(subprocess.check_output([*BENCH, "--", str(path.resolve())], cwd=ROOT))
    return [name_of(path), found["stages"], found["planning_seconds"], found["seconds"], f"{100 * found['busy']:.1f}%"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("census", type=Path, help="a folder of Matrix Market files, gzipped or not")
    census = {name_of(path): path for path in parser.parse_args().census.glob("*.mtx*")}
    subprocess.run([*BENCH, "--no-run"], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as folder:
        written = workloads.write(Path(folder), 1)
        paths = [written[name] for name in costliest("applications-cost.md", COSTLIEST[0])]
        paths += [census[name] for name in costliest("census-short.md", COSTLIEST[1])]
        rows = on_every_core(replayed, paths)
    body = (
        "A projection, from the planning of `--seconds 600 --rse 0.01` as it really ran here and the engine's own "
        "sampling tasks, replayed on 60 workers. It knows nothing of memory bandwidth. A shorter run has reached 1%. "
        f"It takes the {COSTLIEST[0]} costliest workloads and the {COSTLIEST[1]} costliest matrices of the census.\n\n"
    )
    body += table(["matrix", "stages", "planning, CPU s", "wall s", "cores busy"], rows)
    publish("replay.md", "Sixty cores for up to ten minutes", "scripts/replay.py CENSUS", body)


if __name__ == "__main__":
    main()
