"""The Network class, and the two ways to get one: fitting and loading."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from orderlearn import graph
from orderlearn._runtime.checks import number, whole
from orderlearn._runtime.files import read_whole
from orderlearn.network import discrete, export, foreign, gaussian, storage
from orderlearn.network.blanks import Dag
from orderlearn.table import BLANK, Column, Table, as_frame, decode
from orderlearn.table.columns import ANY
from orderlearn.table.notes import counted, quoted
from orderlearn.table.recoding import Evidence, as_rows, recode_with_blanks, warn


class Network:
    """A Bayesian network with its parameters: discrete, or linear Gaussian.

    Get one from `result.network`, `ol.fit`, `ol.load` or `ol.datasets.network`.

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

    def table(self, column: Any) -> pd.DataFrame:
        """The parameters of `column`: a row for each setting of its parents, and a column for each state.

        In a Gaussian network it is one row: a slope for each parent, then `intercept` and `sd`.

        >>> from orderlearn import datasets
        >>> datasets.network("asia").table("lung").loc["no"].to_dict()
        {'yes': 0.01, 'no': 0.99}
        """
        child = self._number(column)
        parents = [self._columns[u] for u in self._dag.parents[child]]
        labels = [parent.label for parent in parents]
        values = self._tables[child].copy()
        if self._continuous:
            return pd.DataFrame([values], columns=_axis([*labels, "intercept", "sd"]))
        states = _axis(self._columns[child].states)
        settings = None
        if len(parents) == 1:
            settings = _axis(parents[0].states, labels[0])
        elif parents:
            codes = np.indices(values.shape[:-1]).reshape(len(parents), -1)
            settings = pd.MultiIndex([_axis(parent.states) for parent in parents], codes, names=labels)
        return pd.DataFrame(values.reshape(-1, len(states)), settings, states)

    def log_likelihood(self, df: Evidence, unseen: str = "error") -> float:
        """The natural log of the probability of the rows, in total; unobserved cells are summed out.

        A state that training never saw is an error, or unobserved with `unseen="ignore"`.

        >>> from orderlearn import datasets
        >>> round(datasets.network("asia").log_likelihood(pd.DataFrame({"smoke": ["yes", "no"]})), 3)
        -1.386
        """
        cells, _ = self._cells(df, unseen)
        return self._kind.log_likelihood(self._dag, self._tables, cells)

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
        target = self._number(column)
        about = self._columns[target]
        if about.states == (ANY,):
            raise ValueError(
                f"Column {column!r} was set aside in training, like an ID or free text, so the network knows "
                "nothing of its values. Ask about another column, or group its values and learn again."
            )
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
        return pd.DataFrame(values, rows.index, _axis(about.states or ("mean", "sd")))

    def predict(self, df: Evidence, column: Any, unseen: str = "error") -> pd.Series:
        """The most probable state of `column` in each row, or its mean. The arguments are as in `posterior`.

        States come as a categorical, of the column's own dtype if it is one.

        >>> from orderlearn import datasets
        >>> patients = pd.DataFrame({"smoke": ["yes", "no"], "xray": ["yes", "yes"]})
        >>> datasets.network("asia").predict(patients, "lung").tolist()
        ['yes', 'no']
        """
        posterior = self.posterior(df, column, unseen)
        about = self._columns[self._number(column)]
        values = posterior.to_numpy()
        best = np.where(np.isnan(values[:, 0]), -1, values.argmax(axis=1)) if about.states else values[:, 0]
        answers = decode(best[None], [about]).iloc[:, 0].set_axis(posterior.index)
        if BLANK in about.states and (blanks := int((best == about.states.index(BLANK)).sum())):
            warn(
                f"The prediction of {column!r} is blank in {counted(blanks, 'row')}, for training made "
                f'"{BLANK}" a state. To predict the value behind a blank, learn with missing="em".'
            )
        own = df[column].dtype if isinstance(df, pd.DataFrame) and column in list(df) else None
        if isinstance(own, pd.CategoricalDtype) and set(about.states) - {BLANK} <= set(own.categories):
            return answers if about.continuous else answers.cat.set_categories(own.categories, own.ordered)
        if about.categorical:
            categories = answers.cat.categories.drop(BLANK, errors="ignore").infer_objects()
            return answers.cat.set_categories(categories, about.categorical == "ordered")
        return answers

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
        suffix = Path(Path(path).name.lower().removesuffix(".gz")).suffix
        if suffix[1:].isalpha() and suffix != ".json":
            warn(
                f"{path} was written as orderlearn's JSON, whatever its name says. End the name in .json, "
                "or use Network.to_bif() for a file that other programs read."
            )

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
        nodes = len(self._columns)
        edges = sum(map(len, self._dag.parents))
        return f"<Network: {counted(nodes, f'{kind} variable')}, {counted(edges, 'edge')}>"

    def _repr_html_(self) -> str:
        from orderlearn import plots

        return f"<p>{repr(self)[1:-1]}</p>{plots.to_html(self.plot)}"

    @property
    def _kind(self) -> ModuleType:
        return gaussian if self._continuous else discrete

    @property
    def _labels(self) -> list[Any]:
        return [column.label for column in self._columns]

    def _number(self, label: Any) -> int:
        numbers = {label: v for v, label in enumerate(self._labels)}
        if isinstance(label, Hashable) and label in numbers:
            return numbers[label]
        parts = list(label) if pd.api.types.is_list_like(label) else []
        if len(parts) > 1 and any(part in self._labels for part in parts):
            raise ValueError(
                f"Name one column at a time, not {quoted(parts)}. For their joint distribution, query "
                "to_pgmpy() with pgmpy's inference."
            )
        raise ValueError(f"The network has no column {label!r}. Choose one of {quoted(list(numbers))}.")

    def _cells(self, data: Evidence, unseen: str, without: int | None = None) -> tuple[np.ndarray, list[Any]]:
        """What `recode_with_blanks` gives, with one column unread. An isolated column has no density."""
        columns = list(self._columns)
        if without is not None:
            columns[without] = replace(columns[without], states=(ANY,), isolated=True)
        cells, levelled = recode_with_blanks(data, columns, unseen)
        if self._continuous:
            cells[[column.isolated for column in columns]] = np.nan
        return cells, levelled


def _axis(items: Sequence[Any], name: Any = None) -> pd.Index:
    """Labels or states as an index that leaves each as it is."""
    return pd.Index(list(items), dtype=object, name=name, tupleize_cols=False)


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
    """Read a file that `Network.save` wrote, or a discrete network in BIF, XMLBIF or Hugin's NET.

    The format is told from the contents, which may be gzipped. The last three need pgmpy.

    >>> import tempfile
    >>> from orderlearn import datasets
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     datasets.network("asia").save(f"{folder}/asia.json.gz")
    ...     load(f"{folder}/asia.json.gz")
    <Network: 8 discrete variables, 8 edges>
    """
    try:
        content = read_whole(path)
    except ValueError as error:
        raise ValueError(f"Cannot read {path}. {error}") from error
    read = foreign.read if foreign.format_of(content) else storage.read
    return Network(*read(path, content))
