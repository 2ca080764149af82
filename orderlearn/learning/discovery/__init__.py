"""`discover`: which links are real, and how sure can we be? It chooses a score, searches and resamples."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from orderlearn._runtime import checks
from orderlearn.core.tools import unpad
from orderlearn.learning import advice
from orderlearn.learning.discovery import choices
from orderlearn.learning.discovery.coding import coded
from orderlearn.learning.discovery.replicates import REPLICATES, edge_confidence, replicates_for
from orderlearn.learning.discovery.screening import Cases, screened
from orderlearn.learning.preparation import with_file_notes
from orderlearn.learning.result import Origin, Result, show_early
from orderlearn.learning.solve import Plan, Solution, solve
from orderlearn.scores.files import LocalScores
from orderlearn.scores.settings import BDeu, Score, as_score
from orderlearn.search.auto import AutoSearch
from orderlearn.search.auto.brief import BriefSearch
from orderlearn.search.run import Run
from orderlearn.table import Bins, Data, Table, Weights, as_frame, split_weights
from orderlearn.table.notes import Note, counted

ESS_ROUNDS = 3
CHOICE_SHARE = 0.1  # of the time left, for each round of choosing the score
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
) -> Result:
    """Find the links that are real, and say how sure each is.

    Args:
        df: a DataFrame, a 2-D array or the path of a table.
        knowledge: a Knowledge, or pgmpy's ExpertKnowledge.
        weights: how many cases each row stands for: a column's label, or a number for each row.
        replicates: of the bootstrap; None is 50, or fewer on a large table, and 0 is none.
        time_limit: seconds for the whole call, replicates included and compilation aside.
        seed: without a time limit, the same table and seed give the same answer, for any n_jobs.
        n_jobs: the number of cores; -1 means all.
        progress: whether to show a bar; None shows one when someone is watching.
        score, max_parents, missing, bins: as for `learn`. None has it chosen from the table.
        sparsity: in place of the chosen score's own; more gives fewer edges.
        blanks: values that are blank in every column, as in ["?", -99]. None has codes such as -999 guessed.
        screen: True, False, or which checks to run: "codes", "derived", "repeats", "extremes" and "series".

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
    again = partial(discover, replicates=0, time_limit=time_limit, seed=seed, **chosen)
    origin = Origin(frame, weights, again, discovered=True)
    rows = screened(Cases(*split_weights(frame, weights)), blanks, screen)
    run.notes += rows.notes
    own_units, table = coded(rows, scoring, missing, bins, run.notes)
    unchanged = own_units is table
    table = with_file_notes(table, df, frame)
    if max_parents is None:
        run.notes.append(
            Note("There was no limit on parents: the score decided. Set one with max_parents=.", "choice")
        )
    plan = Plan(scoring or choices.first_score(table), BriefSearch(), max_parents, None, knowledge)
    if sparsity is not None:
        plan = replace(plan, scoring=replace(plan.scoring, sparsity=sparsity))
    plan.compile(table, run)
    replace(plan, method=AutoSearch()).compile(table, run)
    wanted = replicates_for(table) if replicates is None else replicates

    def result(found: Solution, shares: pd.DataFrame | None = None) -> Result:
        return Result(found, run, origin, shares, None if unchanged else own_units)

    with run.patient():
        draft = None
        if scoring is None:
            plan, draft = _tuned(table, plan, run, seed)
        if draft and run.interrupted:
            return result(draft._replace(stopped="interrupted"))
        seconds = run.seconds_left * (SEARCH_SHARE if wanted else 1)
        found = solve(table, replace(plan, method=AutoSearch()), run.part(seconds, seed))
        if draft and not found.finished and found.problem.score(draft.parents) > found.score:
            found = found._replace(parents=draft.parents)
        run.notes += advice.about(found, chance=False)
        if replicates is None and wanted < REPLICATES:
            run.notes.append(
                f"The table is large, so it got {counted(wanted, 'replicate')}. Set replicates= for more."
            )
        if not wanted or found.stopped == "interrupted":
            return result(found)
        show_early(lambda: result(found), run)
        shares = edge_confidence(found, table, plan, wanted, run)
        return result(found if run.stopped == "converged" else found._replace(stopped=run.stopped), shares)


def _tuned(table: Table, plan: Plan, run: Run, seed: int) -> tuple[Plan, Solution | None]:
    """The plan with the score that suits the table, and the last draft of the network that chose it."""
    score = plan.scoring
    if not isinstance(score, BDeu):
        run.notes.append(
            Note(
                f"The score is {score}, as sparse as this shape of table needs. Set it with score=.", "choice"
            )
        )
        return plan, None
    like = draft = None
    for _ in range(ESS_ROUNDS):
        part = run.part(CHOICE_SHARE * run.seconds_left, seed)
        part.notes = []
        latest = solve(table, replace(plan, scoring=score, method=BriefSearch(like)), part)
        if not latest.finished:
            draft = draft or latest
            break
        draft = latest
        table = draft.data  # with its blanks filled in, so that EM need not run again
        like = tuple(unpad(draft.parents))
        likeliest = choices.likeliest_ess(draft, score)
        if likeliest == score or run.interrupted:
            break
        score = likeliest
    reason = (
        "the ess that suits this table best" if like else "the default ess, for lack of time to choose one"
    )
    run.notes.append(Note(f"The score is {score}, with {reason}. Set it with score=.", "choice"))
    return replace(plan, scoring=score, vetted=True), draft
