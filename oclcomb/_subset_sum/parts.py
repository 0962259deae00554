"""Lists of the subsets of a stretch of values, sorted by sum."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oclcomb._subset_sum.join import Sums


class Part(NamedTuple):
    """The subsets of positions first..stop - 1 with `fewest` to `most` members."""

    first: int
    stop: int
    fewest: int
    most: int

    @property
    def length(self) -> int:
        n = self.stop - self.first
        return sum(math.comb(n, size) for size in range(self.fewest, min(self.most, n) + 1))


class Listing:
    """`sums` holds each distinct sum of keys once: those up to `ceiling`, or all modulo it."""

    def __init__(self, part: Part, keys: Sums, ceiling: int, modular: bool) -> None:
        # Each subset is a smaller one, its parent, and one position above all of that one's.
        positions = np.arange(part.first, part.stop, dtype=np.int32)
        sums, parents, tops = [np.zeros(1, np.uint64)], [np.zeros(1, "i4")], [np.full(1, -1, "i4")]
        below, start = np.ones(len(positions), np.int32), 0
        self._depth = min(part.most, len(positions))
        for _ in range(self._depth):
            firsts = below.cumsum(dtype=np.int32) - below
            parent = np.arange(firsts[-1] + below[-1], dtype=np.int32) - firsts.repeat(below)
            level = sums[-1][parent] + keys[part.first : part.stop].repeat(below)
            limit = np.uint64(ceiling if modular else ceiling + 1)
            sums.append(np.minimum(level, level - limit if modular else limit))
            parents.append(parent + start)
            tops.append(positions.repeat(below))
            below, start = firsts, start + len(sums[-2])
        self._parents, self._tops = np.concatenate(parents), np.concatenate(tops)

        self._skipped = sum(map(len, sums[: part.fewest]))
        listed = np.concatenate(sums[part.fewest :])
        self._order = listed.argsort()
        ordered = listed[self._order]
        ordered = ordered[: ordered.searchsorted(np.uint64(ceiling), "right")]
        is_border = np.ones(len(ordered) + 1, bool)
        is_border[1:-1] = ordered[1:] != ordered[:-1]
        self._starts = np.flatnonzero(is_border)
        self.sums: Sums = ordered[self._starts[:-1]]

    def subsets(self, indices: NDArray[np.int64]) -> Iterator[NDArray[np.int32]]:
        """For each index into `sums`, its subsets: rows of falling positions, padded with -1."""
        distinct, places = np.unique(indices, return_inverse=True)
        starts = self._starts[distinct]
        lengths = self._starts[distinct + 1] - starts
        ends = lengths.cumsum()
        entries = self._order[np.arange(ends[-1]) + (starts - ends + lengths).repeat(lengths)]
        # The sort above leaves equal sums in an order that varies with the processor.
        entries = entries[np.lexsort((entries, ends.repeat(lengths)))] + self._skipped
        rows = np.empty((len(entries), self._depth), np.int32)
        for column in rows.T:
            column[:], entries = self._tops[entries], self._parents[entries]
        spans = zip((ends - lengths)[places].tolist(), ends[places].tolist(), strict=True)
        return (rows[start:end] for start, end in spans)
