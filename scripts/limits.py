#!/usr/bin/env python3
"""Whether `estimate`, `exact` and `marginals` end on time on large matrices, and how soon they answer Ctrl-C."""

from __future__ import annotations

import argparse
import json
import math
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse
from common import Permest, publish, table
from numpy.typing import NDArray

COMMANDS = ["estimate", "exact", "marginals"]
SECONDS = 2

# A process may take this multiple of its limit, plus reading, writing and the slack.
OVERRUN_FACTOR = 1.3
SLACK_SECONDS = 1

# SIGINT is sent at these shares of the time that the job took between reading and writing.
INTERRUPTION_SHARES = [0.1, 0.4, 0.8]
MOST_DELAY_SECONDS = 1

# A process is killed after this long, and looked at this often until then.
TIMEOUT_SECONDS = 40
POLL_SECONDS = 0.005

# Enough of a report for all but the pairs of `marginals`, which can fill hundreds of megabytes.
REPORT_BYTES = 1 << 24

RANDOM_ENTRIES_A_ROW = 4
HUBS = 5
HUB_DENSITY = 0.2

Indices = NDArray[np.int64]


def write_pattern(path: Path, order: int, rows: Indices, cols: Indices) -> Path:
    """Ones at these places and on the diagonal."""
    places = np.r_[rows, np.arange(order)], np.r_[cols, np.arange(order)]
    matrix = scipy.sparse.csr_array((np.ones(len(places[0])), places), shape=(order, order))
    scipy.io.mmwrite(path.with_suffix(".mtx"), matrix, field="pattern", symmetry="general")
    return path.with_suffix(".mtx")


def dense(order: int, path: Path) -> Path:
    np.save(path.with_suffix(".npy"), np.random.default_rng(1).random((order, order)))
    return path.with_suffix(".npy")


def arrow(order: int, border: int, path: Path) -> Path:
    along, across = np.divmod(np.arange(order * border), border)
    return write_pattern(path, order, np.r_[along, across], np.r_[across, along])


def random_sparse(order: int, hubs: int, path: Path) -> Path:
    rng = np.random.default_rng(1)
    rows = np.repeat(np.arange(order), RANDOM_ENTRIES_A_ROW)
    cols = rng.integers(order, size=len(rows))
    hub, spoke = np.nonzero(rng.random((hubs, order)) < HUB_DENSITY)
    return write_pattern(path, order, np.r_[rows, hub, spoke], np.r_[cols, spoke, hub])


CASES: dict[str, Callable[[Path], Path]] = {
    "dense-500": partial(dense, 500),
    "dense-2000": partial(dense, 2000),
    "arrow-100000-border-1": partial(arrow, 100_000, 1),
    "arrow-60000-border-3": partial(arrow, 60_000, 3),
    "arrow-20000-border-10": partial(arrow, 20_000, 10),
    "hub-10000": partial(random_sparse, 10_000, HUBS),
    "hub-100000": partial(random_sparse, 100_000, HUBS),
    "random-10000": partial(random_sparse, 10_000, 0),
    "random-100000": partial(random_sparse, 100_000, 0),
}


@dataclass
class Run:
    """Times are in seconds from the start of the process."""

    outcome: str
    # When it began to print its result, or else when it ended.
    answered: float
    ended: float
    # When SIGINT was sent, unless the answer came first.
    interrupted: float | None


def outcome_of(status: int, output: bytes, errors: str) -> str:
    """The verdict, or why there is none."""
    if status == -signal.SIGKILL:
        return "killed"
    if status == 0:
        head, pairs, _ = output.partition(b',"pairs":[')
        return str(json.loads(head + b"}" if pairs else head)["verdict"])
    cause = errors.rpartition("error: ")[2].strip().partition("\n")[0].partition(";")[0]
    return f"refused: {cause}" if status == 1 else f"failed with status {status}"


def run(permest: Permest, *arguments: object, interrupt_at: float = math.inf) -> Run:
    words = [permest.binary, *map(str, arguments), "--threads", "1", "--json"]
    # A shell starts its background jobs with SIGINT ignored, and children inherit that.
    reset_sigint = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile("w+") as err:
        began = time.perf_counter()
        answered = interrupted = None
        with subprocess.Popen(words, stdout=out, stderr=err, preexec_fn=reset_sigint) as process:
            while process.poll() is None:
                now = time.perf_counter() - began
                if answered is None and os.fstat(out.fileno()).st_size > 0:
                    answered = now
                if answered is None and interrupted is None and now >= interrupt_at:
                    process.send_signal(signal.SIGINT)
                    interrupted = now
                if now >= TIMEOUT_SECONDS:
                    process.kill()
                time.sleep(POLL_SECONDS)
        ended = time.perf_counter() - began
        out.seek(0)
        err.seek(0)
        outcome = outcome_of(process.returncode, out.read(REPORT_BYTES), err.read())
        return Run(outcome, answered or ended, ended, interrupted)


def row(permest: Permest, command: str, matrix: Path, reading: float) -> list[object]:
    job = partial(run, permest, command, matrix, "--seconds", SECONDS, *["--seed", 1] * (command != "exact"))
    whole = job()
    writing, working = whole.ended - whole.answered, max(whole.answered - reading, 0)
    allowed = OVERRUN_FACTOR * SECONDS + reading + writing + SLACK_SECONDS
    stopped = [job(interrupt_at=reading + share * working) for share in INTERRUPTION_SHARES]
    delay = max((one.answered - one.interrupted for one in stopped if one.interrupted is not None), default=None)
    holds = whole.ended <= allowed and (delay or 0) <= MOST_DELAY_SECONDS and not whole.outcome.startswith("failed")
    times = [
        None if seconds is None else f"{seconds:.2f}" for seconds in [reading, writing, whole.ended, allowed, delay]
    ]
    return [matrix.stem, command, *times, "yes" if holds else "no", whole.outcome]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, metavar="CASE", help=f"print only: {', '.join(CASES)}")
    chosen = parser.parse_args().cases
    permest, rows = Permest(), []
    with tempfile.TemporaryDirectory() as scratch:
        for name in chosen or CASES:
            matrix = CASES[name](Path(scratch) / name)
            # A label is looked up, and refused, as soon as the matrix has been read.
            reading = run(permest, "exact", matrix, "--unmatched", "no such label").ended
            rows += [row(permest, command, matrix, reading) for command in COMMANDS]
    header = ["matrix", "command", "reading s", "writing s", "wall s", "allowed s", "Ctrl-C s", "holds", "outcome"]
    if chosen:
        print(table(header, rows))
        return
    method = (
        f"Each job has one thread and `--seconds {SECONDS}`. It is allowed {OVERRUN_FACTOR} times that, plus reading, "
        f"writing and {SLACK_SECONDS} s. Reading is timed by a command that stops after it, and writing from the first "
        f"byte of output. Ctrl-C is the longest wait from SIGINT to that byte or the exit, in "
        f"{len(INTERRUPTION_SHARES)} further runs, and may be {MOST_DELAY_SECONDS} s. A process is killed after "
        f"{TIMEOUT_SECONDS} s.\n\nThe first number in a name is the order. Dense matrices are uniform on [0, 1], and "
        "the others are 0/1 with a full diagonal. An arrow's border is its full rows and columns. A random matrix has "
        f"{RANDOM_ENTRIES_A_ROW} more entries a row, and a hub matrix adds {HUBS} rows and columns that are "
        f"{HUB_DENSITY:.0%} full.\n\n"
    )
    publish("limits.md", "Time limits and Ctrl-C", "scripts/limits.py", method + table(header, rows))


if __name__ == "__main__":
    main()
