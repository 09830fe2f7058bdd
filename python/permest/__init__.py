"""Permanents of matrices, exact or with an honest error bar; the probability of every pair; and random matchings.

>>> import permest
>>> permest.permanent([[1, 2], [3, 4]])
10
"""

from ._core import VERSION as __version__
from ._errors import OutOfReach, PermestWarning, RunFileError, UnreliableWarning
from ._jobs import best, draw, estimate, exact, inspect, marginals, merge, read
from ._matrix import Matrix
from ._minors import minors
from ._permanent import permanent
from ._results import Best, Draws, Estimate, Inspection, Marginals, Progress

__all__ = [
    "Best",
    "Draws",
    "Estimate",
    "Inspection",
    "Marginals",
    "Matrix",
    "OutOfReach",
    "PermestWarning",
    "Progress",
    "RunFileError",
    "UnreliableWarning",
    "__version__",
    "best",
    "draw",
    "estimate",
    "exact",
    "inspect",
    "marginals",
    "merge",
    "minors",
    "permanent",
    "read",
]
