"""Rows that are not independent cases and values that are not measurements, and tables that only look so."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import orderlearn as ol
from orderlearn.learning.discovery.screening import CHECKS, Cases, screened

LINKS = {frozenset(pair) for pair in ("ab", "bc", "de")}


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def linked(noise):
    """a -> b -> c and d -> e, beside f, g and h."""
    df = pd.DataFrame(noise, columns=list("abcdefgh"))
    for parent, child in ("ab", "bc", "de"):
        df[child] += 0.7 * df[parent]
    return df


def plain(rng, rows=600):
    return linked(rng.normal(size=(rows, 8)))


def autoregressive(rng, memory, rows=600):
    return lfilter([1], [1, -memory], rng.normal(size=(rows, 8)), axis=0)


def in_classes(rng, classes):
    kind = rng.integers(classes, size=1000)
    return (plain(rng, 1000) + 2 * rng.normal(size=(classes, 8))[kind]).assign(kind=[f"k{i}" for i in kind])


def sticky(rng, rows):
    """A category that keeps its value nine times in ten."""
    drawn_at = np.maximum.accumulate(np.arange(rows) * (rng.random(rows) < 0.1))
    return rng.choice(["off", "idle", "on"], rows)[drawn_at]


def pairs(df, **options):
    return set(map(frozenset, ol.discover(df, replicates=0, n_jobs=1, **options).edges))


def are_right(found):
    """All the links, and at most the one false one that independent rows get too, now and then."""
    return found >= LINKS and len(found - LINKS) <= 1


def screen(df, weights=None, **options):
    return screened(Cases(df, weights), **options)


def note_on(df, word):
    (note,) = [note for note in ol.discover(df, replicates=0, n_jobs=1).notes if word in note]
    return note


SERIES = {
    "random walks": lambda rng: autoregressive(rng, 1),
    "autoregressive": lambda rng: autoregressive(rng, 0.9),
    "alternating": lambda rng: autoregressive(rng, -0.9),
    "long, so thinned": lambda rng: autoregressive(rng, 0.8, 8000),
    "waves": lambda rng: rng.normal(size=(600, 8)) + 2 * np.sin(np.arange(600)[:, None] / 9 + rng.random(8)),
    "weekdays": lambda rng: rng.normal(size=(600, 8)) + 2 * rng.normal(size=(7, 8))[np.arange(600) % 7],
}


@pytest.mark.parametrize("kind", SERIES)
def test_series_keep_their_real_links_and_get_no_others(kind, rng):
    assert are_right(pairs(linked(SERIES[kind](rng))))


def test_trends_are_removed_if_the_rows_are_dated_and_otherwise_noted(rng):
    df = plain(rng) + np.linspace(0, 6, 600)[:, None] * rng.uniform(0.5, 1, 8)
    days = pd.date_range("2021", periods=600)
    assert are_right(pairs(df.set_axis(days)))
    assert are_right(pairs(df.assign(day=days)))
    assert "index of dates" in note_on(df, "series with trends")


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_panel_is_not_linked_by_its_subjects(shuffled, rng):
    subject = np.arange(800) // 20
    df = linked(rng.normal(size=(800, 8)) + 2 * rng.normal(size=(40, 8))[subject]).assign(patient_id=subject)
    assert are_right(pairs(df.sample(frac=1, random_state=0) if shuffled else df))


def test_series_of_categories_are_thinned(rng):
    df = pd.DataFrame({name: sticky(rng, 3000) for name in "acdef"})
    df["b"] = df.a.where(rng.random(3000) < 0.8, sticky(rng, 3000))
    assert pairs(df) == {frozenset("ab")}


def test_a_few_slow_categories_do_not_cost_the_others_their_rows(rng):
    df = plain(rng).assign(x=sticky(rng, 600), y=sticky(rng, 600))
    found = screen(df)
    assert found.searched.frame is df
    assert "'x' and 'y' may be chance" in found.notes[0]


def test_series_with_blanks_and_weights_keep_both(rng):
    df = linked(autoregressive(rng, 1)).mask(rng.random((600, 8)) < 0.05)
    weights = rng.uniform(0.5, 2, 600)
    fitted, searched, _ = screen(df, weights)
    assert fitted.frame is df and fitted.weights is weights
    assert searched.frame.isna().equals(df.isna().loc[searched.frame.index])
    assert searched.weights.tolist() == weights[searched.frame.index].tolist()
    assert are_right(pairs(df, weights=weights))


def test_the_line_about_lags_finds_an_effect_that_takes_time(rng):
    df = pd.DataFrame(autoregressive(rng, 0.8)[:, :3], columns=list("abc"))
    df["b"] += 0.8 * df.a.shift(fill_value=0)
    setup, call = note_on(df, "tiers").split("tiers: ")[1].split(". To skip")[0].split("; ")
    names = {"df": df, "ol": ol}
    exec(setup, names)
    found = eval(call, names)
    assert {("a_before", "b"), ("a_before", "a"), ("c_before", "c")} <= set(found.edges)
    assert not any("neighbouring" in note for note in found.notes)


def test_repeated_rows_count_once(rng):
    df = plain(rng).round(1).assign(grade=rng.choice(list("uvwxy"), 600))
    pasted = pd.concat([df, df.sample(400, replace=True, random_state=0)], ignore_index=True)
    found = ol.discover(pasted, replicates=0, n_jobs=1)
    assert found.score == pytest.approx(ol.discover(df, replicates=0, n_jobs=1).score)
    assert any("400 rows of 1,000" in note for note in found.notes)


@pytest.mark.parametrize("form", ["categories", "new IDs", "one row many times", "blanks"])
def test_other_forms_of_repeats(form, rng):
    df = pd.DataFrame(rng.choice(list("xyz"), (600, 16))) if form == "categories" else plain(rng)
    df = df.mask(rng.random(df.shape) < 0.1) if form == "blanks" else df
    df = df.take(np.r_[:600, np.full(90, 3) if form == "one row many times" else np.arange(90)])
    df = df.assign(id=range(690)) if form == "new IDs" else df
    fitted = screen(df, np.arange(1.0, 691)).fitted
    assert fitted.frame.equals(df[:600]) and fitted.weights.tolist() == list(range(1, 601))


@pytest.mark.parametrize("centre, columns", [(0, 8), (40, 8), (40, 4)])
def test_rows_in_the_wrong_units_make_no_links(centre, columns, rng):
    df = plain(rng) + centre
    df.iloc[[5, 90, 300], -columns:] *= 30
    assert are_right(pairs(df))
    fitted, searched, (note,) = screen(df)
    assert fitted.frame is df and len(searched.frame) == 597
    assert "5, 90 and 300" in note


def test_one_row_of_codes_makes_no_links(rng):
    df = plain(rng) + 20
    df.iloc[17] = -999
    assert are_right(pairs(df))


@pytest.mark.parametrize("code", [-999, 9999, -1, -9, 99, 0, -200, -999.9, 65535])
def test_a_code_is_read_as_blank(code, rng):
    clean = (4 * plain(rng) + 50).round(1).mask(rng.random((600, 8)) < 0.02)
    outage = np.outer(rng.random(600) < 0.05, clean.columns > "e")
    fitted, _, (note,) = screen(clean.mask(outage, code))
    assert fitted.frame.equals(clean.mask(outage))
    assert f"'f' ({code} in" in note and "blanks=" in note


def test_codes_make_no_links_and_move_no_mean(rng):
    df = (4 * plain(rng) + 50).round().astype(int)
    df.loc[rng.random(600) < 0.05, ["f", "g", "h"]] = -99
    found = ol.discover(df, replicates=0, n_jobs=1)
    assert are_right(set(map(frozenset, found.edges)))
    assert found.network.posterior({}, "g")["mean"].iloc[0] == pytest.approx(50, abs=1)


@pytest.mark.parametrize("codes", [[9], [-1], [98, 99], [-9, -8, -1, 99]])
def test_codes_among_ratings(codes):
    df = pd.DataFrame({"answer": pd.array([1, 2, 3, 4, 5, *codes] * 4, "Int64")})
    assert screen(df).fitted.frame.answer.dropna().unique().tolist() == [1, 2, 3, 4, 5]


def test_blanks_names_the_codes_instead(rng):
    df = pd.DataFrame({"x": [*rng.normal(size=50), -999, 5.5], "y": ["u", "?"] * 26})
    assert screen(df, blanks=[]).fitted.frame is df
    assert screen(df, blanks=[5.5, "?"]).fitted.frame.isna().sum().tolist() == [1, 26]


@pytest.mark.parametrize("blanks", [None, [-999]])
def test_a_files_word_for_a_blank_outlasts_the_blanking_of_codes(blanks, tmp_path):
    rows = [f"{x},{'NA' if x % 9 == 0 else 'uv'[x % 2]}" for x in range(30, 60)]
    (tmp_path / "t.csv").write_text("\n".join(["x,y", *rows, "NA,u", "-999,v"]))
    df = ol.read_table(tmp_path / "t.csv")
    fitted = screen(df, blanks=blanks).fitted.frame
    assert fitted.x.isna().sum() == 2 and fitted.attrs["blanks"] == ("NA",)


@pytest.mark.parametrize("options", [{}, {"drop_first": True}, {"dtype": float}])
def test_the_note_on_dummies_gives_a_line_that_merges_them(options, rng):
    shop = pd.DataFrame({"paid": rng.random(600) < 0.5, "till": rng.choice(list("pqrs"), 600)})
    names = {"df": pd.get_dummies(shop, **options), "pd": pd}
    exec(note_on(names["df"], "dummies").split("Merge them: ")[1], names)
    assert list(names["df"]) == ["paid", "till"]
    assert names["df"].till.factorize()[0].tolist() == shop.till.factorize()[0].tolist()


DERIVED = {
    "other units": lambda df: 32 - 1.8 * df.a,
    "rounded": lambda df: (2.54 * df.a).round(1),
    "curved": lambda df: np.exp(df.a),
    "total": lambda df: df.a + df.d - 2 * df.h,
    "other names": lambda df: df.size_.map({"S": 3, "M": 1, "L": 2}),
}


@pytest.mark.parametrize("kind", DERIVED)
def test_the_note_on_a_derived_column_gives_a_line_that_drops_it(kind, rng):
    df = plain(rng).assign(size_=rng.choice(list("SML"), 600))
    names = {"df": df.assign(again=DERIVED[kind])}
    exec(note_on(names["df"], "Exact functions").split("Leave them out: ")[1], names)
    assert names["df"].equals(df)


def alarm(rows):
    return ol.datasets.network("alarm").sample(rows, seed=1)


LOOK_ALIKES = {
    "sorted": lambda rng: plain(rng).sort_values("b"),
    "sorted by a date": lambda rng: (
        plain(rng).assign(b=lambda df: pd.to_datetime(df.b * 1e7, unit="s")).sort_values("b")
    ),
    "grouped": lambda rng: in_classes(rng, 4).sort_values("kind"),
    "many groups": lambda rng: in_classes(rng, 50).sort_values("kind"),
    "sorted within groups": lambda rng: in_classes(rng, 10).sort_values(["kind", "a"]),
    "sorted by all": lambda rng: (df := alarm(2000)).sort_values(list(df)),
    "counts of combinations": lambda rng: (plain(rng) > 0).value_counts(sort=False).reset_index(),
    "alarm, few rows": lambda rng: alarm(100),
    "alarm, many rows": lambda rng: alarm(20_000),
    "asia": lambda rng: ol.datasets.network("asia").sample(300, seed=0),
    "rounded": lambda rng: plain(rng, 5000).round(),
    "rare events": lambda rng: pd.DataFrame(rng.random((3000, 40)) < 0.02),
    "zeros": lambda rng: np.exp(plain(rng)) * (rng.random((600, 8)) < 0.3),
    "rows of zeros": lambda rng: (plain(rng) + 20) * (rng.random((600, 1)) < 0.6),
    "log-normal": lambda rng: np.exp(1.5 * plain(rng)),
    "heavy tails": lambda rng: linked(rng.standard_t(3, (2000, 8))),
    "floor and ceiling": lambda rng: (30 * plain(rng) + 60).round().clip(0, 99),
    "counts": lambda rng: pd.DataFrame(rng.poisson(np.exp(plain(rng) / 2))),
    "scales about 0": lambda rng: pd.DataFrame({n: rng.choice([-n, -1, 1, n], 200) for n in (1, 2, 9)}),
    "doses": lambda rng: pd.DataFrame({"dose": rng.choice([0, 1, 3, 9], 200)}),
    "close, but not exact": lambda rng: plain(rng).assign(b=lambda df: df.a + rng.normal(0, 0.02, 600)),
    "dated, but independent": lambda rng: plain(rng).set_axis(pd.date_range("2021", periods=600)),
    "one row": lambda rng: plain(rng, 1),
    "odd columns": lambda rng: pd.DataFrame(
        {"huge": rng.normal(size=90) * 1e300, "inf": [np.inf, 1, 2] * 30, "none": None, ("a", 1): [[1]] * 90}
    ).sample(frac=1, random_state=0),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", LOOK_ALIKES)
def test_look_alikes_are_left_alone(kind, rng):
    cases = Cases(LOOK_ALIKES[kind](rng), None)
    fitted, searched, notes = screened(cases)
    assert notes == [] and fitted is cases and searched is cases


def test_a_table_sorted_by_what_it_does_not_hold_loses_nothing(rng):
    for df, keys in [
        (in_classes(rng, 6), ["kind"]),
        (plain(rng), ["b"]),
        (in_classes(rng, 9), ["kind", "b"]),
    ]:
        df = df.sort_values(keys).drop(columns=keys[0])
        assert screen(df).searched.frame is df


def test_each_check_can_be_overruled(rng):
    df = linked(autoregressive(rng, 0.9)).assign(again=lambda df: 2 * df.a)
    df.loc[100] *= 1000
    df.loc[200:210, "h"] = -99999
    df = pd.concat([df, df[300:400]])
    assert [len(screen(df, screen=[name]).notes) for name in CHECKS] == [1] * len(CHECKS)
    assert screen(df, screen=False).searched.frame is df
    assert not are_right(pairs(linked(autoregressive(rng, 1)), screen=["codes"]))
    with pytest.raises(ValueError, match="'series'"):
        ol.discover(df, screen=["time"])
