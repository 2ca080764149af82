"""What a column is depends on its values, and not on its label, its storage or the order of the rows."""

import numpy as np
import pandas as pd
import pytest

import orderlearn as ol
from orderlearn.table import Column, read_table, recode
from orderlearn.table.recoding import recode_values
from orderlearn.table.schema import describe
from orderlearn.table.tabulation import tabulated

rng = np.random.default_rng(0)
AGE = rng.integers(20, 75, 600)
REAL = rng.normal(50, 10, 600).round(2)
ANSWER = rng.integers(1, 6, 600)
WAIT = pd.to_timedelta(REAL * 3600, unit="s").round("s")
DAYS = pd.Timestamp("2020") + pd.to_timedelta(rng.integers(900, size=600), unit="D")
AGREE = ["Strongly disagree", "Disagree", "Neither agree nor disagree", "agree", "Agree strongly"]


def described(values, label="x", **options):
    found = describe(pd.DataFrame({label: values}), **options)
    return found.variables[0].column, " ".join(found.notes)


def discovered(df, **options):
    return ol.discover(df, replicates=0, n_jobs=1, **options)


KINDS = {
    "measurement": [AGE, REAL, AGE % 15],
    "rating": [ANSWER, ANSWER / 2],
    "category": [AGE > 50, AGE % 3, rng.poisson(0.3, 600), np.array(list("uvwxyz"))[ANSWER]],
    "id": [
        np.arange(600),
        np.flatnonzero(rng.random(2000) < 0.3),
        [f"{n:05}" for n in range(1001, 61001, 100)],
    ],
    "date": [DAYS, DAYS.date],
    "duration": [WAIT, (pd.Timestamp("2020") + WAIT / 4).round("s").time],
}


@pytest.mark.parametrize(("kind", "values"), [(kind, x) for kind, some in KINDS.items() for x in some])
def test_storage_and_order_do_not_decide(kind, values):
    series = pd.Series(values)
    for stored in (series, series.astype(object), series.astype(str), series.sort_values()):
        column, notes = described(stored)
        assert column.kind == kind and "mixed with text" not in notes


def test_a_label_only_breaks_a_tie():
    heaped = REAL.round().astype(int)
    assert described(AGE, "body_mass_index")[0].kind == described(heaped, "size_id")[0].kind == "measurement"
    assert described(AGE, "site_id")[0].kind == "category"
    sparse = rng.choice(10**6, 600, replace=False)
    assert [described(sparse, label)[0].kind for label in ("pay", "rownames")] == ["measurement", "id"]


def test_what_was_declared_a_category_is_no_measurement():
    assert described(pd.Categorical(AGE))[0].kind == "category"
    assert described(pd.Categorical(ANSWER, ordered=True))[0].kind == "rating"
    assert described(pd.Categorical(np.linspace(0, 1, 50)))[0].kind == "id"


@pytest.mark.parametrize("dtype", [str, "category"])
@pytest.mark.parametrize(
    "scale",
    [
        AGREE,
        ["never", "rarely", "sometimes", "often", "always"],
        ["Very_Dissatisfied", "Somewhat_Dissatisfied", "Neutral", "Satisfied", "Very_Satisfied"],
    ],
)
def test_scales_in_words_are_put_in_order(scale, dtype):
    df = pd.DataFrame({"x": np.array(scale)[ANSWER - 1]}).astype(dtype)
    (variable,), _, notes = describe(df)
    assert variable.column.states == tuple(scale) and variable.column.kind == "rating"
    assert variable.cells.tolist() == (ANSWER - 1).tolist() and "order" in notes[0]


def test_labelled_codes_keep_their_order(tmp_path):
    names = {"x": dict(enumerate(["tiny", "small", "middling", "big", "huge"], 1))}
    pd.DataFrame({"x": ANSWER}).to_stata(tmp_path / "t.dta", write_index=False, value_labels=names)
    (variable,) = describe(read_table(tmp_path / "t.dta", blanks=["?"])).variables
    assert (variable.column.kind, variable.column.states) == ("rating", tuple(names["x"].values()))


def test_codes_are_counted_by_cases():
    spend = pd.Series([0, *range(50, 120)])
    assert described(np.repeat(spend, 4), guess_codes=["x"])[0].blanks == ("0",)
    assert described(spend, weights=np.array([900.0] + [4] * 70), guess_codes=["x"])[0].blanks == ()


