"""What every method has in common."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from orderlearn._runtime.checks import whole
from orderlearn._runtime.jit import inline
from orderlearn.core.families import Families
from orderlearn.core.tools import ITEMS, random_below, size_of, take
from orderlearn.scores.exhaustive import with_families
from orderlearn.scores.problem import Problem
from orderlearn.scores.sets import make_feasible
from orderlearn.search.run import Run

FOREVER = 2**62


class Shape(NamedTuple):
    """What is known of a problem before anything is counted."""

    n: int
    continuous: bool
    max_parents: int

    @property
    def kind(self) -> str:
        return "gaussian" if self.continuous else "discrete"


@dataclass(frozen=True)
class Method:
    """The base of the searches that `learn` and `race` take. `race` also takes a plain generator.

    A subclass calls `run.offer(parents, score)` with each better network, and `run.check()` now and then,
    which ends it at the time limit.

    >>> import orderlearn as ol
    >>> from orderlearn import core
    >>> class AsTheyStand(ol.Method):
    ...     def search(self, problem, run):
    ...         run.offer(*core.best_network(self.families(problem, run), range(problem.n)))
    ...         return "converged"
    >>> ol.learn(ol.datasets.network("asia").sample(5000, seed=0), AsTheyStand()).parents["dysp"]
    ('bronc', 'either')
    """

    @staticmethod
    def families(problem: Problem, run: Run) -> Families:
        """Each variable's families as ordering search gets them: among its candidates, pruned and ranked."""
        listed = with_families(problem, run).listed
        assert listed is not None
        return listed

    def search(self, problem: Problem, run: Run) -> str:
        """Offer networks to `run`, and return why the search ended by itself. Call through `run.solve`."""
        raise NotImplementedError

    def kernels(self, shape: Shape) -> list[str]:
        """The steps of warmup.py that it will need, the longest first.

        This is a hint: a kernel that is left out is compiled when it is first called.
        """
        return []


@dataclass(frozen=True)
class LocalSearch(Method):
    """With `converge=False` the search ignores its patience, and runs to the time limit."""

    converge: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name != "converge" and value is not None:
                whole(name, value, least=1)
        self._check_converge()

    def _check_converge(self) -> None:
        if self.converge not in (True, False):
            raise ValueError(f"converge must be True or False, not {self.converge!r}.")

    def _given(self) -> dict[str, int]:
        """The settings that the user has chosen, for the core."""
        given = {name: min(int(value), FOREVER) for name, value in vars(self).items() if value is not None}
        return given if given.pop("converge") else given | {"patience": FOREVER}


def random_order(problem: Problem, families: Families, rng: np.random.Generator) -> np.ndarray:
    """A random ordering that follows the tiers and gives every variable a family."""
    order = by_tiers(rng.permutation(problem.n), problem)
    make_feasible(families, order, np.empty_like(order))
    return order


def by_tiers(order: np.ndarray, problem: Problem) -> np.ndarray:
    """Sort the variables that have a tier among their own places."""
    tier = problem.rules.tier
    tiered = np.flatnonzero(~np.isnan(tier[order]))
    order[tiered] = order[tiered][np.argsort(tier[order[tiered]], kind="stable")]
    return order


@inline
def take_any(work: np.ndarray, state: np.ndarray) -> int:
    """Take an item out of a worklist at random."""
    items = work[ITEMS]
    chosen = random_below(state, size_of(work))
    last = size_of(work) - 1
    items[chosen], items[last] = items[last], items[chosen]
    return take(work)
