"""Differential evolution with successful-parent selection."""

import numpy as np
from numpy.typing import NDArray

from oclcomb._arguments import real
from oclcomb._optimize.evolution import Population, any_below, distinct, towards
from oclcomb._optimize.line import Positions
from oclcomb._optimize.run import Costs, Run


class SuccessfulParents:
    """A ring of the latest successes, from which members that keep failing take their parents."""

    def __init__(self, members: Population, stagnation: float) -> None:
        self._members, self._stagnation = members, stagnation
        self.x, self.costs = members.x.copy(), members.costs.copy()
        self._oldest = 0
        self.failures = np.zeros(members.size, np.int64)

    def generation(self, scale: float, rng: np.random.Generator) -> None:
        members = self._members
        draw = any_below(members.size, rng)
        r1, r2 = distinct(members.size, draw, draw)

        def mutants(x: Positions, costs: Costs) -> Positions:
            return towards(scale, x, x[costs.argmin()], x[r1] - x[r2])

        stuck = self.failures > self._stagnation
        trials = np.where(stuck, mutants(self.x, self.costs), mutants(members.x, members.costs))
        self._note(members.select(trials, np.where(stuck, self.x, members.x)) > 0)

    def _note(self, won: NDArray[np.bool_]) -> None:
        slots = (self._oldest + np.arange(won.sum())) % len(won)
        self.x[slots], self.costs[slots] = self._members.x[won], self._members.costs[won]
        self._oldest += len(slots)
        self.failures = np.where(won, 0, self.failures + 1)


def desps(
    run: Run,
    rng: np.random.Generator,
    *,
    population: int = 100,
    scale: float = 0.7,
    stagnation: float = 32,
) -> None:
    scale, stagnation = real("scale", scale), real("stagnation", stagnation, most=np.inf)
    parents = SuccessfulParents(Population(run, rng, population), stagnation)
    while True:
        parents.generation(scale, rng)
