"""The features that a family is regressed on: lines and curves of each parent, and their products."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations, compress, product
from math import log
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from orderlearn.network.hybrid.families import Term, locate
from orderlearn.network.hybrid.regression import Ridge

SMOOTH, FINE = 4, 20  # the cosines of a smooth curve, and of one that can follow a step
MOST_LEVELS = 60  # of a category: rarer ones get no feature of their own
MOST_CELLS = 20_000  # of a product's table
MOST_PRODUCTS = 16  # blocks in a family
WIDEST = 64  # features in a product's block
PAIRED, TRIPLED = 8, 4  # the most telling parents, whose products are tried
SEGMENTS = 16  # at least, between a measurement's lowest and highest value
DIGITS = 7  # decimals of a table, which keeps files short


class Basis(NamedTuple):
    """Some features of one column. Their slopes share a prior, so a smaller feature is shrunk more."""

    table: np.ndarray  # [feature, knot or state]
    rows: np.ndarray  # [feature, row]


class Axis(NamedTuple):
    """A column as a parent."""

    knots: np.ndarray  # none for a column with states
    bases: list[Basis]  # a line or the indicators; a smooth curve; a fine one; a logarithm; and powers


Block = tuple[tuple[int, int], ...]  # a product of bases, each as (parent, basis); () is the intercept


def quantile_knots(values: np.ndarray, weights: np.ndarray, whole: bool = False) -> np.ndarray:
    """[2, knot]: values at even quantiles, with more in the tails, and the share of cases below each.

    A value stands at the middle of its own cases. Between `whole` numbers, the knots are the halves.
    """
    seen, level = np.unique(values, return_inverse=True)
    counts = np.bincount(level, weights) / weights.sum()
    tail = 0.03 / 3.0 ** np.arange(max(1, log(0.03 * len(values) + 1, 3)))
    shares = np.r_[0, tail, np.linspace(0, 1, int(np.clip(len(values) / 12, 4, 20)) + 1), 1 - tail]
    at = np.unique(counts.cumsum().searchsorted(shares).clip(max=len(seen) - 1))
    tied = at[counts[at] > 0.1]  # a common value keeps its neighbours, so that a curve can jump there
    at = np.unique(np.r_[at, tied - 1, tied + 1].clip(0, len(seen) - 1))
    below = counts.cumsum()[at]
    knots = np.array([seen[at], below - counts[at] / 2])
    if whole and len(seen) > 1:
        knots = np.c_[knots[:, 0], [seen[at[:-1]] + 0.5, below[:-1]], knots[:, -1]]
    return knots


def measured_axis(values: np.ndarray, weights: np.ndarray) -> Axis:
    """Beyond the values that were seen, the line goes on and the curves stay level."""
    knots, ranks = quantile_knots(values, weights)
    reach = float(np.ptp(knots)) or max(1, abs(knots[0]))
    parts = np.ceil(np.diff(knots) / reach * SEGMENTS).astype(int)  # a long segment could not follow a curve
    at = np.r_[0, np.repeat(1 / parts, parts).cumsum()]
    knots, ranks = np.array([np.interp(at, np.arange(len(each)), each) for each in (knots, ranks)])
    knots = np.r_[knots[0] - reach, knots, knots[-1] + reach]
    ranks = np.pad(ranks, 1, "edge")
    tables = _curves(knots / reach, ranks)
    lean = knots[1:-1]
    bent = np.log(lean / lean[-1]) if lean[0] > 0 else ndtri(ranks[1:-1])
    centred = (lean - np.interp(0.5, ranks, knots)) / reach
    powers = np.array([centred**2, centred**3])
    tables += [np.pad(each, ((0, 0), (1, 1)), "edge") for each in (bent[None], powers)]
    return Axis(knots, _bases(tables, knots, values, weights))


def state_axis(codes: np.ndarray, weights: np.ndarray, states: int, numbers: np.ndarray | None) -> Axis:
    """States that stand for `numbers` are regressed on like a measurement. Others have indicators."""
    shares = np.bincount(codes.astype(np.intp), weights, states) / weights.sum()
    if numbers is None:
        commonest = np.argsort(-shares, kind="stable")[: MOST_LEVELS if states > 2 else 1]
        tables = [np.eye(states)[commonest]]
    else:
        tables = _curves(numbers, (numbers[:, None] > numbers) @ shares + shares / 2)
    return Axis(np.empty(0), _bases(tables, np.empty(0), codes, weights))


def _curves(numbers: np.ndarray, ranks: np.ndarray) -> list[np.ndarray]:
    """A line, and cosines of the rank that shrink as they quicken."""
    turns = np.arange(1, min(FINE + 1, len(np.unique(ranks))))[:, None]
    waves = np.cos(np.pi * turns * ranks) / turns
    return [table for table in (numbers[None], waves[:SMOOTH], waves[SMOOTH:]) if len(table)]


def _bases(tables: list[np.ndarray], knots: np.ndarray, values: np.ndarray, w: np.ndarray) -> list[Basis]:
    """Each table centred, and scaled so that the variances of its features add up to 1."""
    place = locate(knots, values)
    bases = []
    for table in tables:
        rows = sum(table[:, at] * share for at, share in place)
        mean = (rows @ w / w.sum())[:, None]
        size = np.sqrt(((rows - mean) ** 2).sum(axis=0) @ w / w.sum())
        size = size if size > 1e-12 else np.inf
        bases.append(Basis((table - mean) / size, (rows - mean) / size))
    return bases


class Design:
    """Blocks of features for one family, in some of the rows."""

    def __init__(self, axes: Sequence[Axis], rows: np.ndarray, blocks: Sequence[Block]) -> None:
        self.axes = axes
        self.rows = rows
        self.blocks = list(blocks)
        parts = [self.features(block) for block in blocks]
        self.x = np.vstack(parts)  # [feature, row]
        self.block = np.repeat(np.arange(len(parts)), list(map(len, parts)))  # [feature]

    @classmethod
    def additive(cls, axes: Sequence[Axis], rows: np.ndarray, most: int | None = None) -> Design:
        """The intercept, and the first `most` bases of each parent."""
        singles = [((p, b),) for p, axis in enumerate(axes) for b in range(len(axis.bases[:most]))]
        return cls(axes, rows, [(), *singles])

    @property
    def lines(self) -> np.ndarray:
        """[block]: is it the intercept, or one parent's line or indicators?"""
        return np.array([len(block) < 2 and not any(b for _, b in block) for block in self.blocks])

    def features(self, block: Block) -> np.ndarray:
        factors = [self.axes[p].bases[b].rows.take(self.rows, axis=1) for p, b in block]
        ones = np.ones((1, len(self.rows)))
        return reduce(lambda a, b: (a[:, None] * b).reshape(-1, len(self.rows)), factors or [ones])

    def with_products(self, fit: Ridge, residuals: np.ndarray, weights: np.ndarray) -> Design:
        """These blocks, and the products that go with an output's residuals more than chance would."""
        told = np.zeros(len(self.axes))
        for block, size in zip(self.blocks[1:], np.bincount(self.block, fit.freedom)[1:], strict=True):
            told[block[0][0]] += size
        evidence = {}
        for block in self._products(np.argsort(-told, kind="stable").tolist()):
            x = self.features(block)
            scores = ((x @ (residuals * weights).T) ** 2).sum(axis=0)
            chance = (x**2).sum(axis=0) @ (residuals**2 * weights).T + 1e-12
            evidence[block] = ((scores / chance - 1) * np.sqrt(min(len(x), SMOOTH))).max()
        best = sorted(evidence, key=lambda block: -evidence[block])[:MOST_PRODUCTS]
        return Design(self.axes, self.rows, self.blocks + [block for block in best if evidence[block] > 3])

    def _products(self, parents: list[int]) -> Iterator[Block]:
        bases = [axis.bases for axis in self.axes]
        blocks: list[Block] = []
        for a, b in combinations(sorted(parents[:PAIRED]), 2):
            pairs = product(range(len(bases[a][:3])), range(len(bases[b][:3])))
            blocks += [((a, i), (b, j)) for i, j in pairs if i + j < 3]
        blocks += [tuple((p, 0) for p in triple) for triple in combinations(sorted(parents[:TRIPLED]), 3)]
        for block in blocks:
            width, cells = np.prod([bases[p][b].table.shape for p, b in block], axis=0)
            if width <= WIDEST and cells <= MOST_CELLS:
                yield block

    def kept(self, fit: Ridge, line: float, curve: float) -> np.ndarray:
        """[block]: has it the degrees of freedom that a `line` needs, or a `curve` or product?"""
        kept = np.bincount(self.block, fit.freedom) >= np.where(self.lines, line, curve)
        kept[0] = True
        return kept

    def only(self, kept: np.ndarray) -> Design:
        return Design(self.axes, self.rows, list(compress(self.blocks, kept)))

    def pruned(self, fit: Ridge, line: float, curve: float) -> tuple[Design, Ridge]:
        kept = self.kept(fit, line, curve)
        return self.only(kept), fit._replace(precision=fit.precision[kept[self.block]])

    def terms(self, slopes: np.ndarray) -> list[Term]:
        """The predictor that has these slopes [feature, output]."""
        tables: dict[tuple[int, ...], np.ndarray] = {}
        for i, block in enumerate(self.blocks):
            factors = [self.axes[p].bases[b].table for p, b in block]
            table = slopes[self.block == i].T.reshape(-1, *map(len, factors))
            for factor in factors:
                table = np.tensordot(table, factor, (1, 0))
            parents = tuple(p for p, _ in block)
            tables[parents] = tables.get(parents, 0) + table
        return [Term(parents, table.round(DIGITS)) for parents, table in tables.items()]
