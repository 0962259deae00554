"""What the four kinds of differential evolution share.

In one dimension binomial crossover always takes the mutant, so there is no crossover rate.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from oclcomb._arguments import integer
from oclcomb._optimize import line
from oclcomb._optimize.line import Positions
from oclcomb._optimize.run import Run

Indices: TypeAlias = NDArray[np.int64]


class Population:
    def __init__(self, run: Run, rng: np.random.Generator, size: int) -> None:
        self._run, self._end = run, line.end_of(run)
        self.size = integer("population", size, minimum=4)
        self.x = line.uniform(self._end, self.size, rng)
        self.costs = line.evaluate(run, self.x)

    def select(self, mutants: Positions, parents: Positions | None = None) -> NDArray[np.float64]:
        """Lets each mutant replace its member if strictly better. Returns the gains, or 0.

        A mutant out of bounds goes halfway from its parent to the bound.
        """
        parents = self.x if parents is None else parents
        trials = np.where(mutants < 0, parents >> 1, mutants)
        trials = np.where(trials > self._end, (parents + self._end) >> 1, trials)
        costs = line.evaluate(self._run, trials)
        gains: NDArray[np.float64] = np.maximum(self.costs - costs, 0)
        self.x, self.costs = np.where(gains > 0, trials, self.x), np.minimum(self.costs, costs)
        return gains


def distinct(size: int, *draws: Callable[[int], Indices]) -> list[Indices]:
    """An index for each member from each draw: never its own, nor one that it drew already."""
    taken = [np.arange(size)]
    for draw in draws:
        chosen = draw(size)
        while (clashes := (chosen == taken).any(axis=0)).any():
            chosen[clashes] = draw(int(clashes.sum()))
        taken.append(chosen)
    return taken[1:]


def any_below(limit: int, rng: np.random.Generator) -> Callable[[int], Indices]:
    return lambda count: rng.integers(limit, size=count)


def towards(
    factors: float | NDArray[np.float64], x: Positions, guide: object, difference: Positions
) -> Positions:
    """The current-to-best/1 mutation: x + F (guide - x) + F difference."""
    return x + line.scaled(factors, difference - x + np.asarray(guide, object))
