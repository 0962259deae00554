"""The space of k-combinations, as users see it."""

import operator
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, SupportsIndex, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from oclcomb import _output
from oclcomb._arguments import generator, integer, one_of, show
from oclcomb._engines import host, indexing, stepping, words
from oclcomb._engines.shape import ORDERS, Labels, Shape
from oclcomb._engines.words import Ranks
from oclcomb._limits import check_fits, check_shape
from oclcomb._population import population_of
from oclcomb._ranks import checked_ranks, checked_span, out_of_range, range_length
from oclcomb._rows import checked_row, checked_rows
from oclcomb._runtime import Array, DeviceSpec, check_device, portable_name
from oclcomb._sampling import draw_ranks

# Smaller batches are cut from one of this size, so that launches stay few.
_STREAM_CELLS = 2**22
_ITERATION_CELLS = 2**18


class Combinations:
    """The k-combinations of `n` things, numbered from 0. None of them is stored.

    >>> space = Combinations(4, 2)
    >>> list(space)
    [(0, 1), (1, 2), (0, 2), (2, 3), (1, 3), (0, 3)]
    >>> space[3], space.index((2, 3))
    ((2, 3), 3)

    :arg n: a count, for the items ``range(n)``, or the items themselves.
    :arg k: items in a row.
    :arg order: ``"revolving-door"``, ``"lex"`` (that of itertools) or ``"colex"``.
    :arg replacement: whether a row may hold an item more than once.
    :arg device: None for the best one, part of a name, or a PyOpenCL device, context or queue.

    Methods that return many rows take `dtype`, and `out`: a NumPy array, a memmap or a
    ``pyopencl.array.Array`` to fill and return.
    """

    __module__ = "oclcomb"

    def __init__(
        self,
        n: SupportsIndex | Iterable[Any],
        k: SupportsIndex,
        *,
        order: str = "revolving-door",
        replacement: bool = False,
        device: DeviceSpec = None,
    ) -> None:
        self._population = population_of(n)
        size = integer("k", k, minimum=0)
        if not isinstance(replacement, bool | np.bool_):
            raise TypeError(f"replacement is {show(replacement)}; pass True or False")
        check_device(device)
        self._replacement, self._device = bool(replacement), device
        # Adding j to column j makes a row with repeats a plain one of n + k - 1 things.
        width = self._population.size + (max(size - 1, 0) if replacement else 0)
        check_shape(width, size)
        self._shape = Shape(width, size, one_of("order", order, ORDERS))
        items = self._population.items
        self._is_plain = isinstance(items, range) and items == range(width) and not replacement

    @property
    def n(self) -> int:
        """The number of items."""
        return self._population.size

    @property
    def k(self) -> int:
        return self._shape.k

    @property
    def order(self) -> str:
        return self._shape.order

    @property
    def replacement(self) -> bool:
        return self._replacement

    @property
    def count(self) -> int:
        """The number of rows, exactly."""
        return self._shape.count

    def __repr__(self) -> str:
        items = self._population.items
        first = self.n if isinstance(items, range) and items == range(self.n) else show(items)
        repeats = ", replacement=True" if self._replacement else ""
        return f"Combinations({first}, {self.k}, order={self.order!r}{repeats})"

    def __getstate__(self) -> dict[str, Any]:
        items, dtype = self._population.items, self._population.dtype
        is_count = isinstance(items, range) and items == range(self.n)
        return {
            "n": self.n if is_count and dtype == np.min_scalar_type(self.n) else items,
            "k": self.k,
            "order": self.order,
            "replacement": self._replacement,
            "device": portable_name(self._device),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Only the arguments are stored, so that a pickle outlives any change to the internals.
        Combinations.__init__(self, **state)

    def __len__(self) -> int:
        if self.count > sys.maxsize:
            raise OverflowError(f"len() cannot return {show(self.count)}; use .count")
        return self.count

    def __bool__(self) -> bool:
        return self.count > 0

    @overload
    def __getitem__(self, rank: SupportsIndex) -> tuple[Any, ...]: ...

    @overload
    def __getitem__(self, rank: slice) -> NDArray[Any]: ...

    def __getitem__(self, rank: SupportsIndex | slice) -> Any:
        """One row as a tuple, or a slice of rows as an array. Negative ranks count from the end."""
        shape = self._shape
        if type(rank) is not int:
            if isinstance(rank, slice):
                return self._slice(rank)
            rank = integer("rank", rank)
        if not -shape.count <= rank < shape.count:
            out_of_range("rank", rank, shape.count)
        row = host.unrank(shape, rank + shape.count if rank < 0 else rank)
        return tuple(row) if self._is_plain else self._items_of(row)

    def _items_of(self, row: list[int]) -> tuple[Any, ...]:
        positions = map(operator.sub, row, range(self.k)) if self._replacement else row
        return tuple(map(self._population.items.__getitem__, positions))

    def _slice(self, part: slice) -> Any:
        ends = {"start": part.start, "stop": part.stop, "step": part.step}
        checked = (
            v if v is None else integer(f"the slice's {name}", v) for name, v in ends.items()
        )
        ranks = range(self.count)[slice(*checked)]
        if ranks and ranks.step == 1:
            return self.generate(ranks.start, ranks.stop)
        return self.unrank(ranks)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return chain.from_iterable(self._tuples(backwards=False))

    def __reversed__(self) -> Iterator[tuple[Any, ...]]:
        return chain.from_iterable(self._tuples(backwards=True))

    def _tuples(self, backwards: bool) -> Iterator[Iterable[tuple[Any, ...]]]:
        """Batches that start small, so that the first row comes at once."""
        shape, done, size = self._shape, 0, 1
        while done < shape.count:
            size = min(size, shape.count - done, max(_ITERATION_CELLS // max(shape.k, 1), 1))
            rows = np.empty((size, shape.k), shape.dtype)
            start = shape.count - done - size if backwards else done
            stepping.generate_into(rows, shape, start, self._device, Labels())
            rows = rows[::-1] if backwards else rows
            if self._is_plain and shape.k:
                yield zip(*rows.T.tolist(), strict=True)
            else:
                yield map(self._items_of, rows.tolist())
            done, size = done + size, 4 * size

    def __contains__(self, row: object) -> bool:
        try:
            checked_row("row", row, self._population, self.k, self._replacement)
        except (TypeError, ValueError):
            return False
        return True

    def index(self, row: Iterable[Any]) -> int:
        """The rank of one row, whose items may come in any order."""
        elements = checked_row("row", row, self._population, self.k, self._replacement)
        return host.rank(self._shape, elements)

    def unrank(
        self, ranks: Any, method: str = "auto", *, dtype: DTypeLike | None = None, out: Any = None
    ) -> Any:
        """``[self[r] for r in ranks]`` as an (m, k) array; no rank may be negative.

        :arg ranks: integers in a list, a range, a NumPy array or an array on the device.
        :arg method: ``"auto"``, ``"newton"``, ``"table"`` or ``"host"``. All give the same rows.
        """
        one_of("method", method, indexing.METHODS)
        device = _output.device_for(self._device, ranks=ranks, out=out)
        checked = checked_ranks(ranks, self._shape, device)
        count = range_length(checked) if isinstance(checked, range) else len(checked)
        target = _output.prepared(self._population, count, self.k, dtype, out)
        if isinstance(checked, np.ndarray) and isinstance(out, np.ndarray):
            checked = checked.copy() if np.may_share_memory(checked, out) else checked
        return self._unrank_into(target, checked, device, method)

    def _unrank_into(self, out: Array, ranks: Ranks, device: DeviceSpec, method: str) -> Array:
        def produce(rows: Array, part: slice, labels: Labels) -> None:
            chosen = ranks if len(rows) == len(out) else ranks[part]
            indexing.unrank_into(rows, self._shape, chosen, device, method, labels, len(out))

        _output.fill(out, self._population, self._replacement, produce)
        return out

    def rank(self, rows: Any, method: str = "auto") -> NDArray[Any]:
        """``[self.index(row) for row in rows]`` as uint64, or as Python ints past 2**64 rows."""
        one_of("method", method, indexing.METHODS)
        checked = checked_rows(rows, self._population, self._shape, self._replacement)
        ranks = indexing.rank(self._shape, checked, self._device, method)
        return ranks[:, 0] if self._shape.words == 1 else np.array(words.unpack(ranks), object)

    def generate(
        self,
        start: SupportsIndex = 0,
        stop: SupportsIndex | None = None,
        *,
        dtype: DTypeLike | None = None,
        out: Any = None,
    ) -> Any:
        """The rows with ranks from `start` up to `stop`, as an array."""
        span = checked_span(start, stop, self.count)
        device = _output.device_for(self._device, out=out)
        target = _output.prepared(self._population, range_length(span), self.k, dtype, out)

        def produce(rows: Array, part: slice, labels: Labels) -> None:
            stepping.generate_into(rows, self._shape, span.start + part.start, device, labels)

        _output.fill(target, self._population, self._replacement, produce)
        return target

    def batches(
        self,
        size: SupportsIndex,
        start: SupportsIndex = 0,
        stop: SupportsIndex | None = None,
        *,
        dtype: DTypeLike | None = None,
    ) -> Iterator[NDArray[Any]]:
        """`generate` in arrays of `size` rows; the last may be shorter. Each is yours to keep."""
        rows = integer("size", size, minimum=1)
        span = checked_span(start, stop, self.count)
        chosen = _output.checked_dtype(self._population, dtype)
        batch_bytes = min(rows, range_length(span)) * self.k * chosen.itemsize
        check_fits(f"a batch of size {show(rows)}", batch_bytes, "pass a smaller size")
        return self._batches(rows, span, chosen)

    def _batches(self, size: int, span: range, dtype: np.dtype[Any]) -> Iterator[NDArray[Any]]:
        together = size * max(_STREAM_CELLS // (size * max(self.k, 1) * dtype.itemsize), 1)
        for first in span[::together]:
            rows = self.generate(first, min(first + together, span.stop), dtype=dtype)
            if together == size:
                yield rows
            else:
                yield from (rows[j : j + size].copy() for j in range(0, len(rows), size))
            del rows

    def swaps(
        self,
        start: SupportsIndex = 0,
        stop: SupportsIndex | None = None,
        *,
        dtype: DTypeLike | None = None,
        out: Any = None,
    ) -> Any:
        """The (removed, added) pair between each two neighbours of ``generate(start, stop)``."""
        if self.order != "revolving-door" or self._replacement:
            raise ValueError(
                f"rows of {self!r} can differ by more than one swap; "
                "use order='revolving-door' without replacement"
            )
        span = checked_span(start, stop, self.count)
        device = _output.device_for(self._device, out=out)
        target = _output.prepared(self._population, max(range_length(span) - 1, 0), 2, dtype, out)

        def produce(pairs: Array, part: slice, labels: Labels) -> None:
            stepping.swaps_into(pairs, self._shape, span.start + part.start, device, labels)

        _output.fill(target, self._population, False, produce)
        return target

    def sample(
        self,
        m: SupportsIndex,
        rng: Any = None,
        replace: bool = False,
        *,
        dtype: DTypeLike | None = None,
        out: Any = None,
    ) -> Any:
        """`m` uniformly random rows in random order, all different unless `replace` is true."""
        count, random = integer("m", m, minimum=0), generator(rng)
        device = _output.device_for(self._device, out=out)
        target = _output.prepared(self._population, count, self.k, dtype, out)
        ranks = draw_ranks(self._shape, count, random, replace)
        return self._unrank_into(target, ranks, device, "auto")

    def split(self, parts: SupportsIndex) -> list[range]:
        """`parts` consecutive ranges that cover all ranks; sizes differ by 1 at most."""
        count = integer("parts", parts, minimum=1)
        nbytes = count * (100 + 24 * self._shape.words)
        check_fits(f"{show(count)} parts", nbytes, "ask for fewer parts")
        return [shard(range(self.count), index, count) for index in range(count)]


def shard(span: range, index: int, parts: int) -> range:
    """Part `index` of `span`; the longer parts come first."""
    size, longer = divmod(range_length(span), parts)
    first = index * size + min(index, longer)
    return span[first : first + size + (index < longer)]
