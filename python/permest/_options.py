"""Checking the types of options, and handing them to the library."""

from __future__ import annotations

import math
import numbers
import os
from typing import Any

import numpy as np

_COUNTS = {"threads", "samples", "seed", "shard", "shards", "count"}
_REALS = {"seconds", "rse", "certify", "delta", "error", "atol"}
_NUMBERS = _COUNTS | _REALS
_SWITCHES = {"pin", "resume", "graph"}
_NOT_STRINGS = _NUMBERS | _SWITCHES


def checked(name: str, value: Any) -> Any:
    """The option as a plain number, switch or string."""
    kind = type(value)
    if kind is str and name not in _NOT_STRINGS:
        return value
    is_number = kind in (int, float) or (kind not in (str, bool) and isinstance(value, numbers.Real))
    if name in _NUMBERS and not is_number:
        raise TypeError(f"{name}= must be a number, not {value!r}")
    if name in _COUNTS:
        if not 0 <= value < 2**64 or value != int(value):
            raise ValueError(f"{name}= must be a whole number from 0 to 2**64 - 1, not {value!r}")
        return int(value)
    if name in _REALS:
        if not math.isfinite(value):
            way_out = "; for no limit in effect, pass a large number such as 1e9" if name == "seconds" else ""
            raise ValueError(f"{name}= must be finite, not {value!r}{way_out}")
        if name == "atol" and value < 0:
            raise ValueError(f"atol= must be 0 or more, such as 1e-12, not {value!r}")
        return float(value)
    if name in _SWITCHES:
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"{name}= must be True or False, not {value!r}")
        return bool(value)
    if name == "memory" and is_number:
        return str(value)
    if name == "checkpoint":
        return os.fsdecode(value)
    if not isinstance(value, str):
        raise TypeError(f"{name}= must be a string, not {value!r}")
    return str(value)


def for_library(**options: Any) -> dict[str, Any]:
    """Those that are not None."""
    return {name: checked(name, value) for name, value in options.items() if value is not None}
