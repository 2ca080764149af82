"""Learn Bayesian network structure by searching over variable orderings.

>>> import orderlearn as ol
>>> truth = ol.datasets.network("asia")
>>> result = ol.learn(truth.sample(5000, seed=0), score="bic")
>>> result.parents["dysp"]
('bronc', 'either')
"""

from importlib import import_module
from typing import Any

from orderlearn import _moved, datasets
from orderlearn._runtime import VERSION as __version__  # noqa: F401
from orderlearn.learning.confidence import bootstrap
from orderlearn.learning.discovery import discover
from orderlearn.learning.fitting import fit
from orderlearn.learning.learner import learn
from orderlearn.learning.result import Result
from orderlearn.learning.scoring import score, write_scores
from orderlearn.network import Network, load
from orderlearn.network.comparison import compare
from orderlearn.racing import race
from orderlearn.scores.files import read_scores
from orderlearn.scores.knowledge import Knowledge
from orderlearn.scores.settings import BIC, K2, BDeu, BGe, Curved, GaussianBIC, Mixed, Straight
from orderlearn.search.auto import AutoSearch
from orderlearn.search.exact import ExactSearch
from orderlearn.search.method import Method
from orderlearn.search.published import DagSearch, OrderingSearch
from orderlearn.search.reinsertion import Reinsertion
from orderlearn.table import read_table

__all__ = [
    "BIC",
    "K2",
    "AutoSearch",
    "BDeu",
    "BGe",
    "Curved",
    "DagSearch",
    "ExactSearch",
    "GaussianBIC",
    "Knowledge",
    "Method",
    "Mixed",
    "Network",
    "OrderingSearch",
    "Reinsertion",
    "Result",
    "Straight",
    "StructureLearner",
    "bootstrap",
    "compare",
    "datasets",
    "discover",
    "fit",
    "learn",
    "load",
    "race",
    "read_scores",
    "read_table",
    "score",
    "write_scores",
]


def __getattr__(name: str) -> Any:
    if name == "StructureLearner":  # scikit-learn is slow to import
        from orderlearn.estimator import StructureLearner

        return StructureLearner
    if name in _moved.MOVED:
        return import_module(f"orderlearn.{name}")
    raise AttributeError(f"module 'orderlearn' has no attribute {name!r}")
