"""The distribution of a variable given its parents. plots/live/families.js is its twin in the page.

A family is made of *predictors*. A predictor is a sum of terms, and a term is a table over some of the
parents. A category indexes the table by its state, and a measurement is interpolated between *knots*. So a
curve, a product of two parents and a table of probabilities all have one form.

Values are 2-D arrays that broadcast, such as [row, 1] for evidence and [row, draw] for the unobserved.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from orderlearn.table import Column

LOG_ROOT_TAU = 0.5 * np.log(2 * np.pi)
TINY = 1e-300  # stands in for a probability of 0
NEVER = -800.0  # and for its logarithm
BODY = 3.0  # standard deviations, beyond which the noise's tails thicken
FARTHEST = 8.0  # standard deviations, beyond which a normal probability rounds to 1

Place = list[tuple[np.ndarray, Any]]  # the knots around a value, or its state, each with its share


class Term(NamedTuple):
    parents: tuple[int, ...]  # their positions among the family's parents
    table: np.ndarray  # [output, a knot or state of each of those parents]


Predictor = Sequence[Term]


def is_measured(column: Column) -> bool:
    """Whether a model keeps the column as numbers."""
    return not column.isolated and (column.continuous or column.numeric)


def locate(knots: np.ndarray, values: np.ndarray) -> Place:
    """Where values lie among the knots. Beyond the ends, the last segment goes on. A category has none."""
    if not len(knots):
        return [(values.astype(np.intp), 1.0)]
    below = knots[1:-1].searchsorted(values)
    share = (values - knots[below]) / np.diff(knots)[below]
    return [(below, 1 - share), (below + 1, share)]


def evaluate(predictor: Predictor, places: Sequence[Place]) -> np.ndarray:
    """The sum of the terms as [output, row, draw], where the parents have these places."""
    parts: Any = []
    for parents, table in predictor:
        corners: Place = [(np.zeros((1, 1), np.intp), 1.0)]
        for p, size in zip(parents, table.shape[1:], strict=True):
            corners = [(at * size + i, share * part) for at, share in corners for i, part in places[p]]
        flat = table.reshape(len(table), -1)
        parts.append(sum(flat.take(at, axis=1) * share for at, share in corners))
    return reduce(np.add, sorted(parts, key=np.size))


def log_softmax(logits: np.ndarray) -> np.ndarray:
    logits = logits - logits.max(axis=0)
    return logits - np.log(np.exp(logits).sum(axis=0))


class Noise(NamedTuple):
    """Johnson's SU distribution, with mean 0 and variance 1: sinh(tails * z + skew) for a normal z.

    Beyond BODY, z is stretched to fall off as a power, so that one wild value cannot overrule all the others.
    """

    tails: Any  # near 0 it is normal
    skew: Any

    @property
    def moments(self) -> tuple[Any, Any]:
        """The mean and standard deviation of the sinh."""
        w = np.exp(self.tails**2)
        return np.sqrt(w) * np.sinh(self.skew), np.sqrt((w - 1) * (w * np.cosh(2 * self.skew) + 1) / 2)

    def from_normal(self, z: np.ndarray) -> np.ndarray:
        mean, sd = self.moments
        z = z.clip(-BODY, BODY) * np.exp(((z / BODY) ** 2 - 1).clip(0) / 2)
        return (np.sinh(self.tails * z + self.skew) - mean) / sd

    def to_normal(self, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The z that stands for each residual, and its derivative."""
        mean, sd = self.moments
        sinh = mean + sd * residuals.clip(-1e100, 1e100)
        z = (np.arcsinh(sinh) - self.skew) / self.tails
        beyond = (abs(z) / BODY).clip(1)
        grown = np.sqrt(1 + 2 * np.log(beyond))
        return z * grown / beyond, sd / (self.tails * np.sqrt(1 + sinh**2) * grown * beyond)

    def log_density(self, residuals: np.ndarray) -> np.ndarray:
        z, derivative = self.to_normal(residuals)
        return np.log(derivative) - z**2 / 2 - LOG_ROOT_TAU


@dataclass(frozen=True)
class Categorical:
    """A variable with states: a table, or a multinomial logistic regression."""

    knots: Sequence[np.ndarray]  # [parent]
    logits: Predictor  # an output for each state

    @property
    def states(self) -> int:
        return len(self.logits[0].table)

    def given(self, parents: Sequence[np.ndarray]) -> States:
        return States(log_softmax(evaluate(self.logits, list(map(locate, self.knots, parents, strict=True)))))

    def fixed(self, state: float) -> Categorical:
        """The family without parents that always has this state."""
        return Categorical([], [Term((), np.where(np.arange(self.states) == state, 0, NEVER))])


