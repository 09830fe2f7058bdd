"""Exceptions and warnings, with the library's advice in Python's words."""

from __future__ import annotations

import re
import sys
import warnings

from . import _core


class OutOfReach(RuntimeError):
    """The job needs more time or memory than it may take. The message says how much, and what can be had."""

    __module__ = "permest"


class RunFileError(OSError):
    """A run file cannot be read, written, resumed or merged."""

    __module__ = "permest"


class PermestWarning(UserWarning):
    """Something to know about a matrix or a run."""

    __module__ = "permest"


class UnreliableWarning(PermestWarning):
    """A result may be further off than its error bar says."""

    __module__ = "permest"


_KINDS = {"value": ValueError, "out of reach": OutOfReach, "run file": RunFileError, "worker": RuntimeError}


def spelled(message: str) -> str:
    """The library quotes an option as `name=value` and a job as `name()`."""

    def option(found: re.Match[str]) -> str:
        name, value = found.groups()
        return f"{name}={value}" if re.fullmatch(r"[\d.e+-]*", value) else f'{name}="{value}"'

    if "`" not in message:
        return message
    message = re.sub(r"`(graph|resume|pin)=`", r"\1=True", message)
    message = re.sub(r"`([a-z]+)=([^`]*)`", option, message)
    return re.sub(r"`(estimate|exact|merge|inspect|marginals|draw|best|minors)\(\)`", r"permest.\1()", message)


class Translated:
    """A context in which the library's errors are raised as Python's."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, failure: BaseException | None, traceback: object) -> None:
        if isinstance(failure, _core.Failure):
            kind, message = failure.args
            raise _KINDS[str(kind)](spelled(message)) from None


def warn(message: str, kind: type[Warning] = PermestWarning) -> None:
    """Warns at the first line outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(spelled(message), kind, stacklevel=level)
