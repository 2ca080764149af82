"""The default learner: grow families and search orderings, in turn. docs/algorithm.md explains it.

Every decision rests on estimated work and never on the clock, unless there is a time limit. So the answer
does not depend on the machine or on the number of cores.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np

from orderlearn._checks import number
from orderlearn.families.problem import Problem
from orderlearn.search import dynamic
from orderlearn.search.auto import numbers
from orderlearn.search.auto.population import Population
from orderlearn.search.auto.supply import Supply
from orderlearn.search.method import LocalSearch, random_order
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

    def kernels(self, n: int, kind: str) -> list[str]:
        if n <= numbers.QUICK_VARIABLES:
            return [f"{kind} terms", "exact"]
        return ["insertion", f"{kind} sets", f"{kind} growth"]

    def search(self, problem: Problem, run: Run) -> str:
        variables = np.flatnonzero(problem.rules.active)
        supply = Supply(problem, run)
        if (
            len(variables) <= min(numbers.QUICK_VARIABLES, numbers.EXACT_VARIABLES)
            and supply.exhaust_at_once()
        ):
            return dynamic.solve(supply.families, variables, run)

        population = Population(supply.families, random_order(problem, supply.families, run.rng), run)
        _climb(problem, supply, population)
        small = len(variables) <= numbers.EXACT_VARIABLES
        supply.exhaust(min(numbers.EXHAUSTIVE_SECONDS, numbers.EXHAUSTIVE_SHARE * run.seconds_left), small)
        population.use(supply.families)
        if small and supply.complete:
            return dynamic.solve(supply.families, variables, run)
        _grow_and_search(supply, population, self.patience if self.converge else np.inf)
        return "converged" if supply.complete or not run.spent(numbers.LAST_CALL) else "time limit"


def _climb(problem: Problem, supply: Supply, population: Population) -> None:
    """The early answer: each round offers every variable one more parent, and reorders."""
    if supply.complete:
        return
    rounds = min(problem.max_parents, numbers.FIRST_ROUNDS)
    for done in range(rounds + 2):
        supply.grow(population.best, [], depth=0, reverse=done >= rounds)
        population.polish(supply.families)
        if done == 0:
            supply.combine()
            population.polish(supply.families)


def _grow_and_search(supply: Supply, population: Population, patience: float) -> None:
    """Give as much work to searching as to scoring, until the score has stood still for long enough."""
    work = supply.seconds
    work_at_progress = 0.0
    score_at_progress = -np.inf
    for depth in count(1):
        growing = supply.grow(population.best, [member.choice for member in population.members], depth)
        population.use(supply.families)
        step = population.step()
        searching = step
        while searching < growing:
            searching += population.step()
        work = work + growing + searching

        score = population.best.score
        if score > score_at_progress + numbers.PROGRESS * abs(score):
            work_at_progress = work
            score_at_progress = score
        wait = min(numbers.STALL_STEPS * step, numbers.STALL_SECONDS)
        stalled = work - work_at_progress > patience * max(wait, numbers.STALL_SHARE * work_at_progress)
        if stalled or population.confirmations >= patience * numbers.CONFIRMATIONS:
            return
