"""The permanent of entries that floats cannot hold, from that of a matrix of integers."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from ._entries import compact
from ._matrix import Matrix
from ._numbers import FIRST_BITS, parts

Parts = tuple[Fraction, Fraction]


def _denominators(lines: list[int], entries: list[Parts]) -> dict[int, int]:
    """The least common one of each row, or of each column."""
    common: dict[int, int] = {}
    for line, (real, imag) in zip(lines, entries, strict=True):
        common[line] = math.lcm(common.get(line, 1), real.denominator, imag.denominator)
    return common


def rational_permanent(
    matrix: Matrix, solve: Callable[[Matrix], int], bits: int = FIRST_BITS, uses_every_row: bool = False
) -> Parts:
    """The real and the imaginary part, with irrational entries taken to so many bits. `solve` takes integers.

    Every term has one entry from each line of the shorter side, so scaling such a line scales the permanent alike.
    In a graph it has one edge at each vertex, so an edge takes the factors of both its ends.
    """
    entries, (rows, cols) = [parts(entry, bits) for entry in matrix.data], matrix.shape
    sides = [matrix.row] if rows < cols or uses_every_row else [matrix.col] if cols < rows else [matrix.row, matrix.col]
    scalings = [(side.tolist(), _denominators(side.tolist(), entries)) for side in sides]
    lines, factors = min(scalings, key=lambda scaling: sum(factor.bit_length() for factor in scaling[1].values()))
    others = (matrix.row + matrix.col - lines).tolist()
    scales = [
        factors[own] * (factors.get(other, 1) if matrix.is_graph else 1)
        for own, other in zip(lines, others, strict=True)
    ]
    scaled = [(int(real * scale), int(imag * scale)) for scale, (real, imag) in zip(scales, entries, strict=True)]
    real, imag = _gaussian_permanent(lines, scaled, lambda data: solve(replace(matrix, data=compact(data))))
    denominator = math.prod(factors.values())
    return Fraction(real, denominator), Fraction(imag, denominator)


def _gaussian_permanent(
    lines: list[int], entries: list[tuple[int, int]], solve: Callable[[list[int]], int]
) -> tuple[int, int]:
    """By Kronecker substitution: modulo x**2 + 1, an integer x acts as the imaginary unit.

    With x over twice the product of 1 more than each line's sum, the residue a + b*x gives both parts of the permanent.
    """
    if not any(imag for _, imag in entries):
        return solve([real for real, _ in entries]), 0
    sums: dict[int, int] = defaultdict(lambda: 1)
    for line, (real, imag) in zip(lines, entries, strict=True):
        sums[line] += abs(real) + abs(imag)
    unit = 4 << math.prod(sums.values()).bit_length()
    modulus = unit * unit + 1
    residue = (solve([real + imag * unit for real, imag in entries]) + modulus // 2) % modulus - modulus // 2
    imag = (residue + unit // 2) // unit
    return residue - imag * unit, imag
