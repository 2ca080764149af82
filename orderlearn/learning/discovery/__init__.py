"""`discover`: which links are real, and how sure can we be? It chooses a score, searches and resamples."""

from collections.abc import Collection, Hashable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from orderlearn._runtime import checks
from orderlearn.learning import advice
from orderlearn.learning.discovery import choices, dependence
from orderlearn.learning.discovery.intake import Reading, taken_in
from orderlearn.learning.discovery.replicates import edge_confidence
from orderlearn.learning.discovery.seeking import Seeker, Tables
from orderlearn.learning.origin import Origin
from orderlearn.learning.preparation import with_file_notes
from orderlearn.learning.result import Result, preview
from orderlearn.learning.solve import Plan, Solution
from orderlearn.scores.files import LocalScores
from orderlearn.scores.knowledge import with_roots
from orderlearn.scores.settings import BDeu, Score, as_score
from orderlearn.search.auto import AutoSearch
from orderlearn.search.run import Run
from orderlearn.table import Bins, Data, Weights, as_frame
from orderlearn.table.interventions import Interventions, split_cases
from orderlearn.table.notes import Note

SEARCH_SHARE = 0.5  # of the time left, for the network, if replicates are to follow


def discover(
    df: Data,
    knowledge: Any = None,
    weights: Weights = None,
    replicates: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    n_jobs: int = -1,
    progress: bool | None = None,
    score: str | Score | None = None,
    max_parents: int | None = None,
    missing: str | None = None,
    bins: Bins = None,
    *,
    sparsity: float | None = None,
    blanks: Any = None,
    screen: bool | Collection[str] = True,
    groups: Hashable | None = None,
    time: Hashable | None = None,
    lags: int | None = None,
    interventions: Interventions = None,
) -> Result:
    """Find the links that are real, and say how sure each is.

    Args:
        df: a DataFrame, a 2-D array or the path of a table.
        knowledge: a Knowledge, or pgmpy's ExpertKnowledge.
        weights: how many cases each row stands for: a column's label, or a number for each row.
        replicates: of the bootstrap; None is up to 50, as the table needs and allows, and 0 is none.
        time_limit: seconds for the whole call, replicates included and compilation aside.
        seed: without a time limit, the same table and seed give the same answer, for any n_jobs.
        n_jobs: the number of cores; -1 means all.
        progress: whether to show a bar; None shows one when someone is watching.
        score, max_parents, missing, bins: as for `learn`. None has it chosen from the table. A score that
            is named in a word gets a prior against edges; an object is used as it is.
        sparsity: in place of the chosen score's own; more gives fewer edges.
        blanks: values that are blank in every column, as in ["?", -99]. None has codes such as -999 guessed.
        screen: True, False, or which checks to run: "codes", "derived", "repeats", "extremes" and "series".
        groups: the column whose rows, where they share a value, are not separate cases. It is no node.
        time: the column in whose order the rows are a series, or True if they stand in order. It is no node.
        lags: with `time`, how many earlier rows become the nodes "x[-1]", "x[-2]", ...; 1 by default.
        interventions: as for `learn`: what an experiment set in each row.

    The Result's `notes` say what was chosen, and its `confidence` how often the replicates found each edge.
    Ctrl-C returns what there is so far.

    >>> import orderlearn as ol
    >>> found = ol.discover(ol.datasets.network("asia").sample(5000, seed=0))
    >>> found.parents["dysp"]
    ('bronc', 'either')
    >>> list(found.confidence)
    ['parent', 'child', 'frequency', 'direction', 'kept']
    """
    if isinstance(df, LocalScores):
        raise ValueError("discover needs the rows of a table. For a score file, use learn.")
    if replicates is not None:
        checks.whole("replicates", replicates)
    run = Run(time_limit, seed, n_jobs, progress)
    scoring = None if score is None else as_score(score)
    frame = as_frame(df)
    chosen: dict[str, Any] = {"score": score, "max_parents": max_parents, "missing": missing, "bins": bins}
    chosen |= {"knowledge": knowledge, "sparsity": sparsity, "blanks": blanks, "screen": screen}
    chosen |= {"groups": groups, "time": time, "lags": lags, "interventions": interventions}
    again = partial(discover, replicates=0, time_limit=time_limit, seed=seed, **chosen)
    intake = taken_in(split_cases(frame, weights, interventions), Reading.among(chosen), scoring)
    origin = Origin.of(
        df, frame, weights, again, discovered=True, replicates=replicates, used=intake.fitted.rows
    )
    tables = Tables(with_file_notes(intake.searched, df, frame))
    if scoring and isinstance(score, str):
        scoring = choices.with_prior(scoring, tables.plain)
    if past := [column.label for column in tables.plain.columns if column.lag]:
        knowledge = with_roots(knowledge, tables.plain.labels, past)
    by_column = isinstance(bins, Mapping) and any(column.numeric for column in tables.plain.columns)
    binned = bins is not None and not by_column
    if max_parents is None:
        note = "There was no limit on parents: the score decided. Set one with max_parents=."
        run.notes.append(Note(note, "choice", fact=""))
    first = scoring or choices.first_score(tables.plain, binned)
    plan = Plan(first, AutoSearch(), max_parents, None, knowledge, guessing=True)
    seeker = Seeker(tables, sparsity, run, seed, share=1 if replicates == 0 else SEARCH_SHARE)
    seeker.compile(plan)

    with run.patient():
        if scoring is None or (isinstance(score, str) and isinstance(scoring, BDeu)):  # its ess is still open
            plan, found = seeker.choose_and_search(plan, binned or scoring is not None)
        else:
            plan, found = seeker.search(plan)
        run.notes += advice.about(found, chance=False)
        doubts = dependence.doubted(found, tables.plain, intake.neighbours) if intake.neighbours else {}
        if doubts and intake.neighbours:
            run.notes.insert(0, dependence.warning(list(doubts), intake.neighbours))

        def result(found: Solution, shares: pd.DataFrame | None = None) -> Result:
            return Result(found, run, origin, shares, intake.fitted, doubts)

        if replicates == 0 or found.stopped == "interrupted":
            return result(found)
        if run.bar is not None:
            run.bar.preview = lambda: preview(result(found))
        shares = edge_confidence(found, plan, replicates, run)
        return result(found if run.stopped == "converged" else found._replace(stopped=run.stopped), shares)
