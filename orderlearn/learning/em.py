"""The E-step of EM, for tables with blank cells. solve.py has the rounds of structural EM.

It is Monte Carlo: each row that has a blank is completed several times, with draws from the posterior of its
blanks under the present network, and its weight is shared among the completions. Whole rows stay as they are.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from orderlearn.learning import mixed
from orderlearn.network import fit
from orderlearn.network.impute import complete_experiments
from orderlearn.scores.regressions.features import features
from orderlearn.table import Table
from orderlearn.table.weights import as_repeats

COPIES = 10
MAX_ROUNDS = 15
GUESSED_PARENTS = 3  # at most, in the network that fills the blanks first
MAX_PARTS = 5000  # into which the weighted rows with blanks are split, in all
SAMPLE = 4000  # rows are enough to guess a network, or to fit one that fills blanks
FORGOTTEN = 1e-3  # what is left of the first, random filling when the parameters count as settled

Graph = Sequence[tuple[int, ...]]


def blanks(table: Table) -> np.ndarray:
    """[variable, row]: is the cell unobserved?"""
    return np.isnan(table.cells) if table.continuous else table.cells < 0


def has_blanks(table: Table) -> bool:
    return bool(np.isnan(table.cells).any() if table.continuous else table.cells.min() < 0)


def completed(
    table: Table,
    parents: Graph,
    last: Table | None,
    rng: np.random.Generator,
    ess: float,
    back_off: bool = False,
    copies: int = COPIES,
) -> Table:
    """One E-step, with parameters fitted to the `last` completions, or else to the observed cells.

    The whole rows come first, and then each round of copies of the others. `last` may have fewer copies.
    """
    table = _split_heavy_rows(table)
    gappy = np.asarray(blanks(table).any(axis=0))
    whole, partial = np.flatnonzero(~gappy), np.flatnonzero(gappy)
    rows = np.concatenate([whole, np.tile(partial, copies)])
    weights = mixed.weights_of(table)[rows] / np.where(gappy[rows], copies, 1)
    filled = replace(replace(table, numbers=None).take(rows), weights=weights, sources=rows)
    drawn = filled.cells[:, len(whole) :]
    before = None
    if last is not None:
        before = last.cells[:, len(whole) + np.arange(drawn.shape[1]) % (last.rows - len(whole))]
    if isinstance(filled, mixed.MixedTable):
        some = _sample(len(whole))
        part = filled.take(np.append(some, np.arange(len(whole), filled.rows)))
        mixed.weights_of(part)[: len(some)] *= len(whole) / max(len(some), 1)
        start = None if before is None else np.hstack([part.cells[:, : len(some)], before])
        drawn[:] = mixed.complete(part, parents, rng, start)[:, len(some) :]
    else:
        network = fit(last or table, parents, ess, back_off)
        drawn[:] = complete_experiments(network, table.take(partial), copies, rng, before)
    return filled


def one_completion(filled: Table, rng: np.random.Generator) -> Table:
    """Each row once, in a completion taken at random, with its whole weight."""
    if filled.sources is None:
        return filled
    shuffled = rng.permutation(filled.rows)
    _, first, copies = np.unique(filled.sources[shuffled], return_index=True, return_counts=True)
    once = filled.take(shuffled[first])
    weights = mixed.weights_of(once) * copies
    were_whole = np.allclose(weights, np.rint(weights), rtol=1e-15, atol=0)  # sharing a count rounds it
    return replace(once, weights=np.rint(weights) if were_whole else weights, sources=None)


def _sample(rows: int) -> np.ndarray:
    return (
        np.arange(rows) if rows <= SAMPLE else np.sort(np.random.default_rng(0).choice(rows, SAMPLE, False))
    )


def _split_heavy_rows(table: Table) -> Table:
    """A row that stands for many cases needs more draws than one case does, so it becomes several rows."""
    if table.weights is None or as_repeats(table.weights) is None:
        return table
    unsure = np.where(blanks(table).any(axis=0), table.weights, 0)
    parts = np.maximum(1, unsure // max(1, unsure.sum() / MAX_PARTS)).astype(np.int64)
    weights = (table.weights // parts).repeat(parts)  # counts stay whole, as the first part takes the rest
    weights[np.cumsum(parts) - parts] += table.weights % parts
    return replace(table.take(np.arange(table.rows).repeat(parts)), weights=weights)


def expected(
    table: Table,
    parents: Graph,
    rng: np.random.Generator,
    ess: float = 5.0,
    back_off: bool = False,
    copies: int = COPIES,
    enough: Callable[[int], bool] = lambda steps: False,
) -> Table:
    """Completions under a fixed structure, once its parameters have settled, or after `enough` steps.

    Each E-step forgets all of the first filling but the share that is blank, so few blanks need few steps.
    """
    blank, weights = blanks(table), mixed.weights_of(table)
    unseen = max(weights[blank[[v, *family]].any(axis=0)].sum() for v, family in enumerate(parents))
    steps = math.log(FORGOTTEN) / math.log(min(unseen / weights.sum(), 1 - FORGOTTEN))
    filled = completed(table, [()] * len(parents), None, rng, ess, copies=copies)
    for done in range(min(math.ceil(steps), MAX_ROUNDS)):
        if enough(done):
            break
        filled = completed(table, parents, filled, rng, ess, back_off, copies)
    return filled


def first_guess(table: Table) -> Graph:
    """A network of the strongest pairs, each judged on the rows in which both are observed.

    Filling many blanks at random would thin a link until it no longer paid, and it would never be found.
    """
    table = table.take(_sample(table.rows))
    seen = ~blanks(table)
    weights = mixed.weights_of(table)
    kinds = mixed.kinds_of(table)
    blocks = []
    for v, rows in enumerate(seen):
        if not rows.any():
            blocks.append(np.zeros((1, table.rows)))
            continue
        found = features(
            table.cells[v : v + 1, rows].astype(float), kinds[v : v + 1], weights[rows], waves=1
        ).values[:4]
        blocks.append(np.zeros((max(len(found), 1), table.rows)))
        blocks[v][: len(found), rows] = found
    values, widths = np.vstack(blocks), np.array([len(block) for block in blocks])
    starts = np.cumsum(widths) - widths
    squares = np.add.reduceat(np.add.reduceat(((values * weights) @ values.T) ** 2, starts), starts, axis=1)
    both = np.maximum((seen * weights) @ seen.T, 2)
    gains = squares / both / 2 - np.outer(widths, widths) * np.log(both) / 2 - np.log(len(seen))
    np.fill_diagonal(gains, 0)
    position = _tree_order(gains)
    gains[position[:, None] <= position] = 0  # parents come earlier, so there is no cycle
    states = np.maximum(table.arities, 1).astype(float)
    families = []
    for v, row in enumerate(gains):
        best = np.argsort(-row, kind="stable")[:GUESSED_PARENTS]
        best = best[(row[best] > 0) & (states[v] * np.cumprod(states[best]) <= both[v, v])]
        families.append(tuple(sorted(best.tolist())))
    return families


def _tree_order(gains: np.ndarray) -> np.ndarray:
    """Each variable's place in the order in which Prim's algorithm grows the strongest spanning tree."""
    position = np.full(len(gains), -1)
    nearest = gains.clip(0).sum(axis=1)  # so that the best connected comes first
    for place in range(len(gains)):
        v = np.where(position < 0, nearest, -np.inf).argmax()
        position[v] = place
        nearest = np.maximum(nearest, gains[v]) if place else gains[v]
    return position
