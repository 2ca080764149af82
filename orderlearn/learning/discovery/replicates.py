"""The bootstrap of `discover`: how many replicates it makes, and what they share."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import numpy as np
import pandas as pd

from orderlearn.core.tools import unpad
from orderlearn.graph import SURE
from orderlearn.learning import confidence, em
from orderlearn.learning.solve import Plan, Solution
from orderlearn.scores.counters.counting import CountScorer
from orderlearn.scores.settings import Mixed
from orderlearn.search.auto.brief import BriefSearch
from orderlearn.search.auto.shortlist import ShortlistSearch
from orderlearn.search.method import Method
from orderlearn.search.run import Run
from orderlearn.table import Table
from orderlearn.table.notes import Note, counted

REPLICATES = 50  # enough to tell 0.9 from 0.5
FEWEST_REPLICATES = 20
LARGE = 1e8  # pairs of columns times rows: a larger table gets the fewest, and one 100 times larger none
UNSETTLED = (
    0.05  # the bootstrap ends early when no more than this share of its verdicts is expected to change
)
OVERSTATED = 2  # times the network's edges: replicates with more earn a note


def affordable(columns: int, rows: int) -> int:
    """The most replicates to make. With few rows the columns still take their time, so 1,000 are counted.

    >>> affordable(40, 10_000), affordable(400, 200), affordable(6000, 200)
    (50, 20, 0)
    """
    size = columns**2 * max(rows, 1000)
    return REPLICATES if size <= LARGE else FEWEST_REPLICATES if size <= 100 * LARGE else 0


def has_settled(hits: Sequence[int], made: int, wanted: int) -> bool:
    """Would the replicates still to come leave nearly every sure edge sure, and every doubtful one doubtful?

    `hits` has, for each edge, how many of the replicates so far join its pair.

    >>> has_settled([20] * 30 + [5], made=20, wanted=50), has_settled([18] * 30, made=20, wanted=50)
    (True, False)
    """
    chances = np.zeros((len(hits), wanted + 1))  # [edge, hits in the end]
    chances[np.arange(len(hits)), list(hits)] = 1
    for count in range(made, wanted):
        hit = chances[:, :-1] * (np.arange(wanted) + 0.5) / (count + 1)  # under Jeffreys's prior
        chances[:, :-1] -= hit
        chances[:, 1:] += hit
    ends_sure = chances[:, ceil(SURE * wanted) :].sum(axis=1)
    sure = np.array(hits) / made >= SURE
    changes = (1 - ends_sure[sure], ends_sure[~sure])
    return all(each.sum() <= UNSETTLED * len(each) + 0.5 for each in changes)


def edge_confidence(found: Solution, plan: Plan, wanted: int | None, run: Run) -> pd.DataFrame | None:
    """Replicates share the coded table, the draws for its blanks, and the families of the network found."""
    families = unpad(found.parents)
    table = _counted(found)
    pairs = [(parent, child) for child, family in enumerate(families) for parent in family]
    most = affordable(len(families), em.one_completion(table, np.random.default_rng(0)).rows)
    chosen = wanted is None
    wanted = most if wanted is None else wanted
    if chosen and wanted < REPLICATES:
        run.notes.append(
            f"The table is large, so it got {counted(most, 'replicate')}. Set replicates= for more."
        )

    def enough(made: list[confidence.Arrows]) -> bool:
        if not chosen or len(made) < FEWEST_REPLICATES:
            return False
        hits = [sum(pair in arrows or pair[::-1] in arrows for arrows in made) for pair in pairs]
        return has_settled(hits, len(made), most)

    done = []
    with run.watching():
        method: Method = BriefSearch(tuple(families))
        if wanted and isinstance(found.scoring, Mixed):
            method = ShortlistSearch.around(found.problem, found.parents, run)
        shared = confidence.Resampling(table, replace(plan, method=method, guessing=False))
        done = confidence.replicate(shared, wanted, run, enough)
    if done:
        note = f"Confidence is from {counted(len(done), 'bootstrap replicate')}."
        fact = f"{note} A link is called sure if at least {SURE:.0%} of them found it."
        run.notes.append(Note(note, "choice", fact))
        if sum(map(len, done)) / len(done) > OVERSTATED * (sum(map(len, families)) + 1):
            run.notes.append(
                "The replicates hold far more edges than the network, as resampling few rows makes chance "
                "links look strong. Trust only the highest frequencies."
            )
    if len(done) < wanted and run.stopped == "converged":
        run.notes.append(
            Note("More replicates would change hardly any verdict, sure or doubtful.", "choice", fact="")
        )
    elif len(done) < wanted:
        reason = "Ctrl-C" if run.stopped == "interrupted" else "The time limit"
        run.notes.append(f"{reason} ended the bootstrap after {len(done):,} of {wanted:,} replicates.")
    return confidence.edge_table(done, families, table.labels) if done else None


def _counted(found: Solution) -> Table:
    """A long discrete table as its distinct rows and their counts, which are quicker to draw from."""
    scorer = found.problem.scorer
    if (
        found.data.rows > confidence.MAX_DRAWS
        and isinstance(scorer, CountScorer)
        and scorer.formula.unit == 1
        and found.data.units is None
        and found.data.sources is None
    ):
        return replace(
            found.data, cells=scorer.rows.codes, weights=scorer.rows.weights.astype(float), numbers=None
        )
    return found.data
