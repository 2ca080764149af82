"""The default learner: grow families and search orderings, in turn. docs/algorithm.md explains it.

Every decision rests on estimated work and never on the clock, unless there is a time limit. So the answer
does not depend on the machine or on the number of cores.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np

from orderlearn._runtime.checks import number
from orderlearn.scores.problem import Problem
from orderlearn.scores.regressions.gaussian import GaussianScorer
from orderlearn.search import dynamic
from orderlearn.search.auto import gaussian, numbers
from orderlearn.search.auto.population import Population
from orderlearn.search.auto.stall import Stall
from orderlearn.search.auto.supply import Supply
from orderlearn.search.method import LocalSearch, Shape, random_order
from orderlearn.search.run import Run


@dataclass(frozen=True)
class AutoSearch(LocalSearch):
    """An anytime ordering search that scores families as it finds a use for them.

    Args:
        patience: with 2, it waits twice as long for a better network before it stops.
        converge: if False, it runs to the time limit.

    >>> AutoSearch(patience=2).patience
    2
    """

    patience: float = 1.0

    def __post_init__(self) -> None:
        number("patience", self.patience)
        self._check_converge()

    def kernels(self, shape: Shape) -> list[str]:
        if shape.n <= numbers.QUICK_VARIABLES:
            return [f"{shape.kind} terms", "exact"]
        stepwise = shape.continuous and shape.max_parents > numbers.LISTED_PARENTS
        if stepwise and shape.n > numbers.EXACT_VARIABLES:
            return ["stepwise", "gaussian terms"]
        steps = ["insertion", f"{shape.kind} sets", f"{shape.kind} growth"]
        return steps if shape.continuous else [*steps, "one pass"]

    def search(self, problem: Problem, run: Run) -> str:
        patience = self.patience if self.converge else np.inf
        variables = np.flatnonzero(problem.rules.active)
        small = len(variables) <= numbers.EXACT_VARIABLES
        supply = Supply(problem, run)
        solvable = small and supply.can_complete(numbers.EXHAUSTIVE_SECONDS)
        if is_stepwise(problem) and not solvable:
            return gaussian.search(problem, supply.pools, run, patience)
        quick = solvable and len(variables) <= numbers.QUICK_VARIABLES
        if quick and supply.can_complete(numbers.BRIEF_SECONDS):
            supply.exhaust(keep_all=True)
            if supply.complete:
                return dynamic.solve(supply.families, variables, run)

        population = Population(supply.families, random_order(problem, supply.families, run.rng), run)
        climb(problem, supply, population)
        supply.exhaust(keep_all=small)
        supply.combine()
        population.use(supply.families)
        if small and supply.complete:
            return dynamic.solve(supply.families, variables, run)
        _grow_and_search(supply, population, patience)
        return "converged" if supply.complete or not run.spent(numbers.LAST_CALL) else "time limit"


def is_stepwise(problem: Problem) -> bool:
    """Lists of families do not suit many parents, and Gaussian scores can do without."""
    continuous = isinstance(problem.scorer, GaussianScorer)
    return continuous and problem.max_parents > numbers.LISTED_PARENTS


def climb(problem: Problem, supply: Supply, population: Population) -> None:
    """The early answer: each round offers every variable one more parent, and reorders."""
    rounds = min(problem.max_parents, numbers.FIRST_ROUNDS)
    for done in range(rounds + 2):
        supply.grow(population.best, [], depth=0, reverse=done >= rounds)
        population.polish(supply.families)


def _grow_and_search(supply: Supply, population: Population, patience: float) -> None:
    """Give as much work to searching as to scoring, until the score has stood still for long enough."""
    stall = Stall(patience, supply.seconds)
    for depth in count(1):
        in_use = [member.choice for member in population.members]
        growing = supply.grow(population.best, in_use, depth)
        population.use(supply.families)
        step = population.step()
        searching = step
        while searching < growing and (population.rising or not supply.wide):  # wide, it lacks families
            searching += population.step()
        stall.work += growing + searching

        score = population.best.score
        wait = min(numbers.STALL_STEPS * step, numbers.STALL_SECONDS)
        over = stall.is_over(score, numbers.PROGRESS * abs(score), wait) or population.is_sure(patience)
        if over and (patience < 1 or not supply.breadths):
            return
