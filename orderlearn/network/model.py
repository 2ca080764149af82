"""The Network class, and the two ways to get one: fitting and loading."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from os import PathLike
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from orderlearn import graph
from orderlearn._checks import number, whole
from orderlearn.network import discrete, export, gaussian, storage
from orderlearn.network.blanks import Dag
from orderlearn.table import Column, Data, Table, as_frame, decode, recode
from orderlearn.table.columns import ANY
from orderlearn.table.notes import counted, quoted


class Network:
    """A Bayesian network with its parameters: discrete, or linear Gaussian.

    Get one from `result.network`, `ol.load` or `ol.datasets.network`.

    >>> from orderlearn import datasets
    >>> asia = datasets.network("asia")
    >>> asia
    <Network: 8 discrete variables, 8 edges>
    >>> asia.parents["dysp"]
    ('bronc', 'either')
    """

    def __init__(
        self, columns: Sequence[Column], parents: Sequence[Sequence[int]], tables: Sequence[np.ndarray]
    ) -> None:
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
        labels = [column.label for column in self._columns]
        return {labels[v]: tuple(labels[u] for u in family) for v, family in enumerate(self._dag.parents)}

    @property
    def edges(self) -> list[tuple[Any, Any]]:
        """The (parent, child) pairs.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").edges[0]
        ('asia', 'tub')
        """
        return graph.edges(self.parents)

    def log_likelihood(self, df: Data, unseen: str = "error") -> float:
        """The natural log of the probability of the rows, in total; unobserved cells are summed out.

        A state that training never saw is an error, or unobserved with `unseen="ignore"`.

        >>> from orderlearn import datasets
        >>> round(datasets.network("asia").log_likelihood(pd.DataFrame({"smoke": ["yes", "no"]})), 3)
        -1.386
        """
        return self._kind.log_likelihood(self._dag, self._tables, self._cells(df, unseen))

    def sample(self, n: int, seed: int | None = 0) -> pd.DataFrame:
        """Draw `n` rows. The same seed gives the same rows; None gives fresh ones.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").sample(100, seed=1).shape
        (100, 8)
        """
        whole("n", n)
        whole("seed", 0 if seed is None else seed)
        cells = self._kind.sample(self._dag, self._tables, int(n), np.random.default_rng(seed))
        cells[[column.isolated for column in self._columns]] = 0
        return decode(cells, self._columns)

    def posterior(self, df: Data, column: Any, unseen: str = "error") -> pd.DataFrame:
        """The exact distribution of `column` in each row, given the row's other cells.

        The frame has a probability per state, or `mean` and `sd` for a continuous column. Blank cells
        and absent columns are summed out, and the column's own values in `df` are ignored.

        >>> from orderlearn import datasets
        >>> patients = pd.DataFrame({"smoke": ["yes", "no"], "xray": ["yes", "yes"]})
        >>> datasets.network("asia").posterior(patients, "lung").round(3)
             yes     no
        0  0.646  0.354
        1  0.142  0.858
        """
        target = self._number(column)
        df = df if isinstance(df, np.ndarray) else as_frame(df)
        cells = self._cells(df, unseen, without=target)
        if self._columns[target].isolated:
            values = np.ones((len(df), 1))
        else:
            values = self._kind.posterior(self._dag, self._tables, cells, target)
        names = self._columns[target].states or ("mean", "sd")
        index = df.index if isinstance(df, pd.DataFrame) else None
        return pd.DataFrame(values, index, pd.Index(names, dtype=object, tupleize_cols=False))

    def predict(self, df: Data, column: Any, unseen: str = "error") -> pd.Series:
        """The most probable state of `column` in each row, or its mean; see `posterior`.

        >>> from orderlearn import datasets
        >>> patients = pd.DataFrame({"smoke": ["yes", "no"], "xray": ["yes", "yes"]})
        >>> datasets.network("asia").predict(patients, "lung").tolist()
        ['yes', 'no']
        """
        posterior, about = self.posterior(df, column, unseen), self._columns[self._number(column)]
        values = posterior.to_numpy()
        best = np.where(np.isnan(values[:, 0]), -1, values.argmax(axis=1)) if about.states else values[:, 0]
        return decode(best[None], [about]).iloc[:, 0].set_axis(posterior.index)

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

        >>> from orderlearn import datasets
        >>> list(datasets.network("asia").to_networkx().successors("smoke"))
        ['lung', 'bronc']
        """
        import networkx

        digraph = networkx.DiGraph()
        digraph.add_nodes_from((label, {}) for label in self.parents)
        digraph.add_edges_from(self.edges)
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
        storage.write(path, self._columns, self._dag.parents, self._tables)

    def plot(self, column: Any = None, ax: Any = None) -> Any:
        """Draw the graph, or the neighbourhood of one column, and return the matplotlib Axes.

        >>> from matplotlib.figure import Figure
        >>> from orderlearn import datasets
        >>> ax = datasets.network("asia").plot("lung", ax=Figure().subplots())
        """
        from orderlearn import plots

        if column is None:
            return plots.network(self.parents, ax=ax)
        return plots.neighbourhood(self.parents, self._columns[self._number(column)].label, ax=ax)

    def __repr__(self) -> str:
        kind = "Gaussian" if self._continuous else "discrete"
        nodes, edges = len(self._columns), sum(map(len, self._dag.parents))
        return f"<Network: {counted(nodes, f'{kind} variable')}, {counted(edges, 'edge')}>"

    def _repr_html_(self) -> str:
        from orderlearn import plots

        return f"<p>{repr(self)[1:-1]}</p>{plots.to_html(self.plot)}"

    @property
    def _kind(self) -> ModuleType:
        return gaussian if self._continuous else discrete

    def _number(self, label: Any) -> int:
        numbers = {column.label: v for v, column in enumerate(self._columns)}
        if not isinstance(label, Hashable) or label not in numbers:
            raise ValueError(f"The network has no column {label!r}. Choose one of {quoted(list(numbers))}.")
        return numbers[label]

    def _cells(self, data: Data, unseen: str, without: int | None = None) -> np.ndarray:
        """New rows as cells, leaving one column unread. An isolated column has no density to count."""
        columns = list(self._columns)
        if without is not None:
            columns[without] = replace(columns[without], states=(ANY,), isolated=True)
        cells = recode(data, columns, unseen=unseen)
        if self._continuous:
            cells[[column.isolated for column in columns]] = np.nan
        return cells


