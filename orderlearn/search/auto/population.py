"""A few orderings that are improved independently, on all cores, and crossed into one best."""

import numpy as np

from orderlearn._runtime.clock import TASK_SECONDS
from orderlearn.core.families import Families
from orderlearn.core.tools import TIE
from orderlearn.scores.sets import make_feasible
from orderlearn.search.auto import numbers
from orderlearn.search.auto.crossover import Found, cross
from orderlearn.search.auto.insertion import Climber, Style
from orderlearn.search.run import Run

Turn = tuple[np.ndarray, int, int, Style]  # the arguments of Climber.improve


class Population:
    def __init__(self, families: Families, order: np.ndarray, run: Run) -> None:
        self.run = run
        self.climber = Climber(families)
        self.best = self.climber.improve(order)
        self.members: list[Found] = []
        self.rising = False  # whether the last step raised the best score
        self._hits = 0  # random restarts that have arrived at the best score,
        self._misses = 0  # and that have stuck below it
        self._repeats = 0  # those of either kind that have ended where another did
        self._ends: set[float] = set()  # the scores at which restarts have ended
        self._restarted = [False] * numbers.MEMBERS

    def use(self, families: Families) -> None:
        """Go on with these families, which include the earlier ones or better."""
        if families is not self.climber.families:
            self.climber = Climber(families)
            self._adopt(self.climber.improve(self.best.order))

    def polish(self, families: Families) -> None:
        """If the families are new, `use` them for a short search from the best ordering alone."""
        if families is self.climber.families:
            return
        self.use(families)
        self.run.check()
        effort = min(numbers.MAX_EFFORT, numbers.POLISH_EFFORT * len(self.best.order))
        self._adopt(self.climber.improve(self.best.order, self.run.seed(), effort))

    def step(self, share: float = 1.0) -> float:
        """Give each member a turn; the first always starts from the best. Returns the estimated seconds.

        `share` shortens the turns.
        """
        size = numbers.MEMBERS
        before = self.best.score
        effort = max(
            numbers.TURN_EFFORT * len(self.best.order),
            numbers.FAMILY_EFFORT * len(self.climber.families.scores),
        )
        effort = int(share * min(effort, numbers.MAX_EFFORT))
        seconds = effort * numbers.EFFORT_SECONDS
        starts = [self.best, *(self.members[1:] or [self.best] * (size - 1))]
        turns = [(start.order, self.run.seed(), effort, self._style()) for start in starts]
        together = size // 2 if seconds < TASK_SECONDS / 2 else 1
        tasks = [(self.climber, turns[i : i + together]) for i in range(0, size, together)]
        self.members = []
        for results in self.run.map(_take_turns, None, tasks, "searching"):
            for found in results:
                self.members.append(found)
                self._meet(found)
        self.rising = self.best.score > before + numbers.STALE * abs(before)
        for i in range(1, size):
            self._judge(i, starts[i].score, self.rising)
        return size * seconds

    def _judge(self, i: int, before: float, rising: bool) -> None:
        """A member goes on while it gains. Then it restarts: from the best if that rises, or at random."""
        score = self.members[i].score
        arrived = score > self.best.score - TIE
        stuck = score <= before + numbers.STALE * abs(score)
        if self._restarted[i] and (arrived or stuck):
            self._hits += bool(arrived)
            self._misses += not arrived
            self._repeats += round(score, 4) in self._ends
            self._ends.add(round(score, 4))
        behind = rising and len(self.best.order) >= numbers.WIDE  # there it would only redo the others' work
        if arrived or stuck or behind:
            self.members[i] = self.best if rising else self._random()
            self._restarted[i] = not rising

    def is_sure(self, patience: float) -> bool:
        """Have enough random restarts arrived at the best score? The more have not, the more it takes.

        On a long table, a best network that few reach is also accepted once they keep ending alike.
        """
        enough = max(patience, 1) * (numbers.FEWEST_HITS + numbers.PER_END * len(self._ends))
        if abs(self.best.score) > numbers.LONG_NATS * len(self.best.order) and self._repeats >= enough:
            return True
        needed = min(numbers.FEWEST_HITS + numbers.PER_MISS * self._misses, numbers.MOST_HITS)
        return self._hits >= max(patience * needed, numbers.FEWEST_HITS)

    def _style(self) -> Style:
        heats = numbers.SMALL_HEATS if len(self.best.order) <= numbers.SMALL else numbers.HEATS
        return Style(float(self.run.rng.choice(heats)), float(self.run.rng.choice(numbers.CHAINS)))

    def _random(self) -> Found:
        order = self.run.rng.permutation(len(self.best.order))
        make_feasible(self.climber.families, order, np.empty_like(order))
        return Found(order, self.best.choice, -np.inf)

    def _meet(self, found: Found) -> None:
        base, other = (self.best, found) if self.best.score > found.score + TIE else (found, self.best)
        order = cross(self.climber.families, base, other)
        self._adopt(base if order is base.order else self.climber.improve(order))

    def _adopt(self, found: Found) -> None:
        if found.score > self.best.score + TIE:
            self._hits = self._misses = self._repeats = 0
        self.best = found
        self.run.offer(self.climber.families.parents[found.choice], found.score)


def _take_turns(nothing: None, task: tuple[Climber, list[Turn]]) -> list[Found]:
    return [task[0].improve(*turn) for turn in task[1]]
