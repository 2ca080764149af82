"""The families that the default learner knows so far, and its ways to get more."""

from copy import copy
from dataclasses import replace

import numpy as np

from orderlearn.core.families import Pools, Scored, rank, subset_count
from orderlearn.scores.candidates import MAX_SETS, pools_for
from orderlearn.scores.exhaustive import every_family, menus
from orderlearn.scores.problem import Problem
from orderlearn.scores.sets import gather, sizes, trimmed
from orderlearn.scores.sharing import LOOK_UP_SECONDS
from orderlearn.search.auto import numbers, wide
from orderlearn.search.auto.crossover import Found
from orderlearn.search.auto.growth import Grower, Task, grow, rotated, shrunk
from orderlearn.search.auto.merging import merge, prune
from orderlearn.search.run import Run


class Supply:
    """`complete` says that no family worth having is missing; `seconds` is the estimated work so far."""

    def __init__(self, problem: Problem, run: Run) -> None:
        problem = replace(problem, scorer=copy(problem.scorer))  # so what it remembers goes with the search
        self.problem = problem
        self.run = run
        self.seconds = 0.0
        self.complete = problem.listed is not None
        self.wide = problem.n >= numbers.WIDE and problem.max_parents > 1 and not self.complete
        self.pools: Pools | None = None  # the candidates, if the user asked for a number of them
        self.breadths: list[int] = []  # of the probes that are still to come
        if problem.listed is not None:
            self.families = prune(problem.n, problem.listed.scored())
            return
        if problem.candidates:
            self.pools = pools_for(problem, run, problem.candidates)
        self.families = rank(problem.n, problem.floor._replace(parents=trimmed(problem.floor.parents)))
        self._scorer = problem.scorer
        self._grower = Grower(problem, self.pools)
        self._near_grower = Grower(problem, self.pools)
        self._singles = list(numbers.SINGLES)  # of the widenings that may still come
        self._last_score = -np.inf  # at the last round of growth,
        self._last_gain = np.inf  # and what the round before that added
        self._creeping = False  # whether the gains have been slow to die away
        if self.wide:
            most = problem.candidates or problem.n
            self.breadths = [breadth for breadth in numbers.BREADTHS if breadth < most]

    def grow(self, best: Found, others: list[np.ndarray], depth: int, reverse: bool = True) -> float:
        """Try one more parent for the families that look most useful.

        Args:
            best: its families are grown, and with `reverse` also those that reversing an edge would need.
            others: the families of other good networks, as rows of the lists.
            depth: so many families at the top of each variable's list are grown too.

        Each of these is also grown with one parent less. Returns the estimated seconds that it took.
        """
        if self.complete or self.run.spent(numbers.LAST_CALL):
            self.breadths.clear()
            return 0.0
        in_use = self._as_bases(best.choice)
        start = self.families.start
        tops = np.minimum(start[:-1, None] + np.arange(min(depth, numbers.MOST)), start[1:, None] - 2)
        liked = self._as_bases(np.unique(np.concatenate([tops.ravel(), *others])))
        bases = shrunk(np.concatenate([rotated(in_use) if reverse else in_use, in_use, liked]))
        if self.wide:
            return self._grow_wide(best, in_use, bases, depth)
        return self._carry_out(*self._grower.tasks(bases, np.argsort(best.order)))

    def _as_bases(self, rows: np.ndarray) -> np.ndarray:
        return np.column_stack([self.families.owners()[rows], self.families.parents[rows]]).astype(np.int32)

    def _grow_wide(self, best: Found, in_use: np.ndarray, bases: np.ndarray, depth: int) -> float:
        """Trying every variable is slow here, so it is kept for a few bases. The rest try those near them."""
        position = np.argsort(best.order)
        if not self.seconds:  # the first round tries every variable as an only parent
            floor = np.column_stack([np.arange(self.problem.n), trimmed(self.problem.floor.parents)])
            return self._carry_out(*self._grower.tasks(floor.astype(np.int32), position))
        if depth:
            self._carry_out(*self._grower.tasks(in_use, position))
            self._look_further(best, in_use, position)
        bases = bases[sizes(bases[:, 1:]) > 0]
        near = wide.nearness(self.families, in_use)
        return self._carry_out(*self._near_grower.tasks(bases, position, near))

    def _look_further(self, best: Found, in_use: np.ndarray, position: np.ndarray) -> None:
        """The slow ways to find families. They wait while growing the families in use closes in quickly.

        Before that they would be spent on variables that are about to find their parents anyway.
        """
        problem, run = self.problem, self.run
        gain = best.score - self._last_score
        rising = gain > numbers.WIDENING * abs(best.score)
        self._creeping |= rising and gain > numbers.CREEPING * self._last_gain
        self._last_score, self._last_gain = best.score, gain
        if rising and self._creeping and self._singles:
            self._carry_out(*self._grower.tasks(wide.singles(problem, run, self._singles.pop(0)), position))
        if not rising or self._creeping:
            self._offer(wide.inherited(in_use))
            self._carry_out(*self._grower.tasks(wide.without_weakest(problem, in_use), position))
        if not rising and self.breadths:
            gains = self.families.scores[best.choice] - problem.floor.scores
            self._probe(wide.probes(problem, run, in_use, gains, self.breadths.pop(0)))

    def suggest(self, sets: np.ndarray, children: np.ndarray | None = None) -> None:
        """Add families that obey the rules: by default, one for each variable."""
        children = np.arange(self.problem.n) if children is None else children
        scored = Scored(children, sets, self._scorer.families(children, sets))
        self.families = merge(self.families, scored.at(np.isfinite(scored.scores)))

    def _probe(self, bases: np.ndarray) -> None:
        """Give these single parents the partners that work best with them, and those pairs a third."""
        for size in (2, 3):
            bases = bases[sizes(bases[:, 1:]) < self.problem.max_parents]
            if not len(bases) or self.run.spent(numbers.LAST_CALL):
                return
            self.seconds += len(bases) * self._scorer.seconds(size)
            tasks = np.split(bases, np.flatnonzero(np.diff(bases[:, 0])) + 1)
            bases = np.concatenate(list(self.run.map(wide.teams, self.problem, tasks, "scoring families")))
            self._offer(bases)

    def _offer(self, bases: np.ndarray) -> None:
        """Add those of these families that are allowed."""
        bases = self._grower.legal(bases)
        self.suggest(trimmed(bases[:, 1:]), bases[:, 0].astype(np.int64))

    def _carry_out(self, tasks: list[Task], seconds: float) -> float:
        found = []
        for part in self.run.map(grow, self.problem, tasks, "scoring families") if tasks else ():
            found.append(part)
            if self.run.spent(numbers.LAST_CALL):
                break
        if found:
            self.families = merge(self.families, gather(found))
            self.seconds += seconds
        return seconds

    def combine(self) -> None:
        """Score every set of each variable's few best single parents, if that takes only a moment.

        Growth misses two parents that help only if both are added, as near copies of a column can.
        """
        if self.complete:
            return
        problem = self.problem
        size = min(problem.max_parents, numbers.FIRST_ROUNDS)
        seconds = problem.n * subset_count(numbers.SHORTLIST, size) * self._scorer.seconds_each(size)
        if size < 3 or seconds > min(numbers.BRIEF_SECONDS, self._allowance()):
            return
        pools = []
        for v, sets in enumerate(np.split(self.families.parents, self.families.start[1:-1])):
            required = problem.rules.required[v]
            best = sets[sizes(sets) == len(required) + 1][: numbers.SHORTLIST]
            pools.append(np.setdiff1d(best, [-1, *required]))
        found = every_family(problem, self.run, menus(problem, pools, size))
        self.families = merge(self.families, found)
        self.seconds += seconds

    def _allowance(self) -> float:
        return numbers.EXHAUSTIVE_SHARE * self.run.seconds_left

    def can_complete(self, seconds: float) -> bool:
        """Can every family be had within about this long?"""
        return self.complete or self._cost(self.problem.max_parents) <= min(seconds, self._allowance())

    def exhaust(self, keep_all: bool) -> None:
        """Score every family up to the largest size that is affordable.

        Only this finds parents that tell nothing alone, as in an exclusive or. So it is worth a wait for
        pairs of parents, and when it leaves nothing to grow. Other sizes get a moment.
        """
        if self.complete:
            return
        problem = self.problem
        largest = None
        for size in range(min(problem.max_parents, 2), problem.max_parents + 1):
            worth = numbers.EXHAUSTIVE_SECONDS if size in (2, problem.max_parents) else numbers.BRIEF_SECONDS
            if self._cost(size) <= min(worth, self._allowance()):
                largest = size
        if largest is None:
            return
        pools = self.pools or pools_for(problem, self.run, None)
        most = None if keep_all else numbers.MOST
        found = every_family(problem, self.run, menus(problem, pools, largest), most)
        longest = np.bincount(found.children * (problem.width + 1) + sizes(found.parents)).max()
        self.complete = largest == problem.max_parents and (keep_all or int(longest) < numbers.MOST)
        ranked = rank(problem.n, found)
        self.families = ranked if self.complete else merge(ranked, self.families.scored())
        self.seconds += self._cost(largest)

    def _cost(self, size: int) -> float:
        """Estimated seconds to score every family of up to `size` parents."""
        n = self.problem.n
        sets = subset_count(n, size + 1)
        families = n * subset_count(min(n - 1, self.problem.candidates or n), size)
        if min(sets, families) > MAX_SETS:
            return np.inf
        if families < sets:
            return families * self._scorer.seconds_each(size)
        seconds = sum(map(self._scorer.seconds_all, range(1, size + 2))) + LOOK_UP_SECONDS * families
        return seconds * max(1, size / numbers.FIRST_ROUNDS) ** 2  # large sets outgrow the look-up tables
