"""Set up the Problem for a table, or for a file of local scores."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from orderlearn._runtime import checks
from orderlearn.core.families import Families, Scored, choose, rank
from orderlearn.core.score import MAX_CELLS, whole_weights
from orderlearn.core.tools import TIE, pad
from orderlearn.learning.coding import searched, table_for
from orderlearn.learning.mixed import MixedTable, weights_of
from orderlearn.scores.counters.by_partition import PartitionScorer
from orderlearn.scores.counters.counting import formula, merge_rows
from orderlearn.scores.files import LocalScores
from orderlearn.scores.interventions import InterventionScorer
from orderlearn.scores.knowledge import Rules
from orderlearn.scores.problem import Problem
from orderlearn.scores.regressions.gaussian import GaussianScorer
from orderlearn.scores.regressions.mixed import MixedScorer
from orderlearn.scores.scorer import Scorer
from orderlearn.scores.sets import make_feasible, sizes
from orderlearn.scores.settings import Mixed, Score, as_score
from orderlearn.table import Bins, Data, Table, Weights, as_frame, encode
from orderlearn.table.interventions import Interventions, split_cases, with_interventions
from orderlearn.table.schema import describe

MAX_GAUSSIAN_PARENTS = 255  # a family's regression takes memory for each parent and variable
MAX_DISCRETE_PARENTS = MAX_CELLS.bit_length() - 2  # more would need too many cells, even with two states each
NO_LIMIT = 10**9


class _Default(int):
    """A number that the caller did not choose."""


THREE = _Default(3)


def prepare(
    df: Data | Table | LocalScores,
    score: str | Score = "bdeu",
    max_parents: int | None = THREE,
    candidates: int | None = None,
    knowledge: Any = None,
) -> Problem:
    """The problem that `learn` would search, for any number of `Run(...).solve(problem, method.search)`."""
    scoring = as_score(score)
    limit = limit_of(max_parents)
    if candidates is not None:
        checks.whole("candidates", candidates, least=1)
    if not isinstance(df, LocalScores):
        return from_table(as_table(df, scoring), scoring, limit, candidates, knowledge)
    if candidates is not None:
        raise ValueError("candidates needs a table to measure dependence. Leave it out for a score file.")
    return from_scores(df, scoring, NO_LIMIT if max_parents is THREE else limit, knowledge)


def limit_of(max_parents: int | None) -> int:
    if max_parents is None:
        return NO_LIMIT
    checks.whole("max_parents", max_parents)
    return int(max_parents)


def as_table(
    df: Data | Table,
    scoring: Score,
    missing: str = "level",
    bins: Bins = None,
    weights: Weights = None,
    interventions: Interventions = None,
) -> Table:
    """The data, coded to suit the score."""
    if isinstance(df, Table):
        return df
    if isinstance(scoring, Mixed):
        frame = as_frame(df)
        rows, counts, set_in = split_cases(frame, weights, interventions)
        table, kept = table_for(describe(rows, counts, bins), scoring, missing, bins)
        return with_file_notes(searched(with_interventions(table, set_in, kept), scoring), df, frame)
    return encode(
        df,
        continuous=scoring.continuous,
        missing=missing,
        bins=bins,
        weights=weights,
        interventions=interventions,
    )


def with_file_notes(table: Table, df: Any, frame: Any) -> Table:
    """If `df` is a path, what reading it into `frame` had to say comes first among the table's notes."""
    return (
        replace(table, notes=(*frame.attrs["notes"], *table.notes))
        if isinstance(df, str | PathLike)
        else table
    )


def scorer_for(table: Table, score: Score, max_parents: int) -> Scorer:
    """The quickest scorer of this table. Its `by_tree()` gives the same scores, counted as in the paper."""
    max_parents = max(max_parents, 1)  # choosing candidates needs pairs
    if table.intervened is not None:
        designs, which = np.unique(table.intervened, axis=0, return_inverse=True)
        parts = (replace(table, intervened=None).take(np.flatnonzero(~rows)) for rows in designs)
        return InterventionScorer([scorer_for(part, score, max_parents) for part in parts], which.ravel())
    if isinstance(table, MixedTable) and isinstance(score, Mixed):
        return MixedScorer(table.cells, table.kinds, weights_of(table), score)
    if score.continuous:
        return GaussianScorer(table.cells, score, max_parents, table.weights)
    weights, unit = (None, 1.0) if table.weights is None else whole_weights(table.weights)
    rows = merge_rows(np.ascontiguousarray(table.cells), table.arities, weights)
    return PartitionScorer(rows, formula(score, rows, max_parents, unit), max_parents)


def any_families(
    table: Table, score: Score, children: Sequence[int], parents: Sequence[Sequence[int]]
) -> np.ndarray:
    """The scores of any families, however large."""
    sets = pad(parents)
    scorer = scorer_for(table, score, sets.shape[1])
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
    listing = not score.continuous or table.intervened is not None  # the search then keeps lists of families
    max_parents = min(max_parents, n - 1, MAX_DISCRETE_PARENTS if listing else n)
    scorer = scorer_for(table, score, max(max_parents, *map(len, required)))
    if isinstance(scorer, InterventionScorer):
        rules.design = scorer.which
    sets = pad(required, max_parents)
    floor = Scored(np.arange(n), sets, scorer.families(np.arange(n), sets))
    for v in np.flatnonzero(~np.isfinite(floor.scores)):
        parents = ", ".join(repr(table.labels[p]) for p in required[v])
        need = "more rows than the table has" if score.continuous else f"a table of over {MAX_CELLS:,} cells"
        raise ValueError(
            f"With its required parents ({parents}), {table.labels[v]!r} would need {need}. "
            "Require fewer parents, or merge some of their states."
        )
    return Problem(rules, max_parents, floor, scorer, candidates)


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
    choose(families, position, choice)
    floor = Scored(np.arange(n), families.parents[choice], families.scores[choice])
    return Problem(rules, min(max_parents, sets.shape[1]), floor, listed=families)


def _summable(families: Families) -> Families:
    """Round huge scores so that their sums are exact. A search would take rounding for progress, for ever."""
    best = families.scores[families.start[:-1]]
    grid = 16 * np.spacing(abs(best[np.isfinite(best)]).sum())
    return families._replace(scores=np.round(families.scores / grid) * grid) if grid > TIE else families
