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
FEWEST_REPLICATES = 10
BOOTSTRAP_SECONDS = 60  # estimated, on one core
OVERSTATED = 2  # times the network's edges: replicates with more earn a note


def replicates_for(table: Table) -> int:
    """As many as are affordable, by the table's shape and not by the clock, so that a call is repeatable."""
    n = len(table.columns)
    if table.continuous:
        seconds = 1e-3 * n + 3e-6 * n * n + table.rows * n * (2e-8 + 5e-11 * n)
    else:
        states = table.arities.sum()
        seconds = 1e-3 * n + 1e-7 * states * states + table.rows * n * (2e-8 + 1e-10 * states)
    count = min(REPLICATES, int(BOOTSTRAP_SECONDS / seconds))
    return count if count >= FEWEST_REPLICATES else 0


def edge_confidence(found: Solution, table: Table, plan: Plan, wanted: int, run: Run) -> pd.DataFrame | None:
    """Replicates share the coded table, the draws for its blanks, and the families of the network found."""
    families = unpad(found.parents)
    brief = replace(plan, method=BriefSearch(tuple(families)))
    copies = em.COPIES if em.has_blanks(table) else 1
    done = confidence.replicate(confidence.Resampling(found.data, brief, copies), wanted, run)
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
