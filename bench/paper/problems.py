"""The paper's two instances, and two problems that are not sums."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oclcomb import Combinations


@dataclass(frozen=True)
class Problem:
    name: str
    space: Combinations
    cost: Callable[[NDArray[Any]], NDArray[Any]]
    optimum: int | None = None


def subset_sum(target: int) -> Problem:
    def distance(rows: NDArray[Any]) -> Any:
        return np.abs(rows.sum(axis=1) - target)

    return Problem(f"s = {target}", Combinations(range(1, 51), 25), distance, 0)


def regression() -> Problem:
    """8 of 60 correlated features; the cost is the share of variance left unexplained."""
    rng, features = np.random.default_rng(0), 60
    x = rng.normal(size=(200, features)) + rng.normal(size=(200, 5)) @ rng.normal(
        size=(5, features)
    )
    y = x[:, rng.choice(features, 8, replace=False)] @ rng.normal(size=8) + 2 * rng.normal(size=200)
    gram, xy = x.T @ x, x.T @ y

    def unexplained(rows: NDArray[Any]) -> Any:
        fit = np.linalg.solve(gram[rows[:, :, None], rows[:, None, :]], xy[rows][..., None])
        return 1 - (fit[..., 0] * xy[rows]).sum(axis=1) / (y @ y)

    return Problem("best-subset regression", Combinations(features, 8), unexplained)


def coverage() -> Problem:
    """10 of 100 random sets; the cost is how many of 500 points stay uncovered."""
    rng = np.random.default_rng(0)
    covers = rng.random((100, 500)) < rng.uniform(0.05, 0.15, (100, 1))

    def uncovered(rows: NDArray[Any]) -> Any:
        return (~covers[rows].any(axis=1)).sum(axis=1)

    return Problem("maximum coverage", Combinations(100, 10), uncovered)
