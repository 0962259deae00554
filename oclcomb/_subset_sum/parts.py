"""Lists of the subsets of a stretch of values, sorted by sum."""

import functools
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oclcomb._subset_sum.join import Sums

_SMALL_TREE = 2**16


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


class _Tree(NamedTuple):
    """Subsets by size. Each is a smaller one, its parent, and a `top` above all of that one."""

    parents: NDArray[np.int32]
    tops: NDArray[np.int32]
    starts: list[int]  # of each size, then the end


def _tree(n: int, depth: int) -> _Tree:
    parents, tops, starts = [np.zeros(1, np.int32)], [np.full(1, -1, np.int32)], [0, 1]
    below = np.ones(n, np.int32)  # for each top, the smaller subsets that lie below it
    for _ in range(depth):
        firsts = below.cumsum(dtype=np.int32) - below
        tops.append(np.arange(n, dtype=np.int32).repeat(below))
        parents.append(
            np.arange(len(tops[-1]), dtype=np.int32) + (starts[-2] - firsts).repeat(below)
        )
        starts.append(starts[-1] + len(tops[-1]))
        below = firsts
    return _Tree(np.concatenate(parents), np.concatenate(tops), starts)


_small_tree = functools.lru_cache(maxsize=16)(_tree)


class Listing:
    """`sums` holds each distinct sum of keys once: those up to `ceiling`, or all modulo it."""

    def __init__(self, part: Part, keys: Sums, ceiling: int, modular: bool) -> None:
        n, self._first = part.stop - part.first, part.first
        self._depth = min(part.most, n)
        grow = _small_tree if part.length <= _SMALL_TREE else _tree
        self._parents, self._tops, starts = grow(n, self._depth)
        sums, limit = np.zeros(starts[-1], np.uint64), np.uint64(ceiling + (not modular))
        keys[part.first : part.stop].take(self._tops[1:], out=sums[1:], mode="clip")
        for start, stop in pairwise(starts[1:]):
            level = sums[start:stop]
            level += sums.take(self._parents[start:stop])
            # Below the modulus, the subtraction wraps around to something larger.
            np.minimum(level, level - limit if modular else limit, out=level)

        self._skipped = starts[part.fewest]
        listed = sums[self._skipped :]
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
        rows[rows >= 0] += self._first
        spans = zip((ends - lengths)[places].tolist(), ends[places].tolist(), strict=True)
        return (rows[start:end] for start, end in spans)
