"""The Network class, and fitting its parameters to a table."""

from __future__ import annotations  # so that a signature can be read without the plotting libraries

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from html import escape
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from orderlearn import graph
from orderlearn._runtime.checks import number, whole
from orderlearn.network import (
    backoff,
    causes,
    discrete,
    drivers,
    export,
    frames,
    gaussian,
    joint,
    picture,
    signs,
    storage,
)
from orderlearn.network.blanks import Dag, TooLarge
from orderlearn.network.parts import Parts
from orderlearn.table import BLANK, Column, Table, as_frame, decode
from orderlearn.table.columns import ANY
from orderlearn.table.notes import counted, quoted
from orderlearn.table.recoding import Evidence, as_rows, recode_with_blanks, warn

if TYPE_CHECKING:
    from orderlearn.plots.live.explore import Picture

UNFOUNDED = (
    "{} mostly on combinations of states that no training row had, which is guesswork. "
    "table(column, counts=True) shows the cases behind each combination."
)


class Network:
    """A Bayesian network with its parameters: discrete, or linear Gaussian.

    Get one from `result.network`, `ol.fit`, `ol.load` or `ol.datasets.network`. One that `discover`
    found has the result's `confidence`; in any other, that is None.

    >>> from orderlearn import datasets
    >>> asia = datasets.network("asia")
    >>> asia
    <Network: 8 discrete variables, 8 edges>
    >>> asia.parents["dysp"]
    ('bronc', 'either')
    """

    confidence: pd.DataFrame | None = None  # older pickles lack these two
    _cases: Sequence[np.ndarray] | None = None  # [variable]: the training cases behind each row of its table
    _set: tuple[Any, ...] = ()  # the columns that `do` has set

    def __init__(
        self,
        columns: Sequence[Column],
        parents: Sequence[Sequence[int]],
        tables: Sequence[np.ndarray],
        cases: Sequence[np.ndarray] | None = None,
        confidence: pd.DataFrame | None = None,
    ) -> None:
        self.confidence = confidence
        self._cases = cases
        self._columns = tuple(columns)
        self._dag = Dag.of(parents)
        self._tables = tuple(tables)
        self._continuous = any(column.continuous for column in columns)

    @property
    def parents(self) -> dict[Any, tuple[Any, ...]]:
        """Every column's parents.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").parents["lung"]
        ('smoke',)
        """
        labels = self._labels
        return {labels[v]: tuple(labels[u] for u in family) for v, family in enumerate(self._dag.parents)}

    @property
    def edges(self) -> list[tuple[Any, Any]]:
        """The (parent, child) pairs.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").edges[0]
        ('asia', 'tub')
        """
        return graph.edges(self.parents)

    @cached_property
    def undecided(self) -> list[tuple[Any, Any]]:
        """The edges that could point either way. `do` warns of them; assign a list if you know better.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").undecided
        [('asia', 'tub'), ('smoke', 'lung'), ('smoke', 'bronc')]
        """
        return causes.either_way(graph.undecided(self.parents), self.confidence)

    @property
    def signs(self) -> dict[tuple[Any, Any], str]:
        """Whether each child rises ("+") or falls ("−") with a parent, or does both ("±"), given the others.

        An edge is left out if the states at one of its ends have no order.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").signs["smoke", "lung"]
        '+'
        """
        return signs.signs(self._columns, self._dag.parents, self._tables, self._cases)

    def table(self, column: Any, counts: bool = False) -> pd.DataFrame:
        """The parameters of `column`: a row for each setting of its parents, and a column for each state.

        In a Gaussian network it is one row: a slope for each parent, then `intercept` and `sd`.
        `counts` adds the column "rows": the training cases behind each row.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").table("lung").loc["no"].to_dict()
        {'yes': 0.01, 'no': 0.99}
        """
        child = self._number(column)
        parents = [self._columns[u] for u in self._dag.parents[child]]
        frame = frames.table(self._columns[child], parents, self._tables[child].copy())
        if counts:
            if self._cases is None:
                raise ValueError(
                    "This network came without its counts, as published networks and older files do. "
                    "To count the rows of a table, refit it: ol.fit(df, network)."
                )
            frame.insert(frame.shape[1], "rows", self._cases[child].flatten(), allow_duplicates=True)
        return frame

    def describe(self, column: Any) -> str:
        """A sentence or a few on the kind of model that the family of `column` is, for a report.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").describe("lung")
        "'lung' has a table of probabilities for each setting of 'smoke'."
        """
        members = [self._columns[v] for v in self._dag.family(self._number(column))]
        return frames.describe(members)

    def log_likelihood(self, df: Evidence, unseen: str = "error") -> float:
        """The natural log of the probability of the rows, in total; unobserved cells are summed out.

        A state that training never saw is an error, or unobserved with `unseen="ignore"`.

        >>> from orderlearn import datasets
        >>> round(datasets.network("asia").log_likelihood(pd.DataFrame({"smoke": ["yes", "no"]})), 3)
        -1.386
        """
        cells, _ = self._cells(df, unseen)
        return self._kind.log_likelihood(self._dag, self._tables, cells)

    def sample(
        self, n: int, seed: int | None = 0, given: Evidence = None, numbers: bool = False
    ) -> pd.DataFrame:
        """Draw `n` rows. The same seed gives the same rows; None gives fresh ones.

        They are drawn exactly `given` one case. With `numbers`, a binned column gets numbers within its bins.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").sample(100, seed=1).shape
        (100, 8)
        >>> datasets.network("asia").sample(3, given={"lung": "yes"})["either"].tolist()
        ['yes', 'yes', 'yes']
        """
        whole("n", n)
        whole("seed", 0 if seed is None else seed)
        rng = np.random.default_rng(seed)
        if given is None:
            cells = self._kind.sample(self._dag, self._tables, int(n), rng)
        else:
            draw = gaussian.sample_given if self._continuous else joint.sample
            case = self._case(given, "error")
            cells = draw(self._dag, self._tables, case, int(n), rng)
            if self._cases is not None and not self._continuous:
                with suppress(TooLarge):
                    self._marginals(case)  # for its warning
        cells[[column.isolated for column in self._columns]] = 0
        rows = decode(cells, self._columns)
        for v, column in enumerate(self._columns if numbers and not self._continuous else ()):
            if (values := frames.drawn(column, cells[v], rng)) is not None:
                rows.isetitem(v, values)
        return rows

    def posterior(self, df: Evidence, column: Any, unseen: str = "error") -> pd.DataFrame:
        """The exact distribution of `column` in each row, given the row's other cells.

        Args:
            df: a table; one case, as a dict or a row; or {} or None for no evidence. Absent columns are
                summed out, and so are blank cells unless training made "(blank)" a state.
            column: the label of the column that is asked about. Its own values in `df` are ignored.
            unseen: a state that training never saw is an "error", or unobserved with "ignore".

        The frame has a probability per state, or `mean` and `sd` for a continuous column.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").posterior({"smoke": "yes", "xray": "yes"}, "lung").round(3)
             yes     no
        0  0.646  0.354
        """
        target = self._target(column)
        about = self._columns[target]
        df = as_frame(df) if isinstance(df, str | PathLike) else df  # so that a file is read only once
        rows = as_rows(df, self._labels)
        cells, levelled = self._cells(df, unseen, without=target)
        if levelled:
            warn(
                f'Blanks in {quoted(levelled)} count as evidence, for training made "{BLANK}" a state. If '
                'they mean "unknown", leave the column out of the evidence, or learn with missing="em".'
            )
        if about.isolated:
            values = np.ones((len(rows), 1))
        else:
            values = self._kind.posterior(self._dag, self._tables, cells, target)
        if self._cases is not None and not self._continuous and not about.isolated:
            guessed = int(discrete.unfounded(self._dag, self._tables, self._cases, cells, target).sum())
            if guessed:
                where = f"In {guessed:,} of {len(rows):,} rows, the" if len(rows) > 1 else "The"
                warn(UNFOUNDED.format(f"{where} answer for {column!r} rests"))
        return pd.DataFrame(values, rows.index, frames.axis(about.states or ("mean", "sd")))

    def marginals(self, evidence: Evidence = None, unseen: str = "error") -> dict[Any, pd.Series]:
        """Every column's exact distribution given one case: each state's probability, or `mean` and `sd`.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").marginals({"smoke": "yes"})["bronc"].round(3).to_dict()
        {'yes': 0.6, 'no': 0.4}
        """
        case = self._case(evidence, unseen)
        if self._continuous:
            found = list(gaussian.moments(self._dag, self._tables, case)[:2].T)
        else:
            try:
                found = self._marginals(case)
            except TooLarge:
                found = joint.one_by_one(self._dag, self._tables, case)
        return {
            c.label: pd.Series(
                [1.0] if c.isolated else values, frames.axis(c.states or ("mean", "sd")), name=c.label
            )
            for c, values in zip(self._columns, found, strict=True)
        }

    def drivers(self, column: Any, state: Any = None) -> pd.DataFrame:
        """What each other column alone tells about this one, most telling first. It does not show cause.

        `information` is the mutual information in nats. The probability of `state` runs from `low`, where
        the other column is `low_at`, to `high`. By default the state is a yes, the highest or the rarest, and
        `of` names it. In a Gaussian network the mean runs instead, as the other moves one sd either way.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").drivers("bronc").head(2).round(2)
               information   low  high low_at high_at      of
        dysp          0.25  0.15  0.83     no     yes  P(yes)
        smoke         0.05  0.30  0.60     no     yes  P(yes)
        """
        return drivers.drivers(self._parts(), self._number(column), state)

    def predict(self, df: Evidence, column: Any, unseen: str = "error", numbers: bool = False) -> pd.Series:
        """The most probable state of `column` in each row, or its mean. The arguments are as in `posterior`.

        States come as a categorical, of the column's own dtype if it is one. With `numbers`, a column of
        bins or of numbers gets its expected value instead.

        >>> from orderlearn import datasets
        >>> patients = pd.DataFrame({"smoke": ["yes", "no"], "xray": ["yes", "yes"]})
        >>> datasets.network("asia").predict(patients, "lung").tolist()
        ['yes', 'no']
        """
        posterior = self.posterior(df, column, unseen)
        about = self._columns[self._number(column)]
        values = posterior.to_numpy()
        if numbers and not about.continuous:
            means = frames.typed(about, frames.expected(about, values))
            return pd.Series(means, posterior.index, name=about.label)
        best = np.where(np.isnan(values[:, 0]), -1, values.argmax(axis=1)) if about.states else values[:, 0]
        answers = decode(best[None], [about]).iloc[:, 0].set_axis(posterior.index)
        if BLANK in about.states and (blanks := int((best == about.states.index(BLANK)).sum())):
            warn(
                f"The prediction of {column!r} is blank in {counted(blanks, 'row')}, for training made "
                f'"{BLANK}" a state. To predict the value behind a blank, learn with missing="em".'
            )
        own = df[column].dtype if isinstance(df, pd.DataFrame) and column in list(df) else None
        return frames.in_own_type(answers, about, own)

    def independent(self, a: Any, b: Any, given: Any = ()) -> bool:
        """Whether the graph makes two columns independent once those `given` are observed: d-separation.

        >>> from orderlearn import datasets
        >>> asia = datasets.network("asia")
        >>> asia.independent("tub", "smoke"), asia.independent("tub", "smoke", given=["xray"])
        (True, False)
        """
        return causes.independent(self.parents, a, b, given)

    def do(self, values: Mapping[Any, Any]) -> Network:
        """A copy in which columns are set to these values, as by an experiment, and their arrows in are cut.

        This assumes that each arrow runs from a cause to its effect, and that no common cause is missing.
        It warns if the answer hangs on an edge that is `undecided`.

        >>> from orderlearn import datasets
        >>> asia = datasets.network("asia")
        >>> seen, made = asia.marginals({"xray": "yes"}), asia.do({"xray": "yes"}).marginals()
        >>> print(f"{seen['lung']['yes']:.3f} {made['lung']['yes']:.3f}")
        0.489 0.055
        """
        chosen = causes.to_set(values, self._labels)
        try:
            case = self._setting(values)
        except ValueError as error:  # its advice is for evidence, which can be ignored
            raise ValueError(str(error).split(" Pass unseen=")[0]) from None
        done = copy(self)
        for v in chosen:
            column, value = self._columns[v], case[v]
            if column.isolated or (np.isnan(value) if case.dtype.kind == "f" else value < 0):
                why = "it was set aside in training" if column.isolated else "its value is blank"
                raise ValueError(f"Column {column.label!r} cannot be set, as {why}. Leave it out.")
            done._fix(v, value)
        done._dag = Dag.of([() if v in chosen else family for v, family in enumerate(self._dag.parents)])
        done.confidence = causes.without_parents(self.confidence, values)
        done.undecided = causes.left_undecided(self.undecided, values)
        done._set = tuple(dict.fromkeys([*self._set, *values]))
        return done

    def to_pgmpy(self) -> Any:
        """The same model as pgmpy's DiscreteBayesianNetwork or LinearGaussianBayesianNetwork.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").to_pgmpy().check_model()
        True
        """
        convert = export.gaussian_pgmpy if self._continuous else export.discrete_pgmpy
        return convert(self._columns, self._dag, self._tables)

    def to_networkx(self) -> Any:
        """The graph as a networkx DiGraph, with every column as a node.

        With confidence, each edge has its `frequency` and `direction`.

        >>> from orderlearn import datasets
        >>> list(datasets.network("asia").to_networkx().successors("smoke"))
        ['lung', 'bronc']
        """
        import networkx

        digraph = networkx.DiGraph()
        digraph.add_nodes_from((label, {}) for label in self.parents)
        digraph.add_edges_from(self.edges)
        for (parent, child), (frequency, direction) in picture.shares(self.confidence).items():
            digraph.add_edge(parent, child, frequency=frequency, direction=direction)
        return digraph

    def to_bif(self, path: str | PathLike[str]) -> pd.DataFrame:
        """Write a discrete network as BIF, and return the names that had to change to suit that format.

        The frame has a row per change: column, kind ("column" or "state"), original, written.

        >>> import tempfile
        >>> from orderlearn import datasets
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     datasets.network("asia").to_bif(f"{folder}/asia.bif").empty
        True
        """
        if self._continuous:
            raise ValueError("BIF holds only discrete networks. Use save() or to_pgmpy() for a Gaussian one.")
        return export.write_bif(path, self._columns, self._dag, self._tables)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the network as JSON for `ol.load`, compressed if the name ends in .gz.

        >>> import tempfile
        >>> from orderlearn import datasets
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     datasets.network("asia").save(f"{folder}/asia.json")
        """
        self._write(path)
        suffix = Path(Path(path).name.lower().removesuffix(".gz")).suffix
        if suffix[1:].isalpha() and suffix != ".json":
            warn(
                f"{path} was written as orderlearn's JSON, whatever its name says. End the name in .json, "
                "or use Network.to_bif() for a file that other programs read."
            )

    def plot(self, column: Any = None, ax: Any = None, **options: Any) -> Any:
        """Draw the graph, or the neighbourhood of one column, and return the matplotlib Axes.

        For a figure in a paper, the `options` are `tiers`, `names`, `edge_labels`, `positions` and `legend`.
        docs/pictures.md describes them.

        >>> from matplotlib.figure import Figure
        >>> from orderlearn import datasets
        >>> ax = datasets.network("asia").plot("lung", ax=Figure().subplots())
        """
        from orderlearn import plots

        label = None if column is None else self._columns[self._number(column)].label
        if str(options.get("edge_labels")) == "sign":
            options["edge_labels"] = self.signs
        if self.confidence is not None:
            shares = picture.shares(self.confidence)
            return plots.certainty(self.parents, shares, column=label, ax=ax, **options)
        return plots.network(self.parents, label, ax=ax, **options)

    def explore(self, column: Any = None) -> Picture:
        """The live picture, open at one `column` if that is given. Its `save(path)` writes one HTML file.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").explore()
        <Live picture of 8 discrete variables, 8 edges. Show it in a notebook, or save('page.html').>
        """
        from orderlearn.plots.live.explore import Picture

        live = picture.live(self._parts(), column, {}, ())
        title = f"<p><b>{type(self).__name__}: {escape(self._summary())}</b></p>"
        return Picture(self._summary(), title + live, partial(picture.still, self.plot, column))

    def _parts(self) -> Parts:
        return Parts(self._columns, self._dag, self._tables, self._cases, self._continuous, self.confidence)

    def _variables(self) -> str:
        return counted(len(self._columns), f"{'Gaussian' if self._continuous else 'discrete'} variable")

    def _summary(self) -> str:
        summary = f"{self._variables()}, {counted(len(self.edges), 'edge')}"
        return f"{summary}, with {quoted(self._set)} set. {causes.ASSUMED}" if self._set else summary

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary()}>"

    def _repr_html_(self) -> str:
        return self.explore().html

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        from orderlearn.plots.live import page

        return page.bundle(self._repr_html_())

    @property
    def _kind(self) -> ModuleType:
        return gaussian if self._continuous else discrete

    @property
    def _labels(self) -> list[Any]:
        return [column.label for column in self._columns]

    def _number(self, label: Any) -> int:
        return frames.position(label, self._labels)

    def _setting(self, values: Mapping[Any, Any]) -> np.ndarray:
        return self._case(values, "error")

    def _fix(self, v: int, value: float) -> None:
        """Replace a variable's family by one value."""
        if self._continuous:  # a density needs some spread
            table = np.array([value, gaussian.LEAST_NOISE * self._tables[v][-1]])
        else:
            table = (np.arange(len(self._columns[v].states)) == value).astype(float)
        self._tables = (*self._tables[:v], table, *self._tables[v + 1 :])
        if self._cases is not None:
            self._cases = [*self._cases[:v], np.asarray(self._cases[v].sum()), *self._cases[v + 1 :]]

    def _target(self, label: Any) -> int:
        if self._columns[self._number(label)].states == (ANY,):
            raise ValueError(
                f"Column {label!r} was set aside in training, like an ID or free text, so the network knows "
                "nothing of its values. Ask about another column, or group its values and learn again."
            )
        return self._number(label)

    def _write(self, path: str | PathLike[str]) -> None:
        nodes = [{"table": table.ravel().tolist()} for table in self._tables]
        for node, cases in zip(nodes, self._cases or (), strict=False):
            node["rows"] = cases.ravel().tolist()
        storage.write(path, self._columns, self._dag.parents, nodes, self.confidence)

    def _marginals(self, case: np.ndarray) -> list[np.ndarray]:
        found, guessed = joint.marginals(self._dag, self._tables, case, self._cases)
        if guessed:
            warn(UNFOUNDED.format(f"What is said of {quoted([self._labels[v] for v in guessed])} rests"))
        return found

    def _case(self, evidence: Evidence, unseen: str) -> np.ndarray:
        """The coded evidence, which must be a single row."""
        cells, _ = self._cells(evidence, unseen)
        if (rows := cells.shape[1]) != 1:
            raise ValueError(f"Give one case, such as {{column: value}}, not {counted(rows, 'row')}.")
        return cells[:, 0]

    def _cells(self, data: Evidence, unseen: str, without: int | None = None) -> tuple[np.ndarray, list[Any]]:
        """The coded evidence, less the column `without`; and the columns whose blanks count as a state."""
        columns = list(self._columns)
        if without is not None:
            columns[without] = replace(columns[without], states=(ANY,), isolated=True)
        cells, levelled = recode_with_blanks(data, columns, unseen)
        if self._continuous:  # a column that was set aside has no density
            cells[[column.isolated for column in columns]] = np.nan
        return cells, levelled


