"""What the jobs return: plain frozen records, which pickle."""

from __future__ import annotations

import html
import math
import reprlib
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._errors import spelled

Verdict = Literal["exact", "reliable", "unreliable"]
Interval = tuple[float, float]
Record = TypeVar("Record")

_INTERVALS = ("log10_interval", "log10_bounds", "log10_certified")


def _natural(log10: float | None) -> float | None:
    return None if log10 is None else log10 * math.log(10)


class _Shown:
    """Prints as a short report, in a terminal and in a notebook."""

    def _report(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._report()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._report())}</pre>"


@dataclass(frozen=True, repr=False)
class Estimate(_Shown):
    """A permanent, exact or estimated. Its attributes are the fields of the command's JSON.

    Check `verdict` first. Most permanents overflow a float, so `permanent` is text and `log10` is the number;
    `float(result)` raises `OverflowError` where it must. `integer` has every digit, if they are known.
    """

    __module__ = "permest"

    permanent: str
    log10: float | None
    integer: int | str | None
    phase: float | None
    error_bound: float | None
    verdict: Verdict
    warnings: list[str]
    estimator: str
    rse: float | None
    log10_interval: Interval | None
    log10_bounds: Interval | None
    log10_certified: Interval | None
    delta: float
    samples: int
    pinned_runs: int
    p_match: float | None
    cv: float | None
    ess: float | None
    operations: dict[str, int]
    sampled_blocks: list[dict[str, Any]]
    seconds: float
    setup_seconds: float
    work: float
    seconds_needed: float | None
    threads: int
    seed: int
    shard: int
    method: str
    n: int
    rows: int
    cols: int
    nonzeros: int
    largest_matching: int | None
    version: str
    _text: str
    _value: complex | None
    # A result that was pickled without it gets the default.
    set_aside: float = field(default=0.0, kw_only=True)

    @property
    def ln(self) -> float | None:
        """The natural logarithm, where there is a `log10`."""
        return _natural(self.log10)

    def _report(self) -> str:
        return self._text

    def __complex__(self) -> complex:
        if self.log10 is None and self.verdict != "exact":
            raise ValueError(f"the value is unknown: {'; '.join(self.warnings)}")
        if self._value is None:
            raise OverflowError(
                f"the permanent is {self.permanent}, which is beyond the range of a float; "
                "use the result's log10 and phase"
            )
        return self._value

    def __float__(self) -> float:
        value = complex(self)
        if value.imag:
            raise TypeError(f"the permanent is {self.permanent}; use complex()")
        return value.real


@dataclass(frozen=True, repr=False)
class Inspection(_Shown):
    """A matrix's structure, and the plan that `estimate` would begin with."""

    __module__ = "permest"

    n: int
    rows: int
    cols: int
    nonzeros: int
    supported_nonzeros: int
    row_degrees: dict[str, float]
    col_degrees: dict[str, float]
    largest_matching: int
    blocks: int
    largest_block: int
    log10_bounds: Interval | None
    plan: list[dict[str, Any]]
    expected_cost: float | None
    warnings: list[str]
    _text: str

    def _report(self) -> str:
        return self._text


def _abridged(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return np.array2string(value, 100, 3, True)
    return (
        reprlib.repr(dict(value) if isinstance(value, dict) else value)
        if isinstance(value, dict | list)
        else repr(value)
    )


@dataclass(frozen=True, repr=False, eq=False)
class _Provenance(_Shown):
    verdict: Verdict
    warnings: list[str]
    approximate_rows: int
    seconds: float
    threads: int
    seed: int
    rows: int
    cols: int
    nonzeros: int
    version: str
    set_aside: float = field(default=0.0, kw_only=True)

    def _lines(self, approximate: str, array: Any) -> str:
        approximate = approximate if self.approximate_rows else "computed without the entries that hardly count"
        how = f": {approximate}, which rests on Markov chains having mixed" if self.verdict != "exact" else ""
        return "\n".join([_abridged(array), f"verdict: {self.verdict}{how} (seed {self.seed})", *self.warnings])


@dataclass(frozen=True, repr=False, eq=False)
class Marginals(_Provenance):
    """The chance that each row is matched to each column, shaped like the matrix and sparse if it is.

    For a NetworkX graph they are a dictionary by edge, whose two nodes may be given in either order.
    `standard_errors` is 0 where a probability is exact. With 95% confidence, none is off by more than `worst_error`.
    `log10` is that of the permanent, if no block was left to Markov chains.
    """

    __module__ = "permest"

    probabilities: Any
    standard_errors: Any
    worst_error: float
    log10: float | None = field(default=None, kw_only=True)

    @property
    def ln(self) -> float | None:
        """The natural logarithm of the permanent, where there is a `log10`."""
        return _natural(self.log10)

    def _report(self) -> str:
        return self._lines(f"worst error {self.worst_error:.2g}", self.probabilities)


@dataclass(frozen=True, repr=False, eq=False)
class Draws(_Provenance):
    """`matchings[k, i]` is the column of row i in draw k, counted from 0, or -1 if it has none.

    For a NetworkX graph, `matchings[k]` is a set of pairs of nodes. For another graph that is not bipartite, it has
    each vertex's partner.
    """

    __module__ = "permest"

    matchings: Any

    def _report(self) -> str:
        return self._lines("approximate", self.matchings)


@dataclass(frozen=True, repr=False, eq=False)
class Best(_Shown):
    """The heaviest `matchings`, from the heaviest down and laid out as those of `Draws`, with the weight of each."""

    __module__ = "permest"

    matchings: Any
    log10_weights: NDArray[np.float64]

    @property
    def ln_weights(self) -> NDArray[np.float64]:
        """The natural logarithms of the weights."""
        return self.log10_weights * math.log(10)

    def _report(self) -> str:
        return f"{_abridged(self.matchings)}\nlog10 weights: {_abridged(self.log10_weights)}"


@dataclass(frozen=True)
class Progress:
    """What a `progress` callback gets, several times a second. `str()` of it is one line to show."""

    __module__ = "permest"

    estimate: Estimate | None
    elapsed: float
    seconds_left: float | None
    share_solved: float | None
    worst_error: float | None
    phase: str | None
    warning: str | None
    line: str

    def __str__(self) -> str:
        return self.line


def record_of(kind: type[Record], report: dict[str, Any], **others: Any) -> Record:
    """From the library's fields, with intervals as pairs and advice in Python's words."""
    # A frozen class sets its fields one call at a time, which would be a tenth of a small job.
    record = object.__new__(kind)
    fields = record.__dict__
    fields.update(report, **others, warnings=list(map(spelled, report["warnings"])))
    for name in _INTERVALS:
        if report.get(name):
            fields[name] = tuple(report[name])
    return record


def estimate_of(described: dict[str, Any]) -> Estimate:
    fields, digits, value = described["fields"], described["hexadecimal"], described["value"]
    fields |= {"integer": int(digits, 16)} if digits else {}
    return record_of(Estimate, fields, _text=spelled(described["text"]).rstrip(), _value=value and complex(*value))


def progress_of(fields: dict[str, Any]) -> Progress:
    estimate = fields.pop("estimate")
    return Progress(estimate and estimate_of(estimate), **fields)
