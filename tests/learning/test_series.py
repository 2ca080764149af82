"""Rows that depend on each other: what is doubted with nothing declared, and what groups= and time= do."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import orderlearn as ol
from orderlearn import cli
from orderlearn.graph import SURE
from orderlearn.learning.confidence import resampled
from orderlearn.learning.discovery.intake import Reading, taken_in
from orderlearn.learning.validation import _dealt
from orderlearn.search.run import Run
from orderlearn.table import lags
from orderlearn.table.interventions import Cases


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def discover(df, replicates=0, **options):
    return ol.discover(df, replicates=replicates, n_jobs=1, **options)


def with_link(noise):
    df = pd.DataFrame(noise, columns=list("abcdef"))
    return df.assign(b=df.b + 0.9 * df.a)


def autoregressive(rng, memory):
    return lfilter([1], [1, -memory], rng.normal(size=(500, 6)), axis=0)


def sure(found):
    rows = found.confidence[found.confidence.kept & (found.confidence.frequency >= SURE)]
    return set(map(frozenset, zip(rows.parent, rows.child, strict=True)))


def panel(rng, subjects=30, visits=25):
    """x follows its own past, y follows x two visits before, and z is noise."""
    x = lfilter([1], [1, -0.6], rng.normal(size=(subjects, visits + 2)), axis=1)
    y = 0.8 * x[:, :-2] + rng.normal(size=(subjects, visits))
    who, visit = np.divmod(np.arange(subjects * visits), visits)
    columns = {"x": x[:, 2:].ravel(), "y": y.ravel(), "z": rng.normal(size=len(who))}
    return pd.DataFrame({"who": who, "visit": visit, **columns})


SERIES = {
    "random walks": lambda rng: autoregressive(rng, 1),
    "autoregressions": lambda rng: autoregressive(rng, 0.95),
    "trends": lambda rng: rng.normal(size=(500, 6)) + np.linspace(0, 4, 500)[:, None],
    "waves": lambda rng: rng.normal(size=(500, 6)) + 2 * np.sin(np.arange(500)[:, None] / 9 + rng.random(6)),
}


@pytest.mark.parametrize("kind", SERIES)
def test_among_series_false_links_stay_but_only_the_true_one_is_sure(kind, rng):
    df = with_link(SERIES[kind](rng))
    found = discover(df, replicates=10)
    assert len(found.edges) > 3 and sure(found) == {frozenset("ab")}
    assert found.edges == discover(df.sample(frac=1, random_state=0)).edges
    (warning,) = [note for note in found.notes if "neighbouring rows" in note]
    assert "a[-1]" in eval(warning.rpartition(": ")[2], {"ol": ol, "df": df}).parents
    assert "not sure" in found.why(*next(edge for edge in found.edges if set(edge) != set("ab")))
    assert "neighbouring" not in str(discover(df, screen=["codes"]).notes)


@pytest.mark.parametrize("keys", [["b"], ["kind"], ["kind", "a"]])
def test_a_sorted_table_is_not_doubted(keys, rng):
    kind = rng.integers(4, size=500)
    df = with_link(rng.normal(size=(500, 6)) + rng.normal(size=(4, 6))[kind]).assign(kind=kind.astype(str))
    df["kind"] = "k" + df.kind
    assert "Not sure" not in str(discover(df.sort_values(keys)).notes)


def test_columns_that_only_share_their_groups_are_not_sure(rng):
    school = rng.integers(15, size=600)
    df = with_link(rng.normal(size=(600, 6)) + 2 * rng.normal(size=(15, 6))[school]).assign(school=school)
    found = discover(df, replicates=10, groups="school")
    assert "school" not in found.parents and len(found.edges) > 2 and sure(found) == {frozenset("ab")}
    assert "only 3 groups" in str(discover(df[school < 3], groups="school").notes)
    assert "groups='patient_id'" in str(discover(df.rename(columns={"school": "patient_id"})).notes)


def test_the_lags_of_a_panel_are_found_in_any_order_of_its_rows(rng):
    df = panel(rng).assign(sex=lambda df: df.who % 2).sample(frac=1, random_state=0)
    found = discover(df, replicates=10, time="visit", groups="who", lags=2)
    assert list(found.parents) == [
        f"{name}{lag}" for lag in ("", "[-1]", "[-2]") for name in ("x", "y", "z", "sex")
    ]
    assert set(found.edges) == {("x[-1]", "x"), ("x[-2]", "y")} and not found.undecided
    assert len(sure(found)) == 2
    assert ol.score(df, found, score=found.scoring) == pytest.approx(found.score)
    assert ol.fit(df, found).parents == found.parents
    scores = found.validate(n_jobs=1).model
    assert list(scores.index) == ["x", "y", "z", "sex"] and min(scores.x, scores.y) > 0.15 > scores.z


@pytest.mark.parametrize("bins", [None, 3])
def test_a_saved_network_builds_the_lags_of_new_rows(bins, rng, tmp_path):
    discover(panel(rng), time="visit", groups="who", lags=2, bins=bins).network.save(tmp_path / "n.json")
    network = ol.load(tmp_path / "n.json")
    new = panel(rng, 3, 6)
    by_hand = new.join([new.groupby("who")[list("xyz")].shift(k).add_suffix(f"[-{k}]") for k in (1, 2)])
    shuffled = new.sample(frac=1, random_state=0)
    for column in "xy":
        assert np.allclose(
            network.posterior(shuffled, column).sort_index(), network.posterior(by_hand, column)
        )
    with pytest.warns(UserWarning, match="lack 'who'"):
        network.predict(new.drop(columns="who"), "y")


TIMES = {
    "numbers": [1, 2, 3, 7, 8, 9],
    "text": ["8", "9", "10", "14", "15", "16"],
    "summers": ["2020-06-01", "2020-07-01", "2020-08-01", "2021-06-01", "2021-07-01", "2021-08-01"],
    "months": ["2020-01", "2020-02", "2020-03", "2020-06", "2020-07", "2020-08"],
    "periods": pd.PeriodIndex(["2020Q3", "2020Q4", "2021Q1", "2022Q1", "2022Q2", "2022Q3"], freq="Q"),
    "weekdays": pd.to_datetime([f"2021-03-{day:02}" for day in (4, 5, 8, 10, 11, 12)]),
    "durations": pd.to_timedelta([1, 2, 3, 7, 8, 9], unit="h"),
}


@pytest.mark.parametrize("kind", TIMES)
def test_no_lag_crosses_a_gap(kind):
    frame = pd.DataFrame({"t": TIMES[kind], "x": 0})
    for each in (frame, frame.set_index("t")):
        assert lags.in_sequence(each, lags.first_lag(each, "t", None))[1].tolist() == [-1, 0, 1, -1, 3, 4]


def test_rows_as_they_stand_keep_to_their_groups():
    frame = pd.DataFrame({"who": list("abab")})
    assert lags.in_sequence(frame, lags.first_lag(frame, True, "who"))[1].tolist() == [-1, -1, 0, 1]


def test_replicates_and_folds_take_whole_groups_or_stretches_of_time(rng):
    df = panel(rng)
    table = taken_in(Cases(df, None, {}), Reading(groups="who"), None).fitted
    drawn = resampled(table, rng)
    assert set(np.bincount(drawn.units)) == {0, 25}
    assert pd.Series(drawn.weights).groupby(drawn.units).nunique().max() == 1
    assert (
        pd.Series(_dealt(df, None, "who", None, 5, rng).argmax(axis=0)).groupby(df.who).nunique().max() == 1
    )
    assert _dealt(df[:10], None, None, "visit", 5, rng).argmax(axis=0).tolist() == sorted([*range(5)] * 2)


def test_a_series_with_blanks_and_categories_is_validated(rng):
    df = panel(rng, 1, 300)[["x", "y"]].assign(high=lambda df: np.where(df.x > 0, "yes", "no"))
    found = discover(df.mask(rng.random(df.shape) < 0.03), replicates=3, time=True, lags=2)
    assert found.validate("y", folds=2, n_jobs=1).model["y"] > 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": "woh"}, "groups is 'woh'"),
        ({"groups": [1, 2]}, "groups is a list"),
        ({"time": "visit"}, "same 'visit'.*groups="),
        ({"time": "word", "groups": "who"}, "needs numbers or dates"),
        ({"lags": 2}, "lags needs time="),
        ({"time": True, "lags": 0}, "lags"),
        ({"time": True, "groups": "who", "lags": 25}, "smaller lags="),
        ({"time": True, "knowledge": ol.Knowledge(required=[("x", "y[-1]")])}, "enters a lag"),
    ],
)
def test_mistakes_are_named(options, message, rng):
    with pytest.raises(ValueError, match=message):
        discover(panel(rng).assign(word="soon"), **options)


def test_the_command_has_the_same_options(rng, tmp_path, capsys):
    panel(rng).to_csv(tmp_path / "t.csv", index=False)
    flags = ["--time", "visit", "--groups", "who", "--lags", "2", "--replicates", "0"]
    assert cli.main(["discover", str(tmp_path / "t.csv"), *flags]) == 0
    assert "x[-2] -> y" in capsys.readouterr().out


def test_validate_keeps_its_own_rows_and_leaves_warnings_alone(rng, monkeypatch):
    df = with_link(rng.normal(size=(100, 6)))
    found = discover(df)
    before = found.validate("b", n_jobs=1)
    df.loc[:, "b"] = 0.0
    filters = list(warnings.filters)
    seen = []
    monkeypatch.setattr(Run, "count", lambda *_: seen.append(list(warnings.filters)))  # called in each fold
    assert found.validate("b", n_jobs=1).equals(before) and seen[0] == filters
    with pytest.raises(ValueError, match="too few rows"):
        found.validate(folds=10**9)


def test_validate_copes_with_a_blank_date_and_a_required_rare_state(rng):
    x = rng.normal(size=200)
    days = pd.Series(pd.Timestamp("2020") + pd.to_timedelta((300 * x).round(), unit="D")).mask(x == x[3])
    df = pd.DataFrame({"x": x, "day": days, "rare": ["yes"] + ["no"] * 199})
    found = discover(df, knowledge=ol.Knowledge(required=[("x", "rare")]))
    assert found.validate(folds=2, n_jobs=1).model["day"] > 0.5
