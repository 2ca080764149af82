"""A clock that also keeps a search's best network so far, and its trace."""

from collections.abc import Callable

import numpy as np

from orderlearn._runtime import checks
from orderlearn._runtime.clock import Clock
from orderlearn.core.tools import TIE
from orderlearn.scores.problem import Problem


class Run(Clock):
    """A search calls `offer` with each better network, so there is an answer whenever it is stopped."""

    def __init__(
        self, time_limit: float | None = None, seed: int = 0, n_jobs: int = 1, progress: bool | None = False
    ) -> None:
        super().__init__(time_limit, n_jobs, progress)
        checks.whole("seed", seed)
        self.rng = np.random.default_rng(seed)
        self.improved: Callable[[Run], None] = lambda run: (
            None
        )  # hears of each better network; may raise Stop
        self.score = -np.inf
        self.bound: float | None = None  # no network scores more, if the search has worked that out
        self.parents = np.empty((0, 0), np.int32)  # [variable]: its set of parents
        self.trace: list[tuple[float, float]] = []  # the seconds and score of each improvement

    def part(self, seconds: float, seed: int | None = None) -> Run:
        """A run for one of several searches, within this one's limit. With no seed it shares `rng`."""
        limit = min(seconds, self.seconds_left)
        part = Run(
            None if limit == np.inf else max(limit, 1e-3), seed or 0, self.workers.n_jobs, self.progress
        )
        part.notes = self.notes
        part.presses_before = self.presses_before
        if seed is None:
            part.rng = self.rng
        return part

    def seed(self) -> int:
        """A fresh seed, for work that is done elsewhere."""
        return int(self.rng.integers(2**62))

    def solve(self, problem: Problem, search: Callable[[Problem, Run], str]) -> None:
        """Run a search to its end, or to the time limit or Ctrl-C, and note which in `stopped`."""
        self.offer(problem.floor.parents, problem.floor.scores.sum())
        with self.watching():
            self.stopped = search(problem, self)

    def offer(self, parents: np.ndarray, score: float, final: bool = False) -> None:
        """A `final` offer wins a tie: which of several equal networks ended a slice depends on the clock."""
        if score > self.score + TIE:
            self.parents = parents.copy()
            self.score = float(score)
            self.trace.append((self.seconds, self.score))
            self.improved(self)
        elif final and score > self.score - TIE:
            self.parents = parents.copy()

    def drive(self, advance: Callable[[int], bool], best: Callable[[], tuple[np.ndarray, float]]) -> str:
        """Call `advance(steps)` until it has converged, and offer its `best()` after each call."""
        for steps in self.slices():
            converged = advance(steps)
            self.offer(*best(), final=converged)
            if converged:
                break
        return "converged"

    def status(self) -> str:
        return f"best score {self.score:,.1f}, {self.stage}" if self.trace else self.stage
