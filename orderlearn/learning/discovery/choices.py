"""What `discover` chooses from the table. docs/discover.md gives the reasons, and how each was tuned."""

import math
from dataclasses import replace

import numpy as np

from orderlearn.learning.solve import Solution
from orderlearn.scores.sets import trimmed
from orderlearn.scores.settings import BDeu, GaussianBIC, Score
from orderlearn.table import Table
from orderlearn.table.weights import as_repeats

SPARSITIES = {200: 1.25, 1000: 1.75, 10_000: 2.75}  # of a discrete score, by rows: real links gain with them
ESS_CHOICES = (0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50)
DISCOUNT = 1.5  # of a Gaussian score,
LEAST_SPARSITY = 0.5  # and its sparsity, unless chance edges call for more
CHANCE_EDGES = 0.03  # for each column of pure noise: what a Gaussian score may let through
FEWEST_BINS = 3


def cases(weights: np.ndarray | None, rows: int) -> float:
    """What the scores take for the number of rows."""
    return rows if weights is None else float(weights.sum())


def bins_for(rows: float) -> int:
    """As many as the number of rows has digits. Fewer leave false links behind, and more lose real ones.

    >>> bins_for(200), bins_for(1000), bins_for(10_000)
    (3, 4, 5)
    """
    return max(FEWEST_BINS, len(str(round(rows))))


def gaussian_score(table: Table) -> GaussianBIC:
    """As sparse as it must be for unrelated columns to get CHANCE_EDGES each."""
    from scipy.special import betainccinv  # slow to import

    n, rows = len(table.columns), cases(table.weights, table.rows)
    if n < 3 or rows < 3:
        return GaussianBIC(DISCOUNT, sparsity=LEAST_SPARSITY)
    squared_correlation = betainccinv(1 / 2, (rows - 2) / 2, 2 * CHANCE_EDGES / (n - 1))  # so rare, by chance
    gain = -rows / 2 * math.log(max(1 - squared_correlation, 1e-12))
    sparsity = (gain - DISCOUNT * math.log(rows) / 2) / math.log(n - 1)
    return GaussianBIC(DISCOUNT, sparsity=round(max(LEAST_SPARSITY, sparsity), 2))


def discrete_score(table: Table) -> BDeu:
    """The score to start from, with the default ess."""
    rows = cases(table.weights, table.rows)
    sparsity = np.interp(math.log(rows), np.log(list(SPARSITIES)), list(SPARSITIES.values()))
    return BDeu(sparsity=round(float(sparsity), 2))


def first_score(table: Table) -> Score:
    return gaussian_score(table) if table.continuous else discrete_score(table)


def likeliest_ess(draft: Solution, score: BDeu) -> BDeu:
    """Empirical Bayes: the equivalent sample size under which this network explains the table best."""
    sets = trimmed(draft.parents)

    def evidence(score: BDeu) -> float:
        return draft.problem.scorer.under(score, 0).families(np.arange(len(sets)), sets).sum()

    return max((replace(score, ess=ess) for ess in ESS_CHOICES), key=evidence)


def per_respondent(table: Table) -> Table:
    """Survey weights have an arbitrary scale. Make them add up to the effective sample size."""
    if table.weights is None or as_repeats(table.weights) is not None:
        return table
    weights = table.weights / table.weights.max()
    return replace(table, weights=weights * weights.sum() / (weights @ weights))
