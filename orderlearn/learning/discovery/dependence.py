"""Could a link be there only because neighbouring rows, or the rows of one group, resemble each other?

Two columns that each resemble their neighbours look linked by chance: the variance of their correlation grows
by the factor 1 + 2 Σ ρ(k) ρ′(k) over the lags k (Bartlett 1935). So each link's evidence is divided by that
factor, and the link is doubted if too little is left. The network itself is never changed.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from orderlearn.core.tools import unpad
from orderlearn.learning.discovery.choices import DISCOUNT
from orderlearn.learning.discovery.variables import ENOUGH, standardised
from orderlearn.learning.solve import Solution
from orderlearn.table import Table
from orderlearn.table.notes import COMMAND_LINE, Note, listing, option
from orderlearn.table.numeric import SCALE
from orderlearn.table.schema import Variable

INFLATED = 1.5  # a smaller factor than this raises no doubt
UNSORTED = 0.1  # of the rows: a column that turns back less often is one that the table is sorted by
BEYOND_CHANCE = 3  # standard errors, of an autocorrelation that counts


class Neighbours(NamedTuple):
    """Which rows stand next to each other."""

    order: np.ndarray  # the table's rows, by group and then by time or as they were given
    groups: np.ndarray  # the group of each of those
    advice: str  # a sentence on what the user can do about it


def remedy(variables: Sequence[Variable], groups: Any, time: Any, lags: int) -> str:
    """The call that would allow for the neighbours, going by what the columns look like."""
    if time is not None:
        return f"A longer past may settle it: pass {option('lags', lags + 1)}."
    if groups is not None:
        return f"If each group's rows are a series, add {option('time', True)}."
    rows = len(variables[0].cells)
    guess = option("time", True)
    for each in variables:
        levels = len(each.tally[0])
        if each.column.dates and levels == rows:
            guess = option("time", each.label)
        elif SCALE < levels <= rows / 2 and np.count_nonzero(np.diff(each.values)) < levels:  # in runs
            guess = option("groups", each.label)
            break
    line = f"add {guess}" if COMMAND_LINE.get() else f"ol.discover(df, {guess})"
    return f"If the rows are only sorted, shuffle them. If they are a series or in groups, say so: {line}"


def doubted(found: Solution, table: Table, neighbours: Neighbours) -> dict[tuple[Any, Any], float]:
    """The edges that the neighbours could explain, each with its chance of being found without them."""
    from scipy.special import ndtr  # slow to import

    groups = neighbours.groups
    stretch = standardised(table.take(neighbours.order[:ENOUGH]).values)
    slow = [_inflation(row[None], row[None], groups[:ENOUGH]) > math.sqrt(INFLATED) for row in stretch]
    families = unpad(found.parents)
    suspects = [
        (parent, child)
        for child, family in enumerate(families)
        for parent in family
        if slow[parent] and slow[child] and parent not in found.problem.rules.required[child]
    ]
    if not suspects:
        return {}
    values = table.take(neighbours.order).values
    scores = [_normal_scores(row, c.kind == "category") for row, c in zip(values, table.columns, strict=True)]
    constant = np.ones(table.rows)
    if table.intervened is not None:  # an experiment's rows often stand together
        constant = np.vstack([constant, table.intervened[table.intervened.any(axis=1)][:, neighbours.order]])
    # Rows are alike in what the table is sorted by, and in their categories. The search could see those
    # for itself, so only the likeness that they leave counts.
    keys = {v for v in np.flatnonzero(slow) if _is_sorted(values[v])}
    factors = {v for v in np.flatnonzero(slow) if not table.columns[v].numeric}
    blocks = {v for v in factors if np.count_nonzero(np.diff(values[v])) < len(table.columns[v].states)}
    suspects = [pair for pair in suspects if not (set(pair) <= keys and blocks & set(pair))]
    own = {}
    for v in np.unique(suspects):
        given = () if v in keys else keys if v in factors else keys | factors
        own[v] = _residuals(scores[v], np.vstack([constant, *(scores[u] for u in given)]))
    gains = found.problem.scorer.unlimited().gains(np.arange(len(families)), found.parents)
    enough = math.sqrt(
        DISCOUNT * math.log(table.rows) + 2
    )  # standard errors: a little over what a link needs
    chances = {}
    for parent, child in suspects:
        x, y = scores[parent], scores[child]
        factor = _inflation(own[parent], own[child], groups)
        gain = gains[child, found.parents[child].tolist().index(parent)]
        others = np.vstack([constant, *(scores[v] for v in families[child] if v != parent)])
        evidence = max(
            _standard_errors(2 * gain / factor, len(x) * len(y)), _in_changes(x, y, others, groups)
        )
        if factor > INFLATED and evidence < enough:
            chances[table.labels[parent], table.labels[child]] = round(float(ndtr(evidence - enough)), 2)
    return dict(sorted(chances.items(), key=lambda item: item[1]))


def warning(edges: Sequence[tuple[Any, Any]], neighbours: Neighbours) -> str:
    links = [f"{parent!r} – {child!r}" for parent, child in edges]
    rows = "the rows of a group" if neighbours.groups.any() else "neighbouring rows"
    lead = f"Not sure, as {rows} are alike, which alone could link them:"
    return Note(
        f"{lead} {listing(links, 5)}. {neighbours.advice}", "grave", f"{lead} {listing(links, None)}."
    )


def _is_sorted(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(min(np.mean(steps > 0), np.mean(steps < 0)) < UNSORTED)


def _standard_errors(statistic: float, freedom: int) -> float:
    """How far out a normal variable is as rare as this chi-squared statistic."""
    from scipy.special import chdtrc, ndtri

    return float(-ndtri(chdtrc(freedom, max(statistic, 0)) / 2))


def _normal_scores(values: np.ndarray, category: bool) -> np.ndarray:
    """[feature, row]: the normal scores of a column's ranks, or its commonest states' indicators."""
    from scipy.special import ndtri

    seen = ~np.isnan(values)  # a blank gets 0, the mean
    _, level, counts = np.unique(values[seen], return_inverse=True, return_counts=True)
    if category:
        known = level == np.argsort(-counts, kind="stable")[: min(len(counts) - 1, SCALE), None]
    else:
        known = ndtri((counts.cumsum() - counts / 2) / counts.sum())[None, level]
    scores = np.zeros((len(known), len(values)))
    scores[:, seen] = known - known.mean(axis=1, keepdims=True)
    return scores


def _residuals(rows: np.ndarray, given: np.ndarray) -> np.ndarray:
    return rows - np.linalg.lstsq(given @ given.T, given @ rows.T, rcond=1e-10)[0].T @ given


def _inflation(first: np.ndarray, second: np.ndarray, groups: np.ndarray) -> float:
    """How many rows are worth one independent row, to a correlation between these centred features."""
    rows = first.shape[1]
    ours, theirs = _autocorrelation(first), _autocorrelation(second)
    clear = np.minimum(abs(ours), abs(theirs)) > BEYOND_CHANCE / math.sqrt(rows)
    factor = 1 + 2 * ours[clear] @ theirs[clear]
    sizes = np.bincount(groups)
    if len(sizes) > 1 and (pairs := sizes @ (sizes - 1)):
        factor = max(factor, 1 + _within(first, groups) * _within(second, groups) * rows / pairs)
    return max(float(factor), 1)


def _autocorrelation(features: np.ndarray) -> np.ndarray:
    """At the lags 1, 2, ..., averaged over the features."""
    rows = features.shape[1]
    power = np.square(abs(np.fft.rfft(features, 2 ** (2 * rows).bit_length()))).sum(axis=0)
    products = np.fft.irfft(power)[:rows]
    return products[1:] / max(products[0], 1e-300)


def _within(features: np.ndarray, groups: np.ndarray) -> float:
    """A row's correlations with the other rows of its group, in total."""
    sums = sum(np.square(np.bincount(groups, feature)).sum() for feature in features)
    return float(sums / max(np.square(features).sum(), 1e-300) - 1)


def _in_changes(x: np.ndarray, y: np.ndarray, others: np.ndarray, groups: np.ndarray) -> float:
    """The link's evidence, in standard errors, in the changes from each row to the next of its group.

    Two series that move together at every step are linked, however slowly they wander.
    """
    x, y, others = (np.diff(features)[:, np.diff(groups) == 0] for features in (x, y, others))
    if x.shape[1] <= len(x) + len(y):
        return 0
    others[0] = 1  # the constant
    x, y = _residuals(x, others), _residuals(y, others)
    # Sorted categories change in only a few rows, so the errors are taken row by row (White 1980).
    products = (x[:, None] * y).reshape(-1, x.shape[1])
    statistic = np.sum(products.sum(axis=1) ** 2 / np.maximum(np.square(products).sum(axis=1), 1e-300))
    return _standard_errors(statistic / _inflation(_residuals(y, x), x, np.zeros(1, int)), len(products))
