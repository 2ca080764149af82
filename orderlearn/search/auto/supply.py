"""The families that the default learner knows so far, and its ways to get more."""

import numpy as np

from orderlearn.counts import subsets
from orderlearn.families.candidates import MAX_SETS, candidates
from orderlearn.families.exhaustive import every_family, menus
from orderlearn.families.problem import Problem
from orderlearn.families.ranked import Found, gather, rank
from orderlearn.families.sharing import LOOK_UP_SECONDS
from orderlearn.scores.scorer import sizes
from orderlearn.search.auto import numbers
from orderlearn.search.auto.growth import Grower, grow, rotated, shrunk
from orderlearn.search.auto.merging import merge, prune
from orderlearn.search.run import Run


class Supply:
    """`complete` says that no family worth having is missing; `seconds` is the estimated work so far."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem = problem
        self.run = run
        self.seconds = 0.0
        self.complete = problem.listed is not None
        if problem.listed is not None:
            self.families = prune(problem.n, problem.listed.scored())
            return
        self.families = rank(problem.n, problem.floor)
        self._scorer = problem.scorers["fast"]
        self._pools = candidates(problem, run, problem.candidates) if problem.candidates else None
        self._grower = Grower(problem, self._pools)

    def grow(self, best: Found, others: list[np.ndarray], depth: int, reverse: bool = True) -> float:
        """Extend the best network's families and their reversals, the `others` in use, and each variable's
        first `depth`; each also with one parent less. Returns the estimated seconds."""
        if self.complete or self.run.spent(numbers.LAST_CALL):
            return 0.0
        start, parents, _ = self.families
        first = np.minimum(start[:-1, None] + np.arange(min(depth, numbers.MOST)), start[1:, None] - 2)
        rows = np.concatenate([best.choice, np.unique(np.concatenate([first.ravel(), *others]))])
        bases = np.column_stack([self.families.owners()[rows], parents[rows]]).astype(np.int32)
        if reverse:
            bases = np.concatenate([rotated(bases[: self.problem.n]), bases])
        tasks, seconds = self._grower.tasks(shrunk(bases), np.argsort(best.order))
        found = []
        for part in self.run.map(grow, self.problem, tasks, "scoring families"):
            found.append(part)
            if self.run.spent(numbers.LAST_CALL):
                break
        if found:
            self.families = merge(self.families, gather(found))
        self.seconds += seconds
        return seconds

    def combine(self) -> None:
        """Score all sets of each variable's best few parents so far, if that costs less than growing does.

        On a wide table it gives full families at once, where growth would take several long rounds.
        """
        problem, size = self.problem, self.problem.max_parents
        seconds = problem.n * subsets.count(numbers.SHORTLIST, size) * self._scorer.seconds_each(size)
        cheap = seconds <= 2 * problem.n * self._scorer.seconds(size)
        if size < 2 or not cheap or self.run.spent(numbers.LAST_CALL / 2):
            return
        pools = []
        for v, sets in enumerate(np.split(self.families.parents, self.families.start[1:-1])):
            best = set(sets[: numbers.SHORTLIST].ravel().tolist())
            pools.append(np.array(sorted(best - {-1, *problem.rules.required[v]}), int))
        found = every_family(problem, self.run, "fast", menus(problem, pools, size))
        self.families = merge(self.families, found)
        self.seconds += seconds

    def exhaust_at_once(self) -> bool:
        """Score every family, if that leaves no wait worth an early answer. Returns `complete`."""
        seconds = numbers.EXHAUSTIVE_SHARE * min(numbers.EXHAUSTIVE_SECONDS, self.run.seconds_left)
        if not self.complete and self._cost(self.problem.max_parents) <= seconds:
            self.exhaust(seconds, keep_all=True)
        return self.complete

    def exhaust(self, seconds: float, keep_all: bool) -> None:
        """Score every family up to the largest size that takes no more than about this long.

        Only this finds parents that tell nothing alone, as in an exclusive or.
        """
        if self.complete:
            return
        problem = self.problem
        wanted = range(min(problem.max_parents, 2), problem.max_parents + 1)  # growth finds single parents
        largest = max((size for size in wanted if self._cost(size) <= seconds), default=None)
        if largest is None:
            return
        pools = self._pools or candidates(problem, self.run, None)
        most = None if keep_all else numbers.MOST
        found = every_family(problem, self.run, "fast", menus(problem, pools, largest), most)
        longest = np.bincount(found.children * (problem.width + 1) + sizes(found.parents)).max()
        self.complete = largest == problem.max_parents and (keep_all or longest < numbers.MOST)
        ranked = rank(problem.n, found)
        self.families = ranked if self.complete else merge(ranked, self.families.scored())
        self.seconds += self._cost(largest)

    def _cost(self, size: int) -> float:
        """Estimated seconds to score every family of up to `size` parents."""
        n = self.problem.n
        sets = subsets.count(n, size + 1)
        families = n * subsets.count(min(n - 1, self.problem.candidates or n), size)
        if min(sets, families) > MAX_SETS:
            return np.inf
        if families < sets:
            return families * self._scorer.seconds_each(size)
        return sets * self._scorer.seconds_down(size) / n + LOOK_UP_SECONDS * families
