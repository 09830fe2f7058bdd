"""Passing a job's progress to a callback, or showing it where a person is watching."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable
from typing import Any

from ._errors import Translated, warn
from ._results import Progress, progress_of

Listener = Callable[[Progress], object] | bool | None

# Seconds between redraws. A shorter job shows nothing.
_REDRAW = 0.5


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Reporter(Translated):
    """What the library calls with each report. As a context, it clears its line at the end."""

    def __init__(self, listener: Listener) -> None:
        self.has_listener = callable(listener)
        if not (listener is None or isinstance(listener, bool) or self.has_listener):
            raise TypeError(f"progress= must be a function, True, False or None, not {listener!r}")
        self._listener, self._drawn_at, self._width = listener, 0.0, 0

    def __call__(self, fields: dict[str, Any]) -> None:
        progress = progress_of(fields)
        if progress.warning:
            warn(progress.warning)
        if callable(self._listener):
            self._listener(progress)
        elif abs(progress.elapsed - self._drawn_at) >= _REDRAW:
            self._drawn_at = progress.elapsed
            if self._listener or (self._listener is None and _is_interactive()):
                self._redraw(progress.line)

    def _redraw(self, line: str) -> None:
        line = line[: shutil.get_terminal_size().columns - 1]
        print(f"\r{line:{self._width}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self._width = len(line)

    def __exit__(self, kind: object, failure: BaseException | None, traceback: object) -> None:
        if self._width:
            self._redraw("")
        super().__exit__(kind, failure, traceback)
