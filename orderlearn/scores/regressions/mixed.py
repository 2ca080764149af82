"""The score for curved links, ratings, and tables with both kinds of column. docs/mixed.md has the reasons.

A family's *gain* is what it scores over the child alone. Five models give one each:

    additive   the child is a sum of one smooth curve for each parent, with a prior that favours straight ones
    products   the same, and the products of pairs of parents
    groups     the child is a straight regression with slopes and spread of its own in each group of rows
    bins       BDeu, with the measurements cut into bins
    blocks     the correlations between the first few features of the child and of its parents

The first four are likelihoods, so the mixed score takes the best of them. Free curves can be led astray
where they fit badly, so the curved score blends that best with the blocks and the bins. The straight
score is the blocks alone, with one feature for a column of numbers.
"""

import math
from copy import copy
from typing import Any, Self

import numpy as np

from orderlearn.core.score import whole_weights
from orderlearn.scores.counters.by_partition import PartitionScorer
from orderlearn.scores.counters.counting import formula, merge_rows
from orderlearn.scores.regressions.features import CATEGORY, MEASUREMENT, features, states
from orderlearn.scores.regressions.groups import Grouped, group_gains
from orderlearn.scores.regressions.products import with_products
from orderlearn.scores.regressions.ridge import MAX_FEATURES, Category, Regression, discriminant_gain, regress
from orderlearn.scores.scorer import CHILD, Scorer
from orderlearn.scores.sets import falling, sizes, widened
from orderlearn.scores.settings import BDeu, Mixed

CURVE_PRIOR = 0.3  # the variance of the k-th cosine's slope is this over k²; a straight slope's is 1
MAX_TABLE = 2**20  # cells of a family, so that the network's tables stay small
BLOCK = 3  # features of a column of numbers, in its block


