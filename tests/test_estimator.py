"""The estimator behaves as scikit-learn and pgmpy users expect."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks

import orderlearn as ol
from orderlearn.estimator import StructureLearner

rng = np.random.default_rng(0)
A, B = rng.integers(0, 2, (2, 300))
ROWS = pd.DataFrame(
    {"a": A, "b": B, "sum": A + B + (rng.random(300) < 0.1), "noise": rng.integers(0, 2, 300)}
)


def test_fit_matches_learn():
    pytest.importorskip("pgmpy")
    learner = StructureLearner(scoring_method="bic", n_jobs=1).fit(ROWS)
    result = ol.learn(ROWS, score="bic", n_jobs=1)
    assert set(learner.causal_graph_.edges) == set(result.edges) == {("a", "sum"), ("b", "sum")}
    assert list(learner.causal_graph_.nodes) == list(learner.feature_names_in_) == list(ROWS)
    assert learner.adjacency_matrix_["sum"].tolist() == [1, 1, 0, 0]
    assert learner.adjacency_matrix_.to_numpy().sum() == 2
    assert learner.score(ROWS[:50]) == pytest.approx(result.network.log_likelihood(ROWS[:50]) / 50)


def test_clone_and_pickle():
    knowledge = ol.Knowledge(required=[("noise", "a")])
    learner = StructureLearner(scoring_method=ol.BDeu(ess=2), knowledge=knowledge, n_jobs=1).fit(ROWS)
    assert pickle.loads(pickle.dumps(learner)).score(ROWS) == learner.score(ROWS)
    fresh = clone(learner)
    with pytest.raises(NotFittedError):
        fresh.score(ROWS)
    assert fresh.fit(ROWS).result_.edges == learner.result_.edges
    assert ("noise", "a") in fresh.result_.edges


def test_grid_search_prefers_enough_parents():
    search = GridSearchCV(StructureLearner(n_jobs=1), {"max_parents": [1, 2]}, cv=3, error_score="raise")
    assert search.fit(ROWS).best_params_ == {"max_parents": 2}


@pytest.mark.parametrize("as_array", [False, True])
def test_a_fold_with_an_unseen_state(as_array):
    rows = ROWS.copy()
    rows.loc[0, "noise"] = 7
    data = rows.to_numpy() if as_array else rows
    with pytest.warns(UserWarning, match="holds '7'"):
        scores = cross_val_score(StructureLearner(n_jobs=1), data, cv=3, error_score="raise")
    assert ((scores > -3) & (scores < -2)).all()


@pytest.mark.parametrize("scoring_method", ["bdeu", "bic-g"])
@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (ROWS.rename(columns={"sum": "total"}), "X lacks 'sum'"),
        (ROWS.drop(columns="a"), "X lacks 'a'"),
        (ROWS.assign(a=np.where(A, "yes", "no")), "'a' holds .* nothing that training saw"),
        (ROWS * np.nan, "only blank"),
        (ROWS.to_numpy()[:, :3], "X has 3 features"),
    ],
)
def test_the_wrong_columns_get_no_score(wrong, message, scoring_method):
    learner = StructureLearner(scoring_method=scoring_method, n_jobs=1).fit(ROWS)
    assert learner.score(ROWS.iloc[:, ::-1]) == learner.score(ROWS)
    with pytest.raises(ValueError, match=message):
        learner.score(wrong)


@parametrize_with_checks([StructureLearner(n_jobs=1)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_an_array_leaves_no_feature_names():
    learner = StructureLearner(n_jobs=1).fit(ROWS).fit(ROWS.to_numpy())
    assert learner.n_features_in_ == 4 and not hasattr(learner, "feature_names_in_")
