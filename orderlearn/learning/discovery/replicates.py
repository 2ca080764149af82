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
from orderlearn.scores.counting import CountScorer
from orderlearn.search.auto.brief import BriefSearch
from orderlearn.search.run import Run
from orderlearn.table import Table
from orderlearn.table.notes import Note, counted

REPLICATES = 50  # enough to tell 0.9 from 0.5
FEWEST_REPLICATES = 20
TRIALS = 2  # the first replicates, whose counted work says what the others will take
BOOTSTRAP_SECONDS = 60  # estimated, on one core: beyond this there are fewer replicates,
OVERRUN = 5  # and none if the fewest would take so many times as long
QUICK_SECONDS = 1  # estimated: a longer bootstrap ends early once its verdicts have settled,
UNSETTLED = 0.05  # which is when no more than this share of them is expected to change
OVERSTATED = 2  # times the network's edges: replicates with more earn a note


def affordable(seconds_each: float) -> int:
    """How many replicates to make, if each takes so long.

    >>> affordable(0.1), affordable(2), affordable(10), affordable(60)
    (50, 30, 20, 0)
    """
    if FEWEST_REPLICATES * seconds_each > OVERRUN * BOOTSTRAP_SECONDS:
        return 0
    return max(FEWEST_REPLICATES, min(REPLICATES, int(BOOTSTRAP_SECONDS / seconds_each)))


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


def edge_confidence(
    found: Solution, table: Table, plan: Plan, wanted: int | None, run: Run
) -> pd.DataFrame | None:
    """Replicates share the coded table, the draws for its blanks, and the families of the network found."""
    families = unpad(found.parents)
    brief = replace(plan, method=BriefSearch(tuple(families)))
    if em.has_blanks(table):
        shared = confidence.Resampling(found.data, brief, em.COPIES)
    else:
        shared = confidence.Resampling(_counted(found), brief)
    if wanted is None:
        done, wanted = _as_many_as_needed(shared, families, run)
    else:
        done, _ = confidence.replicate(shared, wanted, run)
    if done:
        run.notes.append(Note(f"Confidence is from {counted(len(done), 'bootstrap replicate')}.", "choice"))
        if sum(map(len, done)) / len(done) > OVERSTATED * (sum(map(len, families)) + 1):
            run.notes.append(
                "The replicates hold far more edges than the network, as resampling few rows makes chance "
                "links look strong. Trust only the highest frequencies."
            )
    if len(done) < wanted:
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
    ):
        return replace(
            found.data, cells=scorer.rows.codes, weights=scorer.rows.weights.astype(float), numbers=None
        )
    return found.data


def _as_many_as_needed(
    shared: confidence.Resampling, families: list[tuple[int, ...]], run: Run
) -> tuple[list[confidence.Arrows], int]:
    """The replicates that finished, and how many were wanted. The clock has no say in the second."""
    done, work = confidence.replicate(shared, TRIALS, run, final=False)
    if len(done) < TRIALS:
        return done, REPLICATES
    wanted = affordable(work / TRIALS)
    if wanted < REPLICATES:
        run.notes.append(
            f"The table is large, so it got {counted(wanted, 'replicate')}. Set replicates= for more."
        )
    if not wanted:
        return [], 0
    pairs = [(parent, child) for child, family in enumerate(families) for parent in family]

    def enough(later: list[confidence.Arrows]) -> bool:
        made = done + later
        if len(made) < FEWEST_REPLICATES or wanted * work / TRIALS < QUICK_SECONDS:
            return False
        hits = [sum(pair in arrows or pair[::-1] in arrows for arrows in made) for pair in pairs]
        return has_settled(hits, len(made), wanted)

    if run.stopped == "converged":
        done += confidence.replicate(shared, wanted - TRIALS, run, enough=enough)[0]
    if len(done) < wanted and run.stopped == "converged":
        run.notes.append(Note("More replicates would change hardly any verdict, sure or doubtful.", "choice"))
        return done, len(done)
    return done, wanted
