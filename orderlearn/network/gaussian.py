"""Linear Gaussian networks. A variable's table is [a slope per parent..., intercept, standard deviation]."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orderlearn.network import blanks
from orderlearn.network.blanks import Dag, Gap, gaps, gaps_around

LEAST_NOISE = 1e-6  # of the child's own spread, so that an exact linear relation keeps a finite density
LOG_ROOT_TAU = 0.5 * np.log(2 * np.pi)


class Conditional(NamedTuple):
    """The Gaussian over a gap's variables, given each row's observed cells."""

    mean: np.ndarray  # [hidden, row]
    root: np.ndarray  # the covariance is root @ root.T
    log_density: float  # of the gap's families with the hidden variables integrated out, over all rows


def estimate(family: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Least squares with the unbiased variance, from the rows of `family` [member, row] without blanks.

    A row stands for as many cases as its weight. A child that never varies gets a standard deviation of 1.
    """
    if weights is None:
        weights = np.ones(family.shape[1])
    if np.isnan(family).any():
        whole = ~np.isnan(family).any(axis=0)
        family = family.compress(whole, axis=1)
        weights = weights[whole]
    cases = weights.sum()
    if cases == 0:
        return np.append(np.zeros(len(family)), 1.0)
    centred = family - family[:, :1]  # first this, so that a constant comes to exactly zero
    shift = (centred * weights).sum(axis=1) / cases
    mean = family[:, 0] + shift
    centred -= shift[:, None]
    centred *= np.sqrt(weights)  # every sum of squares below is now a weighted one
    spread = np.sqrt(np.vecdot(centred, centred) / cases)
    varies = spread > 0
    spread[~varies] = 1.0
    scaled = centred / spread[:, None]
    scaled_slopes, _, rank, _ = np.linalg.lstsq(scaled[:-1].T, scaled[-1], rcond=None)
    residuals = scaled[-1] - scaled_slopes @ scaled[:-1]
    freedom = cases - rank - 1
    noise = np.sqrt(residuals @ residuals / freedom) if freedom > 0 and varies[-1] else 1.0
    slopes = scaled_slopes * spread[-1] / spread[:-1]
    return np.append(slopes, [mean[-1] - slopes @ mean[:-1], spread[-1] * max(noise, LEAST_NOISE)])


def sample(dag: Dag, tables: Sequence[np.ndarray], rows: int, rng: np.random.Generator) -> np.ndarray:
    """Cells [variable, row], drawn parents first."""
    cells = np.zeros((len(tables), rows))
    for variable in dag.order:
        table = tables[variable]
        mean = table[:-2] @ cells[list(dag.parents[variable])] + table[-2]
        cells[variable] = mean + table[-1] * rng.standard_normal(rows)
    return cells


def log_likelihood(dag: Dag, tables: Sequence[np.ndarray], cells: np.ndarray) -> float:
    """The log density of the observed cells."""
    total = 0.0
    for variable, table in enumerate(tables):
        residuals = _residuals(table, cells[dag.family(variable)])
        residuals = residuals[~np.isnan(residuals)]
        total -= residuals @ residuals / 2 + len(residuals) * (np.log(table[-1]) + LOG_ROOT_TAU)
    for gap, rows in gaps(dag, np.isnan(cells)).items():
        total += condition(dag, tables, gap, cells, rows).log_density
    return float(total)


def posterior(dag: Dag, tables: Sequence[np.ndarray], cells: np.ndarray, target: int) -> np.ndarray:
    """The target's mean and standard deviation given the row's other cells, as [row, 2]."""
    moments = np.empty((cells.shape[1], 2))
    for gap, rows in gaps_around(dag, np.isnan(cells), target).items():
        mean, root, _ = condition(dag, tables, gap, cells, rows)
        place = gap.hidden.index(target)
        moments[rows, 0] = mean[place]
        moments[rows, 1] = np.linalg.norm(root[place])
    return moments


def moments(dag: Dag, tables: Sequence[np.ndarray], case: np.ndarray, target: int = -1) -> np.ndarray:
    """Given one case, three rows: every variable's mean, its sd, and its covariance with the `target`."""
    found = np.array([case, np.zeros(len(case)), np.zeros(len(case))])
    for gap, rows in gaps(dag, np.isnan(case[:, None]), wanted=dag.order).items():
        mean, root, _ = condition(dag, tables, gap, case[:, None], rows)
        found[:2, gap.hidden] = mean[:, 0], np.linalg.norm(root, axis=1)
        if target in gap.hidden:
            found[2, gap.hidden] = root @ root[gap.hidden.index(target)]
    return found


def sample_given(
    dag: Dag, tables: Sequence[np.ndarray], case: np.ndarray, rows: int, rng: np.random.Generator
) -> np.ndarray:
    """Cells [variable, row], drawn exactly given the observed cells of the `case`."""
    cells = np.repeat(case[:, None], rows, axis=1)
    for gap, first in gaps(dag, np.isnan(case[:, None]), wanted=dag.order).items():
        mean, root, _ = condition(dag, tables, gap, case[:, None], first)
        cells[list(gap.hidden)] = mean + root @ rng.standard_normal((len(root), rows))
    return cells


def condition(
    dag: Dag, tables: Sequence[np.ndarray], gap: Gap, cells: np.ndarray, rows: np.ndarray
) -> Conditional:
    """Solve a gap by least squares: its families' residuals are `slopes @ hidden + offsets`."""
    if len(gap.families) * len(gap.hidden) > blanks.MAX_FACTOR_CELLS:
        raise blanks.too_large(gap)
    place = {variable: i for i, variable in enumerate(gap.hidden)}
    slopes = np.zeros((len(gap.families), len(place)))
    offsets = np.empty((len(gap.families), len(rows)))
    for i, child in enumerate(gap.families):
        table = tables[child]
        family = dag.family(child)
        values = np.zeros((len(family), len(rows)))
        for j, variable in enumerate(family):
            if variable in place:
                slopes[i, place[variable]] = (1.0 if variable == child else -table[j]) / table[-1]
            else:
                values[j] = cells[variable, rows]
        offsets[i] = _residuals(table, values)
    q, r = np.linalg.qr(slopes)
    root = np.linalg.inv(r)
    mean = -root @ (q.T @ offsets)
    scale = sum(np.log(tables[child][-1]) for child in gap.families) + np.log(np.abs(r.diagonal())).sum()
    scale += (len(gap.families) - len(place)) * LOG_ROOT_TAU
    return Conditional(mean, root, -np.square(slopes @ mean + offsets).sum() / 2 - len(rows) * scale)


def _residuals(table: np.ndarray, family: np.ndarray) -> np.ndarray:
    """How many standard deviations the child lies above its expected value; NaN if a member is blank."""
    return (family[-1] - (table[:-2, None] * family[:-1]).sum(axis=0) - table[-2]) / table[-1]
