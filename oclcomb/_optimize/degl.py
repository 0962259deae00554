"""Differential evolution with global and local neighbourhoods on a fixed ring of indices."""

import math

import numpy as np
from numpy.typing import NDArray

from oclcomb._arguments import real
from oclcomb._optimize import line
from oclcomb._optimize.evolution import Indices, Population, any_below, distinct, towards
from oclcomb._optimize.line import Positions
from oclcomb._optimize.run import Costs, Run

_WEIGHT_RANGE = 0.05, 0.95


def degl(
    run: Run,
    rng: np.random.Generator,
    *,
    population: int = 100,
    neighborhood: float = 0.1,
    scale: float | None = None,
) -> None:
    neighborhood = real("neighborhood", neighborhood, most=1)
    fixed_scale = None if scale is None else real("scale", scale)
    members = Population(run, rng, population)
    size = members.size
    radius = min(max(math.ceil(neighborhood * size / 2), 1), (size - 1) // 2)
    weights, draw = rng.uniform(*_WEIGHT_RANGE, size), any_below(size, rng)
    while True:
        x, best = members.x, members.costs.argmin()
        scales = rng.exponential(0.5, size) if fixed_scale is None else np.full(size, fixed_scale)
        local, p, q = neighbours(members.costs, radius, rng)
        r1, r2 = distinct(size, draw, draw)
        pull = weights[best] - weights + weights[r1] - weights[r2]
        tried = (weights + scales * pull).clip(*_WEIGHT_RANGE)
        near = towards(scales, x, x[local], x[p] - x[q])
        far = towards(scales, x, x[best], x[r1] - x[r2])
        weights = np.where(members.select(blend(near, far, tried)) > 0, tried, weights)


def neighbours(costs: Costs, radius: int, rng: np.random.Generator) -> list[Indices]:
    """For each member: the best within `radius` on the ring, and two others from there."""
    size, offsets = len(costs), np.arange(-radius, radius + 1)
    members = np.arange(size)
    ring = (members[:, None] + offsets) % size
    others = rng.permuted(ring[:, offsets != 0], axis=1)
    return [ring[members, costs[ring].argmin(axis=1)], others[:, 0], others[:, 1]]


def blend(near: Positions, far: Positions, weights: NDArray[np.float64]) -> Positions:
    return near + line.scaled(weights, far - near)