class MixedScorer(Scorer):
    """The score depends on which member is the child. So the parents' term holds all of it, by its role."""

    short_cut = True  # whether `extend` may pass over a category's regression, which a proof must not

    def __init__(self, cells: np.ndarray, kinds: np.ndarray, weights: np.ndarray, score: Mixed) -> None:
        cells, weights = _merged(cells, weights)
        n, rows = len(cells), float(weights.sum())
        self.waves = score.waves
        self.shares = score.shares
        self.roles = CHILD + np.arange(n)
        self.costs = score.parent_costs(n)
        self.measured = kinds == MEASUREMENT
        self.weights = weights
        self.codes = states(cells, kinds, weights)
        self.arities = self.codes.max(axis=1).astype(np.int64) + 1
        counts, unit = whole_weights(weights)
        merged = merge_rows(self.codes, self.arities, counts)
        self.bins = PartitionScorer(merged, formula(BDeu(), merged, 4, unit), 4)
        self.alone = self.bins.families(np.arange(n), np.full((n, 1), -1, np.int32))
        self.category = kinds == CATEGORY

        found = features(cells, kinds, weights, self.waves)
        self.pairs = np.empty((0, 2), np.int64)  # the product of pairs[i] counts as variable n + i
        if self.shares[0]:
            found, self.pairs = with_products(found, kinds, weights)
        kinds = np.append(kinds, [CATEGORY] * len(self.pairs))
        self.values = found.values
        self.examples = [np.unique(row, return_index=True)[1] for row in self.codes]  # a row in each state
        self.straight = np.array([found.of(v, 1).sum(axis=0) for v in range(n)])
        correlations = (found.values * (weights / rows)) @ found.values.T
        start, widths = found.start[:-1], np.diff(found.start)
        wave = np.arange(len(correlations)) - start.repeat(widths)
        prior = np.where(wave > 0, CURVE_PRIOR / np.maximum(wave, 1) ** 2, 1)
        prior = np.where((kinds == CATEGORY).repeat(widths), 1 / widths.repeat(widths), prior)
        first, block = (
            np.where(kinds == CATEGORY, widths, widths.clip(max=k)) for k in (1, min(BLOCK, self.waves))
        )
        self.additive = Regression(correlations, start, first, widths, 1 / (rows * prior), rows, True)
        self.blocks = Regression(correlations, start, block, block, np.full(len(wave), 1e-9), rows, False)

    def families(self, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        return self._scores(children.astype(np.int64), sets, self.bins.families(children, sets))

    def gains_under(self, shares: tuple[float, float, float], sets: np.ndarray) -> np.ndarray:
        """What each family of a network gains under another blend, so that blends can be compared."""
        other = copy(self)
        other.shares = shares
        return other.families(np.arange(len(sets)), sets) - self.alone + self.costs[sizes(sets)]

    def beyond_regression(self, sets: np.ndarray) -> np.ndarray:
        """What each family with a measured parent gains from its bins over any of its regressions."""
        children = np.arange(len(sets))
        gains = [
            np.subtract(*self._gains(self.additive, children, s)) for s in (sets, self._multiplied(sets))
        ]
        excess = self.gains_under((0, 0, 1), sets) - np.max(
            [*gains, self._group_gains(children, sets)], axis=0
        )
        return np.where(np.append(self.measured, False)[sets].any(axis=1), excess.clip(0), 0)

    def _scores(
        self, children: np.ndarray, sets: np.ndarray, binned: np.ndarray, to_beat: Any = -np.inf
    ) -> np.ndarray:
        """The scores of families, given their scores on bins. See `_checked` for `to_beat`."""
        cells = np.append(self.arities, 1.0)[sets].prod(axis=1) * self.arities[children]
        legal = (cells <= MAX_TABLE) & np.isfinite(binned)
        scores = np.full(len(sets), -np.inf)
        to_beat = np.broadcast_to(to_beat, len(sets))[legal]
        children, sets = children[legal], sets[legal]
        bins = binned[legal] - self.alone[children]
        of_best, of_blocks, of_bins = self.shares
        best = blocks = bins  # they count for nothing unless they have a share
        if of_best:
            additive = self._checked(children, sets, bins, to_beat)
            best = np.max([additive, bins, self._group_gains(children, sets)], axis=0)
            wider = self._multiplied(sets)
            some = sizes(wider) > sizes(sets)
            products = self._checked(children[some], wider[some], best[some], to_beat[some])
            best[some] = np.maximum(best[some], products)
        if of_blocks:
            blocks = np.subtract(*self._gains(self.blocks, children, sets))
        if of_best and of_blocks:
            blocks = np.where(self.category[children] | np.isinf(blocks), best, blocks)
        gain = of_best * best + of_blocks * blocks + of_bins * bins
        scores[legal] = self.alone[children] + gain - self.costs[sizes(sets)]
        return scores

    def _multiplied(self, sets: np.ndarray) -> np.ndarray:
        """Each set, followed by the products of two of its members, with -1s between them."""
        if not len(self.pairs):
            return sets
        n = len(self.roles)
        number = np.full((n + 1, n + 1), -1, np.int32)
        a, b = self.pairs.T
        number[a, b] = number[b, a] = n + np.arange(len(a))
        first, second = np.triu_indices(sets.shape[1], 1)
        return np.hstack([sets, number[sets[:, first], sets[:, second]]])

    def _checked(
        self, children: np.ndarray, sets: np.ndarray, bins: np.ndarray, to_beat: np.ndarray
    ) -> np.ndarray:
        """The additive gains. A regression flatters a category with sharp or rare states, so it is checked.

        It may claim its true likelihood and a standard error more, so that equivalent networks still tie
        where links are gentle. The check is skipped where the bins win anyway. As a short cut, a regression
        that gains no more than `to_beat`, the unchecked gain of a subset, is left out without a check.
        """
        explained, cost = self._gains(self.additive, children, sets)
        doubtful = self.category[children] & (cost > 0) & (explained - cost > bins)
        explained[doubtful & (explained - cost <= to_beat)] = -np.inf
        known = self.of_thread("likelihoods", dict)
        for f in np.flatnonzero(doubtful & (explained - cost > to_beat)):
            family = (children[f], *sorted(p for p in sets[f].tolist() if p >= 0))
            if family not in known:
                known[family] = self.discriminant(*family)
            explained[f] = min(explained[f], known[family] + math.sqrt(abs(known[family])))
        return explained - cost

    def discriminant(self, child: int, *parents: int) -> float:
        """The log-likelihood that a category gains from linear discriminant analysis on these parents."""
        model = self.additive
        category = Category(self.codes[child], self.examples[child], self.weights)
        return discriminant_gain(model, self.values, category, child, np.array(parents, np.int64))

    def _gains(self, model: Regression, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        out = np.empty((2, len(sets)))
        factor = self.of_thread("factor", lambda: np.empty((MAX_FEATURES, MAX_FEATURES)))
        regress(model, children, sets, np.empty(MAX_FEATURES, np.int64), factor, out)
        return out

    def _group_gains(self, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """For a measurement with a parent of a few states; minus infinity for other families."""
        gains = np.full(len(sets), -np.inf)
        grouped = self.measured[children] & np.append(~self.measured, False)[sets].any(axis=1)
        if grouped.any():
            data = Grouped(self.straight, self.codes, self.arities, self.measured, self.weights)
            gains[grouped] = group_gains(data, children[grouped], sets[grouped])
        return gains

    def terms(self, sets: np.ndarray, roles: np.ndarray) -> np.ndarray:
        terms = np.zeros(len(sets))
        parents = roles >= CHILD
        terms[parents] = -self.families(roles[parents] - CHILD, sets[parents])
        return terms

    def extend(self, sets: np.ndarray, roles: np.ndarray, limits: np.ndarray) -> np.ndarray:
        terms = np.zeros(limits.sum())
        parents = roles >= CHILD
        wanted = parents.repeat(limits)
        if not wanted.any():
            return terms
        children, sets, limits = roles[parents] - CHILD, falling(sets[parents]), limits[parents]
        whole = falling(np.column_stack([children.astype(np.int32), sets]))
        ones = np.ones(len(sets), np.int64)
        with np.errstate(invalid="ignore"):
            binned = self.bins.extend(whole, ones, limits) - self.bins.extend(sets, ones, limits)
        added = np.arange(limits.sum()) - (np.cumsum(limits) - limits).repeat(limits)
        grown = widened(sets, sets.shape[1] + 1).repeat(limits, axis=0)
        binned[(whole.repeat(limits, axis=0) == added[:, None]).any(axis=1)] = -np.inf
        grown[np.arange(len(grown)), sizes(grown)] = added
        to_beat = np.subtract(*self._gains(self.additive, children, sets)).repeat(limits)
        to_beat = to_beat if self.short_cut else -np.inf
        terms[wanted] = -self._scores(children.repeat(limits), grown, binned, to_beat)
        return terms

    def information(self) -> Self:
        return self.bins.information()  # type: ignore[return-value]

    def among(self, variables: np.ndarray) -> Self:
        other = copy(self)
        other.roles = CHILD + np.arange(len(variables))
        other.examples = [self.examples[v] for v in variables]
        other.bins = self.bins.among(variables)
        for name in ("measured", "codes", "arities", "alone", "category", "straight"):
            setattr(other, name, getattr(self, name)[variables])
        places = np.full(len(self.roles), -1)
        places[variables] = np.arange(len(variables))
        inside = np.flatnonzero((places[self.pairs] >= 0).all(axis=1))
        other.pairs = places[self.pairs[inside]]
        kept = np.append(variables, len(self.roles) + inside)
        other.additive, other.blocks = (
            model._replace(
                **{name: getattr(model, name)[kept] for name in ("start", "as_child", "as_parent")}
            )
            for model in (self.additive, self.blocks)
        )
        return other

    def seconds(self, size: int) -> float:
        width = self.additive.as_parent[: len(self.roles)].mean()
        regressing = 1e-6 + 1e-9 * (width * (size + 1)) ** 2 * self.waves
        grouped = self.measured.mean() * (1 - self.measured.mean() ** (size + 1))
        grouping = grouped * len(self.weights) * 1e-9 * (2 + size) ** 2 / 2
        return self.bins.seconds(size) + len(self.roles) * (regressing + grouping)

    def seconds_all(self, size: int) -> float:
        return size * super().seconds_all(size)  # each member in turn is the child


def _merged(cells: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equal rows as one, since EM hands over many, in a shuffled order: that of a hash of their cells."""
    keys = np.random.default_rng(0).integers(2**63, size=len(cells), dtype=np.uint64)
    bits = np.ascontiguousarray(cells).view(np.uint64)
    _, first, same = np.unique(
        keys @ (bits ^ (bits >> np.uint64(32))), return_index=True, return_inverse=True
    )
    return cells.take(first, axis=1), np.bincount(same, weights)
