"""What `discover` chooses from the table. docs/discover.md gives the reasons, and how each was tuned."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from orderlearn.learning.mixed import cases
from orderlearn.learning.solve import Solution
from orderlearn.scores.sets import trimmed
from orderlearn.scores.settings import BDeu, Curved, GaussianBIC, Mixed, Score, Straight
from orderlearn.table import Table

SPARSITIES = {200: 1.25, 1000: 1.75, 10_000: 2.75}  # of a discrete score, by rows: real links gain with them
ESS_CHOICES = (0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50)
DISCOUNT = 1.5  # of a Gaussian score,
LEAST_SPARSITY = 0.5  # and its sparsity, unless chance edges call for more
CHANCE_EDGES = 0.03  # for each column of pure noise: what a Gaussian score may let through
MIXED_SPARSITY = {Straight: 2.0, Mixed: 2.0, Curved: 0.5}
CHANCE_ROWS = 50  # with so many rows, a mixed score gets a sparsity of 1 more
MEASURED_SHARE = 0.2  # of the columns: with fewer measurements, bins do as well and are far quicker
FEW_ROWS = 100  # below this, a Gaussian score allows for what each parent uses up


def gaussian_score(table: Table) -> GaussianBIC:
    """As sparse as it must be for unrelated columns to get CHANCE_EDGES each."""
    from scipy.special import betainccinv  # slow to import

    n, rows = len(table.columns), cases(table)
    if n < 3 or rows < 3:
        return GaussianBIC(DISCOUNT, sparsity=LEAST_SPARSITY)
    squared_correlation = betainccinv(1 / 2, (rows - 2) / 2, 2 * CHANCE_EDGES / (n - 1))  # so rare, by chance
    gain = -rows / 2 * math.log(max(1 - squared_correlation, 1e-12))
    sparsity = (gain - DISCOUNT * math.log(rows) / 2) / math.log(n - 1)
    return GaussianBIC(DISCOUNT, sparsity=round(max(LEAST_SPARSITY, sparsity), 2), few_rows=rows < FEW_ROWS)


def discrete_score(table: Table) -> BDeu:
    """The score to start from, with the default ess."""
    rows = cases(table)
    sparsity = np.interp(math.log(rows), np.log(list(SPARSITIES)), list(SPARSITIES.values()))
    return BDeu(sparsity=round(float(sparsity), 2))


def first_score(table: Table, binned: bool) -> Score:
    """The score of the first draft. `binned` says that the user asked for bins."""
    if table.continuous:
        return gaussian_score(table)
    measured = np.mean([c.numeric for c in table.columns if not c.isolated] or [False])
    return mixed_score(Mixed, table) if measured >= MEASURED_SHARE and not binned else discrete_score(table)


def with_prior(score: Score, table: Table) -> Score:
    """A score that the user named in a word, with the prior that `discover` would give it."""
    if isinstance(score, Mixed):
        return mixed_score(type(score), table)
    if isinstance(score, GaussianBIC):
        return gaussian_score(table)
    like = gaussian_score(table) if score.continuous else discrete_score(table)
    return replace(score, sparsity=like.sparsity)


def mixed_score(kind: type[Mixed], table: Table) -> Mixed:
    """Sparser on few rows, where one of its models would often fit by chance."""
    return kind(sparsity=round(MIXED_SPARSITY[kind] + CHANCE_ROWS / cases(table), 1))


def likeliest_ess(draft: Solution) -> Score:
    """Empirical Bayes: the equivalent sample size under which this network explains the table best."""
    sets = trimmed(draft.parents)
    score: Any = draft.scoring

    def evidence(score: Score) -> float:
        return draft.problem.scorer.under(score, 0).families(np.arange(len(sets)), sets).sum()

    return max((replace(score, ess=ess) for ess in ESS_CHOICES), key=evidence)
