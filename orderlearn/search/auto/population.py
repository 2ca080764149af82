"""A few orderings that are improved independently, on all cores, and crossed into one best."""

import numpy as np

from orderlearn.clock import TASK_SECONDS
from orderlearn.families.ranked import TIE, Families, Found, Scored, make_feasible, rank
from orderlearn.search.auto.insertion import Climber, Style
from orderlearn.search.auto.numbers import CHAINS, EFFORT_SECONDS, HEATS, MAX_EFFORT, MEMBERS, STALE
from orderlearn.search.run import Run

Turn = tuple[np.ndarray, int, int, Style]  # the arguments of Climber.improve


class Population:
    def __init__(self, families: Families, order: np.ndarray, run: Run) -> None:
        self.run = run
        self.climber = Climber(families)
        self.best = self.climber.improve(order)
        self.members: list[Found] = []
        self.confirmations = 0
        self._restarted = [False] * MEMBERS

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
        effort = min(MAX_EFFORT, 1000 * len(self.best.order))
        self._adopt(self.climber.improve(self.best.order, self._seed(), effort))

    def step(self) -> float:
        """Give each member a turn; the first always starts from the best. Returns the estimated seconds."""
        families, before = self.climber.families, self.best.score
        effort = min(MAX_EFFORT, max(15_000 * len(self.best.order), 50 * len(families.scores)))
        members = [self.best, *(self.members[1:] or [self.best] * (MEMBERS - 1))]
        turns = [(m.order, self._seed(), effort, self._style()) for m in members]
        together = MEMBERS if effort * EFFORT_SECONDS < TASK_SECONDS / 2 else 1
        tasks = [(self.climber, turns[i : i + together]) for i in range(0, MEMBERS, together)]
        self.members = []
        for results in self.run.map(_take_turns, None, tasks, "searching"):
            for found in results:
                self.members.append(found)
                self._meet(found)
        rising = self.best.score > before + STALE * abs(before)
        for i in range(1, MEMBERS):
            score = self.members[i].score
            arrived = score > self.best.score - TIE
            self.confirmations += arrived and self._restarted[i]
            if arrived or score <= members[i].score + STALE * abs(score):
                self.members[i], self._restarted[i] = self.best if rising else self._random(), not rising
        return MEMBERS * effort * EFFORT_SECONDS

    def _seed(self) -> int:
        return int(self.run.rng.integers(2**62))

    def _style(self) -> Style:
        return Style(float(self.run.rng.choice(HEATS)), float(self.run.rng.choice(CHAINS)))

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
            self.confirmations = 0
        self.best = found
        self.run.offer(self.climber.families.parents[found.choice], found.score)


def _take_turns(nothing: None, task: tuple[Climber, list[Turn]]) -> list[Found]:
    return [task[0].improve(*turn) for turn in task[1]]


def cross(families: Families, base: Found, other: Found) -> np.ndarray:
    """An ordering at least as good as both, which takes the better network region by region.

    Lay the two networks over each other. Every cycle lies within one strongly connected region of that
    picture, so each region may take its families from either network.
    """
    from scipy.sparse import csgraph, csr_array  # slow to import

    n, both = len(base.order), families.parents[np.stack([base.choice, other.choice])]
    parents = np.where(both < 0, np.arange(n, dtype=np.int32)[:, None], both).transpose(1, 0, 2).ravel()
    starts = np.arange(n + 1, dtype=np.int32) * (len(parents) // n)
    overlay = csr_array((np.ones(len(parents)), parents, starts), shape=(n, n))
    overlay.sum_duplicates()
    region = csgraph.connected_components(overlay, connection="strong")[1]
    better = np.bincount(region, families.scores[other.choice] - families.scores[base.choice]) > TIE
    if not better.any():
        return base.order
    sets, order = np.where(better[region, None], both[1], both[0]), base.order.copy()
    make_feasible(rank(n, Scored(np.arange(n), sets, np.zeros(n))), order, np.empty_like(order))
    return order
