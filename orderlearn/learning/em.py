"""Structural EM (Friedman 1997) around any of the searches, for tables with blank cells.

The E-step is Monte Carlo: each row is completed COPIES times, with draws from the posterior of its blanks
under the present network, and each completion weighs 1 / COPIES. The M-step searches that completed table.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from orderlearn.families.preparation import total_score
from orderlearn.families.problem import Problem
from orderlearn.network import fit
from orderlearn.network.impute import complete
from orderlearn.scores.scorer import pad, unpad
from orderlearn.search.method import Method
from orderlearn.search.run import Run
from orderlearn.table import Table
from orderlearn.table.notes import counted
from orderlearn.table.weights import as_repeats

COPIES = 10
REFITS = 3  # E-steps between two searches, with only the parameters refitted
MAX_ROUNDS = 15
SETTLED = 2e-5  # a new structure that gains less than this share of the score ends the rounds
SEARCH_SHARE = 1 / 6  # of a time limit, for one search: later rounds need time too
LAST_CALL = 0.9  # of a time limit: no E-step starts after it
MAX_PARTS = 5000  # into which the weighted rows with blanks are split, in all

Graph = Sequence[tuple[int, ...]]


def blanks(table: Table) -> np.ndarray:
    """[variable, row]: is the cell unobserved?"""
    return np.isnan(table.cells) if table.continuous else table.cells < 0


def has_blanks(table: Table) -> bool:
    return bool(np.isnan(table.cells).any() if table.continuous else table.cells.min() < 0)


def completed(
    table: Table, parents: Graph, last: Table | None, rng: np.random.Generator, ess: float
) -> Table:
    """One E-step, with parameters fitted to the `last` completions, or else to the observed cells."""
    table = _split_heavy_rows(table)
    network = fit(last or table, parents, ess)
    cells = complete(network, table.cells, COPIES, rng, None if last is None else last.cells)
    weights = np.ones(table.rows) if table.weights is None else table.weights
    return replace(table, cells=cells, weights=np.tile(weights / COPIES, COPIES))


def _split_heavy_rows(table: Table) -> Table:
    """A row that stands for many cases needs more draws than one case does, so it becomes several rows."""
    if table.weights is None or as_repeats(table.weights) is None:
        return table
    unsure = np.where(blanks(table).any(axis=0), table.weights, 0)
    parts = np.maximum(1, unsure // max(1, unsure.sum() / MAX_PARTS)).astype(np.int64)
    weights = (table.weights // parts).repeat(parts)  # counts stay whole, as the first part takes the rest
    weights[np.cumsum(parts) - parts] += table.weights % parts
    return replace(table, cells=table.cells.repeat(parts, axis=1), weights=weights)


def expected(table: Table, parents: Graph, rng: np.random.Generator, ess: float = 5.0) -> Table:
    """Completions under a fixed structure, once its parameters have settled."""
    filled = completed(table, [()] * len(parents), None, rng, ess)
    for _ in range(MAX_ROUNDS):
        filled = completed(table, parents, filled, rng, ess)
    return filled


def structural_em(
    table: Table, problem_of: Callable[[Table], Problem], method: Method, run: Run, ess: float
) -> tuple[Table, Problem]:
    """Leaves the best network in `run`. Returns the completions that it was scored on, and their problem."""
    parents: Graph = [()] * len(table.columns)
    filled = completed(table, parents, None, run.rng, ess)
    for rounds in range(1, MAX_ROUNDS + 1):
        problem = problem_of(filled)
        settled = _maximise(problem, parents if rounds > 1 else None, method, run)
        parents = unpad(run.parents)
        if run.stopped == "interrupted" or settled or rounds == MAX_ROUNDS:
            break
        fresh = filled
        with run.watching():
            for _ in range(REFITS):
                if not run.spent(LAST_CALL):
                    fresh = completed(table, parents, fresh, run.rng, ess)
                run.check()
        if run.stopped != "interrupted" and run.spent(LAST_CALL):
            run.stopped = "time limit"
        if run.stopped == "interrupted" or run.spent(LAST_CALL):
            break
        filled = fresh
    if run.stopped in ("converged", "optimal"):  # that speaks of the last search alone
        run.stopped = "converged" if settled else "round limit"
    run.bound = None
    run.notes.append(
        f"Blanks were filled in by structural EM, which {'settled' if settled else 'had not settled'} after "
        f"{counted(rounds, 'round')}. The score is that of the expected counts, from a Monte Carlo E-step."
    )
    return filled, problem


def _maximise(problem: Problem, before: Graph | None, method: Method, run: Run) -> bool:
    """The M-step: search for a better structure than `before`. Returns whether there was none."""
    run.forget()  # scores on other completions are not comparable
    if before is not None:
        sets = pad(before, problem.width)
        run.offer(sets, total_score(problem, sets))
    score, limit = run.score, run.time_limit
    if limit is not None:
        run.time_limit = min(limit, run.seconds + SEARCH_SHARE * limit)
    run.solve(problem, method.search)
    run.time_limit = limit
    return run.stopped in ("converged", "optimal") and run.score - score < SETTLED * abs(run.score)
