"""Questions as people ask them: the forms of evidence, its mistakes, and the type of the answers."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

import orderlearn as ol

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ASIA = ol.datasets.network("asia")
CASE = {"smoke": "yes", "xray": "yes"}
LEVELS = ["low", "mid", "high"]


def learned(**columns):
    return ol.learn(pd.DataFrame(columns), n_jobs=1).network


@pytest.mark.parametrize(
    "evidence",
    [
        CASE,
        CASE | {"dysp": None},
        pd.Series(CASE),
        pd.DataFrame([CASE | {"ward": 3}]).iloc[0],
        next(pd.DataFrame([CASE]).itertuples()),
        np.array([None, None, "yes", None, None, None, "yes", None]),
    ],
)
def test_one_case_is_one_row(evidence):
    assert ASIA.posterior(evidence, "lung").equals(ASIA.posterior(pd.DataFrame([CASE]), "lung"))
    assert ASIA.predict(evidence, "lung").tolist() == ["yes"]
    assert ASIA.log_likelihood(evidence) == ASIA.log_likelihood([CASE])


@pytest.mark.parametrize("nothing", [{}, None, pd.Series(), pd.DataFrame()])
def test_no_evidence_gives_the_marginal(nothing):
    assert ASIA.posterior(nothing, "lung")["yes"].tolist() == pytest.approx([0.055])


def test_no_cases_give_no_answers():
    for empty in [], {"smoke": []}, ASIA.sample(0):
        assert ASIA.predict(empty, "lung").empty


def test_a_series_is_a_row_or_a_column():
    df = ASIA.sample(20)
    assert ASIA.posterior(df.iloc[7], "lung").equals(ASIA.posterior(df.iloc[[7]], "lung"))
    assert ASIA.posterior(df["smoke"], "lung").equals(ASIA.posterior(df[["smoke"]], "lung"))


def test_a_case_keeps_the_types_of_its_labels_and_values():
    x = np.random.default_rng(0).normal(size=200)
    df = pd.DataFrame({("x", 1): x, 2: x > 0, "n": (x > -1) + 0, "y": x + (x > 1)})
    for score in "bdeu", "bic-g":
        network = ol.learn(df, score=score, n_jobs=1).network
        for case in df.iloc[0], df.iloc[0].to_dict():
            assert np.allclose(network.posterior(case, "y"), network.posterior(df[:1], "y"))


@pytest.mark.parametrize("form", [dict, pd.Series, lambda case: pd.DataFrame([case])])
@pytest.mark.parametrize("label", ["Xray", "X-RAY", "xary", "xrays"])
def test_a_misspelt_label_is_named_beside_the_right_one(form, label):
    evidence = form({"smoke": "yes", label: "yes"})
    for call in ASIA.log_likelihood, lambda rows: ASIA.predict(rows, "lung"):
        with pytest.warns(UserWarning, match=f"'{label}' for 'xray'") as caught:
            call(evidence)
        assert [warning.filename for warning in caught] == [__file__]
    with pytest.raises(ValueError, match=f"'{label}' for 'xray'"):
        ASIA.posterior(form({label: "yes"}), "lung")


def test_a_table_may_have_other_columns_but_a_dict_should_not():
    evidence = {"smoke": "yes", "chest_film": "yes", "lung_true": "no"}
    assert ASIA.predict(pd.DataFrame([evidence]), "lung").tolist() == ["no"]
    with pytest.warns(UserWarning, match="'chest_film'.*Nothing was given"):
        ASIA.predict(evidence, "lung")


@pytest.mark.parametrize("blank", [None, np.nan, ""])
def test_a_blank_that_counts_as_evidence_is_pointed_out(blank):
    network = learned(test=["pos", "neg"] * 30 + [None], ill=["yes", "no"] * 30 + ["yes"])
    with pytest.warns(UserWarning, match="Blanks in 'test' count as evidence"):
        answer = network.posterior(pd.DataFrame({"test": [blank]}), "ill")
    assert answer.equals(network.posterior({"test": "(blank)"}, "ill"))  # asked for, so without a warning
    assert not answer.equals(network.posterior({}, "ill"))


def test_a_blank_answer_is_pointed_out():
    network = learned(a=list("xyz") * 30, b=["u", "v", None] * 30)
    with pytest.warns(UserWarning, match="'b' is blank in 2 rows"):
        assert network.predict(pd.DataFrame({"a": list("zxz")}), "b").tolist() == ["(blank)", "u", "(blank)"]


@pytest.mark.parametrize("levels", [LEVELS, [3, 1, 2], list(pd.interval_range(0, 3))])
@pytest.mark.parametrize(("ordered", "blanks"), [(True, 0), (False, 9), (True, 9)])
def test_predictions_compare_with_a_categorical_column(levels, ordered, blanks):
    b = pd.Categorical(levels * 30 + [None] * blanks, levels, ordered=ordered)
    df = pd.DataFrame({"a": list("xyz") * 30 + ["w"] * blanks, "b": b})
    network = ol.learn(df, n_jobs=1).network
    with pytest.warns(UserWarning, match="is blank") if blanks else nullcontext():
        for evidence in df, df[["a"]]:
            pd.testing.assert_series_equal(network.predict(evidence, "b"), df["b"])


@pytest.mark.parametrize("columns", [["lung", "tub"], ("lung", "tub"), pd.Index(["lung", "tub"])])
def test_a_question_about_two_columns_points_to_pgmpy(columns):
    with pytest.raises(ValueError, match="one column at a time.*to_pgmpy"):
        ASIA.posterior(pd.DataFrame([CASE]), columns)


@pytest.mark.parametrize("score", ["bdeu", "bic-g"])
def test_an_id_cannot_be_predicted(score):
    df = pd.DataFrame({"id": [f"p{i}" for i in range(60)], "y": [0, 1] * 30})
    network = ol.learn(df, score=score, n_jobs=1).network
    for call in network.predict, network.posterior:
        with pytest.raises(ValueError, match="'id' was set aside"):
            call(df, "id")


X = np.random.default_rng(0).uniform(0, 9, 300)
DAYS = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(300), "D")


@pytest.mark.parametrize(
    ("values", "cut"),
    [
        (X, pd.qcut(X, 3)),
        (X.round(), pd.cut(X.round(), [-np.inf, 3, 6, np.inf])),
        (X.round(), pd.cut(X.round(), [0, 3, 6, 10], right=False).astype(str)),
        (DAYS, pd.qcut(DAYS, 3)),
    ],
)
def test_values_are_placed_in_interval_states(values, cut):
    network = learned(x=cut, y=pd.factorize(cut)[0])
    assert network.predict(pd.DataFrame({"x": values}), "y").tolist() == pd.factorize(cut)[0].tolist()


def test_intervals_reach_as_far_as_their_rounded_ends():
    x = np.linspace(0, 3.0004, 90)
    network = learned(x=pd.qcut(x, 3), y=x > 2)
    assert network.predict(pd.DataFrame({"x": [x.max()]}), "y").tolist() == [True]
    with pytest.raises(ValueError, match="holds 3.1, not seen"):
        network.predict(pd.DataFrame({"x": [3.1]}), "y")


def test_a_number_between_whole_states_goes_to_the_nearest():
    network = learned(age=[20, 30, 40] * 30, group=list("abc") * 30)
    with pytest.warns(UserWarning, match="'age'.*24 as 20, 25 as 20 and '36.5' as 40"):
        assert network.predict(pd.DataFrame({"age": [24, 25, "36.5", 30]}), "group").tolist() == list("aacb")
    for beyond in 19, 41, np.inf, "old":
        with pytest.raises(ValueError, match="not seen in training"):
            network.predict({"age": beyond}, "group")
    assert network.log_likelihood({"age": 24}, unseen="ignore") == 0
    with pytest.raises(ValueError, match="not seen in training"):
        learned(flag=[False, True] * 30).log_likelihood({"flag": 0.5})
