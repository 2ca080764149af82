"""The posterior of unobserved variables in a hybrid network, as weighted points.

Each gap (see blanks.py) is solved alone, for many rows at once. A few categories are enumerated, which is
exact, and one measurement is integrated by adaptive quadrature. Any other gap is sampled.

Sampling draws each variable from its family, by way of a standard normal z, and weighs the draw by the
likelihood of the evidence. Where evidence is sharp, few such draws would count. So pilot rounds first fit a
Gaussian to the posterior of z, and most draws come from that: adaptive importance sampling.
plots/live/sampling.js is its twin in the page.
"""

from collections.abc import Iterator, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from orderlearn.network.blanks import Dag, Gap
from orderlearn.network.hybrid.families import FARTHEST, LOG_ROOT_TAU, TINY, Categorical, Family, Numbers

POINTS = 2**16  # that are worked on at once, so that they stay in the processor's cache
MOST_ENUMERATED = 4096  # joint states
EDGES = np.sinh(np.linspace(-1, 1, 33) * np.arcsinh(FARTHEST / 1.5)) * 1.5  # of the first cells, in z
COARSE = 0.2  # a cell with more of the posterior than this is divided
SHARP = 0.6  # nats: so is one that stands this far above its neighbours, or more in later rounds
REFINEMENTS = 6
FEW_COUNTS = 1000  # over a wider span, whole numbers are as good as continuous
ENOUGH = 4000  # effective draws: then three standard errors are 0.05 sd, and about 0.02 of probability
BATCH = 16_384  # draws for one row
MOST_DRAWS = 2**20  # for all the rows of a question,
FEWEST_DRAWS = 256  # but each row gets these
PILOTS = 8
PILOT_DRAWS = 2048
DEFENCE = 8  # one draw in so many comes from the prior, in case the Gaussian misses something
WIDER = 1.15  # the Gaussian is stretched by this, since one that is too narrow does more harm


class Hybrid(NamedTuple):
    dag: Dag
    families: Sequence[Family]


class Cases(NamedTuple):
    """Evidence as [variable, row]. A value has equal ends, a range has two, and the unobserved has NaN."""

    low: np.ndarray
    high: np.ndarray

    @property
    def rows(self) -> int:
        return self.low.shape[1]

    @property
    def hidden(self) -> np.ndarray:
        return self.low != self.high

    @property
    def ranged(self) -> list[int]:
        return np.flatnonzero((self.low < self.high).any(axis=1)).tolist()

    def take(self, rows: np.ndarray) -> Cases:
        return Cases(self.low[:, rows], self.high[:, rows])


class Points(NamedTuple):
    """A gap's posterior in some rows."""

    rows: np.ndarray
    values: dict[int, np.ndarray]  # [row, point] for each hidden variable
    logs: np.ndarray  # [row, point]: their exponentials add up to the probability of the evidence
    sampled: bool

    @property
    def weights(self) -> np.ndarray:
        return _normalised(self.logs)

    @property
    def effective(self) -> np.ndarray:
        """[row]: the number of independent draws that would be as precise."""
        return _effective(self.logs) if self.sampled else np.full(len(self.rows), np.inf)


