"""From a question about several subset sizes to problems of one."""

from dataclasses import replace
from itertools import accumulate

from oclcomb._subset_sum.problem import Problem, reduced
from oclcomb._subset_sum.values import Question

REDUCE_SECONDS = 1e-6  # for each value


def possible_sizes(question: Question) -> list[int]:
    """Those within the bounds, easiest first: fewest values taken, or fewest left."""
    n, prefix = len(question.values), [0, *accumulate(sorted(question.values))]
    possible = (
        size
        for size in question.sizes
        if prefix[size] <= question.high and prefix[n] - prefix[n - size] >= question.low
    )
    return sorted(possible, key=lambda size: min(size, n - size))


def likeliest_sizes(question: Question, sizes: list[int]) -> list[int]:
    """Ordered by how near their mean sum is to the target."""
    n, total, twice = len(question.values), sum(question.values), question.low + question.high
    return sorted(sizes, key=lambda size: (abs(2 * size * total - n * twice), abs(2 * size - n)))


def of_size(question: Question, size: int | None) -> Problem | None:
    return reduced(question.values, size, question.low, question.high)


def takes_any_size(question: Question, sizes: list[int]) -> bool:
    """Whether size can be ignored, which is often far cheaper. The empty set may slip in."""
    anything = replace(question, sizes=range(1, len(question.values) + 1))
    return len(sizes) > 1 and set(possible_sizes(anything)) <= set(sizes)
