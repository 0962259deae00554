"""The table engine: builds the tables that kernels/table.cl looks up, and launches it."""

import functools
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oclcomb._cache import Cache
from oclcomb._engines import words
from oclcomb._engines.shape import Labels, Shape, for_items
from oclcomb._engines.words import Ranks, Words
from oclcomb._limits import MAX_DEVICE_N, MAX_TABLE_BYTES
from oclcomb._runtime import Array, Buffer, Kernel, Out, Runtime, Source, padded

_CPU_RANKS_PER_ITEM = 256
_MOST_TABLES = 64
_LEVEL_BYTES = 16
_SLACKS_AT_A_TIME = 2**14
# A guide this small stays as fine as is useful; a larger one may not outgrow its table.
_FREE_GUIDE_BYTES = 2**20


@dataclass(frozen=True)
class _Plan:
    """Sizes of a table, known before it is built. `levels` rows are the kernel's level_t."""

    levels: NDArray[np.uint32]
    table_words: int
    buckets: int
    fine: bool

    @property
    def nbytes(self) -> int:
        return 8 * self.table_words + 4 * self.buckets + self.levels.nbytes

    @property
    def work(self) -> int:
        """Steps for one rank."""
        return int(self.levels[:, 1].sum()) + 4 * len(self.levels)


@dataclass(frozen=True)
class _Table:
    levels: Buffer
    entries: Buffer
    guide: Buffer


