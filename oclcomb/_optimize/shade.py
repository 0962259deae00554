"""Differential evolution that adapts its scale factor from a history of successes."""

import numpy as np
from numpy.typing import NDArray

from oclcomb._arguments import integer, real
from oclcomb._optimize.evolution import Population, any_below, distinct, towards
from oclcomb._optimize.line import Positions
from oclcomb._optimize.run import Run

_SPREAD = 0.1


class History:
    """Scale factors that worked, and an archive of the parents that were displaced."""

    def __init__(self, slots: int, scale: float, capacity: int, rng: np.random.Generator) -> None:
        self.memory, self.pointer = np.full(slots, scale), 0
        self.archive: Positions = np.empty(0, object)
        self._capacity, self._rng = capacity, rng

    def draw_scales(self, count: int) -> NDArray[np.float64]:
        centres, scales = self._rng.choice(self.memory, count), np.zeros(count)
        while (unset := scales <= 0).any():
            scales[unset] = centres[unset] + _SPREAD * self._rng.standard_cauchy(unset.sum())
        return np.minimum(scales, 1)

    def learn(
        self, parents: Positions, scales: NDArray[np.float64], gains: NDArray[np.float64]
    ) -> None:
        if not gains.any():
            return
        weights = gains / gains.max() * scales
        self.memory[self.pointer] = (weights * scales).sum() / weights.sum()
        self.pointer = (self.pointer + 1) % len(self.memory)
        archive = np.concatenate([self.archive, parents[gains > 0]])
        self.archive = self._rng.permutation(archive)[: self._capacity]


def shade(
    run: Run,
    rng: np.random.Generator,
    *,
    population: int = 100,
    scale: float = 0.7,
    memory: int | None = None,
    elite: float = 0.2,
) -> None:
    scale, elite = real("scale", scale, most=1), real("elite", elite, most=1)
    slots = None if memory is None else integer("memory", memory, minimum=1)
    members = Population(run, rng, population)
    size = members.size
    history = History(slots or size, scale, size, rng)
    while True:
        x, scales = members.x, history.draw_scales(size)
        elites = np.rint(rng.uniform(2, max(elite * size, 2), size)).astype(np.int64)
        guides = members.costs.argsort(kind="stable")[rng.integers(elites)]
        pool = np.concatenate([x, history.archive])
        r1, r2 = distinct(size, any_below(size, rng), any_below(len(pool), rng))
        history.learn(x, scales, members.select(towards(scales, x, x[guides], x[r1] - pool[r2])))
