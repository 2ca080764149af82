"""`discover`: which links are real, and how sure can we be? It sets up `learn`, and resamples."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any

from orderlearn._runtime import checks
from orderlearn.families.files import LocalScores
from orderlearn.learning import confidence, em, warmup
from orderlearn.learning.discovery import choices, skew
from orderlearn.learning.discovery.vetting import Vetted
from orderlearn.learning.learner import learn, limit_of
from orderlearn.learning.result import Result
from orderlearn.scores.settings import BDeu, Score, as_score
from orderlearn.search.auto import AutoSearch
from orderlearn.search.auto.brief import BriefSearch
from orderlearn.search.method import Method, Shape
from orderlearn.search.run import Run
from orderlearn.table import Bins, Data, Table, Weights, as_frame, column_kinds, encode, split_weights
from orderlearn.table.notes import counted, quoted
from orderlearn.table.weights import as_repeats

ESS_ROUNDS = 3
CHOICE_SHARE = 0.1  # of the time left, for each round of choosing the score
OVERSTATED = 2  # times the network's edges: replicates with more earn a note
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
    limit = limit_of(max_parents)
    run = Run(time_limit, seed, n_jobs, progress)
    scoring = None if score is None else as_score(score)
    own_units = _coded(df, weights, scoring, missing, bins, run.notes)
    table = _guarded(own_units, run.notes)
    shape = Shape(len(table.columns), table.continuous, limit)
    warmup.ready(BriefSearch().kernels(shape), n_jobs, progress)
    if max_parents is None:
        run.notes.append("There was no limit on parents: the score decided. Set one with max_parents=.")
    options = {"max_parents": max_parents, "knowledge": knowledge}

    def search(data: Table, share: float, **more: Any) -> Result:
        seconds = time_limit and max(share * run.seconds_left, 1e-3)
        return learn(data, time_limit=seconds, seed=seed, n_jobs=n_jobs, progress=progress, **options, **more)

    draft = None
    if scoring is None:
        scoring, draft = _chosen_score(table, partial(search, share=CHOICE_SHARE), run.notes)

    def vetted(method: Method) -> Method:
        return Vetted(method, scoring) if score is None and isinstance(scoring, BDeu) else method

    wanted = choices.replicates_for(table) if replicates is None else replicates
    if draft is not None and draft.stopped == "interrupted":
        found = draft
    else:
        found = search(table, SEARCH_SHARE if wanted else 1, score=scoring, method=vetted(AutoSearch()))
    if replicates is None and wanted < choices.REPLICATES:
        run.notes.append(
            f"The table is large, so it got {counted(wanted, 'replicate')}. Set replicates= for more."
        )
    if wanted and found.stopped != "interrupted":
        brief = vetted(BriefSearch(tuple(found._families)))
        _add_confidence(found, table, wanted, options | {"score": scoring, "method": brief}, run)
    if table is not own_units:
        found._own_units = own_units
    found.notes += run.notes
    found.seconds = run.seconds
    return found


def _coded(
    df: Data, weights: Weights, scoring: Score | None, missing: str | None, bins: Bins, notes: list[str]
) -> Table:
    """A table of measurements stays continuous. Among categories, measurements are binned."""
    frame = as_frame(df)
    kinds = column_kinds(frame, weights)
    measured = [label for label, kind in kinds.items() if kind == "measurement"]
    if scoring is not None:
        continuous = scoring.continuous
    else:
        continuous = bool(measured) and bins is None and "category" not in kinds.values()
        if continuous:
            notes.append(
                "The columns are measurements, so the network is linear Gaussian. For bins, pass bins=."
            )
    if measured and not continuous and (bins is None or isinstance(bins, Mapping)):
        rows, counts = split_weights(frame, weights)
        number = choices.bins_for(choices.cases(as_repeats(counts), len(rows)))
        if unset := [label for label in measured if label not in (bins or {})]:
            notes.append(f"Measurements were cut into {number} bins, as many as the rows support.")
        bins = dict.fromkeys(unset, number) | dict(bins or {})
    missing = "em" if missing is None else missing
    table = encode(
        frame, continuous=continuous, missing=missing, bins=bins, weights=weights, measurements=True
    )
    if isinstance(df, str | PathLike):
        table = replace(table, notes=(*frame.attrs["notes"], *table.notes))
    scaled = choices.per_respondent(table)
    if scaled is not table:
        worth = choices.cases(scaled.weights, scaled.rows)
        notes.append(
            f"Fractional weights were taken as survey weights, worth {counted(round(worth), 'row')}."
        )
    return scaled


def _guarded(table: Table, notes: list[str]) -> Table:
    guarded, changed = skew.guarded(table) if table.continuous else (table, [])
    if not changed:
        return table
    notes.append(
        f"Skew or outliers would mislead the score in {quoted([table.labels[v] for v in changed])}, so links "
        "were sought on the normal scores of their ranks. The fitted network is in your own units."
    )
    return guarded


def _chosen_score(
    table: Table, search: Callable[..., Result], notes: list[str]
) -> tuple[Score, Result | None]:
    """The score, and the last draft of the network that was made to choose it."""
    if table.continuous:
        gaussian = choices.gaussian_score(table)
        notes.append(f"The score is {gaussian}, sparse enough for a table of this shape. Set it with score=.")
        return gaussian, None
    score = choices.discrete_score(table)
    like = None
    for _ in range(ESS_ROUNDS):
        draft = search(table, score=score, method=BriefSearch(like))
        if draft.stopped in ("time limit", "interrupted"):
            break
        table = draft._data("a score")  # with its blanks filled in, so that EM need not run again
        like = tuple(draft._families)
        try:
            score = choices.likeliest_ess(table, draft._families, score)
        except KeyboardInterrupt:
            draft.stopped = "interrupted"
        if score == draft.scoring:
            break
    reason = (
        "the ess that suits this table best" if like else "the default ess, for lack of time to choose one"
    )
    notes.append(f"The score is {score}, with {reason}. Set it with score=.")
    return score, draft


def _add_confidence(found: Result, table: Table, wanted: int, options: dict[str, Any], run: Run) -> None:
    """Replicates share the coded table, the draws for its blanks, and the families of the network found."""
    copies = em.COPIES if em.has_blanks(table) else 1
    done = confidence.replicate(found._data("replicates"), options, wanted, run, copies)
    if done:
        found.confidence = confidence.edge_table(done, found._families, table.labels)
        run.notes.append(f"Confidence is from {counted(len(done), 'bootstrap replicate')}.")
        if sum(map(len, done)) / len(done) > OVERSTATED * (len(found.edges) + 1):
            run.notes.append(
                "The replicates hold far more edges than the network, as resampling few rows makes chance "
                "links look strong. Trust only the highest frequencies."
            )
    if len(done) < wanted:
        reason = "Ctrl-C" if run.stopped == "interrupted" else "The time limit"
        run.notes.append(f"{reason} ended the bootstrap after {len(done):,} of {wanted:,} replicates.")
        found.stopped = run.stopped
