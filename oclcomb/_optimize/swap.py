"""Local search that exchanges one element at a time, and restarts at each local optimum.

It moves among rows, not ranks: most rows one swap away have distant ranks.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oclcomb._arguments import integer
from oclcomb._engines import host
from oclcomb._optimize.run import Run
from oclcomb._sampling import draw_ints

_LARGEST_BATCH = 256


def swap(run: Run, rng: np.random.Generator, *, batch: int = 8) -> None:
    batch, shape = integer("batch", batch, minimum=1), run.shape
    while True:
        (rank,) = draw_ints(shape.count, 1, rng)
        row = np.array(host.unrank(shape, rank), shape.dtype)
        cost = run.evaluate_rows(row[None])[0]
        while better := _improve(run, row, cost, batch, rng):
            row, cost = better


def _improve(
    run: Run, row: NDArray[Any], cost: float, batch: int, rng: np.random.Generator
) -> tuple[NDArray[Any], float] | None:
    """The best of the first batch of neighbours to hold a better one. Batches grow as they fail."""
    space, positions = run.space, row - run.shift
    choices = space.n - (1 if space.replacement else space.k)
    # The j-th position outside the row is j plus the number of these that are at most j.
    skips = positions - np.arange(space.k, dtype=row.dtype)
    moves = _shuffled(space.k * max(choices, 0), rng)
    while pairs := [divmod(move, choices) for move in islice(moves, batch)]:
        columns, added = np.array(pairs, np.uint64).astype(row.dtype).T
        if space.replacement:
            added += added >= positions[columns]
        else:
            added += skips.searchsorted(added, "right").astype(row.dtype)
        rows = np.tile(positions, (len(pairs), 1))
        rows[np.arange(len(pairs)), columns] = added
        rows = np.sort(rows, axis=1) + run.shift
        costs = run.evaluate_rows(rows)
        if costs.min() < cost:
            return rows[costs.argmin()], costs.min()
        batch = max(min(2 * batch, _LARGEST_BATCH), batch)
    return None


def _shuffled(count: int, rng: np.random.Generator) -> Iterator[int]:
    """range(count) in a random stride, which needs no memory however large it is."""
    first, stride = 0, 0
    while count and math.gcd(stride, count) != 1:
        first, stride = draw_ints(count, 2, rng)
    return ((first + stride * step) % count for step in range(count))