def test_a_value_that_may_be_a_ceiling_only_gets_a_note():
    hours = np.r_[np.repeat(np.arange(5, 85, 5), 10), np.full(400, 40), [78, 99, 99, 99]]
    column, notes = described(hours, guess_codes=["x"])
    assert column.blanks == () and "may be a code" in notes


@pytest.mark.parametrize("options", [{}, {"blanks": [-999]}, {"bins": 4}])
@pytest.mark.parametrize("dtype", [float, str])
def test_a_saved_network_remembers_its_codes(options, dtype, tmp_path):
    clean = pd.DataFrame({"x": REAL, "y": REAL + rng.normal(size=600)}).mask(np.outer(AGE == 30, [1, 0]) > 0)
    coded = clean.fillna(-999).astype(dtype)
    discovered(coded, **options).network.save(tmp_path / "n.json")
    network = ol.load(tmp_path / "n.json")
    assert network.predict(coded, "y").equals(network.predict(clean, "y"))


def test_new_rows_get_the_values_and_codes_of_training():
    df = pd.DataFrame({"age": AGE, "wait": WAIT, "day": DAYS, "view": np.array(AGREE)[ANSWER - 1]})
    df = df.mask(rng.random(df.shape) < 0.1)
    table, _ = tabulated(describe(df), False, "em", None)
    saved = [Column.from_json(column.to_json()) for column in table.columns]
    assert saved == list(table.columns)
    for stored in (df, df.astype(str).where(df.notna())):
        assert np.array_equal(recode(stored, saved), table.cells)
        assert np.allclose(recode_values(stored, saved), table.values, equal_nan=True)


def test_durations_are_linked_and_predicted_from():
    df = pd.DataFrame({"x": REAL + rng.normal(size=600), "wait": WAIT})
    assert np.corrcoef(discovered(df).network.predict(df, "x"), df.x)[0, 1] > 0.9


@pytest.mark.parametrize("decider", [np.where(AGE > 40, "f", "m"), AGE])
def test_blanks_that_another_column_decides_get_a_note(decider):
    df = pd.DataFrame({"who": decider, "births": np.where(AGE > 40, ANSWER, np.nan)})
    assert "'births' (by 'who')" in " ".join(discovered(df).notes)
    assert "does not apply" not in str(discovered(df.assign(who=rng.permutation(decider))).notes)


def test_one_odd_spelling_does_not_stop_the_others_from_merging():
    towns = ["Paris"] * 50 + ["paris"] * 9 + ["PARIS"] * 5 + ["Paris."] + ["Lyon"] * 30
    assert described(towns)[0].states == ("Lyon", "Paris", "Paris.")


def test_cut_points_put_only_their_column_on_bins():
    df = pd.DataFrame({"bmi": REAL, "b": REAL + rng.normal(size=600), "c": rng.normal(size=600)})
    found = discovered(df, bins={"bmi": [45, 55]})
    assert isinstance(found.scoring, ol.scores.settings.Mixed)
    assert [column.kind for column in found.network._columns] == ["category", "measurement", "measurement"]
    assert ol.score(df, found, score=found.scoring) == pytest.approx(found.score)


@pytest.mark.parametrize("score", ["mixed", "bdeu", "bic"])
def test_a_score_named_in_a_word_gets_the_prior(score):
    noise = pd.DataFrame(rng.normal(size=(200, 14))).assign(u=rng.choice(list("uvw"), 200))
    found = discovered(noise, score=score)
    assert found.scoring.sparsity > 1 and len(found.edges) <= 2
    assert discovered(noise, score=ol.BDeu()).scoring.sparsity == 0


def test_shuffling_renaming_and_text_change_no_score():
    df = pd.DataFrame({"a": REAL, "b": REAL + AGE, "c": AGE, "d": ANSWER, "e": np.where(AGE > 50, "u", "v")})
    df = df.mask(rng.random(df.shape) < 0.1)
    found = discovered(df)
    for other in (
        df.sample(frac=1, random_state=0),
        df.add_suffix("_index"),
        df.astype(str).where(df.notna()),
    ):
        again = discovered(other)
        assert again.score == found.score and len(again.edges) == len(found.edges) > 1


def test_dates_that_could_be_read_two_ways_get_a_warning():
    assert "pd.to_datetime" in described(DAYS.strftime("%d/%m/%Y"))[1]


def test_the_state_of_interest_in_a_scale_is_its_highest():
    df = pd.DataFrame({"view": np.array(AGREE)[ANSWER - 1], "x": ANSWER + REAL / 10})
    assert discovered(df).drivers("view")["of"].iloc[0] == "P(Agree strongly)"
