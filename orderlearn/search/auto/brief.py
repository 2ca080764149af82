"""A short version of the default search, for when many similar tables are to be searched."""

from dataclasses import dataclass

import numpy as np

from orderlearn.core.families import Families, rank
from orderlearn.core.tools import pad
from orderlearn.graph import topological_order
from orderlearn.scores.problem import Problem
from orderlearn.search import dynamic
from orderlearn.search.auto import AutoSearch, climb, gaussian, is_stepwise, numbers
from orderlearn.search.auto.population import Population
from orderlearn.search.auto.supply import Supply
from orderlearn.search.method import Method, Shape, random_order
from orderlearn.search.run import Run


@dataclass(frozen=True)
class BriefSearch(Method):
    """The early answer and a little searching. `like` is a network that suited a similar table.

    Its families stand in for scoring every small family, as it may hold parents that tell nothing alone.
    With lists of families the ordering still starts at random, so that no direction is handed down.
    """

    like: tuple[tuple[int, ...], ...] | None = None

    def kernels(self, shape: Shape) -> list[str]:
        if shape.n <= numbers.TINY_VARIABLES:
            return AutoSearch().kernels(shape)
        return AutoSearch().kernels(shape._replace(n=max(shape.n, numbers.EXACT_VARIABLES + 1)))

    def search(self, problem: Problem, run: Run) -> str:
        supply = Supply(problem, run)
        if problem.n <= numbers.TINY_VARIABLES and supply.can_complete(numbers.BRIEF_SECONDS):
            supply.exhaust(keep_all=True)
            variables = np.flatnonzero(problem.rules.active)
            return dynamic.solve(ties_broken(supply.families, run.rng), variables, run)
        if is_stepwise(problem):
            order = np.array(topological_order(dict(enumerate(self.like)))) if self.like else None
            return gaussian.search(problem, supply.pools, run, numbers.BRIEF_PATIENCE, order)
        if self.like:
            supply.suggest(pad(self.like))
        population = Population(supply.families, random_order(problem, supply.families, run.rng), run)
        climb(problem, supply, population)
        supply.grow(population.best, [], depth=numbers.BRIEF_DEPTH)
        population.use(ties_broken(supply.families, run.rng))
        population.step(numbers.BRIEF_EFFORT)
        return "time limit" if run.spent(numbers.LAST_CALL) else "converged"


def ties_broken(families: Families, rng: np.random.Generator) -> Families:
    """Where one column copies another, every replicate would pick the same one as a parent, and seem sure."""
    scored = families.scored()
    nudges = numbers.NUDGE * rng.random(len(scored.scores))
    return rank(len(families.start) - 1, scored._replace(scores=scored.scores + nudges))
