"""A sparse matrix laid out for many products with vectors.

In most chains neighbouring states make the same move, so entries lie along diagonals. A *strip* is what one diagonal
has in a block of four rows, with zeros in the gaps, and the processor multiplies it in one operation. The same rates
come up again and again, so strips share their *patterns* of entries, and far less has to be fetched from memory.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from analytic.solvers.team import equal_parts, unsigned
from simrel.arrays import Floats, Ints
from simrel.jit import lanes
from simrel.jit.decorators import inlined, kernel
from simrel.jit.lanes import LANES

MARGIN = LANES  # zeros before and after a vector, for the strips that stick out of the matrix
_MOST_ROOM = 1.5  # for the patterns, as a multiple of the entries
_SLOT_BITS = 16
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio
_NONE = np.iinfo(np.int64).max


class Rows(NamedTuple):
    """The plain layout. The entries of row r are those from first[r] to first[r + 1]."""

    first: Ints
    column: Ints
    entries: Floats


class Strips(NamedTuple):
    """The strips of block b are those from first[b] to first[b + 1]."""

    first: Ints
    begin: Ints  # by strip: where it begins in a vector with margins
    pattern: Ints  # by strip: where it begins in `entries`
    entries: Floats


class Layout(NamedTuple):
    """It has no strips if the entries are so scattered, and so unlike each other, that these would take more room."""

    rows: Rows
    strips: Strips

    @classmethod
    def of(cls, matrix: csr_array) -> "Layout":
        matrix.sum_duplicates()  # which also sorts each row
        rows = Rows(unsigned(matrix.indptr), unsigned(matrix.indices), matrix.data)
        return cls(rows, Strips(*_find_strips(rows, int(_MOST_ROOM * matrix.nnz) + 2 * LANES)))

    def parts(self, count: int) -> Ints:
        """The bounds of so many parts with about equal work. They count blocks, or rows if there are no strips."""
        return np.array(equal_parts(self.strips.first if self.strips.first.size else self.rows.first, count))


@kernel
def multiply(matrix: Layout, low: int, high: int, vector: Floats, product: Floats) -> None:
    """Write one part of the matrix times the vector. Both vectors have margins."""
    if matrix.strips.first.size:
        _multiply_strips(matrix.strips, low, high, vector, product)
    else:
        _multiply_rows(matrix.rows, low, high, vector[MARGIN:], product[MARGIN:])


@inlined
def _multiply_strips(matrix: Strips, low: int, high: int, vector: Floats, product: Floats) -> None:
    first, begin, pattern, entries = matrix
    for block in range(np.uint64(low), np.uint64(high)):
        sums = lanes.zeros()
        for strip in range(first[block], first[block + np.uint64(1)]):
            sums = lanes.add_product(sums, lanes.load(entries, pattern[strip]), lanes.load(vector, begin[strip]))
        lanes.store(product, MARGIN + np.int64(block) * LANES, sums)


@inlined
def _multiply_rows(matrix: Rows, low: int, high: int, vector: Floats, product: Floats) -> None:
    first, column, entries = matrix
    for row in range(np.uint64(low), np.uint64(high)):
        total = 0.0
        for entry in range(first[row], first[row + np.uint64(1)]):
            total += entries[entry] * vector[column[entry]]
        product[row] = total


@kernel
def _find_strips(rows: Rows, room: int) -> tuple[Ints, Ints, Ints, Floats]:
    """The fields of a Strips. They are empty if its `entries` do not fit in the `room`."""
    size = rows.first.size - 1
    first = np.zeros((size + LANES - 1) // LANES + 1, np.uint32)
    begin, pattern = np.empty(rows.column.size, np.uint32), np.empty(rows.column.size, np.uint32)
    entries, latest = np.empty(room), np.zeros(1 << _SLOT_BITS, np.uint32)
    entries[:LANES] = 0.0  # the pattern that all slots begin with
    cursor, end, strips, used = np.empty(LANES, np.int64), np.empty(LANES, np.int64), 0, LANES
    for block in range(first.size - 1):
        for lane in range(LANES):
            row = block * LANES + lane
            cursor[lane], end[lane] = rows.first[min(row, size)], rows.first[min(row + 1, size)]
        while True:
            column = _next_strip(rows, cursor, end, entries, used)
            if column == _NONE:
                break
            begin[strips], pattern[strips] = MARGIN + column, _shared(entries, used, latest)
            if pattern[strips] == used:
                used += LANES
            if used + LANES > room:
                return first[:0].copy(), begin[:0].copy(), pattern[:0].copy(), entries[:0].copy()
            strips += 1
        first[block + 1] = strips
    return first, begin[:strips].copy(), pattern[:strips].copy(), entries[:used].copy()


@inlined
def _next_strip(rows: Rows, cursor: Ints, end: Ints, entries: Floats, new: int) -> int:
    """Move the block's leftmost remaining diagonal to `entries` at `new`. Gives its column in the block's first row."""
    leftmost = _NONE
    for lane in range(LANES):
        if cursor[lane] < end[lane]:
            leftmost = min(leftmost, rows.column[cursor[lane]] - lane)
    for lane in range(LANES):
        entries[new + lane] = 0.0
        if cursor[lane] < end[lane] and rows.column[cursor[lane]] - lane == leftmost:
            entries[new + lane] = rows.entries[cursor[lane]]
            cursor[lane] += 1
    return leftmost


@inlined
def _shared(entries: Floats, new: int, latest: Ints) -> int:
    """Where the pattern at `new` stands earlier, or else `new`. Only the `latest` pattern of each hash is known."""
    code = np.uint64(0)
    for lane in range(LANES):
        code = (code ^ (code >> np.uint64(32)) ^ np.float64(entries[new + lane]).view(np.uint64)) * _SCRAMBLE
    slot = code >> np.uint64(64 - _SLOT_BITS)
    for lane in range(LANES):
        if entries[latest[slot] + lane] != entries[new + lane]:
            latest[slot] = new
    return int(latest[slot])
