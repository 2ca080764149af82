"""The best network that there is, with a proof."""

from dataclasses import dataclass

import numpy as np

from orderlearn.families.exhaustive import ranked_families
from orderlearn.families.problem import Problem
from orderlearn.search import dynamic
from orderlearn.search.auto.insertion import Climber
from orderlearn.search.method import Method, random_order
from orderlearn.search.run import Run

MAX_VARIABLES = 28  # best(S) takes 8 bytes for each subset: 2 GiB


@dataclass(frozen=True)
class ExactSearch(Method):
    """Finds the best network that obeys `max_parents`, `candidates` and `knowledge`, up to 28 variables.

    >>> ExactSearch()
    ExactSearch()
    """

    def kernels(self, n: int, kind: str) -> list[str]:
        return ["insertion", f"{kind} sets", "exact"]

    def search(self, problem: Problem, run: Run) -> str:
        if (n := int(problem.rules.active.sum())) > MAX_VARIABLES:
            memory = f"{2 ** (n - 27):,} GiB" if n < 60 else f"2^{n - 27} GiB"
            raise ValueError(
                f'method="exact" would need {memory} of memory for {n} variables, and takes at most '
                f'{MAX_VARIABLES}. Use method="auto", or fewer columns.'
            )
        families = ranked_families(problem, run, "fast")
        climber = Climber(families)  # something to show for an early stop
        early = climber.improve(random_order(problem, families, run.rng), seed=0, effort=100_000)
        run.offer(families.parents[early.choice], early.score)
        return dynamic.solve(families, np.flatnonzero(problem.rules.active), run)
