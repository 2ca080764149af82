"""Fit each family of a hybrid network. docs/model.md says what is chosen, and why."""

from collections.abc import Sequence
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from orderlearn.network import backoff, discrete, frames
from orderlearn.network.blanks import Dag
from orderlearn.network.hybrid.design import DIGITS, Axis, Design, measured_axis, quantile_knots, state_axis
from orderlearn.network.hybrid.families import (
    TINY,
    Categorical,
    Family,
    Measurement,
    Noise,
    Term,
    is_measured,
)
from orderlearn.network.hybrid.inference import Hybrid, redraw
from orderlearn.network.hybrid.regression import LEAST_NOISE, ROUNDS, left_out, logistic, ridge
from orderlearn.table import BLANK, Column

MOST_ROWS = 50_000  # are fitted to: more would take memory, and change little
AXES_KEPT = 100  # columns whose features are remembered between families
EM_ROUNDS = 2
FEWEST_WHOLE = 20  # rows, for a family's first fit
ATOM = 0.08  # of the cases: so many at the lowest or highest value make it an atom
MOST_STATES = 24  # with slopes of their own: rarer ones share theirs
MOST_SLOPES = 240  # in a logistic regression
MOST_TABLE = 4096  # cells: a larger family of categories is a logistic regression
SUPPORTED = 0.75  # degrees of freedom: a curve or product that is shrunk to fewer is left out
BENT_REACH = 0.15  # of the range seen: on a bent scale, a farther tail would be guesswork and sway the mean
WILD = 4.0  # spreads: a case farther from its location counts for less
TAILS = np.array([0.05, 0.25, 0.4, 0.55, 0.7, 0.9, 1.1])
SKEWS = np.array([0, -0.25, 0.25, -0.6, 0.6, -1.2, 1.2, -3, 3])
STRETCHES = np.array([1, 0.7, 0.8, 0.9, 1.1, 1.25])


def state_numbers(column: Column) -> np.ndarray | None:
    """What the states of a rating stand for; None for a category."""
    if len(column.states) < 3 or BLANK in column.states:
        return None
    spans = None if column.edges else frames.spans(column)
    if spans is not None and column.categorical != "unordered":
        return spans[:, 1] / abs(spans[:, 1]).max()
    ordered = column.categorical == "ordered" or column.kind == "rating" or column.edges
    return np.arange(len(column.states), dtype=float) if ordered else None


def axis_of(column: Column, values: np.ndarray, weights: np.ndarray) -> Axis:
    if is_measured(column):
        return measured_axis(values, weights)
    return state_axis(values, weights, len(column.states), state_numbers(column))


def fit_families(
    columns: Sequence[Column], dag: Dag, values: np.ndarray, weights: np.ndarray, rng: np.random.Generator
) -> list[Family]:
    """Fit each family to `values` [variable, row], under its own row of the `weights`: 0 where it was set.

    Blanks take stochastic EM: the families are fitted to the rows in which they are whole, then the blanks
    are drawn from their posterior, and the families that had any are fitted again.
    """
    if values.shape[1] > MOST_ROWS:
        some = rng.choice(values.shape[1], MOST_ROWS, replace=False)
        values, weights = values[:, some], weights[:, some] * (values.shape[1] / MOST_ROWS)
    blank = np.isnan(values)
    values = with_donors(values, weights.max(axis=0), rng)
    gappy = [v for v in dag.order if blank[dag.family(v)].any()]
    whole = weights * [~blank[dag.family(v)].any(axis=0) for v in range(len(columns))]
    enough = np.count_nonzero(whole, axis=1)[:, None] >= FEWEST_WHOLE
    families = refit(columns, dag, values, np.where(enough, whole, weights), dag.order)
    for _ in range(EM_ROUNDS if gappy else 0):
        redraw(Hybrid(dag, [families[v] for v in range(len(columns))]), values, blank, weights > 0, rng)
        barren = blank & np.array([not children for children in dag.children])[:, None]
        families |= refit(columns, dag, values, weights * ~barren, gappy)
    return [families[v] for v in range(len(columns))]


