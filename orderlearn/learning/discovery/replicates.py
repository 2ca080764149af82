"""The bootstrap of `discover`: how many replicates it makes, and what they share."""

from dataclasses import replace

import pandas as pd

from orderlearn.core.tools import unpad
from orderlearn.learning import confidence, em
from orderlearn.learning.solve import Plan, Solution
from orderlearn.search.auto.brief import BriefSearch
from orderlearn.search.run import Run
from orderlearn.table import Table
from orderlearn.table.notes import Note, counted

REPLICATES = 50  # enough to tell 0.9 from 0.5
FEWEST_REPLICATES = 20
TRIALS = 2  # the first replicates, whose counted work says what the others will take
BOOTSTRAP_SECONDS = 60  # estimated, on one core: beyond this there are fewer replicates,
OVERRUN = 5  # and none if the fewest would take so many times as long
OVERSTATED = 2  # times the network's edges: replicates with more earn a note


def affordable(seconds_each: float) -> int:
    """How many replicates to make, if each takes so long.

    >>> affordable(0.1), affordable(2), affordable(10), affordable(60)
    (50, 30, 20, 0)
    """
    if FEWEST_REPLICATES * seconds_each > OVERRUN * BOOTSTRAP_SECONDS:
        return 0
    return max(FEWEST_REPLICATES, min(REPLICATES, int(BOOTSTRAP_SECONDS / seconds_each)))


def edge_confidence(
    found: Solution, table: Table, plan: Plan, wanted: int | None, run: Run
) -> pd.DataFrame | None:
    """Replicates share the coded table, the draws for its blanks, and the families of the network found."""
    families = unpad(found.parents)
    brief = replace(plan, method=BriefSearch(tuple(families)))
    shared = confidence.Resampling(found.data, brief, em.COPIES if em.has_blanks(table) else 1)
    if wanted is None:
        done, wanted = _as_many_as_affordable(shared, run)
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


def _as_many_as_affordable(shared: confidence.Resampling, run: Run) -> tuple[list[confidence.Arrows], int]:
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
    if run.stopped == "converged":
        done += confidence.replicate(shared, wanted - TRIALS, run)[0]
    return done, wanted
