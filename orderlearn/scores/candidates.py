"""Sparse candidates for a Problem: within the user's knowledge, by the quickest counter, on all cores."""

from dataclasses import replace

import numpy as np

from orderlearn._runtime.clock import Clock, spans
from orderlearn.core.families import MAX_SETS, Pools, highest, scopes_for, subset_count
from orderlearn.scores.problem import Problem

PATIENCE = 60.0  # estimated seconds of scoring beyond which candidates are limited unasked
SQUARE = 2000  # variables: up to here, a table of all pairs is small enough to keep
USUAL = 30  # the largest number of candidates in the paper


def pools_for(problem: Problem, clock: Clock, count: int | None) -> Pools:
    """Each variable's possible parents: all that knowledge allows, or the `count` most dependent."""
    everyone = np.arange(problem.n)
    if count is None or count >= problem.n - 1:
        return [np.flatnonzero(problem.rules.free(everyone[v : v + 1])) for v in everyone]
    return most_dependent(problem, clock, everyone, count)


def most_dependent(problem: Problem, clock: Clock, children: np.ndarray, count: int) -> Pools:
    if len(children) == problem.n <= SQUARE:
        return _most_dependent_of_all(problem, clock, count)
    seconds = np.full(len(children), problem.scorer.seconds(1) + 2e-8 * problem.n)
    tasks = [(children[span], count) for span in spans(seconds)]
    parts = clock.map(_most_dependent, problem, tasks, "choosing candidates")
    return [pool for part in parts for pool in part]


def _most_dependent_of_all(problem: Problem, clock: Clock, count: int) -> Pools:
    """The same as `_most_dependent`, with each pair counted once."""
    everyone = np.arange(problem.n)
    scorer = problem.scorer.information()
    sets, seconds = scorer.heads(2)
    parts = clock.map(_pairs_after, problem, [sets[span] for span in spans(seconds)], "choosing candidates")
    terms = np.zeros((problem.n, problem.n))
    terms[np.tri(problem.n, k=-1, dtype=bool)] = np.concatenate(list(parts))
    information = terms + terms.T - scorer.terms_after(scorer.heads(1)[0], 1, 1)
    return [highest(row, count) for row in np.where(problem.rules.free(everyone), information, -np.inf)]


def _pairs_after(problem: Problem, heads: np.ndarray) -> np.ndarray:
    return problem.scorer.information().terms_after(heads, 2, 1)


def _most_dependent(problem: Problem, task: tuple[np.ndarray, int]) -> Pools:
    """For a given X, the mutual information I(X; Z) rises with term(X + Z) - term(Z)."""
    children, count = task
    n = problem.n
    sets = np.append(-1, children).astype(np.int32)[:, None]  # the empty set, then each child alone
    scorer = problem.scorer.information()
    terms = scorer.extend(sets, np.ones(len(sets), np.int64), np.full(len(sets), n)).reshape(-1, n)
    information = np.where(problem.rules.free(children), terms[1:] - terms[0], -np.inf)
    return [highest(row, count) for row in information]


def with_candidates(problem: Problem, clock: Clock) -> Problem:
    """The problem as the published searches take it: with `pools`, and with AD-trees to suit them."""
    if problem.pools is not None:
        return problem
    required = problem.rules.required
    if problem.listed is not None:
        listed = np.split(problem.listed.parents, problem.listed.start[1:-1])
        pools = [np.setdiff1d(sets, [-1, *required[v]]) for v, sets in enumerate(listed)]
        return replace(problem, pools=pools)
    pools = pools_for(problem, clock, problem.candidates or _affordable(problem, clock))
    scopes = scopes_for([(*pool.tolist(), *required[v]) for v, pool in enumerate(pools)])
    return replace(problem.by_tree(scopes), pools=pools)


def _affordable(problem: Problem, clock: Clock) -> int | None:
    """How many candidates to take when the user has not said: all of them, if that is quick enough."""
    n, k = problem.n, problem.max_parents
    seconds_each = problem.scorer.by_tree().seconds_each
    sets = subset_count(n, k + 1)
    if sets <= min(MAX_SETS, PATIENCE / seconds_each(k)):
        return None
    count = min(USUAL, n - 1)
    while count > 1 and subset_count(count, k) > min(MAX_SETS, PATIENCE / seconds_each(min(count, k)) / n):
        count -= 1
    if count < n - 1:
        clock.notes.append(
            f"There are {sets:,} sets to score, so each variable's parents were sought among its "
            f"{count} most dependent variables. Pass candidates= to choose that number."
        )
    return count