def parts_of(network: Network) -> Parts:
    """The inside of a network, for the rest of the package. It is no method, as users do not need it."""
    return network._parts()


def fit(
    table: Table, parents: Sequence[tuple[int, ...]], ess: float = 5.0, back_off: bool = False
) -> Network:
    """Fit a graph's parameters: the BDeu posterior mean, or least squares for a continuous table.

    Where the table has blanks, each family uses the rows in which all its members are observed.
    A row counts as many times as its weight, unless the child was set in it.
    With `back_off`, a parent setting with few cases borrows from the estimates with fewer parents.

    >>> from orderlearn.table import encode
    >>> fit(encode(pd.DataFrame({"a": list("xxy"), "b": list("uuv")})), [(), (0,)])
    <Network: 2 discrete variables, 1 edge>
    """
    number("ess", ess)
    arities = table.arities
    estimate = backoff.estimate if back_off else discrete.estimate
    tables = []
    cases = []
    for child, its_parents in enumerate(parents):
        family = [*its_parents, child]
        cells, weights = table.cells[family], table.weights_for(child)
        if table.continuous:
            tables.append(gaussian.estimate(cells, weights))
            complete = ~np.isnan(cells).any(axis=0)
            totals = complete.sum() if weights is None else weights[complete].sum()
        else:
            counts = discrete.count(cells, weights, tuple(arities[family].tolist()))
            tables.append(estimate(counts, ess))
            totals = counts.sum(axis=-1)
        cases.append(np.asarray(totals.round(6)))  # so that ten completions of a row come to one case
    return Network(table.columns, parents, tables, cases)
