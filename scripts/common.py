"""Running permest and the baseline, and writing what was measured."""

from __future__ import annotations

import json
import math
import os
import platform
import shlex
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "results"
PAPER_MATRICES = ["Trefethen_500", "sphere3", "dwt_503", "tomography"]
VARIANTS = ["fixed_all", "adaptive_threshold", "local_threshold", "adaptive_tracked", "local_tracked"]

Report = dict[str, Any]
Item = TypeVar("Item")
Found = TypeVar("Found")


@dataclass
class Measured:
    """A process's JSON report with what the whole process took."""

    report: Report
    cpu_seconds: float
    wall_seconds: float
    peak_megabytes: float

    @property
    def cost(self) -> float:
        """RSE² × CPU seconds; infinite without an error bar."""
        rse = self.report.get("rse")
        return math.inf if rse is None else float(rse) ** 2 * self.cpu_seconds


def measure(command: Sequence[object]) -> Measured:
    """Runs a command that prints one JSON object."""
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        began = time.perf_counter()
        process = subprocess.Popen(words, stdout=out, stderr=err)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if process.returncode != 0:
            raise RuntimeError(f"{shlex.join(words)} failed: {err.read()}")
        return Measured(json.load(out), usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024)


class Permest:
    """A binary: the one given, or the one that PERMEST names, or the release build of this checkout."""

    def __init__(self, binary: Path | None = None) -> None:
        named = binary or os.environ.get("PERMEST")
        self.binary = str(named or ROOT / "target/release/permest")
        if not named:
            subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)

    def run(self, *arguments: object) -> Measured:
        return measure([self.binary, *arguments, "--json"])

    def estimate(self, matrix: Path, *arguments: object) -> Measured:
        return self.run("estimate", matrix, *arguments)

    def generate(self, path: Path, *arguments: object) -> Path:
        subprocess.run([self.binary, "generate", *map(str, arguments), "-o", path], check=True)
        return path


def best_seconds(calls: dict[str, Callable[[], Any]], in_all: float = 0.6) -> dict[str, float]:
    """The least time of each, which gets no further turn after `in_all` seconds. They take turns, so that a slow spell
    of the machine falls on all."""
    turn = 0.01
    best = {name: timeit.timeit(call, number=1) for name, call in calls.items()}
    spent = dict(best)
    for _ in range(7):
        for name, call in calls.items():
            if spent[name] < in_all:
                number = max(1, int(turn / best[name]))
                seconds = timeit.timeit(call, number=number)
                best[name], spent[name] = min(best[name], seconds / number), spent[name] + seconds
    return best


def on_every_core(task: Callable[[Item], Found], items: Iterable[Item]) -> list[Found]:
    """Runs tasks of one thread each, as many at a time as there are CPUs."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(task, items))


def find_matrix(name: str, folders: Sequence[Path]) -> Path:
    paths = [folder / f"{name}{ending}" for folder in folders for ending in [".mtx", ".mtx.gz"]]
    return next((path for path in paths if path.exists()), None) or sys.exit(f"there is no {name}.mtx in those folders")


def half_width(report: Report) -> float | None:
    """The longer side of the 95% interval, in log10."""
    ends = report["log10_interval"]
    return ends and float(max(abs(end - report["log10"]) for end in ends))


def covers(report: Report, log10: float) -> bool:
    ends = report["log10_interval"]
    return ends is not None and bool(ends[0] <= log10 <= ends[1])


def main_sampler(report: Report) -> str:
    """Of the largest sampled block."""
    blocks = sorted(report["sampled_blocks"], key=lambda block: block["n"])
    return str(blocks[-1]["sampler"]) if blocks else "-" if report["verdict"] == "unreliable" else "exact"


def header_log10(matrix: Path) -> float:
    """The permanent that `permest generate` wrote into a file."""
    with matrix.open() as lines:
        return next(float(line.split()[-1]) for line in lines if line.startswith("% log10:"))


def write_matrix(path: Path, rows: int, cols: int, entries: dict[tuple[int, int], float]) -> Path:
    lines = [f"{row + 1} {col + 1} {value!r}\n" for (row, col), value in entries.items()]
    path.write_text(f"%%MatrixMarket matrix coordinate real general\n{rows} {cols} {len(lines)}\n" + "".join(lines))
    return path


def errors_off(report: Report, log10: float, reference_rse: float = 0.0) -> float:
    """How many combined standard errors an estimate is from a reference value."""
    return float(math.log(10) * (report["log10"] - log10) / math.hypot(report["rse"], reference_rse))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.3g}"
        return f"{value:,}" if isinstance(value, int) else "-" if value is None else str(value)

    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(cell, line)) + " |\n" for line in lines)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    names = [line.split(":", 1)[1].strip() for line in text.splitlines() if line.startswith("model name")]
    vectors = next((unit for unit in ["avx512f", "avx2", "avx"] if unit in text.split()), "no AVX")
    virtual = ", virtual" if "hypervisor" in text.split() else ""
    return f"{os.cpu_count()} CPUs, {names[0] if names else platform.machine()} ({vectors}{virtual})"


def publish(name: str, title: str, command: str, body: str) -> None:
    """Writes one page of results, headed by how it was made."""
    page = RESULTS / name
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(f"# {title}\n\nMade by `{command}` on {hardware()}.\n\n{body.strip()}\n")
    print(page.read_text(), file=sys.stderr)
