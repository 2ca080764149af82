"""What a draft of the network says of its links: are they curved, and do ratings follow their order?"""

import math

import numpy as np

from orderlearn.core.tools import unpad
from orderlearn.learning.mixed import cases, kinds_of, weights_of
from orderlearn.learning.solve import Solution
from orderlearn.scores.regressions.features import CATEGORY, MEASUREMENT, Features, features, ranks
from orderlearn.scores.settings import Mixed, Straight
from orderlearn.table import Table

MOST_ROWS = 5000  # at most so many are looked at: a curve that needs more rows to show does little harm
MOST_COLUMNS = 1000  # for the curved score, whose correlations take 300 bytes for each pair
CURVED_SHARE = 0.2  # a table counts as curved if this share of its links are
STRONG = 0.2  # nats for each row: a single curve that gains this much makes the table curved
HIDDEN = 0.03  # nats for each row: so does a curve that gains this much, and more than its straight part
CLEARLY = 5  # nats: a smaller difference between two models is chance
PRODUCT_SHARE = 0.003  # of a draft's gain
MISSED = 0.05  # nats for each row, that the straight score may miss in one family
OVERESTIMATE = 0.08  # the share by which the straight score may overstate the gains of categories and ratings
RATED_SHARE = 0.25  # of a draft's gain must come from families of ratings,
PROBIT_SHARE = 0.7  # and a probit must find so much of it: real answers follow one only roughly


def curved_pairs(table: Table, parents: np.ndarray) -> list[tuple[int, int]]:
    """The pairs whose links are curved, the most curved first; none if straight lines will do."""
    kinds = kinds_of(table)
    if MEASUREMENT not in kinds or len(kinds) > MOST_COLUMNS:
        return []
    step = math.ceil(table.rows / MOST_ROWS) | 1  # odd, so that it does not keep to a few of EM's rows
    weights = weights_of(table)[::step]
    found = features(table.cells[:, ::step], kinds, weights, waves=3)
    found = found._replace(values=found.values * np.sqrt(weights))
    rows = weights.sum()
    families = unpad(parents)
    links = [
        (parent, child)
        for child, family in enumerate(families)
        if (kinds[[child, *family]] == MEASUREMENT).all()
        for parent in family
    ]
    chance = 2 * math.log(rows) / rows
    clear = {}
    for parent, child in links:
        bend = _bend(found, parent, child, families[child], weights)
        for others in (families[child], families[parent]):
            if bend > chance:  # a straight link whose noise is not normal looks curved from the wrong end
                bend = min(bend, _bend(found, child, parent, others, weights))
        if bend > chance:
            clear[parent, child] = bend
    widespread = len(clear) >= max(2, CURVED_SHARE * len(links))
    if not widespread:
        clear = {pair: bend for pair, bend in clear.items() if bend > STRONG}
    clear |= _hidden(found, kinds, rows)
    return sorted(clear, key=lambda pair: -clear[pair])


def _bend(found: Features, x: int, y: int, others: tuple[int, ...], weights: np.ndarray) -> float:
    """What a curve in x tells of the residuals of y's straight regression, and of their size: nats a row."""
    root = np.sqrt(weights)
    given = np.vstack([found.of(v, 1) for v in {x, *others} - {y}])
    residuals = _left(found.of(y, 1).sum(axis=0), given)
    spread = _left(ranks(abs(residuals / root), weights) * root, root[None])
    left = [_left(residuals, np.vstack([given, found.of(x)[1:]])), _left(spread, found.of(x))]
    return (
        sum(math.log((a @ a + 1e-6) / (b @ b + 1e-6)) for a, b in zip((residuals, spread), left, strict=True))
        / 2
    )


def _left(values: np.ndarray, given: np.ndarray) -> np.ndarray:
    """The residuals of a regression on these rows."""
    moments = given @ given.T
    ridge = 1e-10 * (1 + np.trace(moments)) * np.eye(len(given))  # a row may copy another
    return values - np.linalg.solve(moments + ridge, given @ values) @ given


