"""Structure learning as a scikit-learn estimator, with the attribute names that pgmpy uses."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.sparse import issparse
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import check_is_fitted

from orderlearn.learning.learner import learn
from orderlearn.network.export import from_pgmpy
from orderlearn.network.network import parts_of
from orderlearn.table import Bins, Column, Data, recode
from orderlearn.table.notes import quoted
from orderlearn.table.recoding import as_rows, match_labels, warn


class StructureLearner(BaseEstimator):
    """`learn` for pipelines, cross-validation and grid search.

    The parameters are those of `learn`, except that its `score` is `scoring_method` here, as in pgmpy,
    because `score` is the method that scikit-learn calls. After `fit`, `result_` is what `learn` returned.

    >>> rows = pd.DataFrame({"rain": [0, 1] * 20, "wet": [0, 1] * 20})
    >>> learner = StructureLearner(scoring_method="bic", n_jobs=1).fit(rows)
    >>> int(learner.adjacency_matrix_.to_numpy().sum()), round(learner.score(rows), 2)
    (1, -0.75)
    """

    def __init__(
        self,
        *,
        method: Any = "auto",
        scoring_method: Any = "bdeu",
        max_parents: int | None = 3,
        candidates: int | None = None,
        knowledge: Any = None,
        missing: str = "level",
        bins: Bins = None,
        time_limit: float | None = None,
        seed: int = 0,
        n_jobs: int = -1,
        progress: bool | None = False,
    ) -> None:
        self.method = method
        self.scoring_method = scoring_method
        self.max_parents = max_parents
        self.candidates = candidates
        self.knowledge = knowledge
        self.missing = missing
        self.bins = bins
        self.time_limit = time_limit
        self.seed = seed
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, X: Data, y: Any = None) -> Self:
        """Learn a network over the columns of X; y is ignored."""
        if issparse(X) or (isinstance(X, np.ndarray) and not X.dtype.names):
            check_array(X, dtype=None, ensure_all_finite=False)  # for the errors that scikit-learn expects
        options = self.get_params(deep=False)
        result = learn(X, score=options.pop("scoring_method"), **options)
        if result.stopped == "interrupted":  # or a grid search would go on, and rank an unfinished fit
            raise KeyboardInterrupt
        self.result_ = result
        self.n_features_in_ = len(result.parents)
        if list(result.parents) != list(range(self.n_features_in_)):
            self.feature_names_in_ = np.fromiter(result.parents, object)
        elif hasattr(self, "feature_names_in_"):  # an array's columns have no names
            del self.feature_names_in_
        return self

    def score(self, X: Data, y: Any = None) -> float:
        """The mean log-likelihood of X per row; y is ignored.

        Whatever is unobserved raises the likelihood, so X must have every column of training. A state that
        training never saw counts as unobserved, with a warning, but a whole column of them is an error.
        """
        check_is_fitted(self)
        if isinstance(X, np.ndarray) and X.ndim == 2 and X.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {X.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        network = self.result_.network
        rows = as_rows(X, list(network.parents))
        if not rows.notna().any(axis=None):
            raise ValueError("X has no rows to score, or only blank ones.")
        _check_columns(rows, parts_of(network).columns)
        return network.log_likelihood(rows, unseen="ignore") / len(rows)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.string = True
        return tags

    @property
    def causal_graph_(self) -> Any:
        """The learned structure as a pgmpy DAG, which is also a networkx DiGraph."""
        check_is_fitted(self)
        graph = from_pgmpy("base", "DAG")()
        graph.add_nodes_from(self.result_.parents)
        graph.add_edges_from(self.result_.edges)
        return graph

    @property
    def adjacency_matrix_(self) -> pd.DataFrame:
        """1 where the row is a parent of the column, else 0."""
        check_is_fitted(self)
        number = {label: index for index, label in enumerate(self.result_.parents)}
        matrix = np.zeros((len(number), len(number)), int)
        for parent, child in self.result_.edges:
            matrix[number[parent], number[child]] = 1
        labels = pd.Index(list(number), tupleize_cols=False)
        return pd.DataFrame(matrix, labels, labels, copy=False)


def _check_columns(rows: pd.DataFrame, columns: Sequence[Column]) -> None:
    """Refuse rows that would score well only because the network cannot read them."""
    given = match_labels(rows, columns)
    cells = recode(rows, columns, unseen="ignore")
    unobserved = np.isnan(cells) if cells.dtype.kind == "f" else cells < 0
    for column, values, skipped in zip(columns, given, unobserved, strict=True):
        if column.isolated or not skipped.any():
            continue
        if values is None:
            raise ValueError(
                "The feature names should match those that were passed during fit, but X lacks "
                f"{column.label!r}. It has {quoted(list(rows))}."
            )
        filled = pd.notna(values)
        unread = list(dict.fromkeys(map(str, values[skipped & filled])))
        if unread and skipped[filled].all() and filled.sum() > 1:
            raise ValueError(
                f"Column {column.label!r} holds {quoted(unread, 5)}, and nothing that training saw. "
                "Write its values as they were in fit."
            )
        if unread or skipped.all():
            what = quoted(unread, 5) or "only blanks"
            warn(f"Column {column.label!r} holds {what}. That counts as unobserved, which raises the score.")
