"""One search of one coded table: what `learn`, `discover` and `bootstrap` are built on."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from orderlearn.core.tools import pad, unpad
from orderlearn.learning import em, warmup
from orderlearn.learning.mixed import weights_of
from orderlearn.learning.preparation import THREE, limit_of, prepare
from orderlearn.scores.files import LocalScores
from orderlearn.scores.problem import Problem
from orderlearn.scores.regressions.mixed import MixedScorer
from orderlearn.scores.sets import falling
from orderlearn.scores.settings import Mixed, Score
from orderlearn.scores.subsets import subsets
from orderlearn.search.auto.brief import BriefSearch
from orderlearn.search.auto.shortlist import ShortlistSearch
from orderlearn.search.exact import ExactSearch
from orderlearn.search.method import Method, Shape
from orderlearn.search.run import Run
from orderlearn.search.vetting import vetted
from orderlearn.table import Table
from orderlearn.table.notes import Note, counted

REFITS = 3  # E-steps between two searches, with only the parameters refitted
SETTLED = 2e-5  # a new structure that gains less than this share of the score ends EM
ROUND_SHARE = 1 / 6  # of a time limit, for one of EM's searches: later rounds need time too
FEW_BLANKS = 0.002  # of each column: how so few are filled cannot change the network, so they need no rounds
QUICK_COPIES = 4  # of each row with a blank, in the short rounds of `_quick_em`
QUICK_ROUNDS = 3
GUESSED_COLUMNS = 500  # in a wider table, a guess would itself overrun the time limit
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
    guessing: bool = False  # whether EM starts from `em.first_guess`, and a search cut short falls back on it
    draft: em.Graph | None = None  # a network that is known already, for the same two uses

    def compile(self, table: Table, run: Run) -> None:
        """Have the kernels ready that solving this table will need."""
        shape = Shape(len(table.columns), self.scoring.continuous, limit_of(self.max_parents))
        steps = self.method.kernels(shape)
        if isinstance(self.scoring, Mixed):
            steps = ["mixed", *(step for step in steps if step != "discrete terms")]  # which it includes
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

    def later(self, seconds: float) -> Solution:
        """With the trace on the clock of a call that had run for so long before this search."""
        return self._replace(trace=[(at + seconds, score) for at, score in self.trace])


def solve(data: Table | LocalScores, plan: Plan, run: Run) -> Solution:
    """There is a network whenever the run is stopped. What the user should know is left in `run.notes`."""
    if not isinstance(data, Table) or not em.has_blanks(data):
        return _search(data, plan, run)[0]
    weights = weights_of(data)
    if max(weights[row].sum() for row in em.blanks(data)) > FEW_BLANKS * weights.sum():
        return _quick_em(data, plan, run) if plan.guessing else _structural_em(data, plan, run)
    found = _search(_filled(data, plan, run, em.COPIES), plan, run)[0]
    run.notes.append(Note("The few blanks were filled in by one Monte Carlo E-step of EM.", "choice"))
    return found._replace(bound=None, stopped="converged" if found.finished else found.stopped)


def _search(data: Table | LocalScores, plan: Plan, run: Run, rival: Any = None) -> tuple[Solution, float]:
    """The best network, which is no worse than the `rival`; and how much better it is."""
    problem = prepare(data, plan.scoring, plan.max_parents, plan.candidates, plan.knowledge)
    scorers = getattr(problem.scorer, "scorers", [problem.scorer])
    hasty = [
        each for each in scorers if isinstance(each, MixedScorer) and each.shares[0] and each.category.any()
    ]
    for each in hasty:
        each.short_cut = not isinstance(plan.method, ExactSearch)
    if rival is not None:
        sets = pad(rival, problem.width)
        run.offer(sets, problem.score(sets))
    to_beat = run.score
    run.solve(problem, plan.method.search)
    found = Solution(data, plan.scoring, problem, run.parents, run.stopped, run.bound, run.trace)
    if any(each.short_cut for each in hasty):  # it may have lost a family, so nothing was proved
        found = found._replace(stopped="converged" if found.finished else found.stopped, bound=None)
    if not found.finished and plan.guessing:
        spare = [*([pad(plan.draft)] if plan.draft else []), _guess(data, problem)]
        found = found._replace(parents=max([found.parents, *spare], key=problem.score))
    elif not found.finished and len(run.trace) == 1 and rival is None:
        run.notes.append(f"The search was stopped while {run.stage}, before it could improve on its start.")
    if plan.vetted:
        # It is never "optimal": a parent that goes may have raised the score.
        stopped = "converged" if found.finished else found.stopped
        found = found._replace(parents=vetted(problem, found.parents, plan.scoring), stopped=stopped)
        return found, found.score - to_beat
    return found, run.score - to_beat


def _guess(table: Any, problem: Problem) -> np.ndarray:
    """A network that takes only a moment: each variable's best subset of its parents in `em.first_guess`."""
    if problem.n > GUESSED_COLUMNS or any(problem.rules.required):
        return problem.floor.parents
    guessed = pad(em.first_guess(table), em.GUESSED_PARENTS + 1)  # the place -1 then holds padding
    sets = falling(
        guessed[:, subsets(em.GUESSED_PARENTS, em.GUESSED_PARENTS)].reshape(-1, em.GUESSED_PARENTS)
    )
    children = np.arange(problem.n).repeat(len(sets) // problem.n)
    legal = problem.rules.permit(children, sets) & ((sets >= 0).sum(axis=1) <= problem.max_parents)
    scores = np.full(len(sets), -np.inf)
    scores[legal] = problem.scorer.families(children[legal], sets[legal])
    best = scores.reshape(problem.n, -1).argmax(axis=1)
    return sets.reshape(problem.n, -1, em.GUESSED_PARENTS)[np.arange(problem.n), best]


def _filled(table: Table, plan: Plan, run: Run, copies: int) -> Table:
    """Completions under the plan's draft, or else under a guess. They may take a share of the time left."""
    part = run.part(ROUND_SHARE * run.seconds_left)
    parents = plan.draft or em.first_guess(table)

    def enough(steps: int) -> bool:
        return steps == 2 * REFITS or part.interrupted or part.spent(1)

    return em.expected(table, parents, run.rng, plan.scoring.smoothing, False, copies, enough)


def _quick_em(table: Table, plan: Plan, run: Run) -> Solution:
    """The EM of `discover`, which searches in full only once, on a table with each row completed once.

    Chance in those completions leaves a few edges wrong. Rounds of structural EM with more completions mend
    them, among the families near that network. A brief search is a draft, and gets no such rounds.
    """
    is_draft = isinstance(plan.method, BriefSearch)
    if not is_draft and plan.draft is None:
        draft = _quick_em(
            table, replace(plan, method=BriefSearch()), run.part(ROUND_SHARE * run.seconds_left)
        )
        plan = replace(plan, draft=unpad(draft.parents))
    filled = _filled(table, plan, run, copies=1)
    found = _search(filled, plan, run)[0]._replace(bound=None)
    if is_draft:
        return found
    rounds = 0
    with run.watching():
        while found.finished and rounds < QUICK_ROUNDS:
            parents = unpad(found.parents)
            if not rounds:
                method = ShortlistSearch.around(found.problem, found.parents, run)
            for _ in range(REFITS):
                run.check()
                filled = em.completed(
                    table, parents, filled, run.rng, plan.scoring.smoothing, False, QUICK_COPIES
                )
            began = run.seconds
            short = replace(plan, method=method, draft=parents)
            found = _search(filled, short, run.part(np.inf), parents)[0].later(began)
            rounds += 1
            if unpad(found.parents) == parents:
                break
    note = (
        f"Blanks were filled in by structural EM, in {counted(1 + rounds, 'round')}. The score is that of "
        "the expected counts, from a Monte Carlo E-step."
    )
    run.notes.append(Note(note, "choice"))
    stopped = found.stopped if run.stopped in ("converged", "optimal") else run.stopped
    return found._replace(stopped="converged" if stopped == "optimal" else stopped)


def _structural_em(table: Table, plan: Plan, run: Run) -> Solution:
    """Friedman (1997): fill in the blanks under the present network, search that table, and repeat."""
    ess = plan.scoring.smoothing
    parents = None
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
