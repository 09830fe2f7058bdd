#!/usr/bin/env python3
"""The samplers as a CPU without the newer vector instructions would run them.

The second build is of a copy of the source in which the kernels have lost their versions for those instructions.
It also looks for scatters in the first build, which mean that the compiler has vectorised a kernel the wrong way round.
"""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from common import ROOT, Permest, publish, table

# Such a loop has a scatter for each lane.
SCATTER = re.compile(r"\tvp?scatter")
LANES = 16

JOBS: dict[str, tuple[list[object], list[object]]] = {
    "100×100 board, sweeps": (["grid", "--width", 100], ["--method", "sweep", "--rse", 0.015]),
    "Trefethen_500, in lockstep": (
        ["trefethen", "-n", 500],
        ["--method", "guided", "--values", "pattern", "--rse", 0.003],
    ),
}


def build(folder: Path) -> Permest:
    shutil.copytree(ROOT, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".git", "target", "fuzz"))
    for path in (folder / "src").rglob("*.rs"):
        path.write_text(re.sub(r'"x86_64\+[^"]*(avx2|avx512)[^"]*",\s*', "", path.read_text()))
    # Under another name, so that it shares the built dependencies and replaces nothing.
    manifest = folder / "Cargo.toml"
    manifest.write_text(manifest.read_text().replace('[[bin]]\nname = "permest"', '[[bin]]\nname = "permest-avx"'))
    subprocess.run(["cargo", "build", "--release", "--quiet", "--target-dir", ROOT / "target"], cwd=folder, check=True)
    return Permest(ROOT / "target/release/permest-avx")


def functions_with_scatters(permest: Permest) -> list[str]:
    code = subprocess.check_output(["objdump", "--disassemble", "--demangle", permest.binary], text=True)
    functions = (function.split("\n", 1) for function in code.strip().split("\n\n") if "\n" in function)
    return [name for name, body in functions if "permest::" in name and len(SCATTER.findall(body)) >= LANES]


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        native = Permest()
        if slow := functions_with_scatters(native):
            sys.exit("these need `keep_iterations_apart` in a loop:\n" + "\n".join(slow))
        plain = build(Path(scratch) / "source")
        for name, (family, flags) in JOBS.items():
            path = native.generate(Path(scratch) / "m.mtx", *family)
            flags = [*flags, "--seed", 1, "--threads", 1]
            turns = [[binary.estimate(path, *flags) for binary in (native, plain)] for _ in range(2)]
            if len({run.report["log10"] for turn in turns for run in turn}) > 1:
                sys.exit(f"the builds differ on {name}")
            best, avx = (min(turn[side].cpu_seconds for turn in turns) for side in (0, 1))
            rows.append([name, best, avx, avx / best])
    body = "CPU seconds for one result, which both builds give to the bit; the better of two.\n\n"
    body += table(["matrix", "every version", "AVX only", "ratio"], rows)
    publish("vectors.md", "The AVX-only path", "scripts/vectors.py", body)


if __name__ == "__main__":
    main()
