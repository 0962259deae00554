"""A progress bar on standard error, for totals of any size."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

# tqdm computes in floats, and beyond this nobody will see the bar move.
_LARGEST_TOTAL = 10**24


@contextmanager
def progress_bar(total: int, shown: bool, done: int = 0) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with each number of rows finished."""
    if not shown:
        yield lambda rows: None
        return
    known = total if total < _LARGEST_TOTAL else None
    with tqdm(total=known, initial=done, unit=" rows", unit_scale=True) as bar:
        yield bar.update
