"""Rank-based differential evolution: better members are likelier to be drawn as parents."""

import numpy as np
from numpy.typing import NDArray

from oclcomb._arguments import integer, one_of, real
from oclcomb._optimize import line
from oclcomb._optimize.evolution import Indices, Population, distinct, towards
from oclcomb._optimize.run import Run


def rbde(
    run: Run,
    rng: np.random.Generator,
    *,
    population: int = 100,
    scale: float = 0.7,
    bias: float = 2.0,
    mutation: str = "rand",
) -> None:
    scale, size = real("scale", scale), integer("population", population, minimum=4)
    # Above 2, only the best size / (bias - 1) can be drawn, and a mutation needs four.
    bias = real("bias", bias, least=1, most=1 + size / 4)
    one_of("mutation", mutation, ("rand", "current-to-best"))
    members = Population(run, rng, size)

    def draw(count: int) -> Indices:
        return whitley(rng.random(count), size, bias)

    while True:
        order = members.costs.argsort(kind="stable")
        x = members.x = members.x[order]
        members.costs = members.costs[order]
        r1, r2, r3 = distinct(size, draw, draw, draw)
        if mutation == "rand":
            members.select(x[r1] + line.scaled(scale, x[r2] - x[r3]))
        else:
            members.select(towards(scale, x, x[0], x[r1] - x[r2]))


def whitley(uniform: NDArray[np.float64], size: int, bias: float) -> Indices:
    """Whitley's linear ranking, in a form that is also defined for a bias of 1."""
    share = 2 * uniform / (bias + np.sqrt(bias**2 - 4 * (bias - 1) * uniform))
    return np.minimum((size * share).astype(np.int64), size - 1)