def fit(table: Table, parents: Sequence[tuple[int, ...]], ess: float = 5.0) -> Network:
    """Fit a graph's parameters: the BDeu posterior mean, or least squares for a continuous table.

    Where the table has blanks, each family uses the rows in which all its members are observed.
    A row counts as many times as its weight.

    >>> from orderlearn.table import encode
    >>> fit(encode(pd.DataFrame({"a": list("xxy"), "b": list("uuv")})), [(), (0,)])
    <Network: 2 discrete variables, 1 edge>
    """
    number("ess", ess)
    arities = table.arities
    tables = []
    for child, its_parents in enumerate(parents):
        family = [*its_parents, child]
        cells = table.cells[family]
        if table.continuous:
            tables.append(gaussian.estimate(cells, table.weights))
        else:
            tables.append(discrete.estimate(cells, table.weights, tuple(arities[family].tolist()), ess))
    return Network(table.columns, parents, tables)


def load(path: str | PathLike[str]) -> Network:
    """Read the network that `Network.save` wrote.

    >>> import tempfile
    >>> from orderlearn import datasets
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     datasets.network("asia").save(f"{folder}/asia.json.gz")
    ...     load(f"{folder}/asia.json.gz")
    <Network: 8 discrete variables, 8 edges>
    """
    return Network(*storage.read(path))