def with_donors(values: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A copy in which each blank has the value of some other row."""
    values = values.copy()
    for row, blank in zip(values, np.isnan(values), strict=True):
        if blank.any():
            row[blank] = rng.choice(row[~blank], blank.sum(), p=weights[~blank] / weights[~blank].sum())
    return values


def refit(
    columns: Sequence[Column], dag: Dag, values: np.ndarray, weights: np.ndarray, children: Sequence[int]
) -> dict[int, Family]:
    """The families of these children, from `values` without blanks and `weights` [variable, row]."""
    overall = weights.max(axis=0) + TINY
    axis = lru_cache(AXES_KEPT)(lambda u: axis_of(columns[u], values[u], overall))
    families = {}
    for v in children:
        members, axes = dag.family(v), list(map(axis, dag.parents[v]))
        families[v] = fit_family([columns[u] for u in members], values[members], axes, weights[v])
    return families


def fit_family(
    members: Sequence[Column], values: np.ndarray, axes: Sequence[Axis], weights: np.ndarray
) -> Family:
    """The `members` are the parents and then the child, with their `values`. A row of weight 0 is unread."""
    rows = np.flatnonzero(weights)
    child, own, weights = members[-1], values[-1, rows], weights[rows]
    if is_measured(child):
        return _measurement(Design.additive(axes, rows), own, weights)
    knots = [axis.knots for axis in axes]
    shape = tuple(len(column.states) for column in members)
    plain = not any(is_measured(column) or state_numbers(column) is not None for column in members)
    if not axes or (plain and prod(shape) <= MOST_TABLE):
        table = backoff.estimate(discrete.count(values[:, rows].astype(np.intp), weights, shape), ess=1)
        return Categorical(knots, [Term(tuple(range(len(axes))), np.log(np.moveaxis(table, -1, 0)))])
    design = Design.additive(axes, rows)
    return Categorical(knots, _logits(design, own.astype(np.intp), weights, shape[-1], state_numbers(child)))


def _logits(
    design: Design, codes: np.ndarray, weights: np.ndarray, states: int, numbers: np.ndarray | None = None
) -> list[Term]:
    """A logistic regression, on the features that a quicker ridge regression of its indicators keeps."""
    counts = np.bincount(codes, weights, states) + 0.5
    if numbers is None:
        merged = np.argsort(np.argsort(-counts, kind="stable")).clip(max=MOST_STATES - 1)
    else:
        merged = np.argsort(np.argsort(numbers)) * min(states, MOST_STATES) // states
    totals = np.bincount(merged, counts)
    within = Term((), np.log(counts / totals[merged]))
    if len(totals) == 1:
        return [within]
    contrasts = np.cos(np.pi * np.outer(np.arange(1, len(totals)), np.arange(0.5, len(totals)) / len(totals)))
    contrasts /= np.linalg.norm(contrasts, axis=1, keepdims=True)
    degree = np.arange(len(contrasts)).clip(max=0 if numbers is None else 2)  # a trend, a bend, the rest
    y = contrasts[degree < 2][:, merged[codes]]
    fit = ridge(design.x, y, weights, design.block, None, 3)
    design = design.with_products(fit, y - fit.slopes.T @ design.x, weights)
    fit = ridge(design.x, y, weights, design.block, None, ROUNDS)
    widths = np.bincount(design.block)
    kept = design.kept(fit, 0, SUPPORTED)
    order = np.lexsort(
        [-np.bincount(design.block, fit.freedom + (design.block == 0)) / widths, ~design.lines]
    )
    kept[order] &= (widths * kept)[order].cumsum() <= max(MOST_SLOPES / len(contrasts), 16)
    design = design.only(kept)
    block = np.where(design.block > 0, design.block + len(kept) * degree[:, None], 0)
    intercept, *terms = design.terms(logistic(design.x, merged[codes], weights, block, contrasts)[:, merged])
    return [Term((), intercept.table + within.table), *terms]


def _measurement(design: Design, values: np.ndarray, weights: np.ndarray) -> Measurement:
    seen, level = np.unique(values, return_inverse=True)
    counts = np.bincount(level, weights)
    whole = bool((seen == seen.round()).all() and np.ptp(seen) < 2**40)
    ends = [i for i in (0, -1) if len(seen) > 4 and counts[i] >= max(ATOM * counts.sum(), 5)]
    atoms = seen[ends]
    which = (values == atoms[:, None]).T @ np.arange(1, len(atoms) + 1)
    logits = _logits(design, which, weights, len(atoms) + 1)

    rest = which == 0
    values, weights = values[rest], weights[rest]
    design = Design.additive(design.axes, design.rows[rest]) if len(atoms) else design
    scale, design = _scale(design, values, weights, _bounds(seen, ends, whole, 1), whole)
    bounds = _bounds(seen, ends, whole, 1 if scale.shape[1] == 2 else BENT_REACH)
    y = np.interp(values, *scale)[None]
    design, fit = design.pruned(ridge(design.x, y, weights, design.block, None, ROUNDS), 0.1, SUPPORTED)
    fit = ridge(design.x, y, weights, design.block, fit, 0)
    cases = weights.clip(max=1)  # a row that stands for many cases leaves them out one at a time
    residuals = left_out(fit, design.x, y, cases)[0]
    spread, _ = _log_spread(design, residuals, weights)
    trust = np.exp(-spread) * (WILD * np.exp(spread) / (abs(residuals) + 1e-12)).clip(max=1)
    trust /= np.average(trust, weights=weights)
    fit = ridge(design.x, y, weights * trust, design.block, fit, 2)
    residuals = left_out(fit, design.x, y, cases * trust)[0]
    spread, (intercept, *curves) = _log_spread(design, residuals, weights)
    noise, stretch = _noise(residuals / np.exp(spread), weights)
    log_spread = [Term((), intercept.table + stretch), *curves]
    spreads = np.array([spread.min(), spread.max()]) + stretch
    knots = [axis.knots for axis in design.axes]
    location = design.terms(fit.slopes)
    return Measurement(
        knots, logits, location, log_spread, spreads, noise, scale, seen[[0, -1]], bounds, atoms, whole
    )


def _bounds(seen: np.ndarray, atoms: list[int], whole: bool, beyond: float) -> np.ndarray:
    """How far values may go: `beyond` the range seen by this share, but not past an atom, 0, 1 or 100."""
    reach = beyond * np.ptp(seen) or max(1, abs(seen[0]))
    low, high = seen[0] - reach, seen[-1] + reach
    if seen[0] >= 0:
        low = max(low, seen[0] / 2)
        for full in (100, 1):
            if 0.75 * full <= seen[-1] <= full:
                high = (seen[-1] + full) / 2
    elif seen[-1] <= 0:
        high = min(high, seen[-1] / 2)
    low = (seen[0] + seen[1]) / 2 if 0 in atoms else low
    high = (seen[-1] + seen[-2]) / 2 if -1 in atoms else high
    return np.array([np.ceil(low), np.floor(high)] if whole else [low, high])


def _scale(
    design: Design, values: np.ndarray, weights: np.ndarray, bounds: np.ndarray, whole: bool
) -> tuple[np.ndarray, Design]:
    """The scale on which a regression finds the values likeliest, and the design with telling products.

    The choices are the values themselves, their square root, their logarithm, and their normal scores.
    """
    knots, ranks = quantile_knots(values, weights, whole)
    reach = float(np.ptp(knots)) or max(1, abs(knots[0]))
    own = np.r_[min(bounds[0], knots[0]) - reach, knots, max(bounds[1], knots[-1]) + reach]
    curves = [(own - knots[0]) / reach]
    if len(knots) > 3:
        curves.append(_extended(own, ndtri(ranks), gently=True))
    if len(knots) > 3 and 0 <= knots[0] < reach * 2:
        positive = (knots + (0 if knots[0] > 0 else knots[1])) / reach
        curves += [_extended(own, np.sqrt(positive)), _extended(own, np.log(positive))]
    scales = []
    for curve in curves:
        y = np.interp(values, own, curve)
        mean = np.average(y, weights=weights)
        scales.append((curve - mean) / (np.sqrt(np.average((y - mean) ** 2, weights=weights)) or 1))
    y = np.array([np.interp(values, own, curve) for curve in scales])
    fit = ridge(design.x, y, weights, design.block, None, 2)
    design = design.with_products(fit, y - fit.slopes.T @ design.x, weights)
    fit = ridge(design.x, y, weights, design.block, None, 2)
    errors = left_out(fit, design.x, y, weights.clip(max=1)) ** 2 @ weights / weights.sum()
    slopes = (np.diff(scales) / np.diff(own) * reach)[:, own[1:-1].searchsorted(values)]
    likelihoods = np.log(slopes) @ weights - weights.sum() * np.log(errors + LEAST_NOISE) / 2
    each_knot = 1.5 if design.axes else 0.75  # nats: without parents, no straight link can be bent
    costs = np.array([0, each_knot * len(knots), 2, 2])[: len(scales)]
    best = int(np.argmax(likelihoods - costs))
    scale = np.array([own, scales[best]])
    return scale[:, [0, -1]] if best == 0 else scale, design


def _extended(own: np.ndarray, curve: np.ndarray, gently: bool = False) -> np.ndarray:
    """A curve carried on to the outer two knots; if `gently`, no steeper than in its middle."""
    slopes = np.diff(curve)[[0, -1]] / np.diff(own)[[1, -2]]
    if gently:  # the last segment may be steep by chance, and a wild value must not set the mean
        inner = slice(len(curve) // 6, len(curve) - len(curve) // 6)
        slopes = slopes.clip(max=np.ptp(curve[inner]) / np.ptp(own[1:-1][inner]))
    below, above = slopes * np.diff(own)[[0, -1]]
    return np.r_[curve[0] - below, curve, curve[-1] + above]


def _log_spread(design: Design, residuals: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, list[Term]]:
    """The log of the residuals' standard deviation in each row, and its predictor: a gamma regression."""
    design = Design.additive(design.axes, design.rows, most=2)
    sizes = abs(residuals) + np.sqrt(LEAST_NOISE)
    logs = np.full(len(sizes), np.log(np.average(sizes, weights=weights)))
    centre = logs[0]
    fit: Any = None
    for _ in range(3):
        working = (logs - centre + (sizes / np.exp(logs) - 1).clip(max=WILD))[None]
        fit = ridge(design.x, working, weights, design.block, fit, 2)
        logs = centre + fit.slopes[:, 0] @ design.x
    design, fit = design.pruned(fit, SUPPORTED, 2 * SUPPORTED)
    slopes = ridge(design.x, working, weights, design.block, fit, 0).slopes
    standard = sizes / np.exp(slopes[:, 0] @ design.x)
    standard = standard.clip(max=3 * WILD * np.average(standard, weights=weights))
    slopes[0] += np.log(np.average(standard**2, weights=weights)) / 2
    return slopes[:, 0] @ design.x, design.terms(slopes)


def _noise(residuals: np.ndarray, weights: np.ndarray) -> tuple[Noise, float]:
    """The likeliest noise on a grid, and the log of a stretch that goes with it. Normal has a head start."""
    order = np.argsort(residuals)
    shares = weights[order].cumsum() / weights.sum()
    z = np.linspace(-3.6, 3.6, 73)  # some residuals stand for all, with more of them in the tails
    some = residuals[order[shares.searchsorted(ndtr(z)).clip(max=len(order) - 1)]]
    tails, skews, stretches = (grid.reshape(-1, 1) for grid in np.meshgrid(TAILS, SKEWS, STRETCHES))
    logs = Noise(tails, skews).log_density(some / stretches) - np.log(stretches)
    likelihoods = weights.sum() * np.average(logs, axis=1, weights=np.exp(-(z**2) / 2))
    likelihoods[0] += 2
    best = likelihoods.argmax()
    return Noise(tails[best].item(), skews[best].item()), round(np.log(stretches[best].item()), DIGITS)
