"""The jobs that return a record. Each lets go of the interpreter's lock, and ends on Ctrl-C."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any, Literal, TypeVar

from . import _core
from ._errors import Translated, UnreliableWarning, spelled, warn
from ._exact import solved
from ._matrix import Matrix, Values, from_handle, handle_for, listed, matchings_like, shaped_like
from ._options import checked, for_library
from ._progress import Listener, Reporter
from ._results import Best, Draws, Estimate, Inspection, Marginals, estimate_of, record_of
from ._unmatched import column_of

Path = str | os.PathLike[str]
Unmatched = Literal["first-column", "last-column"] | str
Result = TypeVar("Result", Estimate, Marginals, Draws)


class _Default(float):
    """A number that the caller did not pass."""


_USUAL_RSE = _Default(0.01)


def _limits(
    rse: float | None, seconds: float | None, samples: int | None, certify: float | None, delta: float | None
) -> dict[str, Any]:
    """Where sampling stops. With no limit at all, the library has its own."""
    if rse is _USUAL_RSE and (seconds is None or samples is not None or certify is not None):
        rse = None
    return {"rse": rse, "seconds": seconds, "samples": samples, "certify": certify, "delta": delta}


def judged(result: Result) -> Result:
    if result.verdict == "unreliable":
        warn(f"the result is unreliable: {'; '.join(result.warnings)}", UnreliableWarning)
    return result


def estimate(
    A: Any,
    rse: float | None = _USUAL_RSE,
    seconds: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    method: str = "auto",
    values: Values = "as-is",
    progress: Listener = None,
    *,
    samples: int | None = None,
    certify: float | None = None,
    delta: float | None = None,
    unmatched: Unmatched | None = None,
    weight: str | None = "weight",
    memory: int | str | None = None,
    pin: bool = False,
    checkpoint: Path | None = None,
    resume: bool = False,
    shard: int | None = None,
) -> Estimate:
    """The permanent of a nonnegative matrix: exact where that is cheap, and otherwise sampled on all cores.

    Sampling stops at the first of `rse`, `seconds`, `samples` and `certify` that is reached, and with none of them
    passed, at 1% or after 60 seconds. An unreliable result issues an `UnreliableWarning`.

    Args:
        A: An array, nested lists, a SciPy sparse matrix, or what `read` returned. For a NetworkX graph, the result is
            the sum over its perfect matchings.
        rse: The relative standard error to reach. `samples` and `certify` turn its default off, as does None.
        seconds: About how long to run.
        seed: With `samples` or `rse`, it fixes the result on any number of threads.
        threads: By default, every CPU that the process may use.
        method: "auto", "guided", "sweep", "anneal", "bounded", or one of the paper's variants.
        values: "log" if the entries are natural logarithms of the weights, with -inf for no edge; "cost" for their
            negatives, with inf. "abs" takes absolute values, and "pattern" counts matchings.
        progress: A function that gets each `Progress`; an exception from it ends the run. True and False turn the
            live line on and off. By default it shows in a terminal or a notebook.
        samples: Independent samples in the whole run.
        certify: Run until `log10_certified` has high / low of at most (1 + certify) / (1 - certify).
        delta: The chance that the certified interval may fail; by default 0.05.
        unmatched: The column that holds each row's weight for staying unmatched: "first-column", "last-column",
            or its label in a data frame or a matrix from `read`.
        weight: The attribute that holds the weight of a NetworkX graph's edges; without it, an edge weighs 1.
        memory: Working memory, in bytes or as a size such as "4G".
        pin: Whether to pin each worker to a CPU.
        checkpoint: A run file to keep up to date. "{shard}" in it stands for the shard.
        resume: Go on from that file, if it exists.
        shard: This process's share of the random streams; by default its Slurm or MPI rank, else 0.

    Raises:
        ValueError: An entry is negative, complex or not finite, or an option is out of range.
        TypeError: `A` is not known to be a matrix, or an entry is not a number.
        OutOfReach: `certify` would take far too long.
    """
    limits = _limits(rse, seconds, samples, certify, delta)
    machine = {"threads": threads, "memory": memory, "pin": pin, "checkpoint": checkpoint, "resume": resume}
    unmatched = column_of(A, unmatched)
    options = for_library(**limits, **machine, seed=seed, method=method, unmatched=unmatched, shard=shard)
    with (report := Reporter(progress)):
        described = _core.estimate(handle_for(A, weight, values), options, report)
    return judged(estimate_of(described))


def exact(
    A: Any,
    *,
    values: Values = "as-is",
    unmatched: Unmatched | None = None,
    weight: str | None = "weight",
    seconds: float | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    pin: bool = False,
    progress: Listener = None,
    checkpoint: Path | None = None,
    resume: bool = False,
    shards: int | None = None,
    shard: int | None = None,
) -> Estimate:
    """The exact permanent as a record, which holds a value of any size. Entries may be negative or complex.

    A block that is forecast to take over `seconds` (by default 300) raises `OutOfReach`. With a `checkpoint`, `shards`
    processes share the long sums, and `merge` gives the value. The other arguments are as for `estimate`.
    """
    if shards is not None and checkpoint is None:
        raise ValueError("shards= needs checkpoint= to name each shard's run file")
    unmatched = column_of(A, unmatched)
    is_shared = shards not in (None, 1)
    sharing = {"shards": shards, "shard": shard} if shards is not None else {"shards": checkpoint and 1, "shard": 0}
    machine = {"threads": threads, "memory": memory, "pin": pin, "checkpoint": checkpoint, "resume": resume}
    result = solved(
        listed(A, weight, values), values, progress, **sharing, **machine, seconds=seconds, unmatched=unmatched
    )
    return result if is_shared else judged(result)


def marginals(
    A: Any,
    unmatched: Unmatched | None = None,
    *,
    weight: str | None = "weight",
    error: float | None = None,
    seconds: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    values: Values = "as-is",
    memory: int | str | None = None,
    pin: bool = False,
    progress: Listener = None,
) -> Marginals:
    """The chance that each row is matched to each column, when a matching is as likely as its entries' product.

    It is exact where that is cheap. Otherwise Markov chains run until the worst entry is within `error`, or for
    `seconds`; with neither, until 0.01 or for 60 seconds. With `unmatched`, that column holds each row's weight for
    staying unmatched, and gets the chance of it. The other arguments are as for `estimate`.

    Raises:
        ValueError: There is no matching, or an entry is negative, complex or not finite.
    """
    machine = {"threads": threads, "memory": memory, "pin": pin, "shard": 0}
    unmatched = column_of(A, unmatched)
    options = for_library(**machine, unmatched=unmatched, error=error, seconds=seconds, seed=seed)
    handle = handle_for(A, weight, values)
    with (report := Reporter(progress)):
        provenance, worst_error, log10, probabilities, errors = _core.marginals(handle, options, report)
    result = record_of(
        Marginals,
        provenance,
        probabilities=shaped_like(A, handle, probabilities),
        standard_errors=shaped_like(A, handle, errors),
        worst_error=worst_error,
        log10=log10,
    )
    return judged(result)


def draw(
    A: Any,
    count: int,
    seed: int | None = None,
    *,
    unmatched: Unmatched | None = None,
    weight: str | None = "weight",
    seconds: float | None = None,
    threads: int | None = None,
    values: Values = "as-is",
    memory: int | str | None = None,
    pin: bool = False,
    progress: Listener = None,
) -> Draws:
    """`count` random matchings, each in proportion to the product of its entries.

    They are exact and independent if the verdict is "exact", and otherwise come from Markov chains. `seconds` is the
    time to prepare in. A row that stays `unmatched` gets that column. The other arguments are as for `estimate`.
    """
    machine = {"threads": threads, "memory": memory, "pin": pin, "shard": 0}
    unmatched = column_of(A, unmatched)
    options, count = for_library(**machine, unmatched=unmatched, seconds=seconds, seed=seed), checked("count", count)
    handle = handle_for(A, weight, values)
    with (report := Reporter(progress)):
        provenance, cols = _core.draw(handle, count, options, report)
    matchings = matchings_like(A, handle, cols.reshape(count, handle.shape()[0]))
    return judged(record_of(Draws, provenance, matchings=matchings))


def best(
    A: Any,
    count: int,
    unmatched: Unmatched | None = None,
    *,
    weight: str | None = "weight",
    values: Values = "as-is",
) -> Best:
    """The `count` matchings with the largest products of entries, or all if there are fewer, by Murty's method.

    With `values="cost"`, they are the assignments of least total cost. The other arguments are as for `draw`.

    Raises:
        ValueError: There is no matching, an entry is negative or complex, or a graph is not bipartite.
    """
    options, count = for_library(unmatched=column_of(A, unmatched), shard=0), checked("count", count)
    handle = handle_for(A, weight, values)
    with Translated():
        cols, log10_weights = _core.best(handle, count, options)
    return Best(matchings_like(A, handle, cols.reshape(len(log10_weights), handle.shape()[0])), log10_weights)


def inspect(
    A: Any,
    *,
    values: Values = "as-is",
    unmatched: Unmatched | None = None,
    weight: str | None = "weight",
    method: str = "auto",
    rse: float | None = _USUAL_RSE,
    seconds: float | None = None,
    samples: int | None = None,
    certify: float | None = None,
    delta: float | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
) -> Inspection:
    """Size, blocks, degrees, proven bounds, and the plan that `estimate` would begin with under these arguments."""
    unmatched = column_of(A, unmatched)
    machine = {"threads": threads, "memory": memory, "shard": 0}
    options = for_library(
        **machine, unmatched=unmatched, method=method, **_limits(rse, seconds, samples, certify, delta)
    )
    with Translated():
        described = _core.inspect(handle_for(A, weight, values), options)
    return record_of(Inspection, described["fields"], _text=spelled(described["text"]).rstrip())


def merge(paths: Iterable[Path] | Path) -> Estimate:
    """Pools the run files of one matrix, from several servers or several days.

    Raises:
        RunFileError: A file cannot be read, or the files do not belong together.
    """
    paths = [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    with Translated():
        return judged(estimate_of(_core.merge(paths)))


def read(
    path: Path,
    *,
    values: Values = "as-is",
    format: Literal["matrix-market", "harwell-boeing", "table", "npy", "npz", "edge-list", "adjacency-list"]
    | None = None,
    labels: Literal["none", "first-row", "first-column", "both"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    blank: Literal["refuse", "zero"] = "refuse",
    sheet: str | None = None,
    graph: bool = False,
) -> Matrix:
    """Reads a matrix in any format that the command takes. The arguments are the command's input flags.

    What was assumed in reading it comes as a `PermestWarning`.

    Raises:
        OSError: There is no such file.
        ValueError: It cannot be read as a matrix.
    """
    os.stat(path)
    options = for_library(
        values=values, format=format, labels=labels, decimal=decimal, blank=blank, sheet=sheet, graph=graph
    )
    with Translated():
        handle = _core.read(path, options)
    for note in handle.notes():
        warn(note)
    return from_handle(handle, values)
