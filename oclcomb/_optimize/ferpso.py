"""Particle swarm optimization with the fitness-Euclidean distance ratio."""

import numpy as np
from numpy.typing import NDArray

from oclcomb._arguments import integer, real
from oclcomb._optimize import line
from oclcomb._optimize.line import Positions
from oclcomb._optimize.run import Costs, Run

_FLOAT_BITS = 512


def ferpso(
    run: Run,
    rng: np.random.Generator,
    *,
    population: int = 100,
    inertia: float = 0.7,
    c1: float = 0.5,
    c2: float = 1.0,
) -> None:
    size, end = integer("population", population, minimum=1), line.end_of(run)
    weights = real("inertia", inertia), real("c1", c1), real("c2", c2)
    x, velocity = line.uniform(end, size, rng), line.uniform(end, size, rng) - end // 2
    best, best_costs = x, line.evaluate(run, x)
    fastest, last = np.array(end // 2, object), np.array(end, object)
    while True:
        velocity = accelerate(x, velocity, best, best_costs, weights, rng).clip(-fastest, fastest)
        x = (x + velocity).clip(0, last)
        costs = line.evaluate(run, x)
        best, best_costs = np.where(costs < best_costs, x, best), np.minimum(costs, best_costs)


def accelerate(
    x: Positions,
    velocity: Positions,
    best: Positions,
    best_costs: Costs,
    weights: tuple[float, float, float],
    rng: np.random.Generator,
) -> Positions:
    inertia, c1, c2 = weights
    own = line.scaled(c1 * rng.random(len(x)), best - x)
    social = line.scaled(c2 * rng.random(len(x)), best[guides(best, best_costs)] - x)
    return line.scaled(inertia, velocity) + own + social


def guides(best: Positions, costs: Costs) -> NDArray[np.intp]:
    """For each particle, the personal best with the most gain per distance, even if negative."""
    distances = _distances(best)
    ratios = np.full(distances.shape, -np.inf)
    np.divide(costs[:, None] - costs, distances, out=ratios, where=distances > 0)
    return np.where(distances.any(axis=1), ratios.argmax(axis=1), np.arange(len(best)))


def _distances(points: Positions) -> NDArray[np.float64]:
    """In a common unit. Adding up exact gaps keeps close points apart, however large they are."""
    order = points.argsort()
    gaps = np.diff(points[order], prepend=points[order[:1]])
    shift = max(int(gaps.max()).bit_length() - _FLOAT_BITS, 0)
    rounded_up = (-(-gaps >> shift)).astype(np.float64)
    onward = np.triu(np.broadcast_to(rounded_up, (len(gaps), len(gaps))), 1).cumsum(axis=1)
    places = order.argsort()
    return (onward + onward.T)[np.ix_(places, places)]  # type: ignore[no-any-return]
