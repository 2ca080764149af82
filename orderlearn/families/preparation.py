"""Set up the Problem for a table, or for a file of local scores."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from orderlearn.counts.rows import merge_rows, whole_weights
from orderlearn.families.files import LocalScores
from orderlearn.families.knowledge import Rules
from orderlearn.families.problem import Problem
from orderlearn.families.ranked import TIE, Families, Scored, choose, make_feasible, rank
from orderlearn.scores.by_partition import PartitionScorer
from orderlearn.scores.by_tree import TreeScorer
from orderlearn.scores.formula import MAX_CELLS
from orderlearn.scores.gaussian import GaussianScorer
from orderlearn.scores.scorer import Scorer, pad, sizes, widened
from orderlearn.scores.settings import Score
from orderlearn.table import Table

MAX_GAUSSIAN_PARENTS = 255  # a family's regression takes memory for each parent and variable
MAX_DISCRETE_PARENTS = MAX_CELLS.bit_length() - 2  # more would need too many cells, even with two states each


def scorers_for(table: Table, score: Score, max_parents: int) -> dict[str, Scorer]:
    """A scorer for each counter: the paper's "tree", and the "fast" one. They give the same scores."""
    max_parents = max(max_parents, 1)  # choosing candidates needs pairs
    if score.continuous:
        return dict.fromkeys(("tree", "fast"), GaussianScorer(table.cells, score, max_parents, table.weights))
    weights, unit = (None, 1.0) if table.weights is None else whole_weights(table.weights)
    rows = merge_rows(np.ascontiguousarray(table.cells), table.arities, weights)
    return {
        "tree": TreeScorer(rows, score, max_parents, unit),
        "fast": PartitionScorer(rows, score, max_parents, unit),
    }


def family_scores(
    table: Table, score: Score, children: Sequence[int], parents: Sequence[Sequence[int]]
) -> np.ndarray:
    """The scores of any families, however large."""
    sets = pad(parents)
    scorer = scorers_for(table, score, sets.shape[1])["fast"]
    return scorer.unlimited().families(np.array(children, np.int64), sets)


def from_table(
    table: Table, score: Score, max_parents: int, candidates: int | None, knowledge: Any
) -> Problem:
    n = len(table.columns)
    isolated = [v for v, column in enumerate(table.columns) if column.isolated]
    if score.continuous:
        max_parents = min(max_parents, MAX_GAUSSIAN_PARENTS)
    rules = Rules(knowledge, table.labels, max_parents, isolated)
    required = rules.required
    max_parents = min(max_parents, n - 1, n if score.continuous else MAX_DISCRETE_PARENTS)
    scorers = scorers_for(table, score, max(max_parents, *map(len, required)))
    sets = pad(required, max_parents)
    floor = Scored(np.arange(n), sets, scorers["fast"].families(np.arange(n), sets))
    for v in np.flatnonzero(~np.isfinite(floor.scores)):
        parents = ", ".join(repr(table.labels[p]) for p in required[v])
        need = "more rows than the table has" if score.continuous else f"a table of over {MAX_CELLS:,} cells"
        raise ValueError(
            f"With its required parents ({parents}), {table.labels[v]!r} would need {need}. "
            "Require fewer parents, or merge some of their states."
        )
    return Problem(rules, max_parents, floor, scorers, candidates)


def from_scores(local: LocalScores, score: Score, max_parents: int, knowledge: Any) -> Problem:
    n = len(local.labels)
    rules = Rules(knowledge, local.labels, max_parents)
    children, sets, scores = local.families
    keep = rules.permit(children, sets) & (sizes(sets) <= max_parents)
    costs = score.parent_costs(n)[sizes(sets)]
    families = _summable(rank(n, Scored(children, sets, scores - costs).at(keep)))
    order, position, choice = np.tile(np.arange(n), (3, 1))
    if not make_feasible(families, order, position):
        stuck = ", ".join(repr(local.labels[v]) for v in np.flatnonzero(position == n)[:10])
        raise ValueError(
            f"No acyclic network can be built from these parent sets: there is none left for {stuck}. "
            "List the empty set for each variable, or relax knowledge or max_parents."
        )
    choose(families, order, position, choice)
    floor = Scored(np.arange(n), families.parents[choice], families.scores[choice])
    return Problem(rules, min(max_parents, sets.shape[1]), floor, listed=families)


def _summable(families: Families) -> Families:
    """Round huge scores so that their sums are exact. A search would take rounding for progress, for ever."""
    best = families.scores[families.start[:-1]]
    grid = 16 * np.spacing(abs(best[np.isfinite(best)]).sum())
    return families._replace(scores=np.round(families.scores / grid) * grid) if grid > TIE else families


def total_score(problem: Problem, sets: np.ndarray) -> float:
    """The score of the network in which each variable has its row of `sets` as parents, worked out afresh."""
    if problem.listed is None:
        return float(problem.scorers["fast"].families(np.arange(problem.n), sets).sum())
    families = problem.listed
    same = (np.sort(families.parents) == np.sort(widened(sets, problem.width))[families.owners()]).all(axis=1)
    return float(np.maximum.reduceat(np.where(same, families.scores, -np.inf), families.start[:-1]).sum())