@dataclass(frozen=True)
class Measurement:
    """On its `scale`, the variable is location + exp(log_spread) * noise, held within its `bounds`.

    It may also have `atoms`: a lowest or highest value, such as 0, that holds a share of the cases. Then a
    logistic regression says whether a case is at an atom, and the rest describes those that are not.
    """

    knots: Sequence[np.ndarray]  # [parent]
    logits: Predictor  # an output for the rest, then one for each atom
    location: Predictor
    log_spread: Predictor
    spreads: np.ndarray  # the least and greatest log_spread
    noise: Noise
    scale: np.ndarray  # [2, knot]: a rising curve from the variable's own units
    seen: np.ndarray  # the lowest and highest value in training
    bounds: np.ndarray
    atoms: np.ndarray
    whole: bool  # whether it is rounded to whole numbers

    @property
    def possible(self) -> tuple[float, float]:
        """The lowest and highest value that it can take."""
        return min([self.bounds[0], *self.atoms]), max([self.bounds[1], *self.atoms])

    def given(self, parents: Sequence[np.ndarray]) -> Numbers:
        places = list(map(locate, self.knots, parents, strict=True))
        spread = np.exp(evaluate(self.log_spread, places)[0].clip(*self.spreads))
        chances = np.exp(log_softmax(evaluate(self.logits, places)))
        return Numbers(self, evaluate(self.location, places)[0], spread, chances)

    def fixed(self, value: float) -> Measurement:
        """The family without parents that always has this value."""
        level, logits = [Term((), np.zeros(1))], [Term((), np.array([NEVER, 0]))]
        only: Any = {"atoms": np.array([value]), "bounds": np.array([value, value])}
        whole = self.whole and value % 1 == 0
        return replace(self, knots=[], logits=logits, location=level, log_spread=level, whole=whole, **only)


Family = Categorical | Measurement


class States(NamedTuple):
    """A category's distribution at each setting of its parents."""

    logs: np.ndarray  # [state, row, draw]

    def log_density(self, states: np.ndarray) -> np.ndarray:
        return np.take_along_axis(self.logs, states.astype(np.intp)[None], axis=0)[0]

    def quantile(self, shares: np.ndarray) -> np.ndarray:
        return (np.exp(self.logs[:-1]).cumsum(axis=0) < shares).sum(axis=0, dtype=float)


class Numbers(NamedTuple):
    """A measurement's distribution at each setting of its parents."""

    family: Measurement
    location: np.ndarray
    spread: np.ndarray
    chances: np.ndarray  # [the rest and then each atom, row, draw]

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """At an atom, and for whole numbers, it is the log of a probability."""
        family = self.family
        if family.whole:
            values = values.round()
            inside = values.clip(*family.bounds)
            beyond = abs(values - inside)  # a value out of bounds counts as an unlikely one at the bound
            low, high = self.normal(inside - 1), self.normal(inside)
            mass = ndtr(np.minimum(high, -low)) - ndtr(np.minimum(low, -high))  # by the precise tail
            logs = np.log(mass + TINY) - FARTHEST * np.log1p(beyond)
        else:
            residuals, slope = self._residuals(values)
            logs = family.noise.log_density(residuals) + np.log(slope) - np.log(self.spread)
        logs = logs + np.log(self.chances[0] + TINY)
        for atom, chance in zip(family.atoms, self.chances[1:], strict=True):
            logs = np.where(values == atom, np.log(chance + TINY), logs)
        return logs

    def cdf(self, values: np.ndarray) -> np.ndarray:
        """The probability of these values or less."""
        at_atoms = sum(p * (values >= a) for a, p in zip(self.family.atoms, self.chances[1:], strict=True))
        return self.chances[0] * ndtr(self.normal(values)) + at_atoms

    def quantile(self, shares: np.ndarray) -> np.ndarray:
        atoms = self.family.atoms
        below = self.chances[1:][atoms < self.family.bounds[0]].sum(axis=0)
        within = (shares - below) / (self.chances[0] + TINY)
        values = self.rest(ndtri(within.clip(0, 1)).clip(-FARTHEST, FARTHEST))
        for atom in atoms:
            values = np.where(within < 0 if atom < self.family.bounds[0] else within > 1, atom, values)
        return values

    def rest(self, z: np.ndarray) -> np.ndarray:
        """The values away from the atoms that standard normal ones stand for."""
        own, scaled = self.family.scale
        values = np.interp(self.location + self.spread * self.family.noise.from_normal(z), scaled, own)
        return (values.round() if self.family.whole else values).clip(*self.family.bounds)

    def _residuals(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The noise that would give these values, and the slope of the scale there."""
        own, scaled = self.family.scale
        below = own[1:-1].searchsorted(values)
        slope = (np.diff(scaled) / np.diff(own))[below]
        return (scaled[below] + slope * (values - own[below]) - self.location) / self.spread, slope

    def normal(self, values: np.ndarray) -> np.ndarray:
        """The z below which `rest` gives these values or less."""
        low, high = self.family.bounds
        edges = np.floor(values) + 0.5 if self.family.whole else values
        z = self.family.noise.to_normal(self._residuals(edges)[0])[0]
        return np.where(values < low, -np.inf, np.where(values >= high, np.inf, z))
