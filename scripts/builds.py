#!/usr/bin/env python3
"""The time from a fresh clone to the README's first answer, and to the end of `cargo test`, at two commits."""

from __future__ import annotations

import argparse
import os
import resource
import subprocess
import tempfile
import time
from dataclasses import dataclass

from common import ROOT, publish, table

TASKS = {
    "first answer": "cargo run -qr -- generate trefethen -n 500 | cargo run -qr -- estimate - --values pattern",
    "`cargo test`": "cargo test",
}


@dataclass
class Timing:
    wall_seconds: float
    cpu_seconds: float


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def in_fresh_clone(commit: str, command: str) -> Timing:
    # These would change the profiles, or bring in what an earlier build made.
    overrides = (
        "CARGO_PROFILE_",
        "CARGO_BUILD_",
        "CARGO_TARGET_DIR",
        "CARGO_INCREMENTAL",
        "RUSTFLAGS",
        "RUSTC_WRAPPER",
    )
    environment = {name: value for name, value in os.environ.items() if not name.startswith(overrides)}
    with tempfile.TemporaryDirectory() as clone:
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", "--detach", commit], cwd=clone, check=True)
        subprocess.run(["cargo", "fetch", "--quiet", "--locked"], cwd=clone, check=True)
        began, cpu_before = time.perf_counter(), children_cpu_seconds()
        subprocess.run(["bash", "-o", "pipefail", "-c", command], cwd=clone, env=environment, check=True)
        return Timing(time.perf_counter() - began, children_cpu_seconds() - cpu_before)


def short_hash(revision: str) -> str:
    return subprocess.check_output(["git", "rev-parse", "--short", revision], cwd=ROOT, text=True).strip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("before", type=short_hash, help="the earlier commit")
    parser.add_argument("after", type=short_hash, nargs="?", default="HEAD", help="the later one, by default HEAD")
    commits = parser.parse_args()
    rows = []
    for task, command in TASKS.items():
        old, new = in_fresh_clone(commits.before, command), in_fresh_clone(commits.after, command)
        rows.append([task, "wall", old.wall_seconds, new.wall_seconds, new.wall_seconds / old.wall_seconds])
        rows.append([task, "CPU", old.cpu_seconds, new.cpu_seconds, new.cpu_seconds / old.cpu_seconds])
    compiler = subprocess.check_output(["rustc", "--version"], text=True).strip()
    method = f"One run each, one after the other, each in a clone of its own, with {compiler}. Downloads are not timed."
    figures = table(["task", "seconds", commits.before, commits.after, "ratio"], rows)
    publish("builds.md", "Build times", f"scripts/builds.py {commits.before} {commits.after}", f"{method}\n\n{figures}")


if __name__ == "__main__":
    main()
