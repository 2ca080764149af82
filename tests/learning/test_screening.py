"""Repeated and extreme rows, codes for blanks and derived columns, and tables that only look so."""

import numpy as np
import pandas as pd
import pytest

import orderlearn as ol
from orderlearn.learning.discovery.intake import Reading, taken_in
from orderlearn.learning.discovery.screening import CHECKS
from orderlearn.table.interventions import Cases
from orderlearn.table.notes import is_warning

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


def in_classes(rng, classes):
    kind = rng.integers(classes, size=1000)
    return (plain(rng, 1000) + 2 * rng.normal(size=(classes, 8))[kind]).assign(kind=[f"k{i}" for i in kind])


def pairs(df, **options):
    return set(map(frozenset, ol.discover(df, replicates=0, n_jobs=1, **options).edges))


def are_right(found):
    """All the links, and at most the one false one that independent rows get too, now and then."""
    return found >= LINKS and len(found - LINKS) <= 1


def screen(df, weights=None, **options):
    """The tables that are fitted and searched, and the warnings."""
    fitted, searched, _ = taken_in(Cases(df, weights, {}), Reading(**options), None)
    return fitted, searched, list(filter(is_warning, fitted.notes))


def blanks_in(table):
    return np.isnan(table.values).sum(axis=1).tolist()


def note_on(df, word):
    (note,) = [note for note in ol.discover(df, replicates=0, n_jobs=1).notes if word in note]
    return note


def test_repeated_rows_count_once(rng):
    df = plain(rng).round(1).assign(grade=rng.choice(list("uvwxy"), 600))
    pasted = pd.concat([df, df.sample(400, replace=True, random_state=0)], ignore_index=True)
    found = ol.discover(pasted, replicates=0, n_jobs=1)
    assert found.score == pytest.approx(ol.discover(df, replicates=0, n_jobs=1).score)
    assert any("400 rows of 1,000" in note for note in found.notes)


@pytest.mark.parametrize("form", ["categories", "copied IDs", "one row many times", "blanks"])
def test_other_forms_of_repeats(form, rng):
    df = pd.DataFrame(rng.choice(list("xyz"), (600, 16))) if form == "categories" else plain(rng)
    df = df.mask(rng.random(df.shape) < 0.1) if form == "blanks" else df
    df = df.assign(id=range(600)) if form == "copied IDs" else df
    df = df.take(np.r_[:600, np.full(90, 3) if form == "one row many times" else np.arange(90)])
    assert np.array_equal(screen(df)[0].values, screen(df[:600])[0].values, equal_nan=True)


def test_repeats_with_ids_or_weights_of_their_own_are_kept(rng):
    df = plain(rng).take(np.r_[:600, :90])
    fitted, _, (note,) = screen(df.assign(trial=range(690)))
    assert fitted.rows == 690 and "all but 'trial'" in note
    assert screen(df, np.arange(1.0, 691))[0].weights.sum() == 690 * 691 / 2


@pytest.mark.parametrize("centre, columns", [(0, 8), (40, 8), (40, 4)])
def test_rows_in_the_wrong_units_make_no_links(centre, columns, rng):
    df = plain(rng) + centre
    df.iloc[[5, 90, 300], -columns:] *= 30
    assert are_right(pairs(df))
    fitted, searched, (note,) = screen(df)
    assert (fitted.rows, searched.rows) == (600, 597)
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
    assert blanks_in(fitted) == clean.mask(outage).isna().sum().tolist()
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
    assert screen(df)[0].columns[0].states == (1, 2, 3, 4, 5)


def test_blanks_names_the_codes_instead(rng):
    df = pd.DataFrame({"x": [*rng.normal(size=50), -999, 5.5], "y": ["u", "?", "v", "?"] * 13})
    assert blanks_in(screen(df, blanks=[])[0]) == [0, 0]
    assert blanks_in(screen(df, blanks=[5.5, "?"])[0]) == [1, 26]


@pytest.mark.parametrize("blanks", [None, [-999]])
def test_a_files_word_for_a_blank_outlasts_the_blanking_of_codes(blanks, tmp_path):
    rows = [f"{x + 0.5},{'NA' if x % 9 == 0 else 'uv'[x % 2]}" for x in range(30, 60)]
    (tmp_path / "t.csv").write_text("\n".join(["x,y", *rows, "NA,u", "-999,v"]))
    df = ol.read_table(tmp_path / "t.csv")
    assert blanks_in(screen(df, blanks=blanks)[0]) == [2, 3]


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
    "a noisy copy": lambda rng: pd.DataFrame(
        {"a": (a := rng.integers(10, 45, 800)), "b": a + rng.integers(2, size=800)}
    ),
    "one row": lambda rng: plain(rng, 1),
    "odd columns": lambda rng: pd.DataFrame(
        {"huge": rng.normal(size=90) * 1e300, "inf": [np.inf, 1, 2] * 30, "none": None, ("a", 1): [[1]] * 90}
    ).sample(frac=1, random_state=0),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", LOOK_ALIKES)
def test_look_alikes_are_left_alone(kind, rng):
    df = LOOK_ALIKES[kind](rng)
    fitted, searched, notes = screen(df)
    assert notes == screen(df, screen=False)[2] and searched is fitted and fitted.rows == len(df)


def test_each_check_can_be_overruled(rng):
    df = plain(rng).assign(again=lambda df: 2 * df.a, patient_id=np.arange(600) // 4)
    df.loc[100, :"again"] *= 1000
    df.loc[200:210, "h"] = -99999
    df = pd.concat([df, df[300:400]])
    assert [len(screen(df, screen=[name])[2]) for name in CHECKS] == [1] * len(CHECKS)
    assert screen(df, screen=False)[1].rows == 700
    with pytest.raises(ValueError, match="'series'"):
        ol.discover(df, screen=["time"])
