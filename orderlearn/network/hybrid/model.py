"""The Model class: a Network whose measurements are numbers, not bins or straight lines."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from os import PathLike
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from orderlearn._runtime.checks import whole
from orderlearn.network import drivers, frames, storage
from orderlearn.network.blanks import Dag, Gap, gaps, gaps_around
from orderlearn.network.hybrid import evidence, inference, report
from orderlearn.network.hybrid.families import Family, Measurement, is_measured
from orderlearn.network.hybrid.fitting import fit_families
from orderlearn.network.hybrid.inference import ENOUGH, FEWEST_DRAWS, MOST_DRAWS, Cases, Hybrid, Points
from orderlearn.network.network import Network
from orderlearn.network.parts import Parts
from orderlearn.table import Column, Table, as_frame, decode, interventions
from orderlearn.table.notes import counted, quoted
from orderlearn.table.recoding import Evidence, recode_values, warn
from orderlearn.table.weights import as_repeats

SUMMARY = ("mean", "sd", "low", "high")
INTERVAL = (0.05, 0.95)
ROUGH = (
    "{} rough: sampling gave as few as {:,.0f} effective draws, so a mean may be off by {:.2g} of its "
    "standard deviation. {}"
)


class Model(Network):
    """A Bayesian network in which a measurement is a number, and each family a small model of its own.

    Get one from `result.model`, `ol.fit(df, graph, numbers=True)` or `ol.load`. It answers a Network's
    questions. A measurement's distribution is given as its `mean`, its `sd`, and a 90% interval from `low`
    to `high`. Its evidence is a value, or a range: a pair such as (30, 40) or (30, None), or a pd.Interval.

    Answers are exact or by quadrature where one measurement, or a few categories, are unobserved together.
    Others come from seeded sampling, with a warning if they are rough.

    >>> import orderlearn as ol
    >>> x = np.linspace(-1, 1, 200)
    >>> df = pd.DataFrame({"x": x, "y": x**2 + np.random.default_rng(0).normal(0, 0.02, 200)})
    >>> model = ol.fit(df, [("x", "y")], numbers=True)
    >>> model.predict({"x": [-0.9, 0.3]}, "y").round(1).tolist()
    [0.8, 0.1]
    >>> model.marginals({"y": 0.64, "x": (None, 0)})["x"].round(1).to_dict()
    {'mean': -0.8, 'sd': 0.0, 'low': -0.8, 'high': -0.8}
    """

    def __init__(
        self,
        columns: Sequence[Column],
        parents: Sequence[Sequence[int]],
        families: Sequence[Family],
        confidence: pd.DataFrame | None = None,
    ) -> None:
        super().__init__(columns, parents, (), confidence=confidence)
        self._families = tuple(families)

    @property
    def signs(self) -> dict[tuple[Any, Any], str]:
        """Whether each child rises ("+") or falls ("−") with a parent, or both ("±"), given the others."""
        return report.signs(self._net, self._columns, self._draws(report.DRAWS // 8))

    def table(self, column: Any, counts: bool = False) -> pd.DataFrame:
        """What `column` is like as each parent in turn is set to its states, or to some of its percentiles.

        The other parents vary as they usually do, so each parent's rows are adjusted for the others.
        """
        if counts:
            raise ValueError("A model's families have no rows to count. Ask the result's .network instead.")
        child = self._number(column)
        usual = self._draws(report.DRAWS)
        shares = (np.random.default_rng(0).permutation(report.DRAWS)[None] + 0.5) / report.DRAWS

        def summary(own: Any, names: Sequence[Any]) -> pd.DataFrame:
            weights = np.full((len(names), report.DRAWS), 1 / report.DRAWS)
            return self._frame(
                child, self._summarised(child, own.quantile(shares), weights), frames.axis(names)
            )

        if not self._dag.parents[child]:
            return summary(self._families[child].given([]), [0])
        parts = {}
        for u in self._dag.parents[child]:
            about = self._columns[u]
            settings, own = report.varied(self._net, child, u, usual)
            parts[about.label] = summary(
                own, evidence.in_units(about, settings) if is_measured(about) else about.states
            )
        pairs = [(label, value) for label, part in parts.items() for value in part.index]
        index = pd.MultiIndex.from_arrays(
            list(map(frames.axis, zip(*pairs, strict=True))), names=["parent", "value"]
        )
        return pd.concat(parts.values()).set_axis(index)

    def describe(self, column: Any) -> str:
        """A few sentences on the kind of model that the family of `column` is, for a report."""
        child = self._number(column)
        return report.describe([self._columns[v] for v in self._dag.family(child)], self._families[child])

    def log_likelihood(self, df: Evidence, unseen: str = "error") -> float:
        """The natural log of the rows' density in their own units, in total; blanks are integrated out."""
        cases, _ = self._read(df, unseen)
        hidden = cases.hidden
        total = 0.0
        for v in self._dag.order:
            rows = np.flatnonzero(~hidden[self._dag.family(v)].any(axis=0))
            total += inference.likelihood(self._net, [v], cases.take(rows), {}).sum()
        for points in self._solved(gaps(self._dag, hidden, kept=cases.ranged), cases):
            total += logsumexp(points.logs, axis=1).sum()
        return float(total)

    def sample(
        self, n: int, seed: int | None = 0, given: Evidence = None, numbers: bool = False
    ) -> pd.DataFrame:
        """Draw `n` rows, perhaps `given` one case, as in `Network.sample`. Measurements are numbers."""
        whole("n", n)
        whole("seed", 0 if seed is None else seed)
        values = self._draws(int(n), seed, self._one(given, "error"))
        measured = [is_measured(column) for column in self._columns]
        rows = decode(np.where(np.array(measured)[:, None], 0, values), self._columns)
        for v in np.flatnonzero(measured).tolist():
            rows.isetitem(v, evidence.in_units(self._columns[v], values[v]))
        return rows

    def posterior(self, df: Evidence, column: Any, unseen: str = "error") -> pd.DataFrame:
        """The distribution of `column` in each row, given the row's other cells.

        The frame has a probability for each state, or `mean`, `sd`, `low` and `high`. The arguments are
        those of `Network.posterior`.
        """
        target = self._target(column)
        cases, index = self._read(df, unseen, without=target)
        return self._frame(target, self._posterior(cases, target), index)

    def predict(self, df: Evidence, column: Any, unseen: str = "error", numbers: bool = False) -> pd.Series:
        """The mean of a measurement in each row, or a category's most probable state.

        With `numbers`, a rating gets its expected value.
        """
        about = self._columns[self._number(column)]
        if is_measured(about):
            return self.posterior(df, column, unseen)["mean"].rename(about.label)
        return super().predict(df, column, unseen, numbers)

    def marginals(self, evidence: Evidence = None, unseen: str = "error") -> dict[Any, pd.Series]:
        """Every column's distribution given one case, in the form of a row of `posterior`."""
        case = self._one(evidence, unseen)
        found = {
            v: self._summarised(v, case.low[v, None], np.ones((1, 1)))
            for v in np.flatnonzero(~case.hidden).tolist()
        }
        for points in self._solved(gaps(self._dag, case.hidden, self._dag.order), case):
            found |= {v: self._summarised(v, values, points.weights) for v, values in points.values.items()}
        return {
            column.label: self._frame(v, found[v], frames.axis([column.label])).iloc[0]
            for v, column in enumerate(self._columns)
        }

    def drivers(self, column: Any, state: Any = None) -> pd.DataFrame:
        """What each other column alone tells about this one, as in `Network.drivers`, from sampled rows.

        A measurement's mean runs from `low` to `high`. Another measurement is taken a tenth at a time, and
        `low_at` and `high_at` are the medians of those tenths.
        """
        return drivers.sampled(self._parts(), self._number(column), state)

    def to_pgmpy(self) -> NoReturn:
        """Other programs have no form for these families."""
        raise ValueError("Only tables and straight lines can be exported. Use the result's .network.")

    def to_bif(self, path: str | PathLike[str]) -> NoReturn:
        """Other programs have no form for these families."""
        self.to_pgmpy()

    def _setting(self, values: Mapping[Any, Any]) -> np.ndarray:
        case = self._one(values, "error")
        if case.ranged:
            raise ValueError(f"Set {self._labels[case.ranged[0]]!r} to one value, not to a range.")
        return case.low[:, 0]

    def _fix(self, v: int, value: float) -> None:
        self._families = (*self._families[:v], self._families[v].fixed(value), *self._families[v + 1 :])

    def _write(self, path: str | PathLike[str]) -> None:
        nodes = [{"family": storage.family_to_json(family)} for family in self._families]
        storage.write(path, self._columns, self._dag.parents, nodes, self.confidence)

    def _parts(self) -> Parts:
        return super()._parts()._replace(families=self._families, draw=self._draws)

    def _variables(self) -> str:
        measured = counted(sum(map(is_measured, self._columns)), "measurement")
        return f"{counted(len(self._columns), 'variable')} ({measured})"

    @property
    def _net(self) -> Hybrid:
        return Hybrid(self._dag, self._families)

    def _read(self, data: Evidence, unseen: str, without: int | None = None) -> tuple[Cases, pd.Index]:
        data = as_frame(data) if isinstance(data, str | PathLike) else data
        return evidence.read(data, self._columns, self._families, unseen, without)

    def _one(self, data: Evidence, unseen: str) -> Cases:
        case, _ = self._read(data, unseen)
        if case.rows != 1:
            raise ValueError(
                f"Give one case, such as {{column: value}}, not {counted(case.rows, 'row')}. "
                "A range is a pair in round brackets: {column: (lowest, highest)}."
            )
        return case

    def _solved(
        self, problems: dict[Gap, np.ndarray], cases: Cases, draws: int | None = None
    ) -> Iterator[Points]:
        """The Points of each gap, followed by a warning if any were rough. A row may take so many `draws`."""
        sampled = sum(len(rows) for gap, rows in problems.items() if len(gap.hidden) > 1)
        budget = draws or max(MOST_DRAWS // min(max(sampled, 1), max(cases.rows, 1)), FEWEST_DRAWS)
        effective = np.full(cases.rows, np.inf)
        for gap, rows in problems.items():
            for points in inference.solve(self._net, gap, cases, rows, budget):
                effective[points.rows] = np.minimum(effective[points.rows], points.effective)
                yield points
        self._warn_if_rough(effective)

    def _warn_if_rough(self, effective: np.ndarray) -> None:
        if rough := np.count_nonzero(effective < ENOUGH):
            several = len(effective) > 1
            where = f"In {rough:,} of {len(effective):,} rows, the answer is" if several else "The answer is"
            remedy = "Ask about fewer rows at a time." if several else "A range in place of a value may help."
            warn(ROUGH.format(where, effective.min(), 3 / np.sqrt(effective.min()), remedy))

    def _posterior(self, cases: Cases, target: int, draws: int | None = None) -> np.ndarray:
        """[row]: the target's probabilities, or its SUMMARY."""
        about = self._columns[target]
        found = np.empty((cases.rows, len(SUMMARY if is_measured(about) else about.states)))
        for points in self._solved(gaps_around(self._dag, cases.hidden, target, cases.ranged), cases, draws):
            found[points.rows] = self._summarised(target, points.values[target], points.weights)
        return found

    def _summarised(self, v: int, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        values = np.broadcast_to(values, weights.shape)
        family = self._families[v]
        if not isinstance(family, Measurement):
            states = len(self._columns[v].states)
            keys = values.astype(np.intp) + states * np.arange(len(values))[:, None]
            return np.bincount(keys.ravel(), weights.ravel(), states * len(values)).reshape(-1, states)
        ends = inference.quantiles(values, weights, INTERVAL)
        return np.column_stack(
            [*inference.moments(values, weights), *(ends.round() if family.whole else ends)]
        )

    def _frame(self, v: int, found: np.ndarray, index: pd.Index) -> pd.DataFrame:
        about = self._columns[v]
        if not is_measured(about):
            return pd.DataFrame(found, index, frames.axis(about.states))
        parts = zip(SUMMARY, found.T, strict=True)
        return pd.DataFrame(
            {name: evidence.in_units(about, x, spread=name == "sd") for name, x in parts}, index
        )

    def _draws(self, n: int, seed: int | None = 0, case: Cases | None = None) -> np.ndarray:
        """Values [variable, draw]. What has evidence below it is picked among weighted draws."""
        rng = np.random.default_rng(seed)
        values = np.full((len(self._columns), n), np.nan)
        if case is not None:
            values[~case.hidden[:, 0]] = case.low[~case.hidden[:, 0]]
            effective = np.inf
            for gap, first in gaps(self._dag, case.hidden, kept=case.ranged).items():
                enough = max(ENOUGH, min(4 * n, MOST_DRAWS))
                points = Points(
                    first, *inference.sampled(self._net, gap, case, MOST_DRAWS, enough, rng), True
                )
                chosen = rng.choice(points.logs.size, n, p=points.weights[0])
                values[list(points.values)] = [each[0, chosen] for each in points.values.values()]
                effective = min(effective, points.effective[0])
            self._warn_if_rough(np.array([effective]))
        for v in self._dag.order:
            if np.isnan(values[v]).any():
                own = self._families[v].given([values[u, None] for u in self._dag.parents[v]])
                values[v] = own.quantile(rng.random((1, n)))[0]
        return values


def rough_posterior(model: Model, values: np.ndarray, target: int) -> np.ndarray:
    """`posterior` as an array, from coded values [variable, row]. If it samples, it takes few draws."""
    return model._posterior(Cases(values, values), target, FEWEST_DRAWS)


def fit(table: Table, parents: Sequence[Sequence[int]]) -> Model:
    """Fit a graph's families to a table's `values`. Fractional weights are survey weights."""
    values = table.values
    weights = np.ones(table.rows) if table.weights is None else table.weights
    if as_repeats(weights) is None:
        weights = weights / weights.max()
        weights = weights * weights.sum() / (weights @ weights)
    free = np.ones(values.shape, bool) if table.intervened is None else ~table.intervened
    if empty := list(compress(table.labels, ~(free & ~np.isnan(values)).any(axis=1))):
        raise ValueError(f"There are no values to fit in {quoted(empty)}. Give some, or leave it out.")
    families = fit_families(table.columns, Dag.of(parents), values, weights * free, np.random.default_rng(0))
    return Model(table.columns, parents, families)


def table_of(columns: Sequence[Column], cases: interventions.Cases, drop: bool, unseen: str) -> Table:
    """Rows that are read in a model's columns, without those that have blanks if it is to `drop` them."""
    table = Table(tuple(columns), recode_values(cases.frame, columns, unseen), weights=cases.weights)
    table = interventions.with_interventions(table, cases.set_in)
    return table.take(np.flatnonzero(~np.isnan(table.cells).any(axis=0))) if drop else table


def as_numbers(column: Column) -> Column:
    """A column that `learn` has binned is a measurement to a model."""
    if column.edges and not column.kind:
        return replace(column, kind="date" if column.dates else "measurement")
    return column
