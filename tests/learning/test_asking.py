"""What a result says of itself: why, validate, and the words above its picture."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import orderlearn as ol
from orderlearn.table.notes import Note

DF = ol.datasets.network("asia").sample(3000, seed=0)
KNOWN = ol.Knowledge(required=[("smoke", "lung")], tiers=[["smoke"], ["bronc"]], forbidden=[("asia", "xray")])


def measurements(rows=600):
    x, e, f, noise = np.random.default_rng(0).normal(size=(4, rows))
    return pd.DataFrame({"x": x, "y": x + e, "z": x + e + f, "noise": noise})


@pytest.fixture(scope="module")
def found():
    return ol.discover(DF, knowledge=KNOWN, replicates=4, n_jobs=1)


def change(said, start):
    way, size = re.search(re.escape(start) + r" would (raise|lower) the score by ([\d,.]+)", said).groups()
    return float(size.replace(",", "")) * (1 if way == "raise" else -1)


@pytest.mark.parametrize(("df", "score"), [(DF, "bic"), (measurements(), "bic-g")])
def test_why_quotes_the_changes_in_score(df, score):
    result = ol.learn(df, score=score, n_jobs=1)

    def gain(add=(), drop=()):
        edges = [edge for edge in [*result.edges, *add] if edge not in drop]
        parents = {child: [a for a, b in edges if b == child] for child in df}
        return pytest.approx(ol.score(df, parents, score=score) - result.score, abs=0.51)

    parent, child = result.edges[0]
    assert change(result.why(child, parent), "taking the edge out") == gain(drop=[(parent, child)])
    last = next(v for v in reversed(result.order) if result.parents[v])
    other = next(v for v in result.order if v not in (last, *result.parents[last]))
    said = result.why(other, last)
    assert said.startswith("They are not joined") and repr(said) == said and "causes" in said
    assert change(said, f"Adding {other!r} → {last!r}") == gain([(other, last)])
    old = re.search(rf"in place of '(\w+)' → {last!r}", said)[1]
    assert change(said, f"in place of {old!r} → {last!r}") == gain([(other, last)], [(old, last)])


@pytest.mark.parametrize(
    ("pair", "words"),
    [
        (("lung", "smoke"), "knowledge requires"),
        (("smoke", "bronc"), "knowledge settles"),
        (("smoke", "bronc"), "100% of the bootstrap"),
        (("asia", "xray"), "rules out 'asia' → 'xray'"),
        (("smoke", "xray"), "through 'lung' and 'either'"),
        (("smoke", "xray"), "'xray' → 'smoke' would close a cycle"),
        (("smoke", "tub"), "little sign"),
    ],
)
def test_why_gives_the_reason(found, pair, words):
    assert words in found.why(*pair)


def test_why_names_a_limit_a_column_set_aside_and_a_mistake():
    result = ol.learn(DF.assign(**{"<b>": 1}), max_parents=0, n_jobs=1)
    assert "a limit on the search" in result.why("smoke", "bronc")
    assert "'&lt;b&gt;' was set aside" in result.why("<b>", "smoke")._repr_html_().replace("&#x27;", "'")
    for pair, words in [(("smoke", "smoke"), "two different"), (("smok", "lung"), "mean 'smoke'")]:
        with pytest.raises(ValueError, match=words):
            result.why(*pair)


def test_validate_finds_what_can_be_predicted_in_measurements():
    table = ol.discover(measurements(), replicates=0, n_jobs=1).validate(n_jobs=1)
    assert table.index.tolist() == ["x", "y", "z", "noise"] and set(table["metric"]) == {"R2"}
    assert np.allclose(table["model"], [1 / 2, 3 / 4, 2 / 3, 0], atol=0.06)
    assert table["baseline"].between(-0.03, 0).all()


def test_validate_has_a_metric_for_each_kind_of_column():
    df = measurements(1500)
    kinds = pd.cut(df["y"], [-9, -1, 1, 9], labels=["a", "b", "c"])
    df = df.assign(flag=df["x"] > 0, kind=kinds.mask(df["noise"] > 1), id=[f"p{i}" for i in df.index])
    result = pickle.loads(pickle.dumps(ol.learn(df, missing="em", n_jobs=1)))
    table = result.validate(folds=2, n_jobs=1)
    assert table["metric"].to_dict() == dict.fromkeys(measurements(), "R2") | {
        "flag": "AUC",
        "kind": "accuracy",
    }
    assert table.loc["kind", "baseline"] == pytest.approx((df["kind"].dropna() == "b").mean())
    assert table.loc["flag", "baseline"] == 0.5
    assert (table["model"] > table["baseline"] + 0.2).drop("noise").all()
    assert result.validate(["kind"], folds=2, n_jobs=1).equals(table.loc[["kind"]])


def test_validate_takes_dates_as_measurements():
    df = measurements()[["x"]]
    df["day"] = pd.Timestamp("2020") + pd.to_timedelta((300 * df["x"]).round(), "D")
    table = ol.learn(df, n_jobs=1).validate(folds=2, n_jobs=1)
    assert table.loc["day", "metric"] == "R2" and (table["model"] > 0.999).all()


def test_validate_learns_again_so_that_chance_links_earn_nothing():
    df = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 25)))
    result = ol.learn(df, score=ol.GaussianBIC(discount=0.5), max_parents=2, n_jobs=1)
    assert len(result.edges) > 20 and result.validate(folds=3, n_jobs=1)["model"].mean() < 0


def test_validate_deals_out_the_cases_of_a_table_of_counts():
    counts = DF.value_counts().loc[lambda n: n > 0].reset_index()
    by_count = ol.learn(counts, weights="count", n_jobs=1).validate(["dysp", "smoke"], n_jobs=1)
    by_row = ol.learn(DF, n_jobs=1).validate(["dysp", "smoke"], n_jobs=1)
    assert np.allclose(by_count["model"], by_row["model"], atol=0.02)


def test_validate_says_what_is_wrong(found):
    old = pickle.loads((Path(__file__).parents[1] / "samples" / "result-4b6c037.pickle").read_bytes())
    for result, options, words in [
        (old, {}, "Learn again"),
        (found, {"folds": 1}, "folds"),
        (found, {"folds": 4000}, "too few"),
    ]:
        with pytest.raises(ValueError, match=words):
            result.validate(**options)


def test_a_large_family_with_blanks_predicts_well_after_discover():
    rng = np.random.default_rng(0)
    causes = pd.DataFrame(rng.normal(size=(3000, 6)), columns=list("abcdef"))
    df = causes.assign(y=causes.sum(axis=1) + rng.normal(size=3000))
    knowledge = ol.Knowledge(required=[(cause, "y") for cause in causes])
    gappy = df[:1500].mask(rng.random((1500, 7)) < 0.15)
    network = ol.discover(gappy, knowledge, replicates=0, score="bdeu", bins=4, n_jobs=1).network
    with pytest.warns(UserWarning, match="no training row"):
        errors = network.predict(df[1500:], "y", numbers=True) - df["y"][1500:]
    assert 1 - (errors**2).mean() / df["y"].var() > 0.55


def test_findings_lead_warnings_stay_in_view_and_choices_fold_away(found):
    found = pickle.loads(pickle.dumps(found))
    found.notes = [Note("Routine.", "choice"), "Beware of <this>."]
    shown, folded = found._repr_html_().split("<details>")
    assert re.search(rf"<b>{len(found.edges)} links among 8 variables: \d sure, \d doubtful", shown)
    assert "Beware of &lt;this&gt;." in shown and "Routine." not in shown and "Routine." in folded


def test_the_still_picture_shows_strength_and_sureness(found):
    ax = found.plot()
    assert len(set(ax.collections[0].get_linewidths())) == len(found.edges)
    assert {"weaker", "stronger"} < {text.get_text() for text in ax.get_legend().get_texts()}
    ax.figure.clear()