def solve(net: Hybrid, gap: Gap, cases: Cases, rows: np.ndarray, budget: int) -> Iterator[Points]:
    """The posterior in these rows, a few at a time. Sampling may spend about `budget` draws on each."""
    families = [net.families[v] for v in gap.hidden]
    states = [family.states for family in families if isinstance(family, Categorical)]
    exact = len(states) == len(families) and prod(states) <= MOST_ENUMERATED
    single = (
        len(families) == 1 and not (cases.low[gap.hidden[0], rows] < cases.high[gap.hidden[0], rows]).any()
    )
    each = prod(states) if exact else len(EDGES) if single else min(budget, BATCH)
    for some in np.array_split(rows, min(len(rows), -(-len(rows) * each // POINTS))):
        if exact:
            yield Points(some, *_enumerated(net, gap, cases.take(some), states), sampled=False)
        elif single:
            yield Points(some, *_integrated(net, gap, cases.take(some)), sampled=False)
        else:
            yield Points(some, *sampled(net, gap, cases.take(some), budget), sampled=True)


def redraw(
    net: Hybrid, values: np.ndarray, blank: np.ndarray, free: np.ndarray, rng: np.random.Generator
) -> None:
    """One Gibbs sweep, in place: each `blank` among the values is drawn again, given the rest of its row.

    A child that is not `free` in a row was set by an experiment, and says nothing of its parents there.
    """
    for v in np.flatnonzero(blank.any(axis=1)).tolist():
        children = np.array(net.dag.children[v], int)
        rows = np.flatnonzero(blank[v])
        designs = free[children][:, rows].T
        for design in np.unique(designs, axis=0):
            gap = Gap((v,), (v, *children[design].tolist()))
            for some, found, logs, _ in solve(
                net, gap, Cases(values, values), rows[(designs == design).all(axis=1)], 0
            ):
                chosen = (logs + rng.gumbel(size=logs.shape)).argmax(axis=1)
                values[v, some] = np.broadcast_to(found[v], logs.shape)[np.arange(len(some)), chosen]


def given(net: Hybrid, v: int, cases: Cases, values: dict[int, np.ndarray]) -> Any:
    """The distribution of `v`, whose parents have `values` or else are observed."""
    return net.families[v].given([values.get(u, cases.low[u, :, None]) for u in net.dag.parents[v]])


def likelihood(
    net: Hybrid, children: Sequence[int], cases: Cases, values: dict[int, np.ndarray]
) -> np.ndarray:
    logs = np.zeros((cases.rows, 1))
    for v in children:
        logs = logs + given(net, v, cases, values).log_density(values.get(v, cases.low[v, :, None]))
    return logs


def _enumerated(net: Hybrid, gap: Gap, cases: Cases, states: list[int]) -> tuple[dict, np.ndarray]:
    values = dict(zip(gap.hidden, np.indices(states, float).reshape(len(states), 1, -1), strict=True))
    return values, likelihood(net, gap.families, cases, values)


def _integrated(net: Hybrid, gap: Gap, cases: Cases) -> tuple[dict, np.ndarray]:
    """The variable's own family is cut into cells, and each is weighed by its children at its middle.

    In a row where one cell holds too much, the cells are drawn again, closer together around each peak.
    """
    (v,) = gap.hidden
    children = [child for child in gap.families if child != v]

    def cells(cases: Cases, edges: np.ndarray) -> tuple[np.ndarray, ...]:
        own: Numbers = given(net, v, cases, {})
        middles = (edges[:, 1:] + edges[:, :-1]) / 2
        points = own.rest(middles)
        masses = np.diff(edges) * np.exp(-(middles**2) / 2 - LOG_ROOT_TAU)
        if own.family.whole:  # each point stands for the whole numbers that are nearest to it
            below = ndtr(own.normal((points[:, 1:] + points[:, :-1]) / 2))
            masses = np.where(
                np.ptp(points, axis=1)[:, None] < FEW_COUNTS, np.diff(below, prepend=0, append=1), masses
            )
        values = _beside(points, own.family.atoms[None], cases.rows)
        masses = _beside(masses * own.chances[0], own.chances[1:, :, 0].T, cases.rows)
        logs = np.broadcast_to(likelihood(net, children, cases, {v: values}), values.shape)
        return values, logs + np.log(masses + TINY), logs[:, : len(EDGES) - 1] - middles**2 / 2

    values, logs, heights = cells(cases, EDGES[None])
    rows = np.arange(len(logs))
    edges = np.tile(EDGES, (len(rows), 1))
    for turn in range(REFINEMENTS):
        peaks = _peaks(heights)
        shares = _normalised(heights + np.log(np.diff(edges) + TINY))
        coarse = (shares.max(axis=1) > COARSE) | (peaks.max(axis=1) > SHARP * (1 + turn) ** 2)
        if not coarse.any():
            break
        rows = rows[coarse]
        edges = _redrawn(edges[coarse], np.sqrt(np.sqrt(shares) + (peaks > SHARP) / 3)[coarse])
        values[rows], logs[rows], heights = cells(cases.take(rows), edges)
    return {v: values}, logs


def _beside(left: np.ndarray, right: np.ndarray, rows: int) -> np.ndarray:
    return np.hstack([np.broadcast_to(part, (rows, part.shape[1])) for part in (left, right)])


def _peaks(heights: np.ndarray) -> np.ndarray:
    """How far each peak of the log density stands above its neighbours. A higher one may hide beside it."""
    left, right = (heights[:, 1:-1] - other for other in (heights[:, :-2], heights[:, 2:]))
    return np.pad(((left >= 0) & (right >= 0)) * (left + right), ((0, 0), (1, 1)))


def _redrawn(edges: np.ndarray, need: np.ndarray) -> np.ndarray:
    """Edges that share out each cell's `need` for them evenly. Its neighbours get some, and all a little."""
    need = np.pad(need + 0.08, ((0, 0), (1, 1)))
    need = np.maximum(need[:, 1:-1], np.maximum(need[:, :-2], need[:, 2:]) / 2)
    shares = np.pad(need.cumsum(axis=1) / need.sum(axis=1, keepdims=True), ((0, 0), (1, 0)))
    apart = 2 * np.arange(len(edges))[:, None]  # so that one interpolation serves all the rows
    return np.interp(np.linspace(0, 1, len(EDGES)) + apart, (shares + apart).ravel(), edges.ravel())


def forward(net: Hybrid, gap: Gap, cases: Cases, z: dict[int, np.ndarray]) -> tuple[dict, np.ndarray]:
    """The values that the hidden variables' `z` stand for, and the log likelihood of the evidence."""
    values: dict[int, np.ndarray] = {}
    logs = np.zeros((1, 1))
    ranged = cases.ranged
    for v in (v for v in net.dag.order if v in z):
        own, shares = given(net, v, cases, values), ndtr(z[v])
        if v in ranged:
            least, most = own.family.possible
            low, high = np.fmax(cases.low[v, :, None], least), np.fmin(cases.high[v, :, None], most)
            below = own.cdf(np.nextafter(low, -np.inf))
            inside = (own.cdf(high) - below).clip(0)
            values[v] = own.quantile(below + shares * inside).clip(low, high)
            logs = logs + np.log(inside + TINY)
        else:
            values[v] = own.quantile(shares)
    return values, logs + likelihood(net, [v for v in gap.families if v not in z], cases, values)


def normals(rng: np.random.Generator, variables: int, draws: int) -> np.ndarray:
    """[variable, draw]: a Latin hypercube, in which each variable has one draw in each of equal slices."""
    slices = rng.permuted(np.tile(np.arange(draws), (variables, 1)), axis=1)
    return ndtri((slices + rng.random(slices.shape)) / draws).clip(-FARTHEST, FARTHEST)


def sampled(
    net: Hybrid, gap: Gap, cases: Cases, budget: int, enough: int = ENOUGH, seed: Any = 0
) -> tuple[dict, np.ndarray]:
    """Batches of weighted draws, until every row has `enough` effective ones or the budget is spent."""
    rng = np.random.default_rng(seed)
    rows = cases.rows
    informed = {*gap.families} - {*gap.hidden} | {*gap.families} & {*cases.ranged}
    for v in reversed(net.dag.order):
        if v in gap.hidden and not informed.isdisjoint(net.dag.children[v]):
            informed.add(v)
    steered = [v for v in gap.hidden if v in informed]  # the others have no evidence below them
    free = [v for v in gap.hidden if v not in informed]
    size = len(steered)

    def draw(mean: np.ndarray, root: np.ndarray, draws: int, others: list[int]) -> tuple:
        plain = draws // DEFENCE
        prior, noise = normals(rng, size, plain), normals(rng, size, draws - plain)
        z = np.concatenate([np.broadcast_to(prior, (rows, size, plain)), mean + root @ noise], axis=2)
        log_ratio = ((z**2).sum(axis=1) - ((np.linalg.inv(root) @ (z - mean)) ** 2).sum(axis=1)) / 2
        log_ratio -= np.linalg.slogdet(root)[1][:, None]  # of the Gaussian's density to the prior's
        noises = dict(zip(steered, z.swapaxes(0, 1), strict=True))
        noises |= dict(zip(others, normals(rng, len(others), draws)[:, None], strict=True))
        part = Gap(gap.hidden, tuple(v for v in gap.families if v in informed))
        values, logs = forward(net, part, cases, noises)
        return z, values, logs - np.logaddexp(-np.log(DEFENCE), np.log1p(-1 / DEFENCE) + log_ratio)

    mean, root = np.zeros((rows, size, 1)), np.tile(np.eye(size), (rows, 1, 1))
    best_mean, best_root, best = mean.copy(), root.copy(), np.zeros(rows)
    pilot = min(budget // 2, PILOT_DRAWS)
    for _ in range(PILOTS if 0 < size < pilot / 16 else 0):
        z, _, logs = draw(mean, root, pilot, [])
        effective = _effective(logs)
        better = effective > best
        best_mean[better], best_root[better], best[better] = mean[better], root[better], effective[better]
        if best.min() > 0.4 * pilot or (budget < PILOT_DRAWS and np.median(best) > 0.4 * pilot):
            break
        mean, root = _refitted(z, logs, least=max(4 * size, pilot / 16))

    batches: list[tuple[dict, np.ndarray]] = []
    while True:
        batches.append(draw(best_mean, best_root, min(budget, BATCH), free)[1:])
        logs = np.hstack([logs for _, logs in batches])
        if logs.shape[1] >= budget or _effective(logs).min() >= enough:
            shape = batches[0][1].shape
            values = {
                v: np.hstack([np.broadcast_to(each[v], shape) for each, _ in batches]) for v in gap.hidden
            }
            return values, logs - np.log(logs.shape[1])


def _refitted(z: np.ndarray, logs: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean and Cholesky factor of the weighted z. The weights are tempered until `least` draws count."""
    for _ in range(40):
        few = _effective(logs) < least
        if not few.any():
            break
        logs = np.where(few[:, None], logs / 2, logs)
    weights = _normalised(logs)[:, None]
    mean = (z * weights).sum(axis=2, keepdims=True)
    covariance = ((z - mean) * weights) @ (z - mean).swapaxes(1, 2) + 1e-12 * np.eye(z.shape[1])
    return mean, np.linalg.cholesky(covariance) * WIDER ** min(1, 3 / z.shape[1])


def quantiles(values: np.ndarray, weights: np.ndarray, shares: Sequence[float]) -> np.ndarray:
    """[share, row]: each point's weight is taken to lie evenly on both sides of it."""
    order = values.argsort(axis=1)
    values, weights = (np.take_along_axis(each, order, axis=1) for each in (values, weights))
    apart = 2 * np.arange(len(values))
    below = weights.cumsum(axis=1) - weights / 2
    wanted = np.clip(np.array(shares)[:, None], below[:, 0], below[:, -1])
    return np.interp(wanted + apart, (below + apart[:, None]).ravel(), values.ravel())


def _normalised(logs: np.ndarray) -> np.ndarray:
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def _effective(logs: np.ndarray) -> np.ndarray:
    return 1 / (_normalised(logs) ** 2).sum(axis=1)


def moments(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and standard deviation in each row."""
    mean = (values * weights).sum(axis=1)
    offsets = values - mean[:, None]
    reach = abs(offsets).max(axis=1, keepdims=True) + TINY  # so that no square overflows
    return mean, reach[:, 0] * np.sqrt(((offsets / reach) ** 2 * weights).sum(axis=1))
