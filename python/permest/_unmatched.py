"""Which column `unmatched=` names. The library gets entries without their labels, so a label is looked up here."""

from __future__ import annotations

import unicodedata
from typing import Any

from ._errors import warn
from ._graphs import is_networkx
from ._matrix import Matrix
from ._options import checked

_PLACES = {"first-column": 0, "last-column": -1}


def column_of(given: Any, unmatched: str | None) -> str | None:
    """The option as the library takes it: "first-column", "last-column", or the number of a column from 0."""
    if unmatched is None:
        return None
    if is_networkx(given):
        raise ValueError("unmatched= names a column, and a graph has none; pass a matrix between its two sides")
    place = checked("unmatched", unmatched).replace("_", "-")
    if place in _PLACES:
        # An edge list sorts its columns by name, so the first may not be the one that the file names first.
        if isinstance(given, Matrix) and given.col_labels:
            warn(f"took column {given.col_labels[_PLACES[place]]!r} as each row's weight for staying unmatched")
        return str(place)
    labels = _labels(given)
    wanted = unicodedata.normalize("NFC", unmatched)
    found = [col for col, label in enumerate(labels) if unicodedata.normalize("NFC", label) == wanted]
    if len(found) > 1:
        raise ValueError(f"unmatched= names {unmatched!r}, but {len(found)} columns have that label; give each its own")
    if not found:
        choices = (
            f"a label such as {labels[-1]!r}" if labels else "'first-column' or 'last-column', as there are no labels"
        )
        raise ValueError(f"unmatched= cannot be {unmatched!r}; choose {choices}")
    return str(found[0])


def _labels(given: Any) -> list[str]:
    """Of a matrix from `read`, an Arrow table or a data frame."""
    if isinstance(given, Matrix):
        return given.col_labels
    attribute = next((name for name in ["column_names", "columns"] if hasattr(type(given), name)), None)
    return [str(label) for label in getattr(given, attribute)] if attribute else []
