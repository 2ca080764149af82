"""One search of one coded table: what `learn`, `discover` and `bootstrap` are built on."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from orderlearn.core.tools import pad, unpad
from orderlearn.learning import em, warmup
from orderlearn.learning.preparation import THREE, limit_of, prepare
from orderlearn.scores.files import LocalScores
from orderlearn.scores.problem import Problem
from orderlearn.scores.settings import Mixed, Score
from orderlearn.search.method import Method, Shape
from orderlearn.search.run import Run
from orderlearn.search.vetting import vetted
from orderlearn.table import Table
from orderlearn.table.notes import Note, counted

REFITS = 3  # E-steps between two searches, with only the parameters refitted
SETTLED = 2e-5  # a new structure that gains less than this share of the score ends EM
ROUND_SHARE = 1 / 6  # of a time limit, for one of EM's searches: later rounds need time too
MANY_BLANKS = 0.15  # of a column: with fewer, filling them at random thins no link much
LAST_CALL = 0.9  # of a time limit: no E-step starts after it


@dataclass(frozen=True)
class Plan:
    """What to search for, and how."""

    scoring: Score
    method: Method
    max_parents: int | None = THREE
    candidates: int | None = None
    knowledge: Any = None
    vetted: bool = False  # whether idle parents are dropped afterwards: see search/vetting.py
    guessing: bool = False  # whether EM starts from `em.first_guess`, rather than from no edges

    def compile(self, table: Table, run: Run) -> None:
        """Have the kernels ready that solving this table will need."""
        shape = Shape(len(table.columns), self.scoring.continuous, limit_of(self.max_parents))
        steps = [*self.method.kernels(shape), *(["mixed"] if isinstance(self.scoring, Mixed) else [])]
        warmup.ready(steps, run.workers.n_jobs, run.progress)


class Solution(NamedTuple):
    data: Any  # the Table or LocalScores that was scored: under EM, with the blanks filled in
    scoring: Score
    problem: Problem
    parents: np.ndarray
    stopped: str
    bound: float | None
    trace: list[tuple[float, float]]

    @property
    def score(self) -> float:
        """Worked out afresh: the searches keep running totals, which drift."""
        return self.problem.score(self.parents)

    @property
    def finished(self) -> bool:
        return self.stopped not in ("time limit", "interrupted")

    def later(self, seconds: float) -> "Solution":
        """With the trace on the clock of a call that had run for so long before this search."""
        return self._replace(trace=[(at + seconds, score) for at, score in self.trace])


def solve(data: Table | LocalScores, plan: Plan, run: Run) -> Solution:
    """There is a network whenever the run is stopped. What the user should know is left in `run.notes`."""
    if isinstance(data, Table) and em.has_blanks(data):
        return _structural_em(data, plan, run)
    return _search(data, plan, run)[0]


def _search(data: Table | LocalScores, plan: Plan, run: Run, rival: Any = None) -> tuple[Solution, float]:
    """The best network, which is no worse than the `rival`; and how much better it is."""
    problem = prepare(data, plan.scoring, plan.max_parents, plan.candidates, plan.knowledge)
    if rival is not None:
        sets = pad(rival, problem.width)
        run.offer(sets, problem.score(sets))
    to_beat = run.score
    run.solve(problem, plan.method.search)
    found = Solution(data, plan.scoring, problem, run.parents, run.stopped, run.bound, run.trace)
    if not found.finished and len(run.trace) == 1 and rival is None:
        run.notes.append(f"The search was stopped while {run.stage}, before it could improve on its start.")
    if plan.vetted:
        # It is never "optimal": a parent that goes may have raised the score.
        stopped = "converged" if found.finished else found.stopped
        found = found._replace(parents=vetted(problem, found.parents, plan.scoring), stopped=stopped)
        return found, found.score - to_beat
    return found, run.score - to_beat


def _structural_em(table: Table, plan: Plan, run: Run) -> Solution:
    """Friedman (1997): fill in the blanks under the present network, search that table, and repeat."""
    ess = plan.scoring.smoothing
    parents = None
    if plan.guessing and em.blanks(table).mean(axis=1).max() > MANY_BLANKS:
        filled = em.expected(table, em.first_guess(table), run.rng, ess)
    else:
        filled = em.completed(table, [()] * len(table.columns), None, run.rng, ess)
    for rounds in range(1, em.MAX_ROUNDS + 1):
        began = run.seconds
        found, gain = _search(filled, plan, run.part(ROUND_SHARE * (run.time_limit or np.inf)), parents)
        parents = unpad(found.parents)
        settled = found.finished and gain < SETTLED * abs(found.trace[-1][1])
        if found.stopped == "interrupted" or settled or rounds == em.MAX_ROUNDS:
            break
        with run.watching():
            for _ in range(REFITS):
                if not run.spent(LAST_CALL):
                    filled = em.completed(table, parents, filled, run.rng, ess)
                run.check()
        if run.stopped == "interrupted" or run.spent(LAST_CALL):
            found = found._replace(stopped="interrupted" if run.stopped == "interrupted" else "time limit")
            break
    if found.finished:  # that speaks of the last search alone
        found = found._replace(stopped="converged" if settled else "round limit")
    note = (
        f"Blanks were filled in by structural EM, which {'settled' if settled else 'had not settled'} after "
        f"{counted(rounds, 'round')}. The score is that of the expected counts, from a Monte Carlo E-step."
    )
    run.notes.append(Note(note, "choice" if settled else "warning"))
    return found._replace(bound=None).later(began)
