"""Passing a job's progress to a callback, or showing it where a person is watching."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ._errors import translated, warn
from ._results import Progress, progress_of

Listener = Callable[[Progress], object] | bool | None

# Seconds between redraws. A shorter job shows nothing.
_REDRAW = 0.5


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def reporting(listener: Listener) -> Iterator[Callable[[str], None]]:
    """Gives what the library calls with each report, and raises its errors as Python's."""
    if not (listener is None or isinstance(listener, bool) or callable(listener)):
        raise TypeError(f"progress= must be a function, True, False or None, not {listener!r}")
    shows = _is_interactive() if listener is None else listener is True
    drawn_at, width = 0.0, 0

    def redraw(line: str) -> None:
        nonlocal width
        line = line[: shutil.get_terminal_size().columns - 1]
        print(f"\r{line:{width}}", end="" if line else "\r", file=sys.stderr, flush=True)
        width = len(line)

    def report(text: str) -> None:
        nonlocal drawn_at
        progress = progress_of(text)
        if progress.warning:
            warn(progress.warning)
        if callable(listener):
            listener(progress)
        elif shows and abs(progress.elapsed - drawn_at) >= _REDRAW:
            drawn_at = progress.elapsed
            redraw(progress.line)

    try:
        with translated():
            yield report
    finally:
        if width:
            redraw("")