def _hidden(found: Features, kinds: np.ndarray, rows: float) -> dict[tuple[int, int], float]:
    """The pairs (x, y) with a link that a straight line in x mostly misses, such as a U."""
    xs = np.flatnonzero((kinds == MEASUREMENT) & (np.diff(found.start) == 3))
    targets = [found.of(v, None if kind == CATEGORY else 1) for v, kind in enumerate(kinds)]
    ys = np.repeat(np.arange(len(kinds)), list(map(len, targets)))
    waves = found.values[found.start[xs] + np.arange(3)[:, None]]
    lines, *bends = (waves @ np.vstack(targets).T / rows) ** 2 / 2  # [x, target], in nats for each row
    curves = np.sum(bends, axis=0)
    chance = 2 * math.log(rows * len(kinds)) / rows
    pairs = np.argwhere((curves > max(HIDDEN, chance)) & (curves > lines))
    return {(int(xs[x]), int(ys[y])): float(curves[x, y]) for x, y in pairs}


def has_products(draft: Solution) -> bool:
    """Do the measurements of a mixed draft act together, in a way that only their bins can follow?"""
    scorer = draft.problem.scorer
    excess = scorer.beyond_regression(draft.parents).sum()
    return excess > CLEARLY + PRODUCT_SHARE * scorer.gains_under(Mixed.shares, draft.parents).sum()


def is_straight(draft: Solution) -> bool:
    """Does linear regression fit each family of a mixed draft about as well, and not overrate categories?"""
    scorer = draft.problem.scorer
    best, straight = (scorer.gains_under(kind.shares, draft.parents) for kind in (Mixed, Straight))
    if (best - straight).max() > CLEARLY + MISSED * cases(draft.data):
        return False
    with_states = ~scorer.measured
    return (straight - best)[with_states].clip(0).sum() <= CLEARLY + OVERESTIMATE * best[with_states].sum()


def are_ratings(draft: Solution) -> bool:
    """Do the ordered columns' families in a discrete draft fit an ordered probit about as well as tables?"""
    table, problem = draft.data, draft.problem
    ordered = [
        column.kind == "rating" or (column.numeric and len(column.states) > 3) for column in table.columns
    ]
    gains = problem.scorer.families(np.arange(problem.n), draft.parents) - problem.floor.scores
    costs = draft.scoring.parent_costs(problem.n)
    as_tables = as_probits = 0.0
    for child, family in enumerate(unpad(draft.parents)):
        if family and ordered[child] and all(ordered[p] or table.arities[p] == 2 for p in family):
            as_tables += gains[child]
            as_probits += _probit_gain(table.cells[[child, *family]], weights_of(table)) - costs[len(family)]
    return as_tables > RATED_SHARE * gains.sum() > 0 and as_probits > PROBIT_SHARE * as_tables


def _probit_gain(codes: np.ndarray, weights: np.ndarray) -> float:
    """The gain, by BIC, if the first variable is cut from a normal one that is straight in the others."""
    from scipy.special import ndtr, ndtri  # slow to import

    shares = weights / weights.sum()
    below = [np.append(0, np.cumsum(np.bincount(row, shares))).clip(1e-12, 1 - 1e-12) for row in codes]
    cuts = [ndtri(each) for each in below]
    densities = [np.exp(-(cut**2) / 2) / math.sqrt(2 * math.pi) for cut in cuts]
    means = [-np.diff(f) / np.diff(p).clip(1e-12) for f, p in zip(densities, below, strict=True)]
    own, *given = (mean[row] * np.sqrt(shares) for mean, row in zip(means, codes, strict=True))
    expected = (own - _left(own, np.array(given))) / (own @ own)  # cutting has shrunk the slopes by as much
    spread = math.sqrt(max(1 - expected @ expected, 0.01))
    low, high = (ndtr((cuts[0][codes[0] + side] - expected / np.sqrt(shares)) / spread) for side in (0, 1))
    ratios = (high - low).clip(1e-4) / np.diff(below[0])[codes[0]]
    return float(weights @ np.log(ratios)) - len(given) * math.log(weights.sum()) / 2