_plans: Cache[_Plan | None] = Cache(MAX_TABLE_BYTES // 8)
_tables: Cache[_Table] = Cache(MAX_TABLE_BYTES)


def _plan(shape: Shape) -> _Plan | None:
    """None if the table would pass the limit."""
    n, k = shape.n, shape.k
    # Levels widen no slower than linearly, so this is a lower bound.
    least_bytes = k * (_LEVEL_BYTES + (n - k + 2) * max(8, 4 * (shape.words - 1)))
    if n > MAX_DEVICE_N or least_bytes > MAX_TABLE_BYTES:
        return None
    weight = max(k * _LEVEL_BYTES, 2**16)
    return _plans.get((n, k), functools.partial(_lay_out, n - k, k), weight)


def _lay_out(spare: int, k: int) -> _Plan | None:
    bits, largest = np.zeros(k, np.int64), 1
    for i in range(1, k + 1):
        largest = largest * (spare + i) // i
        bits[i - 1] = largest.bit_length()
    widths = (bits + 63) // 64
    sizes = widths * (spare + 2)
    table_bytes = 8 * int(sizes.sum())

    # Entries of level i differ by a factor of 1 + i / spare or more, and a bucket spans less than
    # 1 + 2**-bucket_bits. So 2**bucket_bits > spare / i leaves at most one entry to a bucket.
    bucket_bits = fine_bits = (1 << np.arange(33)).searchsorted(
        spare // np.arange(1, k + 1), "right"
    )
    room = min(max(table_bytes, _FREE_GUIDE_BYTES), MAX_TABLE_BYTES - table_bytes)
    while 4 * (buckets := (bits + 1) << bucket_bits).sum() > room and bucket_bits.any():
        bucket_bits = np.maximum(bucket_bits - 1, 0)

    levels = np.zeros((k + 1, 4), np.uint32)
    levels[1:] = np.c_[sizes.cumsum() - sizes, widths, buckets.cumsum() - buckets, bucket_bits]
    plan = _Plan(levels, table_bytes // 8, int(buckets.sum()), bucket_bits is fine_bits)
    return plan if plan.nbytes <= MAX_TABLE_BYTES else None


def _entries(shape: Shape, plan: _Plan) -> Words:
    slacks = shape.n - shape.k + 1
    entries = np.empty(plan.table_words, np.uint64)
    narrow = int((plan.levels[1:, 1] == 1).sum())
    grid = entries[: narrow * (slacks + 1)].reshape(narrow, slacks + 1)
    grid[0], grid[:, 0] = np.arange(slacks + 1), 0
    # Pascal's rule is a running sum along either axis; loop over the shorter.
    if narrow < slacks:
        for i in range(1, narrow):
            np.cumsum(grid[i - 1], out=grid[i])
    else:
        for slack in range(1, slacks + 1):
            grid[:, slack] = 1 + np.cumsum(grid[:, slack - 1])

    # Wider levels go on in Python ints, a stretch of slacks at a time to keep those few.
    wide = plan.levels[narrow + 1 :, :2].tolist()
    carried = [0] * len(wide)
    for start in range(0, slacks + 1 if wide else 0, _SLACKS_AT_A_TIME):
        level = grid[-1, start : start + _SLACKS_AT_A_TIME].tolist()
        for j, (first, width) in enumerate(wide):
            level[0] += carried[j]
            level = list(accumulate(level))
            carried[j], place = level[-1], first + start * width
            entries[place : place + len(level) * width] = words.pack(level, width).ravel()
    return entries


class TableEngine:
    def __init__(self, runtime: Runtime, shape: Shape, dtype: np.dtype[Any]) -> None:
        self._runtime, self._shape = runtime, shape
        self._ranks_per_item = 1 if runtime.tuning.gpu else _CPU_RANKS_PER_ITEM
        self._source: Source = for_items("table.cl", dtype).define(
            RANKS_PER_ITEM=self._ranks_per_item
        )
        self._row_bytes = max(shape.k * dtype.itemsize, 8 * shape.words)
        self._key: Hashable = (runtime.context, shape.n, shape.k)

    @functools.cached_property
    def _plan(self) -> _Plan:
        plan = _plan(self._shape)
        if (
            plan is None
            or max(8 * plan.table_words, 4 * plan.buckets) > self._runtime.tuning.max_alloc
        ):
            raise MemoryError(
                f"method is 'table', but the table for n = {self._shape.n}, k = {self._shape.k} "
                "would pass 256 MiB or the device's largest buffer; use 'auto' or 'newton'"
            )
        return plan

    def seconds(self, count: int) -> tuple[bool, float, float] | None:
        """Whether the kernel is built, and rough times to set up and to run; None if too big."""
        try:
            plan = self._plan
        except MemoryError:
            return None
        setup = 0 if self._key in _tables else 1e-3 + 2e-8 * plan.table_words
        return self._runtime.is_built(self._source), setup, 1e-9 * count * plan.work

    def unrank(self, ranks: Ranks, labels: Labels, out: Array) -> None:
        runtime, kernel, table = self._runtime, *self._prepare("unrank")
        for part in runtime.batches(len(out), self._row_bytes, self._plan.work):
            packed = runtime.upload(words.for_device(ranks[part], self._shape.words))
            target = out[part]
            rows = runtime.output(target)
            spans, guide = reversed(self._level_spans()), (table.guide, np.uint32(self._plan.fine))
            self._run(kernel, table, len(target), spans, *guide, packed, labels.argument, rows)
            runtime.download(rows, target)

    def rank(self, rows: NDArray[Any], out: Words) -> None:
        runtime, kernel, table = self._runtime, *self._prepare("rank")
        for part in runtime.batches(len(out), self._row_bytes, self._plan.work):
            spans = iter(self._level_spans())
            given, target = runtime.upload(rows[part]), out[part]
            self._run(kernel, table, len(target), spans, given, Out(target))

    def _level_spans(self) -> list[tuple[int, int]]:
        """(high, low) pairs, each short enough for one launch."""
        k, item_work = self._shape.k, self._runtime.tuning.item_work
        levels = max(item_work // (self._ranks_per_item * (self._shape.words + 4)), 1)
        return [(min(low + levels, k), low) for low in range(0, k, levels)]

    def _run(
        self,
        kernel: Kernel,
        table: _Table,
        count: int,
        spans: Iterator[tuple[int, int]],
        *rest: Any,
    ) -> None:
        items = padded(-(-count // self._ranks_per_item), kernel.group_size)
        pool = self._runtime.scratch(items * self._ranks_per_item * 8 * self._shape.words)
        for span in spans:
            sizes = np.array([*self._shape.arguments, count, *span], np.uint32)
            self._runtime.launch(kernel, items, *sizes, table.levels, table.entries, pool, *rest)

    def _prepare(self, name: str) -> tuple[Kernel, _Table]:
        weight = max(self._plan.nbytes, MAX_TABLE_BYTES // _MOST_TABLES)
        return self._runtime.kernel(self._source, name), _tables.get(self._key, self._build, weight)

    def _build(self) -> _Table:
        runtime, shape, plan = self._runtime, self._shape, self._plan
        table = _Table(
            runtime.upload(plan.levels),
            runtime.upload(_entries(shape, plan)),
            runtime.scratch(4 * plan.buckets),
        )
        kernel, slacks = runtime.kernel(self._source, "fill_guide"), shape.n - shape.k + 1
        for part in runtime.batches(shape.k * slacks, 0, 16 + shape.words):
            sizes = np.array([part.start, part.stop, slacks], np.uint32)
            buffers = table.levels, table.entries, table.guide
            runtime.launch(kernel, part.stop - part.start, *sizes, *buffers)
        return table
